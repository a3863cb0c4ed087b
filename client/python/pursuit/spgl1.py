"""SPGL1's calls, for code that switches: `from pursuit.spgl1 import spg_bpdn`.

Each returns (x, r, g, info), with r = b - Ax and g = -A*r. A is a matrix, a LinearOperator or one
of Pursuit's operators. `iter_lim`, `opt_tol`, `weights`, `x0`, `verbosity`, `fid` and `iscomplex`
keep their meaning, and so do the nonnegative norms. The settings of SPGL1's own line search are
ignored, and other keywords go to `pursuit.solve`.
"""

import functools
import warnings
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_numbers
from ._keywords import keywords_of, refuse_unknown
from ._spgl1_norms import norm_l1nn_dual, norm_l1nn_primal, norm_l1nn_project, oneprojector
from ._spgl1_norms import norm_l12nn_dual, norm_l12nn_primal, norm_l12nn_project
from .algebra import Operator
from .errors import InvalidInput
from .operators import as_operator
from .problem import SETTINGS
from .result import Result, Stats
from .solving import solve

__all__ = [
    "EXIT_BPSOL_FOUND",
    "EXIT_ITERATIONS",
    "EXIT_LEAST_SQUARES",
    "EXIT_OPTIMAL",
    "EXIT_ROOT_FOUND",
    "norm_l12nn_dual",
    "norm_l12nn_primal",
    "norm_l12nn_project",
    "norm_l1nn_dual",
    "norm_l1nn_primal",
    "norm_l1nn_project",
    "oneprojector",
    "spg_bp",
    "spg_bpdn",
    "spg_lasso",
    "spg_mmv",
    "spgl1",
]

Answer: TypeAlias = tuple[Array, Array, Array, dict[str, Any]]

# SPGL1's codes for info["stat"].
EXIT_ROOT_FOUND = 1
EXIT_BPSOL_FOUND = 2
EXIT_LEAST_SQUARES = 3
EXIT_OPTIMAL = 4
EXIT_ITERATIONS = 5

_SUCCESS = {"bp": EXIT_BPSOL_FOUND, "bpdn": EXIT_ROOT_FOUND, "l1-ball": EXIT_OPTIMAL}
_RENAMED = {"iter_lim": "max_iterations", "opt_tol": "tol", "x0": "warm_start"}
_IGNORED = {
    "active_set_niters",
    "bp_tol",
    "dec_tol",
    "ls_tol",
    "n_prev_vals",
    "step_max",
    "step_min",
    "subspace_min",
}
# Each keyword, and how the name of its function ends.
_NORMS = {"project": "project", "primal_norm": "primal", "dual_norm": "dual"}
_OWN = {"fid", "iscomplex", "max_matvec", "verbosity"}


def _asks_for_nonneg(norms: dict[str, Any], joint: bool) -> bool:
    """The functions may be this module's or SPGL1's own."""
    for keyword, function in norms.items():
        name = f"norm_l1{'2' * joint}nn_{_NORMS[keyword]}"
        package = getattr(function, "__module__", "").partition(".")[0]
        if package not in ("pursuit", "spgl1") or getattr(function, "__name__", "") != name:
            raise InvalidInput(f"{keyword} can only be {name}: see also nonneg and groups")
    if norms and "project" not in norms:
        raise InvalidInput(f"{next(iter(norms))} needs the project that goes with it")
    return bool(norms)


def _log(fid: TextIO | None, stats: Stats) -> None:
    line = f"iteration {stats.iteration}: objective {stats.objective:.7e}, gap {stats.gap:.1e}"
    print(line, file=fid)


def _dual_norm(z: Array, result: Result) -> float:
    assert result.problem is not None
    prior = result.problem.priors()[0]
    sizes = np.maximum(z.real, 0) if result.problem.nonneg else np.abs(z)
    squares = np.sum(sizes.reshape(len(z), -1) ** 2, axis=1)
    if prior.groups is not None:
        squares = np.bincount(np.unique(np.ravel(prior.groups), return_inverse=True)[1], squares)
    weights = np.ones(len(squares)) if prior.weights is None else np.ravel(prior.weights)
    return float(np.max(np.sqrt(squares[weights > 0]) / weights[weights > 0], initial=0))


def _least_squares(A: Operator, b: Array, settings: dict[str, Any]) -> Result:
    """Of the x that fit b best, the one of least norm. SPGL1 ends there if none fits it enough."""
    shared = settings.keys() & {"joint", "lower", "upper", "nonneg", "server", "max_iterations"}
    limits = {name: settings[name] for name in shared}
    fit = solve(A, b, "lasso", mu=1, weights=np.zeros(A.sizes()[1]), tol=1e-10, **limits)
    return solve(A, (A @ fit.x).reshape(b.shape), "bp", **settings) if fit.solved else fit


def _run(A: Any, b: Array, model: str, options: dict[str, Any], **parameters: Any) -> Answer:
    """For a b of two axes, the columns of x share their support."""
    refuse_unknown(options, {*_RENAMED, *_IGNORED, *_NORMS, *_OWN, *SETTINGS, *keywords_of(solve)})
    options = {name: value for name, value in options.items() if value is not None}
    if options.get("max_matvec", np.inf) < np.inf:
        raise InvalidInput("max_matvec can only be infinite: limit the work with iter_lim")
    passed = options.keys() - {*_IGNORED, *_NORMS, *_OWN}
    settings = {_RENAMED.get(name, name): options[name] for name in passed}
    if _asks_for_nonneg({k: options[k] for k in _NORMS if k in options}, joint=b.ndim == 2):
        settings["nonneg"] = True
    verbosity, fid = options.get("verbosity", 0), options.get("fid")
    if verbosity > 1:
        settings.setdefault("progress", functools.partial(_log, fid))
    A, b = as_operator(A), b.astype(complex) if options.get("iscomplex") else b
    if np.isscalar(settings.get("weights")):
        settings["weights"] = np.full(A.sized_for(b).sizes()[1], settings["weights"])
    if b.ndim == 2 and b.shape[1] > 1:
        settings["joint"] = True

    result = solve(A, b, model, **parameters, **settings)
    success = _SUCCESS[model]
    if result.status == "infeasible":
        result, success = _least_squares(A, b, settings), EXIT_LEAST_SQUARES
    x = result.x.reshape(-1, b.shape[1]) if b.ndim == 2 else result.x
    r = b - (A @ x).reshape(b.shape)
    g = -A.adjoint(r).reshape(-1, *b.shape[1:])
    if verbosity > 0:
        print(f"{repr(result)[1:-1]}, residual {np.linalg.norm(r):.7e}", file=fid)
    info = {
        "stat": success if result.solved else EXIT_ITERATIONS,
        "tau": parameters.get("tau", result.objective),
        "rnorm": np.linalg.norm(r),
        "gnorm": _dual_norm(-g, result),
        "rgap": result.gap,
        "niters": result.iterations,
        "nprodA": result.stats.products // 2,
        "nprodAt": result.stats.products - result.stats.products // 2,
        "time_total": result.stats.seconds,
        "result": result,
    }
    return x, r.ravel(), g, info


def spg_bp(A: Any, b: ArrayLike, **options: Any) -> Answer:
    """Minimises |x|_1 subject to Ax = b."""
    return _run(A, as_numbers(b, "b").ravel(), "bp", options)


def spg_bpdn(A: Any, b: ArrayLike, sigma: float, **options: Any) -> Answer:
    """Minimises |x|_1 subject to |Ax - b|_2 <= sigma."""
    return _run(A, as_numbers(b, "b").ravel(), "bpdn", options, delta=sigma)


def spg_lasso(A: Any, b: ArrayLike, tau: float, **options: Any) -> Answer:
    """Minimises |Ax - b|_2 subject to |x|_1 <= tau."""
    return _run(A, as_numbers(b, "b").ravel(), "l1-ball", options, tau=tau)


def spg_mmv(A: Any, B: ArrayLike, sigma: float = 0, **options: Any) -> Answer:
    """Minimises the sum of the lengths of X's rows, subject to |AX - B|_F <= sigma. r is flat."""
    B = as_numbers(B, "B")
    if B.ndim != 2:
        raise InvalidInput(f"B has shape {B.shape}, but it needs a column for each measurement")
    return _run(A, B, "bpdn", options, delta=sigma) if sigma else _run(A, B, "bp", options)


def spgl1(
    A: Any,
    b: ArrayLike,
    tau: float | None = 0,
    sigma: float | None = 0,
    x0: ArrayLike | None = None,
    **options: Any,
) -> Answer:
    """`spg_lasso` if tau is not 0, or else `spg_bpdn` if sigma is not, or else `spg_bp`."""
    if tau and sigma:
        # SPGL1 for MATLAB would take tau as a first guess instead.
        warnings.warn("sigma is ignored when tau is given, as in SPGL1 for Python", stacklevel=2)
    if tau:
        return spg_lasso(A, b, tau, x0=x0, **options)
    return spg_bpdn(A, b, sigma, x0=x0, **options) if sigma else spg_bp(A, b, x0=x0, **options)
