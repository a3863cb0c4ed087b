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
