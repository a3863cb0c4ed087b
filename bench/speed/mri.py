"""Total variation on an MRI slice, beside BART at its best settings, to the same objective."""

import bisect
import functools
import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io

import pursuit

from .ours import Array, Bench, cut_short, solve, waited
from .report import MISSING, Section, against, duration, fastest

# BART's weight, on data that is scaled to about 1.
WEIGHT = 0.01
NEAR = 1e-3
MOST_ITERATIONS = 48
# BART's ADMM penalty and its limit on conjugate gradient steps. The defaults are 0.5 and 10.
PENALTIES = (0.05, 0.1, 0.2, 0.5)
INNER_STEPS = (2, 3, 1, 10)
# The iterations after which penalties are compared.
PROBE = 16

Run = Callable[[int], Array]


def load(folder: Path | None) -> tuple[str, Array, Array]:
    """A name, a mask and the centred spectrum."""
    if folder and (folder / "brain512.mat").exists():
        scan = scipy.io.loadmat(folder / "brain512.mat")
        return "The brain slice of Lustig, Donoho and Pauly", scan["mask"] != 0, scan["data"]
    rng = np.random.default_rng(0)
    plane = np.linspace(-1, 1, 512) + 1j * np.linspace(-1, 1, 512)[:, None]
    discs = zip(rng.uniform(-0.5, 0.5, 80).view(complex), rng.uniform(0.02, 0.4, 40))
    image = sum(abs(plane - centre) < radius for centre, radius in discs)
    noisy = image + 0.1 * rng.standard_normal((512, 1024)).view(complex)
    mask = rng.random(plane.shape) < 0.25 / (abs(plane) + 0.1)
    return "A noisy picture of discs", mask, pursuit.Fourier(mask) @ noisy


class Slice:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.name, mask, data = load(bench.data)
        self.A, self.b = pursuit.Fourier(mask), mask * data
        self.scale = float(np.percentile(np.abs(self.A.adjoint(self.b)), 90))
        self.mu = WEIGHT * self.scale
        # BART takes backward differences, which are forward ones of the image turned over.
        turned = pursuit.Fourier(np.roll(mask[::-1, ::-1], 1, (0, 1)))
        spectrum = turned @ self.A.adjoint(self.b)[::-1, ::-1]
        for file, array in ("spectrum", spectrum), ("coil", np.ones(mask.shape)):
            (bench.folder / f"{file}.hdr").write_text("# Dimensions\n%d %d\n" % mask.shape)
            array.astype(np.complex64).T.tofile(bench.folder / f"{file}.cfl")

    def objective(self, x: Array, wraps: bool) -> float:
        steps = (np.diff(x, axis=i, append=x.take([0 if wraps else -1], i)) for i in (0, 1))
        misfit = np.linalg.norm(self.A @ x - self.b)
        return float(np.hypot(*map(np.abs, steps)).sum() + misfit**2 / (2 * self.mu))

    def bart(self, penalty: float, inner: int, iterations: int) -> tuple[float, Array]:
        words = f"pics -S -w {self.scale} -R T:3:0:{WEIGHT} -u {penalty} -C {inner} -i {iterations}"
        log = subprocess.check_output(
            ["bart", *words.split(), "spectrum", "coil", "image"], cwd=self.bench.folder, text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1"}, stderr=subprocess.STDOUT,
        )
        x = np.fromfile(self.bench.folder / "image.cfl", np.complex64).reshape(self.b.shape[::-1]).T
        return float(re.findall(r"Total Time: (\S+)", log)[0]), x[::-1, ::-1].astype(complex)


def first_good(run: Run, good: Callable[[Array], bool], most: int = MOST_ITERATIONS) -> int | None:
    """The fewest iterations whose answer is good."""
    if not good(run(most)):
        return None
    return 1 + bisect.bisect(range(1, most), False, key=lambda count: good(run(count)))


def run(bench: Bench) -> list[Section]:
    scan = Slice(bench)
    settings = {"mu": scan.mu, "prior": "tv"}
    bound = solve(scan.A, scan.b, "lasso", tol=5e-5, **settings)[1].stats.lower_bound
    seconds, proved = solve(scan.A, scan.b, "lasso", **settings)
    section = Section(
        "Total variation on an MRI slice",
        f"{scan.name}, 512×512, from {scan.A.mask.astype(bool).mean():.0%} of its spectrum. Each "
        "solver gets the fewest iterations that bring one objective, computed in NumPy, within "
        "0.1% of its least value. BART's differences wrap around the edges and Pursuit's do not, "
        "so both objectives judge in turn: the first one's least value is a proved bound, and the "
        "second one's comes from a long run of BART. Pursuit has no settings. BART's `pics`, in "
        f"float32, gets the quickest of {len(PENALTIES) * len(INNER_STEPS)} pairs of `-u` and "
        "`-C`, and its time is the one that it prints. Only Pursuit can tell when it is there: "
        f"its proof of 0.1% takes {proved.iterations} iterations and {duration(seconds)}.",
        ["differences", "objective to reach", "Pursuit", "iterations", "BART", "its settings"],
    )
    bart, ours = functools.cache(scan.bart), functools.partial(cut_short, scan.A, scan.b, scan.mu)
    pairs, least = [], {False: bound}
    if shutil.which("bart"):
        for inner in INNER_STEPS:
            values = {rho: scan.objective(bart(rho, inner, PROBE)[1], True) for rho in PENALTIES}
            pairs.append((min(values, key=values.__getitem__), inner))
        least[True] = scan.objective(bart(0.1, 3, 200)[1], True)

    ratios = []
    for wraps, value in least.items():
        def good(x: Array) -> bool:
            return scan.objective(x, wraps) <= (1 + NEAR) * value

        row = ["wrap around" if wraps else "stop at the edges", f"{(1 + NEAR) * value:.6g}"]
        count = first_good(lambda count: ours(count)[1].x, good)
        if count is None:
            section.rows.append([*row, "not reached", str(MOST_ITERATIONS), "", ""])
            continue
        seconds, result = fastest(functools.partial(ours, count))
        row += [waited(seconds, result), str(count)]
        reached: list[tuple[float, int, int]] = []
        for pair in pairs:
            # No more iterations than have a chance against the quickest so far.
            budget = min((bart(*flags)[0] for flags in reached), default=np.inf)
            most = int(min(MOST_ITERATIONS, 1 + PROBE * budget / bart(*pair, PROBE)[0]))
            if steps := first_good(lambda count: bart(*pair, count)[1], good, most):
                reached.append((*pair, steps))
        if not reached:
            section.rows.append([*row, "not reached" if pairs else MISSING, ""])
            continue
        best = min(reached, key=lambda flags: bart(*flags)[0])
        theirs = min(scan.bart(*best)[0] for _ in range(3))
        section.rows.append([*row, against(theirs, seconds), "`-u %g -C %d -i %d`" % best])
        ratios.append(theirs / seconds)
    section.headline("MRI with total variation: BART", ratios)
    return [section]
