"""`pursuit path`, judged by NumPy and scikit-learn."""

import signal

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from sklearn.linear_model import ElasticNet, Lasso, LassoCV
from sklearn.model_selection import PredefinedSplit

from programs import finish, read_line


def table(m=60, n=25, density=1.0):
    """Columns in many units, with offsets, a constant one and an empty one."""
    rng = np.random.default_rng(3)
    X = (rng.standard_normal((m, n)) + 2) * (rng.random((m, n)) < density)
    y = X[:, :4] @ [3, -2, 1.5, 1] + 10 + 0.5 * rng.standard_normal(m)
    X[:, 5], X[:, 6] = 0.1, 0
    return X * 10 ** rng.uniform(-1, 1, n), y


def stored(cli, X, sparse):
    if not sparse:
        return X
    scipy.io.mmwrite(cli.folder / "X.mtx", scipy.sparse.coo_matrix(X), precision=17)
    return "X.mtx"


def path(cli, X, y, **flags):
    report = cli("path", matrix=X, rhs=y, out="x.npy", json=True, **flags).ok().report
    return report, cli.load("x.npy")


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("standardize", [False, True])
def test_intercept_and_scaling_match_scikit_learn(cli, sparse, standardize):
    X, y = table(density=0.4)
    flags = {"standardize": True} if standardize else {}
    report, x = path(cli, stored(cli, X, sparse), y, intercept=True, count=8, tol=1e-11, **flags)
    scale = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), 1) if standardize else np.ones(25)
    largest = np.abs((X / scale).T @ (y - y.mean())).max()
    np.testing.assert_allclose(report["mu"], largest * np.geomspace(1, 1e-4, 8))
    assert not x[:, 0].any() and not x[5:7].any()
    for k, mu in enumerate(report["mu"]):
        peer = Lasso(mu / len(y), tol=1e-14, max_iter=10**6).fit(X / scale, y)
        np.testing.assert_allclose(x[:, k], peer.coef_ / scale, atol=1e-4)
        assert report["intercepts"][k] == pytest.approx(peer.intercept_, abs=1e-4)


def test_a_large_sparse_matrix_is_centred_without_being_made_dense(cli, start_server):
    rng, m, n = np.random.default_rng(0), 20_000, 30_000
    places = rng.integers(m, size=100_000), rng.integers(n, size=100_000)
    X = scipy.sparse.csr_matrix((rng.random(100_000), places), shape=(m, n))
    y = X @ (rng.random(n) < 0.01) + 5
    server = start_server("--max-memory", "1GiB")
    flags = {"count": 5, "min_ratio": 0.1, "dual_out": "y.npy", "server": server.address}
    report, x = path(cli, stored(cli, X, True), y, intercept=True, **flags)
    for k, (mu, dual) in enumerate(zip(report["mu"], cli.load("y.npy").T)):
        residual = y - X @ x[:, k] - report["intercepts"][k]
        objective = np.abs(x[:, k]).sum() + residual @ residual / (2 * mu)
        assert np.abs(X.T @ dual).max() < 1 + 1e-9 and abs(dual.sum()) < 1e-9
        assert objective - (y @ dual - mu * dual @ dual / 2) < 1.01e-6 * objective


def test_nonnegative_elastic_net_at_listed_values(cli):
    X, y = table()
    mu = np.array([30, 3, 0.3])
    flags = {"nonneg": True, "elastic_net": 0.25, "intercept": True, "tol": 1e-11}
    report, x = path(cli, X, y, mu_list=mu, **flags)
    assert report["mu"] == list(mu)
    for k in range(3):
        peer = ElasticNet(mu[k] / 60 / 0.8, l1_ratio=0.8, positive=True, tol=1e-14, max_iter=10**6)
        np.testing.assert_allclose(x[:, k], peer.fit(X, y).coef_, atol=1e-4)


def test_a_zero_weight_keeps_its_column_in_from_the_first_point(cli):
    X, y = table()
    weights = np.r_[0, np.full(24, 2.0)]
    _, x = path(cli, X, y, weights=weights, count=20, min_ratio=0.5)
    assert x[0, 0] == pytest.approx(X[:, 0] @ y / (X[:, 0] @ X[:, 0]), rel=1e-3)
    assert np.abs(x[1:, 0]).max() < 1e-9 and x[1:, 1].any()


@pytest.mark.parametrize("sparse", [False, True])
def test_cross_validation_matches_scikit_learn(cli, sparse):
    X, y = table(density=0.6)
    ids = np.arange(60) % 5 * 10
    flags = {"intercept": True, "count": 20, "tol": 1e-11, "best_out": "best.npy"}
    report, x = path(cli, stored(cli, X, sparse), y, fold_ids=ids, **flags)
    alphas = np.array(report["mu"]) / 60
    peer = LassoCV(alphas=alphas, cv=PredefinedSplit(ids), tol=1e-13, max_iter=10**6).fit(X, y)
    error, spread = peer.mse_path_.mean(axis=1), peer.mse_path_.std(axis=1, ddof=1) / 5**0.5
    np.testing.assert_allclose(report["cv_error"], error, rtol=1e-4)
    np.testing.assert_allclose(report["cv_standard_error"], spread, rtol=1e-3)
    best = report["best_index"]
    assert report["best_mu"] / 60 == pytest.approx(peer.alpha_)
    assert report["sparsest_index"] == np.argmax(error <= error[best] + spread[best])
    np.testing.assert_array_equal(cli.load("best.npy"), x[:, best])


def test_folds_repeat_for_a_seed(cli):
    X, y = table()
    errors = [path(cli, X, y, count=4, folds=3, fold_seed=s)[0]["cv_error"] for s in (1, 1, 2)]
    assert errors[0] == errors[1] != errors[2]
    assert "best" in cli("path", matrix=X, rhs=y, count=4, folds=60).ok().stdout


def test_folds_may_be_an_upload(cli, server):
    X, y = table()
    flags = {"count": 4, "server": server.address}
    from_file = path(cli, X, y, fold_ids=np.arange(60) % 3, **flags)[0]
    name = cli("upload", "fold_ids.npy", server=server.address).ok().stdout.strip()
    from_upload = path(cli, X, y, fold_ids=f"upload:{name}", **flags)[0]
    assert from_upload["cv_error"] == from_file["cv_error"]


def test_an_operator_that_needs_a_shape_has_a_path(cli):
    flags = {"operator": "radon", "shape": "6x6", "angles": np.arange(0, 180, 30.0)}
    cli("apply", **flags, in_=np.eye(6), out="b.npy").ok()
    cli("apply", **flags, adjoint=True, in_="b.npy", out="back.npy").ok()
    report = cli("path", **flags, rhs="b.npy", count=2, min_ratio=0.5, json=True).ok().report
    assert report["mu"][0] == pytest.approx(np.abs(cli.load("back.npy")).max())


def test_a_mask_hides_the_holes_of_a_text_file(cli):
    (cli.folder / "b.csv").write_text("3,nan\n0.5,-2\n")
    cli("path", operator="mask", mask=np.array([[1.0, 0], [1, 1]]), rhs="b.csv",
        mu_list=np.ones(1), tol=1e-10, out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy").ravel(), [2, 0, 0, -1], atol=1e-4)


def test_a_constant_response_is_all_intercept(cli):
    report, x = path(cli, table()[0], np.full(60, 0.1), intercept=True, folds=3, count=3)
    assert not x.any() and report["intercepts"] == [0.1] * 3


def test_a_change_of_units_changes_only_the_units(cli):
    X, y = table()
    flags = {"intercept": True, "standardize": True, "count": 5, "tol": 1e-10}
    plain, scaled = path(cli, X, y, **flags)[1], path(cli, X * 1e-170, y * 1e8, **flags)[1]
    np.testing.assert_allclose(scaled * 1e-178, plain, atol=1e-4)


def test_complex_points_larger_than_a_message_arrive_whole(cli, server):
    n, rows = 2**19, np.arange(0, 400, 4)
    b = np.exp(1j * rows) * np.arange(1, 101)
    flags = {"operator": "sample", "n": n, "rows": rows, "count": 3, "min_ratio": 0.25}
    cli("path", rhs=b, out="x.npy", server=server.address, tol=1e-10, **flags).ok()
    shrunk = np.exp(1j * rows)[:, None] * np.maximum(np.abs(b)[:, None] - [100, 50, 25], 0)
    np.testing.assert_allclose(cli.load("x.npy")[rows], shrunk, atol=1e-2)


def test_each_point_has_its_own_status(cli):
    X, y = table()
    ended = cli("path", matrix=X, rhs=y, count=3, algorithm="fista", max_iterations=2, json=True)
    assert (ended.code, ended.report["status"]) == (1, "iteration_limit")
    assert ended.report["statuses"] == ["solved", "iteration_limit", "iteration_limit"]


def endless_path():
    rng = np.random.default_rng(0)
    return {
        "matrix": rng.standard_normal((50, 80)), "rhs": rng.standard_normal(50), "folds": 50,
        "algorithm": "dadm", "tol": 1e-300, "max_iterations": 10**12, "count": 10_000,
        "out": "x.npy", "json": True,
    }


def test_a_time_limit_keeps_the_points_so_far(cli):
    report = cli("path", time_limit=0.2, best_out="best.npy", **endless_path()).report
    assert report["status"] == "time_limit" and "best_mu" not in report
    assert cli.load("x.npy").shape == (80, len(report["mu"]))
    assert not (cli.folder / "best.npy").exists()


def test_ctrl_c_keeps_the_points_so_far(cli):
    process = cli.start("path", **endless_path())
    assert "point" in read_line(process.stderr)
    process.send_signal(signal.SIGINT)
    report = finish(process).report
    assert report["status"] == "cancelled" and set(report["statuses"][:-1]) <= {"solved"}
    assert cli.load("x.npy").shape == (80, len(report["mu"]))


@pytest.mark.parametrize("flags, words", [
    ({"min_ratio": 0}, ["--min-ratio"]),
    ({"min_ratio": 2}, ["--min-ratio"]),
    ({"count": 0}, ["--count"]),
    ({"count": 10**9}, ["--count", "10000"]),
    ({"folds": 1}, ["--folds"]),
    ({"folds": 61}, ["--folds", "60 rows"]),
    ({"fold_ids": np.zeros(60)}, ["at least 2"]),
    ({"fold_ids": np.arange(5)}, ["60 rows"]),
    ({"fold_seed": 4}, ["--fold-seed"]),
    ({"best_out": "best.npy"}, ["--folds"]),
    ({"mu_list": np.array([1.0, 2.0])}, ["largest first"]),
    ({"mu_list": np.array([1e200])}, ["--mu-list"]),
    ({"mu_list": np.ones(1), "count": 3}, ["count"]),
    ({"rhs": np.ones((60, 2))}, ["--rhs", "takes one"]),
    ({"rhs": np.ones(59)}, ["--rhs"]),
    ({"rhs": np.ones(60) * 1j, "intercept": True}, ["--intercept", "real"]),
    ({"algorithm": "dalm"}, ["dalm", "lasso"]),
])
def test_bad_input_is_refused_by_name(cli, flags, words):
    X, y = table()
    cli("path", **{"matrix": X, "rhs": y} | flags).refused(*words)
