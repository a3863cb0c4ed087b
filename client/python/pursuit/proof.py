"""Checks a result by weak duality, in NumPy, sharing no code with the service.

A y that meets the dual constraints gives a lower bound on every x's objective. So an x that meets
its own constraint, with an objective close to that bound, is close to optimal.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from ._arrays import Array, as_integers, as_numbers
from ._priors import PRIORS
from .operators import Matrix
from .problem import Problem

# How well an equation between computed vectors can hold, relative to their size.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Proof:
    """True if the gap and the violation are within the tolerance.

    For a batch, the objectives and bounds are summed, and the gap and violation are the worst.
    """

    objective: float
    lower_bound: float
    gap: float
    violation: float
    tolerance: float

    def __bool__(self) -> bool:
        # The margin is for rounding that differs from the service's.
        limit = 1.001 * self.tolerance + 1e-14
        return bool(self.gap <= limit and self.violation <= limit)


def _ratio(part: float, whole: float) -> float:
    return 0.0 if part <= 0 else part / whole if whole else np.inf


class _Check:
    """One problem. Arrays have a last axis for the columns that `joint` ties together."""

    def __init__(self, problem: Problem, shape: tuple[int, ...], b: Array) -> None:
        self.problem, self.shape, self.b = problem, shape, b
        self.analysis = PRIORS[problem.prior_name](problem)

    def coefficients(self, signals: Array) -> Array:
        return np.stack(
            [self.analysis.forward(s.reshape(self.shape)).ravel() for s in signals.T], 1
        )

    def magnitudes(self, coefficients: Array) -> Array:
        squares = (np.abs(coefficients) ** 2).sum(axis=1)
        if self.problem.groups is not None:
            numbers = np.unique(as_integers(self.problem.groups, "groups"), return_inverse=True)[1]
            squares = np.bincount(numbers, squares)
        return np.asarray(np.sqrt(squares))

    def weights(self, count: int) -> Array:
        given = self.problem.weights
        return np.ones(count) if given is None else as_numbers(given, "weights").ravel()

    def dual_magnitudes(self, z: Array, field: Array | None) -> Array:
        """The magnitudes of a p with A*y = W*p or, for a nonnegative signal, Re A*y <= W*p."""
        if field is None:
            return self.magnitudes(self.coefficients(z.real.clip(0) if self.problem.nonneg else z))
        shape = self.analysis.forward(np.zeros(self.shape)).shape
        made = np.stack([self.analysis.adjoint(p.reshape(shape)).ravel() for p in field.T], 1)
        excess = (z - made).real.clip(0) if self.problem.nonneg else z - made
        holds = norm(excess) <= _ROUNDING * max(float(norm(z)), float(norm(field)))
        return self.magnitudes(field) + (0 if holds else np.inf)

    def parameter(self, reported: float) -> float:
        problem = self.problem
        if problem.sigma is not None:
            return float(problem.sigma * np.sqrt(self.b.size))
        if problem.mu_ratio is not None:
            return reported
        return problem.delta or problem.mu or problem.nu or problem.tau or 0.0

    def run(self, x: Array, y: Array, field: Array | None, mu: float, tolerance: float) -> Proof:
        problem, b, value = self.problem, self.b, self.parameter(mu)
        r, sizes = b - problem.A @ x, self.magnitudes(self.coefficients(x))
        weights, misfit, data = self.weights(len(sizes)), float(norm(r)), float(norm(b))
        penalty = float(weights @ sizes + problem.elastic_net * norm(x) ** 2 / 2)
        objective, violation, floor = penalty, 0.0, 0.0
        if problem.model == "lasso":
            objective += _ratio(misfit**2 / 2, value)
        elif problem.model == "l1l1":
            objective += np.abs(r).sum() / value
        elif problem.model == "l1-ball":
            objective, violation = misfit**2 / 2, _ratio(penalty - value, value)
            floor = 1e-6 * data**2 / 2
        else:
            violation = self.misfit_violation(r, value)
        if penalty == 0 and misfit <= 1e-12 * data:
            objective = 0.0  # Free entries fit b, up to rounding.
        if problem.nonneg and (np.any(x.imag != 0) or np.any(x.real < 0)):
            violation = np.inf
        bound = self.lower_bound(y, field, weights, value)
        gap = _ratio(abs(objective - bound), max(objective, floor))
        return Proof(objective, bound, gap, violation, tolerance)

    def misfit_violation(self, r: Array, delta: float) -> float:
        order = 1 if self.problem.model == "bp-l1" else 2
        misfit, data = float(norm(r.ravel(), order)), float(norm(self.b.ravel(), order))
        if delta > 0:
            return _ratio(misfit - delta, max(delta, 1e-6 * data))
        violation = _ratio(misfit, data)
        if isinstance(self.problem.A, Matrix):
            # Otherwise a short row could be ignored.
            lengths = self.problem.A.row_lengths()[:, None]
            lengths[lengths == 0] = np.inf
            scaled = _ratio(float(norm(r / lengths)), float(norm(self.b / lengths)))
            violation = max(violation, scaled)
        return violation

    def lower_bound(self, y: Array, field: Array | None, weights: Array, value: float) -> float:
        model, ridge = self.problem.model, self.problem.elastic_net
        sizes = self.dual_magnitudes(self.problem.A.adjoint(y), field)
        free = weights == 0
        scale = max(sizes.max(), weights.max()) or float(norm(y))
        if not np.isfinite(scale) or (not ridge and np.any(sizes[free] > _ROUNDING * scale)):
            return 0.0
        reach = float(np.max(sizes[~free] / weights[~free], initial=0))
        if model == "l1-ball":
            return max(0.0, float(np.vdot(self.b, y).real - norm(y) ** 2 / 2 - value * reach))
        # Any y can be scaled down until it meets the constraints.
        shrink = max(1, 0 if ridge else reach, value * np.abs(y).max() if model == "l1l1" else 0)
        y, sizes = y / shrink, sizes / shrink
        costs = {"bpdn": norm(y), "bp-l1": np.abs(y).max(), "lasso": norm(y) ** 2 / 2}
        bound = np.vdot(self.b, y).real - value * costs.get(model, 0)
        if ridge:
            bound -= norm((sizes - weights).clip(0)) ** 2 / (2 * ridge)
        return max(0.0, float(bound))


def check(
    problem: Problem, x: Array, y: Array, field: Array | None, mus: list[float], tolerance: float
) -> Proof:
    """With mu_ratio, the proof is for the `mus` that the service worked out."""
    b = problem.b
    count = b.shape[1] if b.ndim == 2 and min(b.shape) > 1 else 1
    shape = tuple(problem.shape or [x.size // count])
    b, x, y = (array.reshape(-1, count) for array in (b, x, y))
    parts = [slice(None)] if problem.joint else [slice(k, k + 1) for k in range(count)]
    proofs = [
        _Check(problem, shape, b[:, part]).run(
            x[:, part],
            y[:, part],
            None if field is None else field.reshape(-1, count)[:, part],
            mu,
            tolerance,
        )
        for part, mu in zip(parts, mus, strict=True)
    ]
    figures = np.array([(p.objective, p.lower_bound, p.gap, p.violation) for p in proofs])
    (objective, bound), (gap, violation) = figures[:, :2].sum(0), figures[:, 2:].max(0)
    return Proof(float(objective), float(bound), float(gap), float(violation), tolerance)
