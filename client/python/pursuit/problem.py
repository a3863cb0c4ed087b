"""What `solve` and `submit` take as keywords. The names are those of the command line."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, as_integers, as_numbers
from .client import Client
from .errors import InvalidInput
from .operators import Operator, as_operator


_PARAMETERS = ("delta", "sigma", "mu", "mu_ratio", "nu", "tau")


def _send_given(client: Client, **arrays: ArrayLike | None) -> dict[str, Any]:
    return {name: client.send(as_numbers(a, name)) for name, a in arrays.items() if a is not None}


@dataclass(frozen=True, eq=False)
class Problem:
    """What the answer is. It refers to its arrays, and does not copy them.

    model: "bp", or "bpdn" with delta or sigma, "lasso" with mu or mu_ratio, "l1l1" with nu,
        "bp-l1" with delta, or "l1-ball" with tau. sigma="auto" estimates an image's noise.
    prior: "l1", "dct", "tv", "haar", "db4", "frame-analysis" or "frame-synthesis", the last four
        with `levels`. The default is "l1", or the `basis` if that unitary matrix is given.
    shape: the signal's rows and columns, if it is an image.
    weights: one value >= 0 for each coefficient, or for each of the `groups`.
    joint: the columns of a batch share their support.
    elastic_net: adds this times |x|^2 / 2 to the prior.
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
    prior: str | None = None
    levels: int | None = None
    basis: ArrayLike | None = None
    shape: Sequence[int] | None = None
    weights: ArrayLike | None = None
    nonneg: bool = False
    groups: ArrayLike | None = None
    joint: bool = False
    elastic_net: float = 0

    @property
    def prior_name(self) -> str:
        return self.prior or ("l1" if self.basis is None else "basis")

    def refuse_parameters(self, call: str) -> None:
        for name in _PARAMETERS:
            if getattr(self, name) is not None:
                raise InvalidInput(f"{name} does not apply to {call}")

    def describe(self, client: Client) -> dict[str, Any]:
        """The fields of the API's Problem. Sends the arrays that they need."""
        model = {name: getattr(self, name) for name in _PARAMETERS}
        if self.sigma == "auto":
            model |= {"sigma": None, "estimate_sigma": True}
        model["kind"] = _api.number("ModelKind", "model", self.model)
        prior = {
            "kind": _api.number("PriorKind", "prior", self.prior_name),
            "levels": self.levels,
            "shape": self.shape,
            "nonneg": bool(self.nonneg),
            "joint": bool(self.joint),
            "ridge": self.elastic_net,
        } | _send_given(client, basis=self.basis, weights=self.weights)
        if self.groups is not None:
            prior["groups"] = client.send(as_integers(self.groups, "groups"))
        operator, rhs = self.A.describe(client), client.send(self.b)
        return {"operator": operator, "rhs": rhs, "model": model, "prior": prior}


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

    def describe(self, client: Client) -> dict[str, Any]:
        """The fields of the API's Options."""
        return {
            "algorithm": self.algorithm,
            "tolerance": self.tol,
            "stop": self.stop and _api.number("StopRule", "stop", self.stop),
            "max_iterations": None if self.max_iterations is None else int(self.max_iterations),
            "time_limit_seconds": self.time_limit,
            "threads": self.threads,
            "debias": bool(self.debias),
            "reweight": self.reweight,
        } | _send_given(client, warm_start=self.warm_start, warm_start_dual=self.warm_start_dual)


def split(A: Any, b: ArrayLike, model: str, settings: dict[str, Any]) -> tuple[Problem, Options]:
    names = {field.name for field in fields(Options)}
    what = {name: value for name, value in settings.items() if name not in names}
    how = {name: value for name, value in settings.items() if name in names}
    return Problem(as_operator(A), as_numbers(b, "b"), model, **what), Options(**how)
