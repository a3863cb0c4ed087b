"""SPGL1's three calls, for code that switches: `from pursuit.spgl1 import spg_bpdn`.

Each returns (x, r, g, info), with r = b - Ax and g = -A*r. A is a matrix, a LinearOperator or one
of Pursuit's operators. `iter_lim`, `opt_tol`, `weights`, `x0`, `verbosity` and `iscomplex` keep
their meaning, the settings of SPGL1's own line search are ignored, and other keywords go to
`pursuit.solve`.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_numbers
from .errors import InvalidInput
from .operators import as_operator
from .solving import solve

Answer: TypeAlias = tuple[Array, Array, Array, dict[str, Any]]

# SPGL1's codes for info["stat"].
EXIT_ROOT_FOUND = 1
EXIT_BPSOL_FOUND = 2
EXIT_LEAST_SQUARES = 3
EXIT_OPTIMAL = 4
EXIT_ITERATIONS = 5

_RENAMED = {"iter_lim": "max_iterations", "opt_tol": "tol", "x0": "warm_start"}
_IGNORED = {
    "active_set_niters",
    "bp_tol",
    "dec_tol",
    "fid",
    "ls_tol",
    "n_prev_vals",
    "step_max",
    "step_min",
    "subspace_min",
}


def _run(A: Any, b: ArrayLike, success: int, options: dict[str, Any], **model: Any) -> Answer:
    for name in {"project", "primal_norm", "dual_norm", "max_matvec"} & set(options):
        raise InvalidInput(f"{name} is not supported: see nonneg, groups and iter_lim")
    settings = {_RENAMED.get(k, k): v for k, v in options.items() if k not in _IGNORED}
    settings.setdefault("progress", settings.pop("verbosity", 0) > 0)
    A, b = as_operator(A), as_numbers(b, "b").ravel()
    if settings.pop("iscomplex", False):
        b = b.astype(complex)
    if np.isscalar(settings.get("weights")):
        settings["weights"] = np.full(A.sized_for(b).sizes()[1], settings["weights"])

    result = solve(A, b, **model, **settings)
    r = b - (A @ result.x).ravel()
    g = -A.adjoint(r).ravel()
    weights = settings.get("weights")
    weights = np.ones(len(g)) if weights is None else np.ravel(weights)
    outcomes = {"solved": success, "infeasible": EXIT_LEAST_SQUARES}
    info = {
        "stat": outcomes.get(result.status, EXIT_ITERATIONS),
        "tau": model.get("tau", result.objective),
        "rnorm": np.linalg.norm(r),
        "gnorm": np.max(np.abs(g[weights > 0]) / weights[weights > 0], initial=0),
        "rgap": result.gap,
        "niters": result.iterations,
        "nprodA": result.stats.products // 2,
        "nprodAt": result.stats.products - result.stats.products // 2,
        "time_total": result.stats.seconds,
        "result": result,
    }
    return result.x, r, g, info


def spg_bp(A: Any, b: ArrayLike, **options: Any) -> Answer:
    """Minimises |x|_1 subject to Ax = b."""
    return _run(A, b, EXIT_BPSOL_FOUND, options, model="bp")


def spg_bpdn(A: Any, b: ArrayLike, sigma: float, **options: Any) -> Answer:
    """Minimises |x|_1 subject to |Ax - b|_2 <= sigma."""
    return _run(A, b, EXIT_ROOT_FOUND, options, model="bpdn", delta=sigma)


def spg_lasso(A: Any, b: ArrayLike, tau: float, **options: Any) -> Answer:
    """Minimises |Ax - b|_2 subject to |x|_1 <= tau."""
    return _run(A, b, EXIT_OPTIMAL, options, model="l1-ball", tau=tau)
