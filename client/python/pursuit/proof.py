"""Checks a result by weak duality, in NumPy, sharing no code with the service.

A y that meets the dual constraints gives a lower bound on every x's objective. So an x that meets
its own constraint, with an objective close to that bound, is close to optimal. Products are taken
in extended precision. Where the service computes an operator only to a stated accuracy, the check
allows for that.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, as_numbers
from ._check import Check, Model
from ._loss_check import LossCheck
from .problem import Problem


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


def _as_columns(offset: Any, b: Array) -> Array:
    """It is one number, or one for each row of b, or one for each entry."""
    values = as_numbers(0 if offset is None else offset, "offset")
    return np.broadcast_to(values.reshape(min(values.size, len(b)), -1), b.shape)


def check(
    problem: Problem,
    x: Array,
    y: Array,
    field: Array | None,
    parameters: list[float],
    tolerance: float,
    intercepts: Array | float = 0,
    weights: Array | None = None,
) -> Proof:
    """With mu_ratio or sigma="auto", the proof is for the `parameters` that the service found.

    `weights` are those that reweighting left, with a last axis for the problems of a batch.
    """
    model = Model(problem)
    count = np.size(problem.b) // model.A.sizes()[0]
    parts = [slice(None)] if problem.joint else [slice(k, k + 1) for k in range(count)]
    b, x, y = (np.reshape(v, (-1, count)) for v in (problem.b, x, y))
    if problem.loss == "logistic":
        b = np.asarray(b == b[model.A.seen()].max(), float)
    offsets, shifts = _as_columns(problem.offset, b), np.broadcast_to(intercepts, len(parts))
    plain = problem.loss == "squared" and problem.sample_weights is None and problem.offset is None
    figures = []
    for k, (part, parameter, shift) in enumerate(zip(parts, parameters, shifts, strict=True)):
        if weights is not None:
            model = Model(problem.reweighted(np.reshape(weights, (-1, len(parts)))[:, k]))
        field_part = None if field is None else field.reshape(-1, count)[:, part]
        given = model, b[:, part], x[:, part], field_part
        if plain and not problem.intercept:
            one = Check(*given)
        else:
            one = LossCheck(*given, offsets[:, part], shift * bool(problem.intercept))
        figures.append(one.run(y[:, part], parameter))
    table = np.array(figures, float)
    sums, worst = table.sum(axis=0).tolist(), table.max(axis=0).tolist()
    return Proof(sums[0], sums[1], worst[2], worst[3], tolerance + model.A.accuracy())
