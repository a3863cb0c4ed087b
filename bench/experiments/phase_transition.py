"""Yang, Ganesh, Zhou, Sastry and Ma, Figure 2."""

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
# The grid of sparsities, as parts of the limit.
PARTS = np.arange(0.4, 1.15, 0.1)


def limit(delta: Array) -> Array:
    """The sparsity at which exact ℓ1 recovery fails as n grows.

    There the sampling rate equals the statistical dimension of the norm's descent cone, over n.
    """
    rho, t = np.linspace(0, 1, 1001)[:, None], np.linspace(0, 5, 1001)
    outside = 2 * ((1 + t**2) * norm.sf(t) - t * norm.pdf(t))
    return np.interp(delta, (rho * (1 + t**2) + (1 - rho) * outside).min(axis=1), rho[:, 0])


def crossing(rho: Array, rates: list[float]) -> float:
    """Where the success rate falls to 95% for the last time."""
    last = max(i for i, rate in enumerate(rates) if rate >= 0.95)
    if last + 1 == len(rates):
        return float(rho[last])
    part = (rates[last] - 0.95) / (rates[last] - rates[last + 1])
    return float(rho[last] + part * (rho[last + 1] - rho[last]))


def successes(lab: Lab, A: Array, signals: Array, method: str) -> int:
    model = METHODS[method][0]
    settings: dict[str, Any] = {"mu_ratio": 1e-6} if model == "lasso" else {}
    x = lab.solve(A, A @ signals, model, algorithm=method, max_iterations=5000, **settings).x
    return int((np.linalg.norm(x - signals, axis=0) < 1e-3).sum())


def transition(lab: Lab, n: int, delta: float, matrices: int) -> list[float]:
    """Each method's 95% point. All get the same problems, until their rate is under 80%."""
    counts = np.unique(np.r_[0, np.round(n * PARTS * limit(np.array(delta)))]).astype(int)
    rates = {method: [1.0] for method in METHODS}
    for count in counts[1:]:
        found = {method: 0 for method in METHODS if rates[method][-1] >= 0.8}
        for _ in range(matrices):
            A = lab.gaussian(round(delta * n), n)
            signals = np.stack([lab.spikes(n, count) for _ in range(SIGNALS_A_MATRIX)], axis=1)
            signals /= np.linalg.norm(signals, axis=0)
            for method in found:
                found[method] += successes(lab, A, signals, method)
        for method, total in found.items():
            rates[method].append(total / (matrices * SIGNALS_A_MATRIX))
    return [crossing(counts / n, rates[method]) for method in METHODS]


def run(lab: Lab) -> str:
    n, matrices = lab.size(200, 20), lab.size(10, 1)
    deltas = np.linspace(0.1, 0.9, lab.size(9, 2))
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
        [f"`{method}`", *(f"{rho:.3f}" for rho in curve[::2]), METHODS[method][1]]
        for method, curve in zip(METHODS, curves)
    ]
    rows.append(["limit for large n", *(f"{rho:.3f}" for rho in limit(deltas[::2])), ""])
    return section(
        f"""Yang, Ganesh, Zhou, Sastry and Ma, section 3.1: the largest sparsity k/n at which 95% of
        unit-length signals are recovered from Gaussian measurements without noise. The paper has
        n = 1000, and gives its curves only as a plot. This run has n = {n}, {len(deltas)} sampling
        rates, sparsities a tenth of the limit apart, and {matrices * SIGNALS_A_MATRIX} trials at
        each point ({matrices} matrices). A smaller n widens the transition, and so lowers every 95%
        curve. Success is an error under 1e-3 within 5000 iterations, and the lasso methods get 1e-6
        of the largest μ.""",
        table(["method", *(f"m/n = {delta:.1f}" for delta in deltas[::2]), "in the paper"], rows),
        lab.show(figure, "The 95% success curve of each method"),
    )
