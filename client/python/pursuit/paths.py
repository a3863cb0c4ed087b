"""The lasso for many values of mu, with cross-validation."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, Assembly, as_integers, as_numbers
from ._caller import stream_work
from ._frames import labelled
from ._service import Service
from .client import Server, service_for
from .operators import as_operator
from .problem import names_of, split
from .result import Outcome, outcome_from, warn_unless_met


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Each point's error on held-out rows, and the indices of two choices.

    The error is twice the mean loss, and so for squares the mean squared error. `best` has the
    least, and `sparsest` is the first within one standard error of it.
    """

    error: Array
    standard_error: Array
    best: int
    sparsest: int


@dataclass(frozen=True, eq=False)
class Path:
    """Column k of `x`, and `intercept[k]`, are the answer for `mu[k]`.

    The status and the gap are the worst of any solve, those of the folds included. `names` are
    those of the columns of A, if it is a DataFrame. `seconds` is the solver's own time.
    """

    status: str
    gap: float
    mu: Array
    x: Array
    intercept: Array
    outcomes: list[Outcome]
    validation: CrossValidation | None
    notes: list[str] = field(default_factory=list)
    names: list[Hashable] | None = None
    seconds: float = 0

    def to_pandas(self) -> Any:
        """`x` as a DataFrame, with a row for each of the `names` and a column for each mu."""
        return labelled(self.x, self.names, self.mu)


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
    each point as it is solved. `settings` are those of the prior and the solver, as for `solve`,
    and `loss`, `sample_weights` and `offset`, which take the place of the squares.
    """
    service, collector = service_for(server), PathCollector()
    grid = {"count": count, "min_ratio": min_ratio, "mu": mu}
    design = {"intercept": intercept, "standardize": standardize}
    settings |= grid | design | {"folds": folds, "fold_seed": fold_seed}
    A = as_operator(A)
    request = path_request(service, A, b, **settings)
    with stream_work(service, "SolvePath", A, **request) as responses:
        for response in responses:
            collector.add(response)
            if on_point and response.HasField("point"):
                on_point(outcome_from(response.point.outcome))
    return collector.finish(names_of(A))


def path_request(
    service: Service,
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
    **settings: Any,
) -> dict[str, Any]:
    problem, options = split(A, b, "lasso", settings, path)
    problem.refuse_parameters("path")
    request = problem.describe(service) | {"options": options.describe(service)}
    request["loss"] = request.pop("model")["loss"]
    request |= {"count": count, "min_ratio": min_ratio, "fold_seed": fold_seed}
    request |= {"intercept": bool(intercept), "standardize": bool(standardize)}
    if mu is not None:
        request["mu"] = service.send(as_numbers(mu, "mu"))
    if np.ndim(folds) == 0:
        request["folds"] = folds
    else:
        request["fold_ids"] = service.send(as_integers(folds, "folds"))
    return request


class PathCollector:
    """Gathers a path from the events that SolvePath and WatchJob have in common."""

    def __init__(self) -> None:
        self.summary: _api.Message = None
        self._points: list[tuple[_api.Message, Assembly]] = []

    def add(self, response: _api.Message) -> None:
        event = response.WhichOneof("event")
        if event == "point":
            self._points.append((response.point, Assembly(response.point)))
            response.point.ClearField("x")  # The assembly has a copy.
        elif event == "chunk":
            self._points[-1][1].add(response.chunk)
        elif event in ("summary", "path_summary"):
            self.summary = getattr(response, event)

    def finish(self, names: list[Hashable] | None) -> Path:
        status, scores = _api.word("SolveStatus", self.summary.status), self.summary.validation
        warn_unless_met(status, self.summary.gap, self.summary.notes)
        outcomes = [outcome_from(point.outcome) for point, _ in self._points]
        errors = np.array(scores.error), np.array(scores.standard_error)
        return Path(
            status,
            self.summary.gap,
            np.array([outcome.parameter for outcome in outcomes]),
            np.array([arrays.finish()["x"].ravel() for _, arrays in self._points]).T,
            np.array([point.intercept for point, _ in self._points]),
            outcomes,
            CrossValidation(*errors, scores.best_index, scores.sparsest_index)
            if scores.folds
            else None,
            list(self.summary.notes),
            names,
            self.summary.seconds,
        )
