"""Chen, Shen, Suter and Xu, section 4."""

from typing import Any

import numpy as np

import pursuit
from lab import Array, Lab, plots, relative_error, section, table

TITLE = "Proximity and dynamic range"

# The noise's standard deviation, for each number of decades.
NOISE = {1: 0.05, 3: 1.0, 5: 5.0}
MOST_ITERATIONS = 1000


def recover(
    lab: Lab, shape: tuple[int, int, int], decades: int, sigma: float
) -> tuple[Array, pursuit.Result]:
    """`shape` is n, m and the number of spikes."""
    n, m, count = shape
    A = pursuit.DCT(n, m, seed=lab.seed(), permute=False)
    signal = np.sign(lab.spikes(n, count)) * 10 ** (decades * lab.rng.random(n))
    b = pursuit.apply(A, signal, server=lab.server) + sigma * lab.rng.standard_normal(m)
    settings: dict[str, Any] = {"sigma": sigma, "tol": 1e-5} if sigma else {"tol": 1e-15}
    return signal, lab.solve(
        A, b, "bpdn" if sigma else "bp", algorithm="proximity", stop="change",
        max_iterations=MOST_ITERATIONS, **settings,
    )


def row(lab: Lab, n: int, decades: int, sigma: float, trials: int) -> list[str]:
    figures = []
    for _ in range(trials):
        signal, result = recover(lab, (n, n // 4, n // 50), decades, sigma)
        l1 = abs(np.abs(result.x).sum() / np.abs(signal).sum() - 1)
        errors = relative_error(result.x, signal), l1, np.abs(result.x - signal).max()
        figures.append([result.iterations, *errors])
    iterations, *means = np.mean(figures, axis=0)
    return [f"{iterations:.0f}", *(f"{mean:.0e}" for mean in means)]


def run(lab: Lab) -> str:
    trials, n = lab.size(20, 1), lab.size(2**15, 2**10)
    figure, plot = plots(1, 1, 3)
    for decades in NOISE:
        signal, result = recover(lab, (n, n // 2, n // 20), decades, 0)
        errors = [abs(stats.objective / np.abs(signal).sum() - 1) for stats in result.trace]
        steps = [stats.iteration for stats in result.trace]
        plot.semilogy(steps, np.maximum(errors, 1e-16), label=f"θ = {decades}")
    plot.set(xlabel="iteration", ylabel="relative ℓ1 error")
    plot.legend()
    needed = 1 + max(step for step, error in zip(steps, errors) if error >= 1e-14)

    rows = [
        [f"2^{power}", decades, *row(lab, 2**power, decades, 0, trials), sigma,
         *row(lab, 2**power, decades, sigma, trials)]
        for power in lab.size([13, 15, 17], [10]) for decades, sigma in NOISE.items()
    ]
    figures = ["iterations", "ℓ2", "ℓ1", "ℓ∞"]
    return section(
        f"""Chen, Shen, Suter and Xu, section 4: spikes of random sign whose sizes span θ decades,
        under a partial DCT, solved by `proximity`. The paper's headline case has n = 2^15, m = n/2,
        n/20 spikes and θ = 5. It reports about 200 iterations to a relative ℓ1 error under 1e-14.
        Here the error stays under that from iteration {needed} on.""",
        lab.show(figure, "The relative l1 error against the iteration, for three dynamic ranges"),
        f"""The table has m = n/4 and n/50 spikes, and means of {trials} trials. Solves stop on a
        change of x under 1e-15, or 1e-5 with noise, or at {MOST_ITERATIONS} iterations. The errors
        are the paper's (16): relative in ℓ2, of the ℓ1 norm itself, and absolute in ℓ∞. The paper
        gives its own only as plots, and finds that without noise the first two hardly depend on
        θ.""",
        table(["n", "θ", "no noise: " + figures[0], *figures[1:], "noise: σ", *figures], rows),
    )
