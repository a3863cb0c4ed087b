"""Yang, Ganesh, Zhou, Sastry and Ma, Figures 1, 3 and 4."""

from typing import Any

import numpy as np

from lab import Lab, plots, relative_error, section, table

TITLE = "Time with noise"

# Each method's model, and what the paper found.
METHODS = {
    "pdipa": ("bp", "slowest: over 250 times `dalm` at m = 1900"),
    "homotopy": ("lasso", "slow, in proportion to k"),
    "l1ls": ("lasso", "slow"),
    "fista": ("lasso", "fast"),
    "dalm": ("bp", "fastest: 80 ms at m = 1900"),
    "sparsa": ("lasso", "fast"),
    "gpsr": ("lasso", "not run"),
    "palm": ("bp", "not run"),
    "auto": ("lasso", ""),
}
SIGMA = 0.1
TOLERANCE = 1e-2
# Measurements and spikes, for n = 2000.
BY_ROWS = [(800, 200), (1150, 200), (1500, 200), (1900, 200)]
BY_SPIKES = [(1500, 200), (1500, 360), (1500, 520)]


def trial(lab: Lab, m: int, k: int) -> list[list[float]]:
    """For each method: milliseconds, the relative error, and whether it was proved."""
    shrink = lab.size(1, 40)
    A, signal = lab.gaussian(m // shrink, 2000 // shrink), lab.spikes(2000 // shrink, k // shrink)
    b = A @ signal + SIGMA * lab.rng.standard_normal(len(A))
    figures = []
    for method, (model, _) in METHODS.items():
        settings: dict[str, Any] = {"mu": SIGMA} if model == "lasso" else {}
        settings |= {"algorithm": method, "tol": TOLERANCE, "max_iterations": 5000}
        result = lab.solve(A, b, model, **settings)
        error = relative_error(result.x, signal)
        figures.append([1e3 * result.stats.seconds, error, result.solved])
    return figures


def run(lab: Lab) -> str:
    trials = lab.size(10, 1)
    runs = {
        case: np.array([trial(lab, *case) for _ in range(trials)])
        for case in dict.fromkeys(BY_ROWS + BY_SPIKES)
    }
    means = {case: np.mean(figures, axis=0) for case, figures in runs.items()}
    unproved = sum(int((figures[..., 2] == 0).sum()) for figures in runs.values())

    figure, axes = plots(2, 2, 5.5, sharex="col", sharey="row")
    for column, cases in enumerate([BY_ROWS, BY_SPIKES]):
        places = [case[column] for case in cases]
        for i, (method, (model, _)) in enumerate(METHODS.items()):
            style = ".--" if model == "bp" else ".-"
            axes[0, column].semilogy(places, [means[c][i, 0] for c in cases], style, label=method)
            axes[1, column].plot(places, [means[c][i, 1] for c in cases], style)
    axes[0, 0].set(ylabel="milliseconds")
    axes[1, 0].set(xlabel="measurements m, with k = 200", ylabel="relative error")
    axes[1, 1].set(xlabel="spikes k, with m = 1500")
    axes[0, 1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)

    shown = [BY_ROWS[0], BY_ROWS[-1], BY_SPIKES[-1]]

    def cell(case: tuple[int, int], i: int) -> str:
        spread = runs[case][:, i, 0].std() / np.sqrt(max(1, trials - 1))
        return f"{means[case][i, 0]:.0f} ± {spread:.0f} ms, {means[case][i, 1]:.2f}"

    rows = [
        [f"`{method}`", model, *(cell(case, i) for case in shown), finding]
        for i, (method, (model, finding)) in enumerate(METHODS.items())
    ]
    return section(
        f"""Yang, Ganesh, Zhou, Sastry and Ma, sections 1.2 and 3.2: k Gaussian spikes in n = 2000
        entries, m Gaussian measurements, and noise of variance 0.01. Each cell has the solver's
        time on one thread, set-up included, and the relative error, as means of {trials} trials,
        with the time's standard error. The lasso has μ = {SIGMA}.""",
        f"""The paper stops each method once it is near the true signal, which a real solve cannot
        know, and ran MATLAB on 2.66 GHz Xeons. Here each runs to a proved gap of {TOLERANCE}, or
        5000 iterations, which {unproved} of the {len(runs) * trials * len(METHODS)} solves reached.
        The bp methods have to fit the noise too, which costs them time and accuracy.""",
        table(["method", "model", *(f"m = {m}, k = {k}" for m, k in shown), "in the paper"], rows),
        lab.show(figure, "Each method's time and error against the measurements and the spikes"),
    )
