"""What a solve returns."""

import dataclasses
import operator
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _api, proof
from ._arrays import Array, Assembly
from ._frames import labelled
from ._keywords import checks_keywords
from .errors import Error, InvalidInput, NotProvedWarning
from .problem import Problem, names_of

RULE_WAS_MET = ("solved", "small_change", "small_residue")


@dataclass(frozen=True)
class Stats:
    """The state at one iteration, in the caller's units."""

    iteration: int
    objective: float
    lower_bound: float
    gap: float
    violation: float
    primal_residual: float
    dual_residual: float
    products: int
    seconds: float


_STATS_OF = operator.attrgetter(*(field.name for field in dataclasses.fields(Stats)))


def stats_from(message: _api.Message) -> Stats:
    return Stats(*_STATS_OF(message))


@dataclass(frozen=True)
class Outcome:
    """The end of one problem of a batch. `parameter` is the delta, mu, nu or tau that was used."""

    status: str
    stats: Stats
    parameter: float
    nonzeros: int
    intercept: float = 0


def outcome_from(message: _api.Message) -> Outcome:
    status = _api.word("SolveStatus", message.status)
    stats = stats_from(message.stats)
    return Outcome(status, stats, message.parameter, message.nonzeros, message.intercept)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The signal `x`, and the dual vector `y` and `field` that prove it.

    Only the status "solved" is a proof. For a batch, the status and gap are the worst of the
    `outcomes`. `debiased` and `weights` come with the options debias and reweight. `notes` say what
    was assumed, or why there is no proof and what to try.
    """

    status: str
    algorithm: str
    tolerance: float
    stats: Stats
    outcomes: list[Outcome]
    trace: list[Stats]
    problem: Problem | None
    x: Array
    y: Array
    field: Array | None = None
    debiased: Array | None = None
    weights: Array | None = None
    notes: list[str] = dataclasses.field(default_factory=list)

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    @property
    def objective(self) -> float:
        return self.stats.objective

    @property
    def gap(self) -> float:
        return self.stats.gap

    @property
    def iterations(self) -> int:
        return self.stats.iteration

    @property
    def intercept(self) -> float | Array:
        """0 unless one was asked for. A batch has one for each problem."""
        intercepts = [outcome.intercept for outcome in self.outcomes]
        return intercepts[0] if len(intercepts) == 1 else np.array(intercepts)

    @property
    def names(self) -> list[Hashable] | None:
        """Those of the columns of A, if it is a DataFrame."""
        return None if self.problem is None else names_of(self.problem.A)

    def to_pandas(self) -> Any:
        """`x` as a Series with those `names`, or as a DataFrame for a batch."""
        return labelled(self.x, self.names)

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective {self.objective:.7g}, gap {self.gap:.1e}, "
            f"{self.iterations} iterations of {self.algorithm}, x of shape {self.x.shape}>"
        )

    @checks_keywords
    def verify(self, problem: Problem | None = None, tol: float | None = None) -> proof.Proof:
        """Checks the proof in NumPy, trusting nothing but the arrays. It is true if it holds.

        A result that was fetched by a job's id needs its `problem`.
        """
        problem = problem or self.problem
        if problem is None:
            raise InvalidInput("this result was fetched by its id: pass its pursuit.Problem")
        used, tol = [outcome.parameter for outcome in self.outcomes], tol or self.tolerance
        arrays = self.x, self.y, self.field
        return proof.check(problem, *arrays, used, tol, self.intercept, self.weights)

    @checks_keywords
    def plot(self, axes: Any = None) -> Any:
        """Draws the residues and the gap on Matplotlib axes, and returns them."""
        if axes is None:
            import matplotlib.pyplot

            axes = matplotlib.pyplot.subplots()[1]
        iterations = [stats.iteration for stats in self.trace]
        for name in "primal_residual", "dual_residual", "gap":
            values = np.array([getattr(stats, name) for stats in self.trace])
            shown = np.where(values > 0, values, np.nan)
            axes.semilogy(iterations, shown, ".-", markersize=3, label=name.replace("_", " "))
        axes.axhline(self.tolerance, color="grey", linestyle=":", label="tolerance")
        axes.set(xlabel="iteration", title=f"{self.algorithm}: {self.status}")
        axes.legend()
        return axes


# A newer server may send other arrays too.
_RESULT_FIELDS = {field.name for field in dataclasses.fields(Result)}


class Collector:
    """Gathers a result from the events that Solve and WatchJob have in common."""

    def __init__(self) -> None:
        self.message: _api.Message = None

    def add(self, response: _api.Message) -> None:
        event = response.WhichOneof("event")
        if event == "result":
            self.message, self._arrays = response.result, Assembly(response.result)
        elif event == "outcomes":
            self.message.outcomes.extend(response.outcomes.outcomes)
        elif event == "chunk":
            self._arrays.add(response.chunk)

    def finish(self, problem: Problem | None) -> Result:
        if self.message is None:
            raise Error("the server sent no result")
        arrays = self._arrays.finish()
        result = Result(
            _api.word("SolveStatus", self.message.status),
            self.message.algorithm,
            self.message.tolerance,
            stats_from(self.message.stats),
            [outcome_from(outcome) for outcome in self.message.outcomes],
            [stats_from(stats) for stats in self.message.trace],
            problem,
            notes=list(self.message.notes),
            **{name: arrays[name] for name in arrays.keys() & _RESULT_FIELDS},
        )
        warn_unless_met(result.status, result.gap, result.notes)
        return result


def warn_unless_met(status: str, gap: float, notes: Sequence[str]) -> None:
    if status not in RULE_WAS_MET:
        message = f"the solve ended as {status}, with a gap of {gap:.1e}: x is not proved"
        warnings.warn("\n".join([message, *notes]), NotProvedWarning, stacklevel=4)
