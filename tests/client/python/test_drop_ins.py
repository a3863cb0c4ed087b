"""The calls that stand in for SPGL1's, and tables and keywords that come from other packages."""

import dataclasses
import inspect
import io
import sys
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pursuit
from programs import sparse_problem
from pursuit import spgl1
from pursuit._keywords import checks_keywords
from pursuit.sklearn import Lasso, LassoCV

A, X, B = sparse_problem()


@pytest.mark.parametrize("op", [A, scipy.sparse.csr_matrix(A), pursuit.DCT(100, 40, seed=1)])
def test_spgl1_calls_trace_one_pareto_curve(op):
    b = op @ X
    x, r, _, info = spgl1.spg_bp(op, b, n_prev_vals=3, verbosity=0)
    np.testing.assert_allclose(x, X, atol=1e-4)
    assert info["stat"] == spgl1.EXIT_BPSOL_FOUND

    x, r, g, info = spgl1.spg_bpdn(op, b, 0.5, opt_tol=1e-10, weights=1)
    assert info["rnorm"] == pytest.approx(0.5) and info["stat"] == spgl1.EXIT_ROOT_FOUND
    np.testing.assert_allclose(r, b - op @ x)
    np.testing.assert_allclose(-g[x != 0], info["gnorm"] * np.sign(x[x != 0]), rtol=1e-3)
    np.testing.assert_allclose(spgl1.spg_lasso(op, b, info["tau"], opt_tol=1e-10)[0], x, atol=1e-4)


def test_spgl1_reports_its_iteration_limit():
    with pytest.warns(pursuit.NotProvedWarning):
        info = spgl1.spg_bp(A, B, iter_lim=2, algorithm="dadm")[3]
    assert (info["stat"], info["niters"]) == (spgl1.EXIT_ITERATIONS, 2)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_spgl1_picks_its_problem_by_tau_and_sigma(form):
    identity, b = form(np.eye(2)), [3, -4]
    tight = {"opt_tol": 1e-10, "iter_lim": np.inf, "max_matvec": np.inf, "weights": None}
    for words, stat, expected in [
        ((), spgl1.EXIT_BPSOL_FOUND, b),
        ((0, np.sqrt(2), b), spgl1.EXIT_ROOT_FOUND, [2, -3]),
        ((3,), spgl1.EXIT_OPTIMAL, [1, -2]),
    ]:
        x, _, _, info = spgl1.spgl1(identity, b, *words, **tight)
        np.testing.assert_allclose(x, expected, atol=1e-4)
        assert info["stat"] == stat
    with pytest.warns(UserWarning, match="sigma is ignored"):
        np.testing.assert_allclose(spgl1.spgl1(identity, b, 3, 1)[0], [1, -2], atol=1e-2)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_spg_mmv_shrinks_whole_rows(form):
    # Rows of lengths 5 and 1 lose 2 and 1, which leaves a residual of √5.
    B = np.array([[3, -4], [0, 1]])
    x, r, g, info = spgl1.spg_mmv(form(np.eye(2)), B, np.sqrt(5), opt_tol=1e-10)
    np.testing.assert_allclose(x, [[1.8, -2.4], [0, 0]], atol=1e-4)
    np.testing.assert_allclose(r, (B - x).ravel())
    np.testing.assert_allclose(g, x - B)
    assert (info["tau"], info["gnorm"]) == pytest.approx((3, 2), abs=1e-4)
    np.testing.assert_allclose(spgl1.spg_mmv(form(np.eye(2)), B[:, :1])[0], B[:, :1], atol=1e-4)


def test_spgl1s_nonnegative_norms_keep_x_nonnegative():
    norms = {"project": spgl1.norm_l1nn_project, "primal_norm": spgl1.norm_l1nn_primal,
             "dual_norm": spgl1.norm_l1nn_dual}
    x, _, _, info = spgl1.spg_lasso(np.eye(2), [3, -4], 1, opt_tol=1e-10, **norms)
    np.testing.assert_allclose([*x, info["gnorm"]], [1, 0, 2], atol=1e-4)
    rows = spgl1.spg_mmv([[1, -2]], [[-2, -4]], project=spgl1.norm_l12nn_project, opt_tol=1e-10)[0]
    np.testing.assert_allclose(rows, [[0, 0], [1, 2]], atol=1e-4)
    with pytest.raises(pursuit.InvalidInput, match="project can only be norm_l1nn_project"):
        spgl1.spg_bp(A, B, project=lambda x, weights, tau: x)
    with pytest.raises(pursuit.InvalidInput, match="needs the project"):
        spgl1.spg_bp(A, B, dual_norm=spgl1.norm_l1nn_dual)


def test_spgl1s_norms_and_projections():
    x, weights = np.array([3.0, 4, -7, 1]), np.array([1, 2])
    assert spgl1.norm_l12nn_primal(2, x, weights) == spgl1.norm_l1nn_primal(x, 1) == np.inf
    assert spgl1.norm_l12nn_primal(2, np.maximum(x, 0), weights) == 7
    assert (spgl1.norm_l12nn_dual(2, x, weights), spgl1.norm_l1nn_dual(x, 2)) == (5, 2)
    np.testing.assert_allclose(spgl1.norm_l12nn_project(2, x, weights, 2.5), [1.5, 2, 0, 0])
    np.testing.assert_allclose(spgl1.norm_l1nn_project(x, 1, 3), [1, 2, 0, 0])
    weights = np.arange(100) % 4
    nearest = pursuit.solve(np.eye(100), A[0], "l1-ball", tau=9, weights=weights, tol=1e-12).x
    np.testing.assert_allclose(spgl1.oneprojector(A[0], weights, 9), nearest, atol=1e-5)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix, aslinearoperator])
def test_spgl1_ends_at_least_squares_where_nothing_fits(form):
    # The best fit has x₁ + 2x₂ = 7/5, and the second column is the cheaper way to it.
    with pytest.warns(pursuit.NotProvedWarning, match="infeasible"):
        x, _, g, info = spgl1.spg_bp(form(np.array([[1.0, 2], [2, 4]])), [1, 3])
    np.testing.assert_allclose([x, g], [[0, 0.7], [0, 0]], atol=1e-4)
    assert info["stat"] == spgl1.EXIT_LEAST_SQUARES


def test_spgl1_ends_near_least_squares_if_its_limit_comes_before_the_proof_that_nothing_fits():
    rng = np.random.default_rng(0)
    rows = 1.0 * (rng.random((15, 100)) < 0.2)
    low_rank, Y = np.r_[rows, rows[:10] + rows[5:]], rng.random((25, 5))
    least = np.hypot.reduce([scipy.optimize.nnls(low_rank, y)[1] for y in Y.T])
    with pytest.warns(pursuit.NotProvedWarning):
        x, _, _, info = spgl1.spg_mmv(low_rank, Y, 0.5, iter_lim=100, nonneg=True)
    assert info["rnorm"] == pytest.approx(least, rel=2e-3)
    assert info["tau"] == pytest.approx(np.linalg.norm(x, axis=1).sum())


def test_spgl1_takes_an_infinite_tau_or_sigma():
    x, _, _, info = spgl1.spg_lasso([[1.0, 2], [2, 4]], [1, 3], np.inf)
    np.testing.assert_allclose(x, [0, 0.7], atol=1e-4)
    assert (info["stat"], info["tau"]) == (spgl1.EXIT_OPTIMAL, np.inf)
    assert not spgl1.spg_bpdn(A, B, np.inf)[0].any()
    assert not spgl1.spg_mmv(A, np.c_[B, B], np.inf)[0].any()


def test_spgl1_takes_its_arguments_as_loosely_as_the_original():
    identity, b, log = np.eye(2), [3, -4], io.StringIO()
    x = spgl1.spgl1(identity, b, np.array(3), 0, np.zeros(2, complex), log, 1, 1e3)[0]
    np.testing.assert_allclose(x, [1, -2], atol=1e-2)
    assert np.iscomplexobj(x) and "solved" in log.getvalue()
    np.testing.assert_allclose(spgl1.spg_bpdn(identity, b, np.sqrt([2]))[0], [2, -3], atol=1e-2)
    with pytest.raises(pursuit.InvalidInput, match="sigma must be one real number"):
        spgl1.spg_bpdn(identity, b, [1, 2])


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_spgl1_takes_an_operator_that_multiplies_in_single_precision(dtype):
    M = (A * (1 + 2j) if dtype == np.complex64 else A).astype(dtype)
    products = (lambda v: M @ v.astype(dtype)), (lambda v: M.conj().T @ v.astype(dtype))
    x = spgl1.spg_bp(LinearOperator(M.shape, *products, dtype=dtype), M @ X)[0]
    np.testing.assert_allclose(x, X, atol=1e-4)


def test_spgl1_takes_an_operator_that_declares_no_type():
    code = SimpleNamespace(shape=A.shape, matvec=A.dot, rmatvec=A.T.dot)
    np.testing.assert_allclose(spgl1.spg_bp(code, B)[0], X, atol=1e-4)


@pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")
@pytest.mark.parametrize("tau, sigma", [(0, 0), (0, 0.5), (4, 0)])
def test_spgl1s_histories_are_the_norms_of_the_earlier_iterates(tau, sigma):
    info = spgl1.spgl1(A, B, tau, sigma)[3]
    assert {len(info[name]) for name in ("xnorm1", "rnorm2", "lambdaa")} == {info["niters"]}
    assert {"n_newton", "niters_lsqr", "time_project", "time_matprod"} <= info.keys()
    for k in 0, 2:
        x, r, _, _ = spgl1.spgl1(A, B, tau, sigma, iter_lim=k)
        assert info["rnorm2"][k] == pytest.approx(np.linalg.norm(r))
        assert info["xnorm1"][k] == pytest.approx(tau or np.abs(x).sum())


def test_spgl1s_histories_have_every_iteration_though_the_trace_skips_some():
    info = spgl1.spg_bp(aslinearoperator(A), B)[3]
    assert len(info["result"].trace) < info["niters"] == len(info["rnorm2"])
    assert info["rnorm2"][0] == pytest.approx(np.linalg.norm(B))


@pytest.mark.parametrize("tau", [0, 1e-9, 1, 30])
def test_a_projection_is_inside_the_ball_despite_rounding(tau):
    for row in A.astype(np.float32):
        x = spgl1.oneprojector(row, 1, tau)
        assert x.dtype == np.float64 and tau * (1 - 1e-5) <= sum(np.abs(x)) <= tau
    with pytest.raises(pursuit.InvalidInput, match="d has shape"):
        spgl1.oneprojector(X, [1, 2], tau)
    with pytest.raises(pursuit.InvalidInput, match="at least 0"):
        spgl1.oneprojector(X, 1, -1 - tau)


def test_spgl1s_verbosity_prints_without_tqdm(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    spgl1.spg_bp(A, B, verbosity=1)
    assert capsys.readouterr().out.startswith("Result solved")
    log = io.StringIO()
    spgl1.spg_bp(A, B, verbosity=2, fid=log)
    assert log.getvalue().startswith("iteration ") and capsys.readouterr().out == ""


def test_spgl1_refuses_what_it_cannot_honour():
    with pytest.raises(pursuit.InvalidInput, match="max_matvec"):
        spgl1.spg_bp(A, B, max_matvec=10)
    with pytest.raises(pursuit.InvalidInput, match="a column for each"):
        spgl1.spg_mmv(A, B)


@pytest.mark.parametrize("call, keyword, advice", [
    (pursuit.solve, "max_iter", "mean max_iterations"),
    (pursuit.solve, "maxit", "mean max_iterations"),
    (pursuit.solve, "alpha", "mean mu"),
    (pursuit.solve, "progres", "mean progress"),
    (pursuit.solve, "zzz", "one of algorithm, "),
    (pursuit.submit, "request", "mean request_id"),
    (pursuit.path, "standardise", "mean standardize"),
    (pursuit.submit_path, "fold", "mean folds"),
    (pursuit.align, "tolerance", "mean tol"),
    (spgl1.spg_bp, "iterlim", "mean iter_lim"),
])
def test_an_unknown_keyword_names_the_nearest_right_one(call, keyword, advice):
    with pytest.raises(TypeError, match=f"no keyword {keyword}.*{advice}") as refusal:
        call(A, B, **{keyword: 1})
    assert isinstance(refusal.value, pursuit.InvalidInput)


def test_a_call_with_fixed_keywords_names_the_nearest_too():
    @checks_keywords
    @dataclasses.dataclass(frozen=True)
    class Model:
        alpha: float
        copy_X: bool = True

    assert Model(alpha=2).alpha == 2 and list(inspect.signature(Model).parameters)[0] == "alpha"
    for keyword, meant in ("mu", "alpha"), ("lam", "alpha"), ("copy_x", "copy_X"):
        with pytest.raises(TypeError, match=f"Did you mean {meant}"):
            Model(**{keyword: 1})
    with pytest.raises(TypeError, match="takes none"):
        checks_keywords(lambda: None)(tol=1)


COUNTS = np.arange(40) % 3


@pytest.mark.parametrize("column", [
    COUNTS > 0,
    pandas.array(COUNTS > 0, "boolean"),
    pandas.array(COUNTS, "UInt8"),
    pandas.array(COUNTS / 2, "Float32"),
    pandas.Series(COUNTS, dtype="Int64").astype("category"),
    pandas.Series([True, 2.5] * 20, dtype=object),
    [Decimal(count) / 4 for count in COUNTS.tolist()],
])
@pytest.mark.parametrize("fit", [
    lambda A, b: pursuit.solve(A, b, "lasso", mu=1, tol=1e-10).x,
    lambda A, b: pursuit.path(A, b, count=3, tol=1e-10).x,
    lambda A, b: Lasso(0.01).fit(A, b).predict(A),
    lambda A, b: LassoCV(alphas=3, cv=2).fit(A, b).predict(A),
])
def test_a_table_gives_the_answer_of_its_numbers(column, fit):
    table = pandas.DataFrame({"plain": B, "flag": B > 0, "other": column})
    matrix = np.c_[B, B > 0, [float(value) for value in column]]
    b = matrix.sum(axis=1)
    np.testing.assert_allclose(fit(table, pandas.Series(b, dtype="Float64")), fit(matrix, b), 1e-6)


def test_a_tables_columns_may_have_any_names():
    table = pandas.DataFrame({"name": [1.0, 0], "size": [0, 2]})
    np.testing.assert_allclose(pursuit.solve(table, table).x, np.eye(2), atol=1e-5)
    b = pandas.Series([3, 4], name="b")
    unnamed = table.set_axis(pandas.Index([None, 1], dtype="Int64"), axis=1)
    np.testing.assert_allclose(pursuit.solve(unnamed, b).to_pandas(), [3, 2], atol=1e-5)
    nested = table.set_axis(pandas.MultiIndex.from_tuples([("a", 1), ("b", 1)]), axis=1)
    assert pursuit.solve(nested, b).to_pandas()["b"][1] == pytest.approx(2, abs=1e-5)


def test_a_column_of_nothing_but_holes_is_refused_for_them():
    with pytest.raises(pursuit.InvalidInput, match="column 'empty' of A has no value in row 0"):
        pursuit.solve(pandas.DataFrame({"full": [1, 2], "empty": None}), [1, 2])


@pytest.mark.parametrize("call, keyword, meant", [
    (pursuit.DCT, "row", "rows"),
    (pursuit.Hadamard, "sead", "seed"),
    (pursuit.Wavelet, "level", "levels"),
    (pursuit.Prior, "axis", "axes"),
    (pursuit.Options, "maxit", "max_iterations"),
    (pursuit.Client, "tokens", "token"),
    (pursuit.apply, "adjiont", "adjoint"),
    (Lasso, "positve", "positive"),
    (Lasso, "intercept", "fit_intercept"),
])
def test_constructors_and_plain_functions_name_the_nearest_keyword(call, keyword, meant):
    with pytest.raises(TypeError, match=f"no keyword {keyword}. Did you mean {meant}"):
        call(*[8] * (call is pursuit.Hadamard), **{keyword: 1})
