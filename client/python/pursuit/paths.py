"""The lasso for many values of mu, with cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, Assembly, as_integers, as_numbers
from ._caller import stream_work
from .client import Server, client_for
from .problem import split
from .result import Outcome, outcome_from, warn_unless_met


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Each point's mean squared error on held-out rows, and the indices of two choices.

    `best` has the least error, and `sparsest` is the first within one standard error of it.
    """

    error: Array
    standard_error: Array
    best: int
    sparsest: int


@dataclass(frozen=True, eq=False)
class Path:
    """Column k of `x`, and `intercept[k]`, are the answer for `mu[k]`.

    The status and the gap are the worst of any solve, those of the folds included.
    """

    status: str
    gap: float
    mu: Array
    x: Array
    intercept: Array
    outcomes: list[Outcome]
    validation: CrossValidation | None
    notes: list[str] = field(default_factory=list)


def path(
    A: Any,
    b: ArrayLike,
    *,
    count: int | None = None,
    min_ratio: float | None = None,
    mu: ArrayLike | None = None,
    intercept: bool = False,
    standardize: bool = False,
    folds: int | ArrayLike = 0,
    fold_seed: int = 0,
    on_point: Callable[[Outcome], object] | None = None,
    server: Server = None,
    **settings: Any,
) -> Path:
    """Minimises |Ax + intercept - b|^2 / 2 + mu * prior(x) for falling values of mu.

    They are `mu`, or else `count` values from the smallest whose answer is zero down to `min_ratio`
    times that. `folds` is a number of folds, or a fold number for each row. `on_point` hears of
    each point as it is solved. `settings` are those of the prior and the solver, as for `solve`.
    """
    problem, options = split(A, b, "lasso", settings)
    problem.refuse_parameters("path")
    client = client_for(server)
    request = problem.describe(client) | {"options": options.describe(client)}
    del request["model"]
    request |= {"count": count, "min_ratio": min_ratio, "fold_seed": fold_seed}
    request |= {"intercept": bool(intercept), "standardize": bool(standardize)}
    if mu is not None:
        request["mu"] = client.send(as_numbers(mu, "mu"))
    if np.ndim(folds) == 0:
        request["folds"] = folds
    else:
        request["fold_ids"] = client.send(as_integers(folds, "folds"))

    outcomes, intercepts, points = [], [], []
    with stream_work(client, "SolvePath", problem.A, **request) as responses:
        for response in responses:
            if response.HasField("point"):
                outcomes.append(outcome_from(response.point.outcome))
                intercepts.append(response.point.intercept)
                points.append(Assembly(response.point))
                if on_point:
                    on_point(outcomes[-1])
            elif response.HasField("chunk"):
                points[-1].add(response.chunk)
            elif response.HasField("summary"):
                summary = response.summary

    status, scores = _api.word("SolveStatus", summary.status), summary.validation
    warn_unless_met(status, summary.gap, summary.notes)
    errors = np.array(scores.error), np.array(scores.standard_error)
    return Path(
        status,
        summary.gap,
        np.array([outcome.parameter for outcome in outcomes]),
        np.array([point.finish()["x"].ravel() for point in points]).T,
        np.array(intercepts),
        outcomes,
        CrossValidation(*errors, scores.best_index, scores.sparsest_index)
        if scores.folds
        else None,
        list(summary.notes),
    )
