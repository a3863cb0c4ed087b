"""How time and memory grow with the problem, and what a second thread gains."""

import subprocess
from typing import Any

import numpy as np

import pursuit

from .ours import BIN, Array, Bench, gaussian, spikes
from .report import Section, duration, figure

DEBLUR = "--operator blur --kernel box:9 --prior tv --model bpdn --sigma 1".split()
HEADER = ["products", "time", "for each product and entry", "peak memory"]


def proved(bench: Bench, *words: Any, **arrays: Array) -> tuple[dict[str, Any], int]:
    report, peak = bench.command("solve", *words, "--out", bench.folder / "x.npy", **arrays)
    if report["status"] != "solved":
        raise RuntimeError(f"an answer was not proved: {report}")
    return report, peak


def cells(report: dict[str, Any], peak: int, entries: int) -> list[str]:
    seconds, products = report["solve_seconds"], report["products"]
    each = f"{1e9 * seconds / products / entries:.2f} ns"
    return [str(products), duration(seconds), each, f"{peak / 2**20:,.0f} MiB"]


def hadamard_words(bench: Bench, power: int) -> list[Any]:
    n, m = 2**power, 3 * 2**power // 10
    x, b = bench.folder / "x.npy", bench.folder / "b.npy"
    np.save(x, spikes(np.random.default_rng(power), n, m // 10))
    operator = ["--operator", "wht", "--n", str(n), "--seed", "1", "--m", str(m)]
    subprocess.run([BIN / "pursuit", "apply", *operator, "--in", x, "--out", b], check=True)
    return [*operator, "--rhs", b, "--model", "bp"]


def regression(m: int, n: int) -> dict[str, Array]:
    rng = np.random.default_rng(m)
    A = gaussian(rng, m, n)
    return {"matrix": A, "rhs": A @ spikes(rng, n, m // 10) + 0.01 * rng.standard_normal(m)}


def blurred(side: int) -> Array:
    """The same forty discs at any size, under a 9×9 box blur and noise of deviation 1."""
    rng, image = np.random.default_rng(0), np.zeros((side, side))
    row, column = np.indices((side, side)) / (side - 1)
    for top, left, radius, grey in rng.random((40, 4)):
        image[np.hypot(row - top, column - left) < 0.2 * radius] = 255 * grey
    return pursuit.Blur(np.full((9, 9), 1 / 81)) @ image + rng.standard_normal(image.shape)


def signals(bench: Bench) -> Section:
    section = Section(
        "Long signals",
        "Basis pursuit on partial Hadamard, m = 0.3n, with m/10 spikes, to a proved 1e-6. Each is "
        "one run of `pursuit solve` in a new process. Memory is the peak of that process, client "
        "and service together.",
        ["n", *HEADER, "in vectors of n"],
    )
    for power in 12, 16, 20, 22, 24, 26:
        report, peak = proved(bench, *hadamard_words(bench, power))
        vectors = figure(peak / (8 * 2**power)) if power >= 20 else ""
        section.rows.append([f"2^{power}", *cells(report, peak, 2**power), vectors])
    return section


def matrices_and_images(bench: Bench) -> Section:
    section = Section(
        "Large matrices and images",
        "Likewise, at the usual size and at ten times its entries. The lasso has m/10 spikes and "
        "μ at 0.01 of its largest. The picture is forty discs under a 9×9 box blur with noise, "
        "restored by total variation to a proved 1e-3.",
        ["problem", *HEADER, "over the data's size"],
    )

    def add(name: str, entries: int, *words: Any, **arrays: Array) -> None:
        report, peak = proved(bench, *words, **arrays)
        section.rows.append([name, *cells(report, peak, entries), figure(peak / (8 * entries))])

    for m, n in (1000, 10_000), (3162, 31_626):
        add(f"lasso, {m}×{n}", m * n, "--model", "lasso", "--mu-ratio", 0.01, **regression(m, n))
    for side in 512, 1620:
        add(f"deblurring, {side}×{side}", side**2, *DEBLUR, rhs=blurred(side))
    return section


def threads(bench: Bench) -> Section:
    section = Section(
        "Two threads",
        "The same problems with `--threads 2`, as the best of three runs.",
        ["problem", "one thread", "two threads", "gain"],
    )

    def add(name: str, *words: Any, **arrays: Array) -> None:
        one, two = (
            min(proved(bench, *words, "--threads", count, **arrays)[0]["solve_seconds"]
                for _ in range(3))
            for count in (1, 2)
        )
        section.rows.append([name, duration(one), duration(two), f"{one / two:.2f}×"])

    add("Hadamard, n = 2^22", *hadamard_words(bench, 22))
    add("lasso, 4000×20000", "--model", "lasso", "--mu-ratio", 0.01, **regression(4000, 20_000))
    add("deblurring, 1024×1024", *DEBLUR, rhs=blurred(1024))
    return section


def run(bench: Bench) -> list[Section]:
    return [signals(bench), matrices_and_images(bench)]


def run_threads(bench: Bench) -> list[Section]:
    return [threads(bench)]
