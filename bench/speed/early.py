"""How few products bring `auto` as near to the true signal as Yang and Zhang's Table 4.2."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import pursuit

from .hadamard import CELLS, draw
from .ours import Bench
from .report import Section

DRAWS = 20
# The table's products and errors for `dadm`, cell by cell.
PUBLISHED = [
    (74.6, 7.64e-3), (90.0, 7.36e-3), (101.0, 8.76e-3),
    (108.6, 1.06e-2), (149.4, 1.42e-2), (187.8, 8.22e-2),
]

# The mean products and the mean relative error.
Point = tuple[float, float]


def averager(cell: int) -> Callable[..., Point]:
    cases = [draw(cell, "bpdn", seed) for seed in range(DRAWS)]

    def average(**settings: Any) -> Point:
        figures = []
        for case in cases:
            result = pursuit.solve(case.A, case.b, "bpdn", delta=case.value, **settings)
            error = np.linalg.norm(result.x - case.signal) / np.linalg.norm(case.signal)
            figures.append((result.stats.products, error))
        means = np.array(figures).mean(axis=0)
        return float(means[0]), float(means[1])

    return average


def first_within(curve: list[Point], error: float) -> Point:
    """Or the nearest point, if there is none."""
    return next((p for p in curve if p[1] <= error), min(curve, key=lambda p: p[1]))


def run(_: Bench) -> list[Section]:
    section = Section(
        "Products to a given error",
        f"`bpdn` on the same cells, as means of {DRAWS} draws: the products, and in brackets the "
        "error against the true signal. The first two figures are `dadm` stopped by the paper's "
        "rule, in Yang and Zhang's Table 4.2 and on these draws. For each, `auto` gets the lowest "
        "iteration limit at which its error is as small, and its gap checks count. Where it misses "
        "that within 150 iterations, its smallest error is shown.",
        ["m/n", "spikes/m", "published", "`auto` to that error", "`dadm` here",
         "`auto` to that error"],
    )
    warnings.simplefilter("ignore", pursuit.NotProvedWarning)
    table = []
    for cell, published in enumerate(PUBLISHED):
        average = averager(cell)
        here = average(algorithm="dadm", stop="change", tol=2e-3)
        curve: list[Point] = []
        for limit in *range(6, 60), *range(60, 151, 5):
            curve.append(average(max_iterations=limit))
            if curve[-1][1] <= min(published[1], here[1]):
                break
        points = [published, first_within(curve, published[1]), here, first_within(curve, here[1])]
        row = [f"{products:.1f} ({error:.2e})" for products, error in points]
        for i in 1, 3:
            row[i] += ", missed" * (points[i][1] > points[i - 1][1])
        section.rows.append([*map(str, CELLS[cell]), *row])
        table.append([products for products, _ in points])
    section.rows.append(["mean", "", *(f"{mean:.1f}" for mean in np.array(table).mean(axis=0))])
    return [section]
