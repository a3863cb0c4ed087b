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
from scipy.sparse.linalg import aslinearoperator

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
    "EXIT_ACTIVE_SET",
    "EXIT_BPSOL_FOUND",
    "EXIT_ITERATIONS",
    "EXIT_LEAST_SQUARES",
    "EXIT_LINE_ERROR",
    "EXIT_MATVEC_LIMIT",
    "EXIT_OPTIMAL",
    "EXIT_ROOT_FOUND",
    "EXIT_SUBOPTIMAL_BP",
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
# These never occur here.
EXIT_LINE_ERROR = 6
EXIT_SUBOPTIMAL_BP = 7
EXIT_MATVEC_LIMIT = 8
EXIT_ACTIVE_SET = 9

# Where no x fits b, the lower bound grows without limit long before the service can prove that.
_DIVERGED_GAP = 1e6
# Of an operator that is formed as a matrix: one product for each column, and 256 MiB if it is real.
_MOST_FORMED_COLUMNS = 1 << 14
_MOST_FORMED_ENTRIES = 1 << 25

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
# Fields of info about the steps of SPGL1's own method.
_NOT_MEASURED = {"n_newton": 0, "niters_lsqr": 0, "time_project": np.nan, "time_matprod": np.nan}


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


def _lengths_and_weights(v: Array, settings: dict[str, Any]) -> tuple[Array, Array]:
    """Of the entries of v, or of its rows or groups."""
    squares = np.sum(np.abs(v).reshape(len(v), -1) ** 2, axis=1)
    if "groups" in settings:
        numbers = np.unique(np.ravel(settings["groups"]), return_inverse=True)[1]
        squares = np.bincount(numbers, squares)
    weights = as_numbers(settings.get("weights", np.ones(len(squares))), "weights")
    return np.sqrt(squares), weights.ravel()


def _primal_norm(x: Array, result: Result, settings: dict[str, Any]) -> float:
    assert result.problem is not None
    is_fit = result.problem.model == "lasso"
    return float(np.dot(*_lengths_and_weights(x, settings))) if is_fit else result.objective


def _dual_norm(z: Array, settings: dict[str, Any]) -> float:
    z = np.maximum(z.real, 0) if settings.get("nonneg") else z
    lengths, weights = _lengths_and_weights(z, settings)
    return float(np.max(lengths[weights > 0] / weights[weights > 0], initial=0))


def _operator(A: Any) -> Operator:
    """The service refuses code that multiplies in single precision, but not its matrix."""
    if not hasattr(A, "matvec"):
        return as_operator(A)
    code = A if hasattr(A, "dtype") else aslinearoperator(A)
    operator, (m, n) = as_operator(code), code.shape
    is_single = np.dtype(code.dtype) in (np.float32, np.complex64)
    if not is_single or n > _MOST_FORMED_COLUMNS or m * n > _MOST_FORMED_ENTRIES:
        return operator
    return as_operator(np.array([operator @ np.eye(1, n, j)[0] for j in range(n)]).T)


def _number(value: ArrayLike, argument: str) -> float:
    array = as_numbers(value, argument)
    if array.size != 1 or np.iscomplexobj(array):
        raise InvalidInput(f"{argument} must be one real number")
    return float(array.item())


def _settings(A: Operator, b: Array, options: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `solve` that stand for SPGL1's."""
    if options.get("max_matvec", np.inf) < np.inf:
        raise InvalidInput("max_matvec can only be infinite: limit the work with iter_lim")
    passed = options.keys() - {*_IGNORED, *_NORMS, *_OWN}
    settings = {_RENAMED.get(name, name): options[name] for name in passed}
    if _asks_for_nonneg({k: options[k] for k in _NORMS if k in options}, joint=b.ndim == 2):
        settings["nonneg"] = True
    if options.get("verbosity", 0) > 1:
        settings.setdefault("progress", functools.partial(_log, options.get("fid")))
    if np.isscalar(settings.get("weights")):
        settings["weights"] = np.full(A.sized_for(b).sizes()[1], settings["weights"])
    if b.ndim == 2 and b.shape[1] > 1:
        settings["joint"] = True
    return settings


def _residual(A: Operator, b: Array, result: Result) -> Array:
    x = result.x.reshape(-1, b.shape[1]) if b.ndim == 2 else result.x
    return b - (A @ x).reshape(b.shape)


def _best_fit(A: Operator, b: Array, settings: dict[str, Any]) -> Result:
    """Any x of least residual."""
    shared = settings.keys() & {"joint", "lower", "upper", "nonneg", "server", "max_iterations"}
    limits = {name: settings[name] for name in shared}
    weights = np.zeros(A.sized_for(b).sizes()[1])
    return solve(A, b, "lasso", mu=1, weights=weights, tol=1e-10, **limits)


def _least_norm(A: Operator, b: Array, fit: Result, settings: dict[str, Any]) -> Result:
    """Of the x that fit b as `fit` does, the one of least norm."""
    return solve(A, b - _residual(A, b, fit), "bp", **settings) if fit.solved else fit


def _solve(
    A: Operator, b: Array, model: str, bound: float, settings: dict[str, Any]
) -> tuple[Result, int]:
    """The result, and SPGL1's code for it if it is solved. `bound` is tau or sigma."""
    if model == "l1-ball" and bound == np.inf:
        return _least_norm(A, b, _best_fit(A, b, settings), settings), EXIT_OPTIMAL
    length = float(np.linalg.norm(b))
    parameters: dict[str, Any] = {
        "bp": {},
        "bpdn": {"delta": 2 * length if bound == np.inf else bound},
        "l1-ball": {"tau": bound},
    }
    result = solve(A, b, model, **parameters[model], **settings)
    if result.status == "infeasible":
        return _least_norm(A, b, _best_fit(A, b, settings), settings), EXIT_LEAST_SQUARES
    if model != "l1-ball" and result.status == "iteration_limit" and result.gap > _DIVERGED_GAP:
        fit = _best_fit(A, b, settings)
        least, reached = (np.linalg.norm(_residual(A, b, each)) for each in (fit, result))
        if bound + result.tolerance * length < least <= reached:
            return _least_norm(A, b, fit, settings), EXIT_LEAST_SQUARES
    return result, _SUCCESS[model]


def _histories(result: Result, b: Array) -> dict[str, Array]:
    """An entry for each iteration, from the last record of the trace that is not after it.

    Of a norm that is constrained, the trace has only the excess. So where the constraint holds,
    the entry is its bound. What the trace does not have is NaN.
    """
    problem, trace = result.problem, result.trace or [result.stats]
    assert problem is not None
    recorded = [stats.iteration for stats in trace]
    places = np.searchsorted(recorded, np.arange(result.iterations), side="right") - 1
    table = np.array([(stats.objective, stats.violation, stats.primal_residual) for stats in trace])
    objective, violation, residual = table[places.clip(0)].T
    unknown = np.full(len(places), np.nan)
    if problem.model in ("l1-ball", "lasso"):
        sizes = problem.tau * (1 + violation) if problem.tau else unknown.copy()
        misfits = np.sqrt(2 * objective)
    elif problem.delta:
        sizes, misfits = objective, problem.delta * (1 + violation)
    else:
        # After a least-squares fit, the solve is only for the part of b that can be fitted.
        unfitted = np.linalg.norm(b - problem.b)
        sizes, misfits = objective, np.hypot(residual * np.linalg.norm(problem.b), unfitted)
    return {"xnorm1": sizes, "rnorm2": misfits, "lambdaa": unknown}


def _run(A: Any, b: Array, model: str, bound: float, options: dict[str, Any]) -> Answer:
    """For a b of two axes, the columns of x share their support."""
    refuse_unknown(options, {*_RENAMED, *_IGNORED, *_NORMS, *_OWN, *SETTINGS, *keywords_of(solve)})
    options = {name: value for name, value in options.items() if value is not None}
    if options.get("iscomplex") or np.iscomplexobj(options.get("x0", 0)):
        b = b.astype(complex)
    A = _operator(A)
    settings = _settings(A, b, options)
    result, success = _solve(A, b, model, bound, settings)
    x = result.x.reshape(-1, b.shape[1]) if b.ndim == 2 else result.x
    r = _residual(A, b, result)
    g = -A.adjoint(r).reshape(-1, *b.shape[1:])
    if options.get("verbosity", 0) > 0:
        print(f"{repr(result)[1:-1]}, residual {np.linalg.norm(r):.7e}", file=options.get("fid"))
    info = {
        "stat": success if result.solved else EXIT_ITERATIONS,
        "tau": bound if model == "l1-ball" else _primal_norm(x, result, settings),
        "rnorm": np.linalg.norm(r),
        "gnorm": _dual_norm(-g, settings),
        "rgap": result.gap,
        "niters": result.iterations,
        "nprodA": result.stats.products // 2,
        "nprodAt": result.stats.products - result.stats.products // 2,
        "time_total": result.stats.seconds,
        "result": result,
    }
    return x, r.ravel(), g, info | _histories(result, b) | _NOT_MEASURED


def spg_bp(A: Any, b: ArrayLike, **options: Any) -> Answer:
    """Minimises |x|_1 subject to Ax = b."""
    return _run(A, as_numbers(b, "b").ravel(), "bp", 0, options)


def spg_bpdn(A: Any, b: ArrayLike, sigma: float, **options: Any) -> Answer:
    """Minimises |x|_1 subject to |Ax - b|_2 <= sigma."""
    return _run(A, as_numbers(b, "b").ravel(), "bpdn", _number(sigma, "sigma"), options)


def spg_lasso(A: Any, b: ArrayLike, tau: float, **options: Any) -> Answer:
    """Minimises |Ax - b|_2 subject to |x|_1 <= tau."""
    return _run(A, as_numbers(b, "b").ravel(), "l1-ball", _number(tau, "tau"), options)


def spg_mmv(A: Any, B: ArrayLike, sigma: float = 0, **options: Any) -> Answer:
    """Minimises the sum of the lengths of X's rows, subject to |AX - B|_F <= sigma. r is flat."""
    B = as_numbers(B, "B")
    if B.ndim != 2:
        raise InvalidInput(f"B has shape {B.shape}, but it needs a column for each measurement")
    return _run(A, B, "bpdn" if sigma else "bp", _number(sigma or 0, "sigma"), options)


def spgl1(
    A: Any,
    b: ArrayLike,
    tau: float | None = 0,
    sigma: float | None = 0,
    x0: ArrayLike | None = None,
    fid: TextIO | None = None,
    verbosity: int = 0,
    iter_lim: float | None = None,
    **options: Any,
) -> Answer:
    """`spg_lasso` if tau is not 0, or else `spg_bpdn` if sigma is not, or else `spg_bp`."""
    if tau and sigma:
        # SPGL1 for MATLAB would take tau as a first guess instead.
        warnings.warn("sigma is ignored when tau is given, as in SPGL1 for Python", stacklevel=2)
    options |= {"x0": x0, "fid": fid, "verbosity": verbosity, "iter_lim": iter_lim}
    if tau:
        return spg_lasso(A, b, tau, **options)
    return spg_bpdn(A, b, sigma, **options) if sigma else spg_bp(A, b, **options)
