"""Problems with structure, each beside the best peer for its kind, and at ten times the size."""

import importlib
import importlib.util
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

import pursuit

from . import ours
from .ours import TOLERANCE, Answer, Array, Bench, spikes
from .report import MISSING, Section, against, figure, timed

SPGL1_ITERATIONS = 5000
CHAMBOLLE_ITERATIONS = 20_000


def absolute(x: Array) -> float:
    return float(np.abs(x).sum())


@dataclass
class Case:
    A: Any
    b: Array
    model: str
    # The model's parameter, and any more keywords of `solve`.
    settings: dict[str, Any]
    # For a peer that takes no operator.
    matrix: Callable[[], Any] | None = None
    penalty: Callable[[Array], float] = absolute

    def as_matrix(self) -> Any:
        return self.matrix() if self.matrix else self.A

    def error(self, x: Array, bound: float) -> float:
        if isinstance(self.A, pursuit.Blur):
            x = x.reshape(self.b.shape)
        residual, objective, violation = self.A @ x - self.b, self.penalty(x), 0.0
        misfit = float(np.linalg.norm(residual))
        if self.model == "lasso":
            objective += misfit**2 / (2 * self.settings["mu"])
        elif self.model == "l1l1":
            objective += absolute(residual) / self.settings["nu"]
        else:
            delta = self.settings.get("delta")
            violation = misfit / delta - 1 if delta else misfit / float(np.linalg.norm(self.b))
        return max(abs(1 - bound / objective), violation)


def convolution(kernel: Array, n: int) -> Any:
    shifts = len(kernel) // 2 - np.arange(len(kernel))
    return scipy.sparse.diags(kernel, shifts, (n, n), format="csc")


def echoes(rng: np.random.Generator, scale: int, model: str = "lasso") -> Case:
    n, time = 30_000 * scale, np.arange(-30, 31)
    pulse = np.exp(-((time / 8) ** 2)) * np.cos(time / 3)
    A = pursuit.Blur(pulse, "zero", shape=(n,))
    b = A @ spikes(rng, n, n // 80) + 0.02 * rng.standard_normal(n)
    settings = {"mu": 0.15} if model == "lasso" else {"delta": 0.02 * n**0.5}
    return Case(A, b, model, settings, lambda: convolution(pulse, n))


def beads(rng: np.random.Generator, scale: int) -> Case:
    side, bell = round(200 * scale**0.5), np.exp(-np.arange(-6, 7) ** 2 / 5)
    A = pursuit.Blur(np.outer(bell, bell), "zero", shape=(side, side))
    b = A @ np.abs(spikes(rng, side**2, side**2 // 100)).reshape(side, side)
    b += 0.005 * rng.standard_normal(b.shape)
    line = convolution(bell, side)
    return Case(A, b, "lasso", {"mu": 0.05, "nonneg": True},
                lambda: scipy.sparse.kron(line, line, format="csc"))


def levels(rng: np.random.Generator, scale: int) -> Case:
    n = 50_000 * scale
    b = np.cumsum(spikes(rng, n, n // 500)) + 0.5 * rng.standard_normal(n)
    return Case(pursuit.Mask(np.ones(n)), b, "lasso", {"mu": 10, "prior": "tv", "tol": TOLERANCE},
                penalty=lambda x: absolute(np.diff(x)))


def pools(rng: np.random.Generator, scale: int) -> Case:
    m, n = 8000 * scale, 32_000 * scale
    places = rng.integers(0, m, 6 * n), np.arange(n).repeat(6)
    A = scipy.sparse.csr_matrix((np.ones(6 * n), places), (m, n))
    return Case(A, A @ spikes(rng, n, m // 10), "bp", {})


def row_norms(X: Array) -> Array:
    return np.asarray(np.linalg.norm(X, axis=1))


def genes(rng: np.random.Generator, scale: int) -> Case:
    m, n = round(800 * scale**0.5), 8 * round(1000 * scale**0.5)
    A = rng.standard_normal((m, n)) + 0.5 * rng.standard_normal((m, 1))
    b = A[:, :160] @ rng.standard_normal(160) + rng.standard_normal(m)
    mu = 0.01 * row_norms((A.T @ b).reshape(-1, 8)).max()
    return Case(A, b, "lasso", {"mu": mu, "groups": np.arange(n) // 8},
                penalty=lambda x: absolute(row_norms(x.reshape(-1, 8))))


def sources(rng: np.random.Generator, scale: int) -> Case:
    n = 2000 * scale
    A = np.cos(np.outer(rng.uniform(0, 120, 64), np.linspace(0, 1, n)) + rng.uniform(0, 7, (64, 1)))
    B = A[:, [n // 5, n // 4, n // 2]] @ rng.standard_normal((3, 16))
    B += 0.1 * rng.standard_normal(B.shape)
    return Case(A, B, "lasso", {"mu": 0.05 * row_norms(A.T @ B).max(), "joint": True},
                penalty=lambda X: absolute(row_norms(X)))


def heavy_tails(rng: np.random.Generator, scale: int) -> Case:
    A = rng.standard_normal((10_000 * scale, 80))
    return Case(A, A @ spikes(rng, 80, 10) + rng.standard_cauchy(len(A)), "l1l1", {"nu": 40})


def run_celer(celer: Any, case: Case, bound: float) -> Answer:
    A, mu = case.as_matrix(), case.settings["mu"]
    A = A if scipy.sparse.issparse(A) else np.asfortranarray(A)
    b = case.b if "joint" in case.settings else case.b.ravel()
    settings = {"alpha": mu / len(b), "fit_intercept": False, "max_iter": 100}
    if "groups" in case.settings:
        model = celer.GroupLasso(int((case.settings["groups"] == 0).sum()), **settings)
    elif "joint" in case.settings:
        model = celer.MultiTaskLasso(**settings)
    else:
        model = celer.Lasso(positive="nonneg" in case.settings, **settings)
    # The last amounts to our gap.
    tolerances = TOLERANCE * mu * bound / (b**2).sum() * 10.0 ** np.arange(3, -1, -1)
    return ours.loosest(lambda tol: timed(lambda: model.set_params(tol=tol).fit(A, b).coef_.T),
                        tolerances, lambda x: case.error(x, bound))


def run_spgl1(spgl1: Any, case: Case, bound: float) -> Answer:
    A, sigma = case.as_matrix().tocsr(), case.settings.get("delta", 0)

    def run(tol: float) -> Answer:
        settings = {"opt_tol": tol, "bp_tol": tol, "iter_lim": SPGL1_ITERATIONS}
        return timed(lambda: spgl1.spgl1(A, case.b, sigma=sigma, **settings)[0])

    return ours.loosest(run, 10.0 ** -np.arange(4, 8), lambda x: case.error(x, bound))


def run_chambolle(restoration: Any, case: Case, _: float) -> Answer:
    settings = {"weight": case.settings["mu"], "eps": 0, "max_num_iter": CHAMBOLLE_ITERATIONS}
    return timed(lambda: restoration.denoise_tv_chambolle(case.b, **settings))


def run_highs(optimize: Any, case: Case, bound: float) -> Answer:
    """On the dual, which has a row for each unknown, and is much the quicker form."""
    (m, n), limit = case.A.shape, 1 / case.settings["nu"]
    program = {"c": np.r_[-case.b, np.zeros(n)], "A_eq": np.hstack([case.A.T, -np.eye(n)]),
               "b_eq": np.zeros(n), "bounds": [(-limit, limit)] * m + [(-1, 1)] * n}

    def run(tol: float) -> Answer:
        options = {"ipm_optimality_tolerance": tol, "presolve": False}
        settings = program | {"method": "highs-ipm", "options": options}
        return timed(lambda: -optimize.linprog(**settings).eqlin.marginals)

    return ours.loosest(run, 10.0 ** -np.arange(4, 9), lambda x: case.error(x, bound))


PEERS: dict[str, tuple[str, Callable[[Any, Case, float], Answer]]] = {
    "celer": ("celer", run_celer),
    "SPGL1": ("spgl1", run_spgl1),
    "scikit-image": ("skimage.restoration", run_chambolle),
    "HiGHS": (scipy.optimize.__name__, run_highs),
}
WORKLOADS: list[tuple[str, Callable[[np.random.Generator, int], Case], str]] = [
    ("Echoes of a pulse of 61 taps, n = 30,000, lasso", echoes, "celer"),
    ("The same, `bpdn`", lambda rng, scale: echoes(rng, scale, "bpdn"), "SPGL1"),
    ("400 beads under a Gaussian blur, 200×200, nonnegative lasso", beads, "celer"),
    ("Total variation of 50,000 samples", levels, "scikit-image"),
    ("`bp` on 8000×32000 with six ones a column", pools, "SPGL1"),
    ("Groups of eight, 800×8000", genes, "celer"),
    ("16 joint signals on 64×2000, neighbouring columns alike", sources, "celer"),
    ("Median regression, 10000×80, `l1l1`", heavy_tails, "HiGHS"),
]


def alone(case: Case) -> tuple[float, int]:
    """The time, and the peak memory of a service that does nothing else."""
    with ours.start(None) as bench:
        result = pursuit.solve(case.A, case.b, case.model, server=bench.address, **case.settings)
        if not result.solved:
            raise RuntimeError(f"an answer was not proved: {result}")
        return result.stats.seconds, bench.peak()


def run(_: Bench) -> list[Section]:
    warnings.simplefilter("ignore")
    section = Section(
        "Problems with structure",
        "Pursuit proves 1e-6. A peer gets a blur as a sparse matrix, and the loosest tolerance (in "
        "steps of 10) that brings its error within 2e-6. That error follows its time. SPGL1 stops "
        f"after {SPGL1_ITERATIONS:,} iterations, and scikit-image's Chambolle, which is far from "
        f"done, after {CHAMBOLLE_ITERATIONS:,}. HiGHS takes the dual by its interior point. The "
        "last two columns give the growth of the solver's time and of a new server's memory when "
        "the operator, or the signal under a blur, has ten times the entries.",
        ["problem", "Pursuit", "products", "peer", "its time", "time at 10×", "memory at 10×"],
    )
    ratios = []
    for name, make, peer in WORKLOADS:
        case, (module, solve) = make(np.random.default_rng(0), 1), PEERS[peer]
        seconds, result = ours.solve(case.A, case.b, case.model, **case.settings)
        bound = result.stats.lower_bound
        row = [name, ours.waited(seconds, result), str(result.stats.products), peer]
        if importlib.util.find_spec(module.partition(".")[0]):
            time, x = solve(importlib.import_module(module), case, bound)
            row.append(f"{against(time, seconds)}, {case.error(x, bound):.0e}")
            ratios.append(time / seconds)
        else:
            row.append(MISSING)
        small, large = alone(case), alone(make(np.random.default_rng(0), 10))
        section.rows.append(row + [f"{figure(b / a)}×" for a, b in zip(small, large, strict=True)])
    section.headline("Problems with structure: the best peer", ratios)
    return [section]
