"""Checks a result by weak duality, in NumPy, sharing no code with the service.

A y that meets the dual constraints gives a lower bound on every x's objective. So an x that meets
its own constraint, with an objective close to that bound, is close to optimal.
"""

import math
from collections.abc import Callable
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


def _vanishes(excess: Array, *beside: Array) -> bool:
    return bool(norm(excess) <= _ROUNDING * max(float(norm(array)) for array in beside))


class _Check:
    """One problem. Each array has one column, or those that `joint` ties together."""

    def __init__(self, problem: Problem, b: Array, x: Array, y: Array, field: Array | None) -> None:
        self.problem, self.x, self.y, self.field = problem, x, y, field
        image = problem.A.image_shape(problem.b)
        self.operand = (*(image or [-1]), x.shape[1])
        seen = np.broadcast_to(
            problem.A.seen(b.reshape(self.operand)), b.reshape(self.operand).shape
        )
        self.b, self.measurements = np.where(seen.reshape(b.shape), b, 0), int(seen.sum())
        self.analysis = PRIORS[problem.prior_name](problem)
        self.signal_shape = (1, *(problem.shape or image or [len(x)]))[-2:]
        self.coefficient_shape = self.analysis.forward(np.zeros(self.signal_shape)).shape
        self.synthesis = problem.prior_name == "frame-synthesis"

    def product(self, multiply: Callable[[Array], Array], columns: Array) -> Array:
        return multiply(columns.reshape(self.operand)).reshape(-1, columns.shape[1])

    def analyse(self, signals: Array) -> Array:
        parts = (self.analysis.forward(part.reshape(self.signal_shape)) for part in signals.T)
        return np.stack([part.ravel() for part in parts], axis=1)

    def synthesise(self, bands: Array) -> Array:
        parts = (self.analysis.adjoint(part.reshape(self.coefficient_shape)) for part in bands.T)
        return np.stack([part.ravel() for part in parts], axis=1)

    def magnitudes(self, coefficients: Array) -> Array:
        squares = (np.abs(coefficients) ** 2).sum(axis=1)
        squares = squares.reshape(self.analysis.tied_bands, -1).sum(axis=0)
        if self.problem.groups is not None:
            numbers = np.unique(as_integers(self.problem.groups, "groups"), return_inverse=True)[1]
            squares = np.bincount(numbers, squares)
        return np.sqrt(squares)

    def coefficients(self) -> Array | None:
        """What the prior is taken of, or None if x is not a signal that the prior allows."""
        x = self.x
        if self.problem.nonneg and (np.any(x.imag != 0) or np.any(x.real < 0)):
            return None
        if not self.synthesis:
            return self.analyse(x)
        if self.field is None:
            return None
        c = self.field[: math.prod(self.coefficient_shape)]
        return c if _vanishes(self.synthesise(c) - x, x, c) else None

    def dual_coefficients(self) -> Array | None:
        """A p with A*y = W*p or, for a nonnegative signal, Re A*y <= W*p. None if that fails."""
        z, nonneg = self.product(self.problem.A.adjoint, self.y), self.problem.nonneg
        if self.field is None or (self.synthesis and not nonneg):
            return self.analyse(z.real.clip(0) if nonneg else z)
        # With synthesis, the field's last band is the signal that bounds A*y.
        p = self.analyse(self.field[-len(z) :]) if self.synthesis else self.field
        excess = z - self.synthesise(p)
        return p if _vanishes(excess.real.clip(0) if nonneg else excess, z, p) else None

    def parameter(self, reported: float) -> float:
        problem = self.problem
        if problem.mu_ratio is not None or isinstance(problem.sigma, str):
            return reported
        if problem.sigma is not None:
            return problem.sigma * self.measurements**0.5
        return problem.delta or problem.mu or problem.nu or problem.tau or 0.0

    def run(self, reported: float, tolerance: float) -> Proof:
        problem, value, coefficients = self.problem, self.parameter(reported), self.coefficients()
        if coefficients is None:
            return Proof(np.inf, 0, np.inf, np.inf, tolerance)
        r, sizes = self.b - self.product(problem.A.__matmul__, self.x), self.magnitudes(
            coefficients
        )
        given = problem.weights
        weights = np.ones(len(sizes)) if given is None else as_numbers(given, "weights").ravel()
        misfit, data = float(norm(r)), float(norm(self.b))
        penalty = float(weights @ sizes + problem.elastic_net * norm(coefficients) ** 2 / 2)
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
            objective = 0.0  # What the prior leaves free fits b, up to rounding.
        bound = self.lower_bound(weights, value)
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

    def lower_bound(self, weights: Array, value: float) -> float:
        """0, which no objective is below, if y proves nothing."""
        model, ridge, y = self.problem.model, self.problem.elastic_net, self.y
        p = self.dual_coefficients()
        if p is None:
            return 0.0
        sizes, free = self.magnitudes(p), weights == 0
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
    problem: Problem,
    x: Array,
    y: Array,
    field: Array | None,
    parameters: list[float],
    tolerance: float,
) -> Proof:
    """With mu_ratio or sigma="auto", the proof is for the `parameters` that the service found."""
    b, image = problem.b, problem.A.image_shape(problem.b)
    if image:
        count = b.size // math.prod(image)
    else:
        count = b.shape[1] if b.ndim == 2 and min(b.shape) > 1 else 1
    parts = [slice(None)] if problem.joint else [slice(k, k + 1) for k in range(count)]
    figures = []
    for part, parameter in zip(parts, parameters, strict=True):
        b_part, x_part, y_part = (array.reshape(-1, count)[:, part] for array in (b, x, y))
        field_part = None if field is None else field.reshape(-1, count)[:, part]
        proof = _Check(problem, b_part, x_part, y_part, field_part).run(parameter, tolerance)
        figures.append((proof.objective, proof.lower_bound, proof.gap, proof.violation))
    sums, worst = np.sum(figures, axis=0).tolist(), np.max(figures, axis=0).tolist()
    return Proof(sums[0], sums[1], worst[2], worst[3], tolerance)
