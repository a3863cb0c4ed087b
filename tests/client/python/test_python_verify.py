"""`verify` on proofs that are written by hand: right ones on awkward data, and near misses."""

import numpy as np
import pytest

import pursuit
from pursuit import Identity, Matrix, Prior, Problem
from pursuit.proof import check

RNG = np.random.default_rng(0)


def verdict(A, b, model, x, y, field=None, tol=1e-6, **settings):
    A = A if isinstance(A, pursuit.Operator) else Matrix(A)
    b, x, y = (np.array(values, float) for values in (b, x, y))
    field = None if field is None else np.array(field, float)
    return check(Problem(A, b, model, **settings), x, y, field, [0], tol)


def test_least_squares_with_no_penalty_holds():
    A, b = RNG.standard_normal((9, 3)), RNG.standard_normal(9)
    x = np.linalg.lstsq(A, b, rcond=None)[0]
    assert verdict(A, b, "lasso", x, b - A @ x, mu=1, weights=np.zeros(3))
    assert not verdict(A, b, "lasso", 1.1 * x, b - A @ x, mu=1, weights=np.zeros(3))


@pytest.mark.parametrize("wrap", [Matrix, lambda A: Identity(60) @ Matrix(A)])
def test_nearly_orthogonal_to_free_columns_is_not_orthogonal(wrap):
    """A straight line is no fit to a parabola, whatever the units of time."""
    centred = np.linspace(-1, 1, 60)
    A, b = np.vander(1.7e9 + 30 * np.arange(60.0), 3), centred**2
    x = [0, 0, b.mean()]
    y = b - A @ x
    assert np.all(np.abs(A.T @ y) < 1e-12 * np.abs(A).T @ np.abs(y))
    assert verdict(wrap(A[:, 1:]), b, "lasso", x[1:], y, mu=1, weights=np.zeros(2))
    proof = verdict(wrap(A), b, "lasso", x, y, mu=1, weights=np.zeros(3))
    assert not proof and proof.lower_bound < 1e-3 * proof.objective


def test_free_columns_may_depend_on_each_other():
    kinds = np.eye(3)[np.arange(3000) % 3]
    A, b = np.c_[np.full(3000, 0.1), kinds, 1e18 * kinds[:, 0]], RNG.standard_normal(3000)
    x = np.r_[0, b.reshape(-1, 3).mean(axis=0), 0]
    assert verdict(A, b, "lasso", x, b - A @ x, mu=1, weights=np.zeros(5))


@pytest.mark.parametrize(
    "model, y, settings",
    [("bp", [-1, 1], {}), ("bpdn", [-1, 1], {"delta": 1e-9}), ("l1-ball", [0, 0], {"tau": 1})],
)
def test_an_offset_does_not_swallow_the_tolerance(model, y, settings):
    A, b, settings = [[1, 0], [1, 1]], [1e7, 1e7 + 1], settings | {"weights": [0, 1], "tol": 1e-5}
    assert verdict(A, b, model, [1e7, 1], y, **settings)
    assert not verdict(A, b, model, [1e7 + 0.5, 0], [0, 0], **settings)


def test_a_pedestal_under_total_variation_does_not_either():
    b, settings = 1e7 + np.array([0, 0, 1, 1]), {"prior": "tv", "tol": 1e-3}
    assert verdict(Identity(4), b, "bp", b, [0, -1, 1, 0], [0] * 4 + [0, 1, 0, 0], **settings)
    assert not verdict(Identity(4), b, "bp", [b.mean()] * 4, [0] * 4, [0] * 8, **settings)


@pytest.mark.parametrize("model, settings", [("l1l1", {"nu": 1}), ("bp-l1", {"delta": 1e9 - 1})])
def test_an_outlier_does_not_fill_the_divisor(model, settings):
    """The median of five measurements of one number."""
    A, b = np.ones((5, 1)), [1, 1, 1, 1, 1e9]
    y = [0, 0, 0, 0, 1] if model == "l1l1" else np.array([1, 1, 1, 1, 1]) / 5
    assert verdict(A, b, model, [1], y, **settings)
    assert not verdict(A, b, model, [0], y if model == "l1l1" else [0] * 5, **settings)


def test_a_row_of_rounding_is_no_constraint_but_a_short_one_is():
    assert verdict([[1], [np.sin(np.pi)]], [1, 0], "bp", [1], [1, 0])
    assert not verdict([[1, 0], [0, 1e-16]], [1, 1e-16], "bp", [1, 0], [1, 0])


def test_bounds_are_checked_and_charged():
    """min |x| + (x - 5)^2 / 2 up to 2: there y = 3, of which the prior bears 1."""
    proof = verdict(Identity(1), [5], "lasso", [2], [3], [1], mu=1, upper=2)
    assert proof and proof.lower_bound == pytest.approx(6.5)
    for bounds in {"upper": 1.9}, {"upper": 3}, {"lower": -1}:
        assert not verdict(Identity(1), [5], "lasso", [2], [3], [1], mu=1, **bounds)
    assert verdict(Identity(1), [5], "lasso", [4], [1], [1 - 1e-15], mu=1, upper=1e30)


def test_each_prior_of_a_sum_holds_its_own_field():
    """min |x| + 2|x| + (x - 5)^2 / 2."""
    settings = {"mu": 1, "prior": ["l1", Prior("l1", weight=2)]}
    assert verdict(Identity(1), [5], "lasso", [2], [3], [1, 2], **settings)
    for field in [2, 1], [1, 1], [3], None:
        assert not verdict(Identity(1), [5], "lasso", [2], [3], field, **settings)
