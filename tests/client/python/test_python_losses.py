"""Losses, sample weights, offsets and the intercept: what they mean, and awkward data."""

import numpy as np
import pytest
import scipy.sparse

import pursuit
from plain_losses import LOSSES, table, values

EVERY_LOSS = pytest.mark.parametrize("loss", LOSSES)
FORMS = pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix])
WEIGHTS = np.r_[1, 1, np.arange(58) % 4]


def proved(A, b, loss, **settings):
    settings = {"mu": 2, "intercept": True} | settings
    result = pursuit.solve(A, b, "lasso", loss=loss, **settings)
    assert result.solved and result.verify(), (result, result.verify())
    return result


@EVERY_LOSS
def test_a_weight_counts_its_row_that_many_times(loss):
    A, b = table(loss)
    rows = np.repeat(np.arange(60), WEIGHTS)
    if loss != "logistic":
        b[WEIGHTS == 0] = -1e200
    weighted = proved(A, b, loss, sample_weights=WEIGHTS)
    assert weighted.objective == pytest.approx(proved(A[rows], b[rows], loss).objective, rel=2e-6)
    assert not weighted.y[WEIGHTS == 0].any()


@EVERY_LOSS
@pytest.mark.parametrize("algorithm", ["restarted", "newton", "primal-dual"])
def test_the_general_methods_agree(loss, algorithm):
    A, b = table(loss)
    other = proved(A, b, loss, algorithm=algorithm, tol=1e-5)
    assert other.objective == pytest.approx(proved(A, b, loss).objective, rel=2e-5)


@EVERY_LOSS
@FORMS
def test_a_columns_mean_changes_only_the_intercept(loss, form):
    A, b = table(loss)
    A = np.c_[np.round(A * 64) / 64, np.ones(60)]
    plain, moved = (proved(form(A + np.eye(13)[0] * mean), b, loss) for mean in (0, 1.7e9))
    assert moved.objective == pytest.approx(plain.objective, rel=2e-6)
    assert moved.intercept + 1.7e9 * moved.x[0] == pytest.approx(plain.intercept, abs=0.02)
    assert moved.x[-1] == 0


@EVERY_LOSS
def test_columns_may_differ_by_decades(loss):
    A, b = table(loss)
    units = np.logspace(-5, 5, 12)
    scaled = proved(A * units, b, loss, weights=units)
    assert scaled.objective == pytest.approx(proved(A, b, loss).objective, rel=2e-6)
    proved(A * units, b, loss)


@EVERY_LOSS
@pytest.mark.parametrize("weights", [None, np.r_[0, np.ones(11)]], ids=["plain", "free"])
def test_mu_ratio_is_relative_to_the_first_mu_that_gives_zero(loss, weights):
    A, b = table(loss)
    at, below = (proved(A, b, loss, mu=None, mu_ratio=r, weights=weights) for r in (1.001, 0.97))
    first = 0 if weights is None else 1
    assert np.abs(at.x[first:]).max() < 1e-4 < np.abs(below.x[first:]).max()


@EVERY_LOSS
def test_a_batch_and_a_job_give_what_single_solves_do(loss):
    (A, b), other = table(loss), table(loss, seed=1)[1]
    settings = {"mu": 2, "loss": loss, "intercept": True, "sample_weights": WEIGHTS, "offset": 0.1}
    batch = pursuit.submit(A, np.c_[b, other], "lasso", **settings).result()
    assert batch.solved and batch.verify()
    for outcome, column in zip(batch.outcomes, (b, other)):
        single = pursuit.solve(A, column, "lasso", **settings)
        assert outcome.stats.objective == pytest.approx(single.objective, rel=2e-6)


@pytest.mark.parametrize("loss", ["huber:0.7", "quantile:0.3"])
@pytest.mark.parametrize("columns", [12, 600])
def test_the_answer_does_not_depend_on_how_far_out_an_outlier_is(loss, columns):
    A, b = table(loss, n=columns)
    near, far = (proved(A, b + size * np.eye(60)[7] + 1e6, loss, mu=4) for size in (1e3, 1e11))
    np.testing.assert_allclose(far.x, near.x, atol=5e-3)


def test_separable_classes_are_solved_under_a_penalty_and_named_without_one():
    A = table("logistic")[0] + np.linspace(-0.01, 0.01, 60)[:, None]
    labels = np.where(A[:, 0] > 0, "yes", "no")
    result = proved(A, labels, "logistic", mu=1e-7)
    assert np.array_equal(A @ result.x + result.intercept > 0, labels == "yes")
    with pytest.warns(pursuit.NotProvedWarning, match="separates the classes"):
        free = pursuit.solve(A, labels, "lasso", mu=1, loss="logistic", weights=np.arange(12))
    assert free.iterations < 100 and np.isfinite(free.x).all()


@pytest.mark.parametrize("loss", ["poisson", "counts"])
@pytest.mark.parametrize("intercept", [False, True])
def test_huge_counts_are_fitted(loss, intercept):
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(50), rng.random((50, 5))]
    truth = np.array([30, 1, 0, 0, 2, 0]) * (1e13 if loss == "counts" else 1)
    b = 1.0 * rng.poisson(A @ truth if loss == "counts" else np.exp(A @ truth))
    mu = 1e-7 if loss == "counts" else 30
    result = proved(A, b, loss, mu=mu, intercept=intercept, offset=1e-3)
    np.testing.assert_allclose(A @ result.x + result.intercept + 1e-3, A @ truth, rtol=1e-5)


@pytest.mark.parametrize("loss, intercept", [("poisson", 0), ("counts", 0), ("counts", 1)])
def test_counts_that_are_all_zero_have_an_answer(loss, intercept):
    A = np.abs(table(loss)[0])
    result = proved(A, np.zeros(60), loss, intercept=intercept)
    assert result.x.sum() < 0 if loss == "poisson" else result.objective == 0


def test_photons_under_total_variation_are_deblurred():
    picture = np.zeros((32, 32))
    picture[6:20, 8:24], picture[22:28, 4:12] = 12, 30
    blur = pursuit.Blur(np.outer(*[np.hanning(7) / 3] * 2), shape=(32, 32))
    photons = np.random.default_rng(0).poisson((blur @ picture).clip(0) + 0.1)
    result = proved(
        blur, photons, "counts", mu=0.1, intercept=False, offset=0.1, prior="tv", nonneg=True
    )
    assert np.linalg.norm(result.x - picture) < 0.5 * np.linalg.norm(photons - picture)


@FORMS
def test_bpdn_bounds_the_weighted_squares(form):
    A, b = table("squared")
    settings = {"sample_weights": WEIGHTS, "intercept": True, "offset": np.arange(60) / 60}
    lasso = proved(form(A), b, "squared", tol=1e-10, **settings)
    r = b - A @ lasso.x - lasso.intercept - settings["offset"]
    ball = pursuit.solve(form(A), b, "bpdn", delta=np.sqrt(WEIGHTS @ r**2), **settings)
    assert ball.solved and ball.verify()
    np.testing.assert_allclose(np.r_[ball.x, ball.intercept], [*lasso.x, lasso.intercept], 0, 1e-3)


def test_weighted_squares_keep_a_large_sparse_matrix_sparse():
    rng = np.random.default_rng(0)
    A = scipy.sparse.csr_matrix((rng.random(20_000), rng.integers(0, 3000, (2, 20_000))))
    b, weights = A @ rng.standard_normal(A.shape[1]) + 5, rng.integers(0, 3, A.shape[0])
    rows = np.repeat(np.arange(len(b)), weights)
    weighted = proved(A, b, "squared", mu=0.5, sample_weights=weights)
    assert weighted.algorithm == "proximal-newton"
    repeated = proved(A[rows], b[rows], "squared", mu=0.5)
    assert weighted.objective == pytest.approx(repeated.objective, rel=2e-6)


def test_weights_and_offsets_apply_to_complex_data_and_under_a_mask():
    rng = np.random.default_rng(0)
    b, weights = rng.standard_normal((2, 8, 8)), rng.random((8, 8))
    A = pursuit.Fourier(rng.random((8, 8)) < 0.6)
    settings = {"intercept": False, "sample_weights": weights, "mu": 0.1}
    moved = proved(A, b[0] + 1j * b[1], "squared", offset=1j * b[1], **settings)
    assert moved.objective == pytest.approx(proved(A, b[0], "squared", **settings).objective, 2e-6)


@EVERY_LOSS
@FORMS
def test_a_path_is_cross_validated_by_its_loss(loss, form):
    (A, b), folds = table(loss), np.arange(60) // 2 % 3
    offset = np.linspace(0, 0.2, 60)
    settings = {"loss": loss, "sample_weights": WEIGHTS, "offset": offset, "intercept": True}
    settings |= {"standardize": True, "tol": 1e-9}
    path = pursuit.path(form(A), b, count=4, min_ratio=0.2, folds=folds, **settings)
    assert path.status == "solved" and np.abs(path.x[:, 0]).max() < 1e-4 < abs(path.x[:, 1]).max()
    total = 0
    for fold in range(3):
        weights = WEIGHTS * (folds != fold)
        spreads = np.sqrt(np.cov(A.T, fweights=weights, bias=True).diagonal())
        mu = path.mu[2] * weights.sum() / WEIGHTS.sum()
        fit = proved(
            A, b, loss, mu=mu, sample_weights=weights, offset=offset, weights=spreads, tol=1e-9
        )
        total += (WEIGHTS - weights) @ values(loss, b, A @ fit.x + fit.intercept + offset)
    assert path.validation.error[2] == pytest.approx(2 * total / WEIGHTS.sum(), rel=1e-3)
    again = pursuit.path(form(A), b, count=4, min_ratio=0.2, folds=folds, threads=2, **settings)
    assert np.array_equal(again.validation.error, path.validation.error)


def test_folds_keep_the_shares_of_the_classes():
    A, labels = table("logistic")[0], np.arange(60) % 10 == 0
    for seed in range(5):
        settings = {"loss": "logistic", "intercept": True, "folds": 6, "fold_seed": seed}
        scores = pursuit.path(A, labels, mu=[1e3], **settings).validation
        assert scores.error[0] == pytest.approx(-2 * (0.1 * np.log(0.1) + 0.9 * np.log(0.9)))
        assert scores.standard_error[0] < 1e-9


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_path_takes_bounds_and_an_intercept_on_an_operator(loss):
    A, b = table(loss)
    settings = {"loss": loss, "intercept": True, "lower": -0.3, "upper": 0.4}
    path = pursuit.path(pursuit.Matrix(A) @ pursuit.Identity(12), b, count=3, **settings)
    single = pursuit.solve(A, b, "lasso", mu=path.mu[2], **settings)
    assert path.status == "solved" and path.x.max() <= 0.4
    np.testing.assert_allclose(path.x[:, 2], single.x, atol=5e-3)
    assert path.intercept[2] == pytest.approx(single.intercept, abs=5e-3)
    scaled = pursuit.path(A * 7, b, count=3, standardize=True, **settings | {"upper": 0.01})
    assert scaled.status == "solved" and 0.0099 < scaled.x.max() <= 0.01


@pytest.mark.parametrize("b, settings, cause", [
    ([1, 1, 1], {"loss": "logistic"}, "one class only"),
    (["a", "b", "c"], {"loss": "logistic"}, "3 labels"),
    ([0, 1, 1], {"loss": "logistic", "intercept": True, "sample_weights": [0, 1, 1]}, "one class"),
    ([0, 0, 0], {"loss": "poisson", "intercept": True}, "all zero"),
    ([0, 1, 1e300], {"loss": "poisson"}, "1e\\+300"),
    ([0, -1, 1], {"loss": "counts"}, r"rhs\[1\] is -1"),
    ([0, 1, 1], {"loss": "counts"}, "a row of the matrix is zero"),
    ([1, 1, 0], {"loss": "counts", "mu": None, "mu_ratio": 0.1}, "x = 0"),
    ([0, 1, 1], {"loss": "huber"}, "threshold"),
    ([0, 1, 1], {"loss": "quantile:1"}, "below 1"),
    ([0, 1, 1], {"loss": "poisson:2"}, "does not apply"),
    ([0, 1, 1], {"loss": "hinge"}, "one of squared"),
    ([0, 1, 1], {"sample_weights": [0, 0, 0]}, "all zero"),
    ([0, 1, 1], {"sample_weights": [1, -1, 1]}, "negative"),
    ([0, 1, 1], {"sample_weights": [1, 1]}, "each measurement"),
    ([0, 1, 1], {"offset": [1, 1]}, "each measurement"),
    ([0, 1, 1j], {"intercept": True}, "real"),
    ([0, 1, 1], {"loss": "poisson", "debias": True}, "debias"),
    ([0, 1, 1], {"loss": "poisson", "algorithm": "fista"}, "auto, restarted"),
    ([0, 1, 1], {"model": "bp", "mu": None, "intercept": True}, "lasso or bpdn"),
])
def test_what_has_no_answer_is_refused_by_its_cause(b, settings, cause):
    with pytest.raises(pursuit.InvalidInput, match=cause):
        pursuit.solve(np.eye(3, 2), b, **{"model": "lasso", "mu": 1} | settings)


def test_a_fold_that_holds_a_whole_class_is_named():
    with pytest.raises(pursuit.InvalidInput, match="fold 2 of 2, rhs has one class only"):
        pursuit.path(np.eye(4), [0, 0, 0, 1], loss="logistic", folds=[0, 0, 1, 1])
