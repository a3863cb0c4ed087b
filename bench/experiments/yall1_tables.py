"""Yang and Zhang, Tables 4.1 to 4.3."""

from collections.abc import Callable
from typing import Any

import numpy as np

import pursuit
from lab import Array, Lab, relative_error, section, table

TITLE = "Alternating directions"

# m/n and spikes/m.
CELLS = [(0.3, 0.1), (0.3, 0.2), (0.2, 0.1), (0.2, 0.2), (0.1, 0.1), (0.1, 0.2)]

# For each model and method: the published work and relative errors, cell by cell.
PUBLISHED = {
    "lasso": {
        "padm": ([38.9, 50.2, 57.2, 63.1, 85.5, 125.4],
                 [6.70e-3, 6.52e-3, 7.17e-3, 8.54e-3, 1.17e-2, 9.70e-2]),
        "dadm": ([36.4, 46.6, 54.3, 56.1, 81.3, 105.1],
                 [5.91e-3, 5.49e-3, 6.25e-3, 8.43e-3, 1.10e-2, 8.99e-2]),
    },
    "bpdn": {
        "padm": ([82.0, 95.6, 108.4, 120.8, 155.7, 181.2],
                 [5.82e-3, 8.28e-3, 7.59e-3, 1.04e-2, 1.52e-2, 8.96e-2]),
        "dadm": ([74.6, 90.0, 101.0, 108.6, 149.4, 187.8],
                 [7.64e-3, 7.36e-3, 8.76e-3, 1.06e-2, 1.42e-2, 8.22e-2]),
    },
    "bp": {
        "dadm": ([258.8, 431.4, 388.2, 681.8, 698.2],
                 [7.29e-5, 7.70e-5, 4.26e-5, 7.04e-5, 4.17e-5]),
    },
}


def trial(lab: Lab, model: str, cell: tuple[float, float]) -> dict[str, list[float]]:
    """For each method: iterations or products, relative error and gap."""
    n = lab.size(8192, 512)
    m = round(cell[0] * n)
    A, signal = pursuit.Hadamard(n, m, seed=lab.seed()), lab.spikes(n, round(cell[1] * m))
    noise = (model != "bp") * 1e-3 * lab.rng.standard_normal(m)
    b = pursuit.apply(A, signal, server=lab.server) + noise
    parameters: dict[str, Any] = {"lasso": {"mu": 1e-4}, "bpdn": {"delta": np.linalg.norm(noise)}}
    rule = {"stop": "change", "tol": 1e-6 if model == "bp" else 2e-3}
    figures = {}
    for method in *PUBLISHED[model], "auto":
        settings = parameters.get(model, {}) | ({} if method == "auto" else rule)
        result = lab.solve(A, b, model, algorithm=method, **settings)
        work = result.iterations if model == "lasso" else result.stats.products
        error = relative_error(result.x, signal)
        figures[method] = [work, error, result.gap]
    return figures


def compare(lab: Lab, model: str, trials: int) -> str:
    published = PUBLISHED[model]
    rows = []
    for i, cell in enumerate(CELLS[: len(published["dadm"][0])]):
        runs = [trial(lab, model, cell) for _ in range(trials)]

        def over(method: str, statistic: Callable[..., Array] = np.mean) -> Array:
            return statistic([figures[method] for figures in runs], axis=0)

        row: list[object] = [*cell]
        for method, (work, errors) in published.items():
            ours = over(method)
            row += [f"{ours[0]:.1f} ({work[i]})", f"{ours[1]:.1e} ({errors[i]:.1e})"]
        row += [f"{over('dadm')[2]:.0e}", f"{over('auto')[0]:.0f}", f"{over('auto')[1]:.1e}"]
        rows.append(row + [f"{over('auto', np.max)[2]:.0e}"])
    unit = "iterations" if model == "lasso" else "products"
    header = [text for method in published for text in (f"`{method}` {unit}", "error")]
    return table(["m/n", "spikes/m", *header, "gap", f"`auto` {unit}", "error", "worst gap"], rows)


def run(lab: Lab) -> str:
    trials = lab.size(50, 1)
    return section(
        f"""Yang and Zhang, sections 4.3 to 4.5: Gaussian spikes under a permuted partial Hadamard
        transform, n = {lab.size(8192, 512)}. Figures are means of {trials} trials a cell, with
        the published ones in brackets. `padm` and `dadm` stop by the paper's rule, on the change of
        x, and the gap column is what `dadm` has proved by then. `auto` goes on to a gap of 1e-6.
        Errors are ‖x − x̄‖₂/‖x̄‖₂ against the true signal.""",
        "### Table 4.1: lasso, noise of σ = 1e-3, μ = 1e-4, change under 2e-3",
        compare(lab, "lasso", trials),
        "### Table 4.2: bpdn, δ the norm of that noise, change under 2e-3",
        compare(lab, "bpdn", trials),
        "### Table 4.3: bp, no noise, change under 1e-6",
        compare(lab, "bp", trials),
    )
