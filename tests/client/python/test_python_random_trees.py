"""Random trees, priors and bounds, judged on dense matrices. PURSUIT_SEED draws others."""

import dataclasses
import os

import numpy as np
import pytest
from numpy.linalg import norm

import pursuit
from random_trees import numbers, pick, prior, random_shape, tree

SEED = int(os.environ.get("PURSUIT_SEED", "0"))
TOLERANCE = 1e-4


def random_tree(rng):
    n = pick(rng, 12, 16, 18, 24)
    return tree(rng, pick(rng, n, n, n // 2, 8, 30), n, depth=rng.integers(1, 4))


@pytest.mark.parametrize("case", range(60))
def test_a_tree_multiplies_as_its_matrix(case):
    rng = np.random.default_rng([SEED, case])
    A, matrix = random_tree(rng)
    batch = pick(rng, (), (5,))
    x, y = numbers(rng, matrix.shape[1], *batch), numbers(rng, len(matrix), *batch)
    for ours, theirs, right in [
        (A @ x, pursuit.apply(A, x), matrix @ x),
        (A.adjoint(y), pursuit.apply(A, y, adjoint=True), matrix.conj().T @ y),
    ]:
        np.testing.assert_allclose(ours, theirs, atol=1e-11)
        np.testing.assert_allclose(theirs.reshape(right.shape), right, atol=1e-11)


def random_bounds(rng, signal):
    """They hold the signal, and often touch it."""
    slack = pick(rng, 0, 0.2) * rng.random(len(signal))
    holes = np.where(rng.random(len(signal)) < 0.3, np.inf, 0)
    return pick(
        rng,
        {},
        {},
        {"lower": 0},
        {"upper": signal.max()},
        {"lower": signal.min(), "upper": signal.max()},
        {"lower": signal - slack - holes, "upper": signal + 0.5},
    )


def dual_gain(result, matrix, norms, bounds):
    """Checks that y and the field balance. Gives their largest share of the priors' limits, and
    what the bounds take from the lower bound."""
    z = matrix.conj().T @ result.y.ravel()
    if result.field is None:
        [only] = norms
        fields = [only.K @ (z.real.clip(0) if bounds else z)]
    else:
        fields = np.split(result.field.ravel(), np.cumsum([len(one.K) for one in norms])[:-1])
    rounding = 1e-8 * (norm(matrix) * norm(result.y) + norm(np.concatenate(fields)))
    sizes = np.concatenate([one.sizes(p) for one, p in zip(norms, fields)])
    limits = np.concatenate([one.limits for one in norms])
    assert np.all(sizes[limits == 0] <= rounding)
    reach = np.max(sizes[limits > 0] / limits[limits > 0], initial=0)

    q = z - sum(one.K.T @ p for one, p in zip(norms, fields))
    if not bounds:
        assert norm(q) <= rounding
        return reach, 0
    edge = np.where(q.real > 0, bounds.get("upper", np.inf), bounds.get("lower", -np.inf))
    assert norm(q.real[np.isinf(edge)]) <= rounding
    return reach, q.real @ np.where(np.isinf(edge), 0, edge)


@pytest.mark.parametrize("case", range(80))
def test_an_answer_is_proved_on_the_dense_matrices(case):
    rng = np.random.default_rng([SEED, case, 1])
    A, matrix = random_tree(rng)
    shape = random_shape(rng, matrix.shape[1])
    priors, norms = zip(*(prior(rng, shape) for _ in range(pick(rng, 1, 1, 2, 3))))
    signal = np.repeat(rng.uniform(0.1, 2, matrix.shape[1] // 2), 2)
    bounds = random_bounds(rng, signal)

    def penalty(x):
        return sum(one.limits @ one.sizes(one.K @ x) for one in norms)

    model = pick(rng, "lasso", "lasso", "bpdn", "bp", "l1l1", "l1-ball")
    noise = 0.1 * rng.standard_normal(len(matrix)) * (model != "bp")
    b = matrix @ signal + noise
    name, value = {
        "lasso": ("mu", 0.1), "bpdn": ("delta", 1.2 * norm(noise)), "bp": ("mu", None),
        "l1l1": ("nu", 0.5), "l1-ball": ("tau", 1.01 * penalty(signal) + 0.01),
    }[model]
    result = pursuit.solve(
        A, b, model, prior=priors, shape=shape, tol=TOLERANCE, **bounds, **{name: value}
    )
    assert result.solved and result.x.shape == shape, result

    x, y, slack = result.x.ravel(), result.y.ravel(), 1.01 * TOLERANCE
    if bounds:
        assert np.all((x.imag == 0) & (x.real >= bounds.get("lower", -np.inf)))
        assert np.all(x.real <= bounds.get("upper", np.inf))
    r, (reach, loss) = b - matrix @ x, dual_gain(result, matrix, norms, bounds)
    objective, bound, floor = penalty(x), np.vdot(b, y).real - loss, 1e-9
    if model == "lasso":
        objective, bound = objective + norm(r) ** 2 / (2 * value), bound - value * norm(y) ** 2 / 2
    elif model == "l1l1":
        objective, reach = objective + norm(r, 1) / value, max(reach, value * np.abs(y).max())
    elif model == "l1-ball":
        assert objective <= value * (1 + slack)
        objective, floor = norm(r) ** 2 / 2, 1e-6 * norm(b) ** 2 / 2
        bound, reach = bound - norm(y) ** 2 / 2 - value * reach, 0
    else:
        assert norm(r) <= (value * (1 + slack) if value else slack * norm(b))
        bound -= (value or 0) * norm(y)
    assert reach <= 1 + 1e-8
    assert abs(objective - bound) <= slack * max(objective, floor), (objective, bound)
    assert result.objective == pytest.approx(objective, rel=1e-8, abs=1e-12)

    assert result.verify(), result.verify()
    if objective > 1e-3:
        assert not dataclasses.replace(result, y=-result.y).verify() or not y.any()
