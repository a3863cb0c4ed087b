"""Awkward data beyond what the core's judge covers: trees, intercepts and larger problems."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest

import pursuit

pytestmark = pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")

ROWS = 120
U = np.linspace(-1, 1, ROWS)


def trend(step, columns=5):
    """Powers of Unix time, other columns, and data with a parabola in them."""
    rng = np.random.default_rng(6)
    others = rng.standard_normal((ROWS, columns))
    b = 5 * U**2 + others[:, 0] + 0.05 * rng.standard_normal(ROWS)
    return np.vander(1.7e9 + step * np.arange(ROWS), 3), others, b


def optimum(others, b):
    """The same lasso, with its powers centred."""
    A, weights = np.c_[np.vander(U, 3), others], np.r_[0, 0, 0, np.ones(others.shape[1])]
    return pursuit.solve(A, b, "lasso", mu=1, weights=weights).objective


def test_a_short_free_column_of_a_tree_still_counts():
    powers, others, b = trend(600)
    tree = pursuit.hstack([powers, pursuit.Matrix(others) @ pursuit.Identity(5)])
    result = pursuit.solve(tree, b, "lasso", mu=1, weights=np.r_[0, 0, 0, np.ones(5)])
    assert result.stats.lower_bound <= optimum(others, b) * (1 + 1e-6)
    assert result.solved or result.notes


@pytest.mark.parametrize("algorithm", ["auto", "primal-dual", "salsa"])
def test_bounds_that_do_not_bind_leave_the_free_columns_free(algorithm):
    powers, others, b = trend(86400)
    result = pursuit.solve(
        np.c_[powers, others], b, "lasso", mu=1, weights=np.r_[0, 0, 0, np.ones(5)],
        lower=-1e12, upper=1e12, algorithm=algorithm, max_iterations=2000,
    )
    assert result.stats.lower_bound <= optimum(others, b) * (1 + 1e-6)
    assert result.solved or algorithm != "auto"


def test_a_huge_intercept_is_proved_as_it_is_returned():
    powers, others, b = trend(5)
    A = np.c_[powers[:, :2], others]
    result = pursuit.solve(A, b, "lasso", mu=1, weights=np.r_[0, 0, np.ones(5)], intercept=True)
    fitted = (sum(Fraction(a) * Fraction(x) for a, x in zip(row, result.x)) for row in A)
    squares = sum((Fraction(v) - Fraction(result.intercept) - t) ** 2 for v, t in zip(b, fitted))
    assert np.abs(result.x[2:]).sum() + float(squares) / 2 <= result.objective * (1 + 1e-9)
    assert result.status == "numerical_error" and "column" in result.notes[0]


def test_nearly_dependent_columns_are_not_called_infeasible():
    powers, others, b = trend(5)
    assert pursuit.solve(powers, b - others[:, 0], "bpdn", sigma=0.5).status != "infeasible"


def test_the_rounding_of_a_large_intercept_is_not_called_infeasible():
    A = trend(1)[1]
    result = pursuit.solve(A, A @ np.arange(5.0) + 1e12, "bpdn", delta=0, intercept=True)
    assert result.solved
    np.testing.assert_allclose(result.x, np.arange(5), atol=1e-3)


@pytest.mark.parametrize("hot, count", [(1e9, 12), (1e20, 1), (9.97e36, 1)])
def test_hot_pixels_may_outnumber_the_lit_ones_or_be_fill_values(hot, count):
    picture = np.pad(np.ones((7, 7)), [(20, 21)] * 2)
    seen = picture.copy()
    seen[1 : 4 * count : 4, [[1], [5], [9], [35], [39], [43]]] = hot
    result = pursuit.solve(pursuit.Blur(np.ones((1, 1))), seen, "l1l1", nu=0.7, prior="tv")
    assert result.solved
    np.testing.assert_allclose(result.x, picture, atol=0.01)


def test_milliseconds_beside_an_intercept_verify():
    _, others, b = trend(1)
    result = pursuit.solve(np.c_[others, 1.7e12 + 3e10 * U], b, "lasso", mu=10, intercept=True)
    assert result.solved and result.verify()


def test_verify_rejects_an_answer_that_leaves_out_a_free_power_within_bounds():
    powers, others, b = trend(60)
    A, weights = np.c_[powers, others], np.r_[0, 0, 0, np.ones(5)]
    lower = np.where(weights > 0, -9, -np.inf)
    whole, short = (
        pursuit.solve(A[:, k:], b, "lasso", mu=1, weights=weights[k:], lower=lower[k:])
        for k in (0, 1)
    )
    forged = dataclasses.replace(
        short, problem=whole.problem, x=np.r_[0, short.x], field=np.r_[0, short.field]
    )
    assert short.verify() and not forged.verify()


@pytest.mark.parametrize("model", [{}, {"model": "lasso", "mu": 1}, {"model": "l1l1", "nu": 1}])
def test_measurements_that_are_taken_for_rounding_get_a_note(model):
    for b, is_noted in ([1e16, 17], True), ([1e16, 0], False):
        result = pursuit.solve(np.eye(2), b, weights=[0, 1], **model)
        assert result.solved and any("rounding error" in note for note in result.notes) == is_noted


def model_of(name, b):
    settings = {"lasso": {"mu": 0.5}, "l1l1": {"nu": 0.5}, "bp-l1": {"delta": 0.9 * abs(b).sum()},
                "bpdn": {"delta": 0.9 * np.linalg.norm(b)}}
    return {"model": name, **settings[name]}


def matrix_of(A):
    return A @ np.eye(A.sizes()[1])


@pytest.mark.parametrize("model", ["lasso", "l1l1", "bpdn", "bp-l1"])
@pytest.mark.parametrize("prior", ["haar", "db4", "dct"])
@pytest.mark.parametrize("free", [[0], [3, 20], [0, 1, 9]])
def test_free_coefficients_cannot_fit_by_the_rounding_of_their_columns(model, prior, free):
    rng = np.random.default_rng(len(free))
    W, b = matrix_of(pursuit.Wavelet(prior, (32,), levels=5)), rng.standard_normal(48)
    # In the basis, the free columns add up to zero.
    C, weights = rng.standard_normal((48, 32)), np.ones(32)
    C[:, free[0]], weights[free] = -C[:, free[1:]].sum(axis=1), 0
    settings = {"weights": weights, **model_of(model, b)}
    levels = None if prior == "dct" else 5
    result = pursuit.solve(C @ W, b, prior=prior, levels=levels, **settings)
    assert result.solved and result.verify() and np.abs(result.x).max() < 100
    assert result.objective == pytest.approx(pursuit.solve(C, b, **settings).objective, rel=3e-6)
    assert "to within rounding" in result.notes[0]


@pytest.mark.parametrize("free", range(8, 16))
def test_neighbours_that_are_equal_to_rounding_hide_their_haar_detail(free):
    rng = np.random.default_rng(free)
    A, b = rng.standard_normal((24, 8)).repeat(2, axis=1), rng.standard_normal(24)
    A[:, ::2] = A[:, ::2] * 3 / 3
    result = pursuit.solve(A, b, "lasso", mu=0.5, prior="haar", weights=np.arange(16) != free)
    assert result.solved and result.verify() and np.abs(result.x).max() < 100


def test_a_free_column_that_cancels_inside_a_tree_is_rounding():
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((24, 16)), rng.standard_normal(24)
    tree = (A - A.mean(axis=1, keepdims=True)) @ pursuit.Wavelet("dct", (16,)).H
    result = pursuit.solve(tree, b, "lasso", mu=0.5, weights=[0] + 15 * [1])
    assert result.solved and result.verify() and np.abs(result.x).max() < 100


@pytest.mark.parametrize("weight", [0, 1])
def test_a_huge_row_does_not_hide_the_columns_of_a_basis(weight):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((24, 16)), rng.standard_normal(24)
    A[0], weights = 3e14, np.r_[1, 1, weight, np.ones(13)]
    result = pursuit.solve(A, b, "lasso", mu=0.5, prior="dct", weights=weights, max_iterations=500)
    # That row holds the mean of x at 0, and has no other effect.
    C = (A @ matrix_of(pursuit.Wavelet("dct", (16,))).T)[1:, 1:]
    optimum = pursuit.solve(C, b[1:], "lasso", mu=0.5, weights=weights[1:]).objective
    assert not result.solved or result.objective == pytest.approx(optimum, rel=3e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["shares", "dummies"])
@pytest.mark.parametrize("weighted", [False, True])
def test_free_columns_that_add_up_to_the_intercept_are_dependent(seed, kind, weighted):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((60, 16)), rng.standard_normal(60)
    A[:, :3] = rng.dirichlet(np.ones(3), 60) if kind == "shares" else np.eye(3)[np.arange(60) % 3]
    weights = np.r_[0, 0, 0, np.ones(13)]
    rows = 1 + rng.random(60) if weighted else None
    settings = {"mu": 2, "intercept": True, "sample_weights": rows}
    result = pursuit.solve(A, b, "lasso", weights=weights, **settings)
    without = pursuit.solve(A[:, 1:], b, "lasso", weights=weights[1:], **settings)
    assert result.solved and result.verify()
    assert result.objective == pytest.approx(without.objective, rel=3e-6)


@pytest.mark.parametrize("settings", [
    {"intercept": True}, {"prior": "haar", "levels": 1},
    {"prior": "haar", "levels": 1, "intercept": True},
])
def test_an_exact_difference_of_time_stamps_is_not_taken_for_rounding(settings):
    rng = np.random.default_rng(0)
    A, delays = rng.standard_normal((40, 8)), rng.integers(0, 4, 40)
    b = 3 * delays + A[:, 3] + 0.1 * rng.standard_normal(40)
    A[:, 0] = 1e14 if "prior" in settings else 1.7e15 + rng.integers(0, 10**13, 40)
    A[:, 1] = A[:, 0] + delays
    weights = np.arange(8) != 4 if "prior" in settings else np.arange(8) > 1
    result = pursuit.solve(A, b, "lasso", mu=0.5, weights=weights, max_iterations=300, **settings)
    # Without the delays, the objective is over 300.
    assert result.stats.lower_bound < 2 and (result.objective < 2 or not result.solved)
    assert not result.solved or result.verify()


@pytest.mark.parametrize("limits", [{}, {"lower": -100}, {"nonneg": True}])
def test_a_dependence_that_holds_only_to_rounding_has_a_note(limits):
    rng = np.random.default_rng(0)
    A = np.c_[rng.dirichlet(np.ones(3), 40), rng.standard_normal((40, 5))]
    b = A[:, :4] @ [3, 2, 1, 1] + 0.1 * rng.standard_normal(40)
    settings = {"mu": 0.5, "weights": np.arange(8) > 2, "intercept": True}
    result = pursuit.solve(A, b, "lasso", **settings, **limits)
    assert result.solved and result.verify()
    assert "within rounding" in result.notes[0]


def test_shares_that_add_up_to_one_leave_their_mean_to_the_intercept():
    rng = np.random.default_rng(0)
    A, b = rng.dirichlet(np.ones(16), 40), rng.standard_normal(40)
    free, penalised = (
        pursuit.solve(A, b, "lasso", mu=0.05, prior="dct", intercept=True, weights=[w] + 15 * [1])
        for w in (0, 1)
    )
    assert free.solved and free.objective == pytest.approx(penalised.objective, rel=3e-6)


@pytest.mark.parametrize("settings", [
    {"mu": 0.5, "intercept": True}, {"mu": 0.5, "offset": 1}, {"mu": 0.5, "loss": "poisson"},
    {"model": "bpdn", "sigma": 1, "sample_weights": np.linspace(1, 2, 40)},
])
def test_the_zero_rows_of_a_mask_in_a_tree_count(settings):
    mask = np.arange(40) % 3 > 0
    b, settings = mask * (3.0 + np.arange(40) // 20), {"model": "lasso"} | settings
    result = pursuit.solve(2 * (pursuit.Mask(mask) @ pursuit.Identity(40)), b, **settings)
    plain = pursuit.solve(np.diag(2.0 * mask), b, **settings)
    assert result.solved and result.verify()
    assert result.objective == pytest.approx(plain.objective, rel=3e-6)


@pytest.mark.parametrize("seed", range(8))
def test_an_outlier_that_x_fits_does_not_widen_the_ball_of_bp_l1(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((25, 25)), rng.standard_normal(25)
    b[1] += 1e10
    result = pursuit.solve(A, b, "bp-l1", delta=0.3)
    assert result.solved and result.verify()
    misfit = np.abs(A @ result.x.astype(np.longdouble) - b).sum()
    assert misfit <= 0.3 + 16 * np.finfo(float).eps * 1e10


@pytest.mark.parametrize("joint", [False, True])
def test_each_problem_of_a_reweighted_batch_is_checked_with_its_own_weights(joint):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((40, 12)), rng.standard_normal((40, 3))
    result = pursuit.solve(A, B, "lasso", mu=0.5, reweight=1, joint=joint)
    assert result.solved and result.verify()
    assert not dataclasses.replace(result, weights=np.flip(result.weights)).verify()
