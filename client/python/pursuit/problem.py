"""What `solve` and `submit` take as keywords. The names are those of the command line."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, as_integers, as_numbers
from ._frames import warn_of_response
from ._keywords import checks_keywords, keywords_of, refuse_unknown
from ._losses import as_response, split_name
from ._service import Service
from .algebra import Operator
from .errors import InvalidInput
from .operators import Matrix, as_operator


_PARAMETERS = ("delta", "sigma", "mu", "mu_ratio", "nu", "tau")
# Fields of Problem that stand for those of its only Prior.
_OF_ONE_PRIOR = ("levels", "weights", "groups", "basis")
# Stands for an infinite number of iterations.
_NO_LIMIT = 10**15


def _send_given(service: Service, **arrays: ArrayLike | None) -> dict[str, Any]:
    return {name: service.send(as_numbers(a, name)) for name, a in arrays.items() if a is not None}


@checks_keywords
@dataclass(frozen=True, eq=False)
class Prior:
    """One term of the penalty: `weight` times the norm of this `kind`.

    axes: those that its transform runs along. The default is all.
    levels, weights, groups, basis: as in `Problem`, for this term.
    """

    kind: str = "l1"
    _: KW_ONLY
    weight: float = 1
    axes: int | Sequence[int] | None = None
    levels: int | None = None
    weights: ArrayLike | None = None
    groups: ArrayLike | None = None
    basis: ArrayLike | None = None

    def describe(self, service: Service) -> dict[str, Any]:
        """The fields of the API's PriorTerm. Sends the arrays that they need."""
        term = {
            "kind": _api.number("PriorKind", "prior", self.kind),
            # Left out at its default, which a server that predates it would refuse.
            "weight": None if self.weight == 1 else self.weight,
            "axes": None if self.axes is None else as_integers(self.axes, "axes").tolist(),
            "levels": self.levels,
        } | _send_given(service, basis=self.basis, weights=self.weights)
        if self.groups is not None:
            term["groups"] = service.send(as_integers(self.groups, "groups"))
        return term


@checks_keywords
@dataclass(frozen=True, eq=False)
class Problem:
    """What the answer is. It refers to its arrays, and does not copy them.

    model: "bp", or "bpdn" with delta or sigma, "lasso" with mu or mu_ratio, "l1l1" with nu,
        "bp-l1" with delta, or "l1-ball" with tau. sigma="auto" estimates an image's noise.
    prior: "l1", "dct", "tv", "tv-aniso", "haar", "db4", "frame-analysis" or "frame-synthesis", the
        last four with `levels`. The default is "l1", or the `basis` if that unitary matrix is
        given. It may also be a `Prior`, or a list of them, which add up.
    shape: the signal's, of up to four axes.
    lower, upper: keep the signal real and within bounds. Each is a number, or an array with an
        entry for each of a signal's, and may be infinite. `nonneg` is lower=0.
    weights: one value >= 0 for each coefficient, or for each of the `groups`.
    joint: the columns of a batch share their support.
    elastic_net: adds this times |x|^2 / 2 to the prior.
    loss: the lasso's, of the prediction Ax + intercept + offset: "squared", "logistic", "poisson",
        "counts", "huber:T" or "quantile:Q".
    sample_weights: one value >= 0 for each measurement. With the next two, also for "bpdn".
    intercept: also fits a constant term, which is not penalised.
    offset: a number, or one for each measurement.
    """

    A: Operator
    b: Array
    model: str = "bp"
    _: KW_ONLY
    delta: float | None = None
    sigma: float | Literal["auto"] | None = None
    mu: float | None = None
    mu_ratio: float | None = None
    nu: float | None = None
    tau: float | None = None
    prior: str | Prior | Sequence[str | Prior] | None = None
    levels: int | None = None
    basis: ArrayLike | None = None
    shape: Sequence[int] | None = None
    weights: ArrayLike | None = None
    nonneg: bool = False
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    groups: ArrayLike | None = None
    joint: bool = False
    elastic_net: float = 0
    loss: str = "squared"
    sample_weights: ArrayLike | None = None
    intercept: bool = False
    offset: ArrayLike | None = None

    def priors(self) -> list[Prior]:
        given = self.prior or ("l1" if self.basis is None else "basis")
        listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        first, *others = (term if isinstance(term, Prior) else Prior(term) for term in listed)
        for name in _OF_ONE_PRIOR:
            if (value := getattr(self, name)) is None:
                continue
            if others or getattr(first, name) is not None:
                raise InvalidInput(f"{name} must be given only in its prior: Prior({name}=...)")
            first = replace(first, **{name: value})
        return [first, *others]

    def reweighted(self, weights: Array) -> "Problem":
        """With other weights for the first prior."""
        first, *others = self.priors()
        priors = [replace(first, weights=weights), *others]
        return replace(self, prior=priors, **dict.fromkeys(_OF_ONE_PRIOR))

    def refuse_parameters(self, call: str) -> None:
        for name in _PARAMETERS:
            if getattr(self, name) is not None:
                raise InvalidInput(f"{name} does not apply to {call}")

    def describe(self, service: Service) -> dict[str, Any]:
        """The fields of the API's Problem. Sends the arrays that they need."""
        model = {name: getattr(self, name) for name in _PARAMETERS}
        if self.sigma == "auto":
            model |= {"sigma": None, "estimate_sigma": True}
        model["kind"] = _api.number("ModelKind", "model", self.model)
        kind, parameter = split_name(self.loss)
        loss = _send_given(service, sample_weights=self.sample_weights, offset=self.offset)
        if self.loss != "squared":
            loss |= {"kind": _api.number("LossKind", "loss", kind), "parameter": parameter}
        model |= {"loss": loss or None, "intercept": bool(self.intercept)}
        first, *others = (term.describe(service) for term in self.priors())
        prior = first | {
            "plus": others,
            "shape": self.shape,
            "nonneg": bool(self.nonneg),
            "joint": bool(self.joint),
            "ridge": self.elastic_net,
        }
        prior |= _send_given(service, lower=self.lower, upper=self.upper)
        operator, rhs = self.A.describe(service), service.send(self.b)
        return {"operator": operator, "rhs": rhs, "model": model, "prior": prior}


@checks_keywords
@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """How to get there. None stands for the service's default.

    stop: "gap", the default and the proof, or "residue" or "change", which prove nothing.
    debias: also refits x by least squares on its support, as `Result.debiased`.
    reweight: rounds of reweighted l1 after the first solve.
    """

    algorithm: str = "auto"
    tol: float | None = None
    stop: str | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    warm_start: ArrayLike | None = None
    warm_start_dual: ArrayLike | None = None
    threads: int | None = None
    debias: bool = False
    reweight: int = 0

    def describe(self, service: Service) -> dict[str, Any]:
        """The fields of the API's Options."""
        most = self.max_iterations
        return {
            "algorithm": self.algorithm,
            "tolerance": self.tol,
            "stop": self.stop and _api.number("StopRule", "stop", self.stop),
            "max_iterations": None if most is None else int(min(most, _NO_LIMIT)),
            "time_limit_seconds": self.time_limit,
            "threads": self.threads,
            "debias": bool(self.debias),
            "reweight": self.reweight,
        } | _send_given(service, warm_start=self.warm_start, warm_start_dual=self.warm_start_dual)


_OPTIONS = keywords_of(Options)
SETTINGS = keywords_of(Problem) - {"model"} | _OPTIONS


def names_of(A: Operator) -> list[Hashable] | None:
    """Of its columns, if it is a DataFrame."""
    return A.names if isinstance(A, Matrix) else None


def split(
    A: Any, b: ArrayLike, model: str, settings: dict[str, Any], call: Callable[..., Any]
) -> tuple[Problem, Options]:
    """The keywords of `call` are among those that a refusal may suggest."""
    if unknown := settings.keys() - SETTINGS:
        refuse_unknown(unknown, (SETTINGS | keywords_of(call)) - unknown)
    A = as_operator(A)
    if isinstance(A, Matrix) and A.names:
        warn_of_response(A.names, A.matrix, b)
    what = {name: value for name, value in settings.items() if name not in _OPTIONS}
    how = {name: value for name, value in settings.items() if name in _OPTIONS}
    b = as_response(b, what.get("loss", "squared"))
    return Problem(A, b, model, **what), Options(**how)
