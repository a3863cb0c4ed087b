"""Yang, Ganesh, Zhou, Sastry and Ma, section 4: Table 1 and Figures 8 and 9."""

from typing import Any

import numpy as np

import pursuit
from faces import CREDIT, Faces
from lab import Lab, plots, section, table

TITLE = "Recognition against corruption"
DATA = "faces.npz"

# Their Table 1: the percentage recognised on Multi-PIE with 50, 60 and 70% corrupted.
PAPER = {
    "pdipa": "99.8, 98.6, 84.1",
    "l1ls": "99.5, 96.6, 76.3",
    "homotopy": "99.8, 98.7, 84.6",
    "sparsa": "97.6, 90.5, 63.3",
    "fista": "96.2, 86.8, 58.7",
    "dalm": "99.5, 96.2, 78.8",
}
METHODS = ["auto", *PAPER, "palm", "gpsr"]


def sweep(lab: Lab, faces: Faces, count: int, levels: list[int], **how: Any) -> list[list[float]]:
    """The percentages recognised, and the milliseconds a query."""
    rates, times = [], []
    for level in levels:
        queries, truth = faces.queries(count, level / 100)
        answers, milliseconds = lab.timed(pursuit.classify, *faces.gallery(), queries, **how)
        rates.append(100 * float(np.mean([answer.label for answer in answers] == truth)))
        times.append(milliseconds / count)
    return [rates, times]


def run(lab: Lab) -> str:
    faces = Faces.load(lab.data / DATA)
    levels = lab.size(list(range(0, 100, 10)), [50])
    count = lab.size(100, 2)
    rounds = {k: sweep(lab, faces.shrunk(2), count, levels, reweight=k) for k in (0, 4)}
    small = faces.shrunk(lab.size(4, 12))
    # Where the methods differ.
    middle = lab.size([30, 40, 50, 60, 70], [50])
    methods = {name: sweep(lab, small, count, middle, algorithm=name) for name in METHODS}

    figure, axes = plots(1, 2, 3.4)
    for name, curves in methods.items():
        for plot, curve in zip(axes, curves):
            plot.plot(middle, curve, ".-", label=name)
    axes[0].set(xlabel="pixels corrupted, %", ylabel="recognised, %")
    axes[1].set(xlabel="pixels corrupted, %", ylabel="ms a query", yscale="log")
    axes[0].legend(fontsize=8)

    def cells(rates: list[float], times: list[float]) -> list[str]:
        return [*(f"{rate:.0f}" for rate in rates), f"{min(times):,.0f} to {max(times):,.0f}"]

    def header(percentages: list[int]) -> list[str]:
        return [*(f"{level}%" for level in percentages), "ms a query"]

    return section(
        f"""Yang, Ganesh, Zhou, Sastry and Ma, section 4. **The data differs from the paper's**,
        which is 249 people of Multi-PIE at 40×30. Here it is {CREDIT}:
        {len(np.unique(faces.subject))} people, with a gallery of the {faces.in_gallery.sum()}
        pictures lit from within 25°, and queries lit from further out, up to 50°. A share of each
        query's pixels is replaced by uniform noise. The tables give the percentage recognised.""",
        f"The default method, on {count} queries at 48×42:",
        table(["", *header(levels)], [[f"`reweight={k}`", *cells(*rounds[k])] for k in rounds]),
        f"""Each method with the default stop, on the same {count} queries at 24×21, to keep the
        slow ones affordable. With a quarter of the pixels, every method fails at a lower corruption
        than above.""",
        table(
            ["method", *header(middle), "the paper at 50, 60, 70%"],
            [[f"`{name}`", *cells(*methods[name]), PAPER.get(name, "")] for name in METHODS],
        ),
        lab.show(figure, "Recognition and time against corruption, for each method"),
    )
