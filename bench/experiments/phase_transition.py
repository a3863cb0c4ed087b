"""Yang, Ganesh, Zhou, Sastry and Ma, Figure 2."""

import itertools
from typing import Any

import numpy as np
from scipy.stats import norm

from lab import Array, Lab, plots, section, table

TITLE = "Phase transitions"

# Each method's model, and its place in the paper.
METHODS = {
    "pdipa": ("bp", "highest"),
    "homotopy": ("bp", "close to `pdipa`"),
    "l1ls": ("lasso", "close to `pdipa`"),
    "fista": ("lasso", "lower"),
    "dalm": ("bp", "lower"),
    "sparsa": ("lasso", "lowest"),
    "gpsr": ("lasso", "not run"),
    "palm": ("bp", "not run"),
    "auto": ("bp", ""),
}
SIGNALS_A_MATRIX = 10
# The grid of sparsities, as parts of the limit, in the order of the search.
PARTS = np.arange(1, 0, -0.05)


def limit(delta: Array) -> Array:
    """The sparsity at which exact ℓ1 recovery fails as n grows.

    There the sampling rate equals the statistical dimension of the norm's descent cone, over n.
    """
    rho, t = np.linspace(0, 1, 1001)[:, None], np.linspace(0, 5, 1001)
    outside = 2 * ((1 + t**2) * norm.sf(t) - t * norm.pdf(t))
    return np.interp(delta, (rho * (1 + t**2) + (1 - rho) * outside).min(axis=1), rho[:, 0])


def recovers(lab: Lab, A: Array, signal: Array, method: str) -> bool:
    model = METHODS[method][0]
    settings: dict[str, Any] = {"mu_ratio": 1e-6} if model == "lasso" else {}
    x = lab.solve(A, A @ signal, model, algorithm=method, max_iterations=5000, **settings).x
    return bool(np.linalg.norm(x - signal) < 1e-3)


def transition(lab: Lab, n: int, delta: float, matrices: int) -> list[float]:
    """Each method's first sparsity, from the limit down, with 95% success on the same problems."""
    points, allowed = dict.fromkeys(METHODS, 0.0), matrices * SIGNALS_A_MATRIX // 20
    for count in np.ceil(n * PARTS * limit(np.array(delta))).astype(int):
        failures = {method: 0 for method in METHODS if not points[method]}
        for _ in range(matrices):
            A = lab.gaussian(round(delta * n), n)
            signals = np.stack([lab.spikes(n, count) for _ in range(SIGNALS_A_MATRIX)], axis=1)
            signals /= np.linalg.norm(signals, axis=0)
            # A failure takes longest, so a method gets no more trials than decide its case.
            for signal, method in itertools.product(signals.T, failures):
                if failures[method] <= allowed:
                    failures[method] += not recovers(lab, A, signal, method)
        points |= {method: count / n for method in failures if failures[method] <= allowed}
        if all(points.values()):
            break
    return list(points.values())


def run(lab: Lab) -> str:
    n, matrices = lab.size(1000, 20), lab.size(4, 1)
    deltas = np.linspace(0.1, 0.9, lab.size(5, 2))
    curves = np.array([transition(lab, n, delta, matrices) for delta in deltas]).T

    figure, plot = plots(1, 1, 4)
    for i, (method, curve) in enumerate(zip(METHODS, curves)):
        marker = {"marker": "osD^v<>ph"[i], "markersize": 12 - i, "fillstyle": "none"}
        plot.plot(deltas, curve, linewidth=1, label=method, **marker)
    fine = np.linspace(0.05, 0.92)
    plot.plot(fine, limit(fine), "k:", label="limit for large n")
    plot.set(xlabel="sampling rate m/n", ylabel="sparsity k/n at 95% success")
    plot.legend(ncols=2)
    rows = [
        [f"`{method}`", *(f"{rho:.3f}" for rho in curve), METHODS[method][1]]
        for method, curve in zip(METHODS, curves)
    ]
    rows.append(["limit for large n", *(f"{rho:.3f}" for rho in limit(deltas)), ""])
    return section(
        f"""Yang, Ganesh, Zhou, Sastry and Ma, section 3.1: the largest sparsity k/n at which 95% of
        unit-length signals are recovered from Gaussian measurements without noise, at the paper's
        n = {n}. The paper gives its curves only as a plot. The sparsity falls from the limit in
        steps of a twentieth of it, until {matrices * SIGNALS_A_MATRIX} trials on {matrices}
        matrices have 95% success, so a difference of one step is within chance. Success is an error
        under 1e-3 within 5000 iterations. The lasso methods get 1e-6 of the largest μ.""",
        table(["method", *(f"m/n = {delta:.1f}" for delta in deltas), "in the paper"], rows),
        lab.show(figure, "The 95% success curve of each method"),
    )
