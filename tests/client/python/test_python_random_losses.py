"""Every loss under random operators, priors, weights and offsets. PURSUIT_SEED draws others."""

import dataclasses
import os
import warnings

import numpy as np
import pytest
import scipy.sparse

import pursuit
from plain_losses import LOSSES, draw, values
from random_trees import pick

SEED = int(os.environ.get("PURSUIT_SEED", "0"))


def random_operator(rng, n):
    """An operator and its matrix."""
    m, kind = pick(rng, n // 2, n, 5 * n), pick(rng, "dense", "sparse", "unscaled", "tree", "blur")
    matrix = rng.standard_normal((m, n)) + pick(rng, 0, 0, 3)
    if kind == "dense":
        return matrix, matrix
    if kind == "unscaled":
        matrix *= 10.0 ** rng.uniform(-2, 2, n)
        return matrix, matrix
    if kind == "sparse":
        matrix *= rng.random((m, n)) < pick(rng, 0.1, 0.4)
        return scipy.sparse.csr_matrix(matrix), matrix
    A = pursuit.Matrix(matrix) @ pursuit.DCT(n)
    if kind == "blur":
        A = pursuit.Blur([0.2, 0.5, 0.3], pick(rng, "zero", "periodic"), shape=(n,))
    return A, A @ np.eye(n)


def random_prior(rng, n):
    """Its settings and its value."""
    kind = pick(rng, "l1", "l1", "weights", "groups", "tv")
    size = 4 if kind == "groups" else 1
    weights = rng.uniform(0.5, 2, n // size) if kind != "l1" else np.ones(n)
    ridge = pick(rng, 0, 0, 0.5) * (kind != "tv")
    settings = {"elastic_net": ridge} | pick(
        rng, {}, {}, {}, {"nonneg": True}, {"lower": -0.2, "upper": 0.6}
    )
    if kind == "tv":
        return settings | {"prior": "tv", "tol": 1e-4}, lambda x: np.abs(np.diff(x)).sum()
    if kind == "weights":
        weights[0] = 0
    if kind != "l1":
        settings |= {"weights": weights, "groups": np.arange(n) // 4 if size > 1 else None}
    return settings, lambda x: (
        weights @ np.linalg.norm(x.reshape(-1, size), axis=1) + ridge * x @ x / 2
    )


@pytest.mark.parametrize("case", range(30))
@pytest.mark.parametrize("loss", LOSSES)
def test_an_answer_is_proved_and_no_other_point_beats_its_bound(loss, case):
    rng = np.random.default_rng([SEED, case, LOSSES.index(loss)])
    n = pick(rng, 24, 32)
    (A, matrix), (settings, penalty) = random_operator(rng, n), random_prior(rng, n)
    m = len(matrix)
    t = matrix @ (rng.random(n) * (rng.random(n) < 0.3))
    offset = pick(rng, 0, 0.3, 0.3 * rng.random(m)) + 4 * (loss == "counts")
    b = draw(rng, loss, t / max(1, t.std()) + offset)
    weights = pick(rng, np.ones(m), np.r_[1, 1, rng.integers(0, 4, m - 2)])
    settings |= {"loss": loss, "offset": offset, "intercept": pick(rng, False, True)}
    settings |= {"sample_weights": None if np.all(weights == 1) else weights}
    result = pursuit.solve(A, b, "lasso", mu_ratio=pick(rng, 0.5, 0.1, 0.02), **settings)
    mu, seen = result.outcomes[0].parameter, weights > 0

    def objective(answer):
        t = (matrix @ answer.x + answer.intercept + offset)[seen]
        # An expected count may be below 0 by the tolerance.
        t = t.clip(0) if loss == "counts" else t
        return penalty(answer.x) + weights[seen] @ values(loss, b[seen], t) / mu

    assert result.solved and result.verify(), (result, result.verify())
    assert result.objective == pytest.approx(objective(result), rel=1e-8)
    assert not dataclasses.replace(result, y=-result.y).verify()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pursuit.NotProvedWarning)
        closer = settings | {"tol": 1e-11, "max_iterations": 2000, "warm_start": result.x}
        rival = pursuit.solve(A, b, "lasso", mu=mu, **closer)
    if rival.stats.violation < 1e-10:
        assert result.stats.lower_bound <= objective(rival) * (1 + 1e-9)
        assert rival.stats.lower_bound <= objective(rival) * (1 + 1e-9)
