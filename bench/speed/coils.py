"""Total variation on MRI scans with several coils, beside BART and SigPy."""

import bisect
import functools
import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.linalg import norm

import pursuit

from .mri import NEAR, first_good
from .ours import Array, Bench, cut_short, solve, waited
from .report import MISSING, Section, against, duration, fastest
from .scanner_products import phantom, spokes

# BART's ADMM penalties, and its limits on conjugate gradient steps. The defaults are 0.5 and 10.
SETTINGS = list(itertools.product((0.01, 0.03, 0.1), (2, 4, 10)))
# BART's `-i`, which counts conjugate gradient steps, for a first look at those and at the most.
PROBE = 14
LONGEST = 150


def brain(folder: Path | None) -> tuple[str, Any, Array, float]:
    """A name, the operator, the k-space and μ."""
    shape, rng = (230, 180), np.random.default_rng(0)
    u, v = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    mask = rng.random(shape) < 0.08 + 0.6 * np.exp(-4 * np.hypot(u, v))
    mask[103:127, 78:102] = True
    if folder and (folder / "brain_8_coils.cfl").exists():
        name = "brain"
        whole = np.fromfile(folder / "brain_8_coils.cfl", np.complex64).reshape(8, 180, 230)
        b = mask * whole.swapaxes(1, 2).astype(complex)
    else:
        name, (image, coils) = "phantom", phantom(shape, 8)
        b = pursuit.Fourier(mask, coils=coils) @ (200 * image + 5 * rng.standard_normal(shape))
    coils = pursuit.estimate_coils(b)
    return f"{name}, 230×180, 8 coils, 14% sampled", pursuit.Fourier(mask, coils=coils), b, 0.25


def heart(folder: Path | None) -> tuple[str, Any, Array, float]:
    shape = (256, 256)
    if folder and (folder / "radial_cardiac_25_projections.mat").exists():
        name, scan = "heart", scipy.io.loadmat(folder / "radial_cardiac_25_projections.mat")
        points = np.stack([scan["k"].real, scan["k"].imag], -1).astype(float)
        b = np.moveaxis(scan["rawdata"], -1, 0).astype(complex)
    else:
        name, points, (image, coils) = "phantom", spokes(25, 256), phantom(shape, 12)
        b = pursuit.NUFFT(points, shape, coils) @ (0.005 * image)
    coils = pursuit.estimate_coils(b, points=points, shape=shape)
    return f"{name}, 256×256, 12 coils, 25 spokes", pursuit.NUFFT(points, shape, coils), b, 2e-6


def turned(x: Array) -> Array:
    return x[..., ::-1, ::-1].conj()


class Scan:
    def __init__(self, bench: Bench, name: str, A: Any, b: Array, mu: float) -> None:
        self.bench, self.name, self.A, self.b, self.mu = bench, name, A, b, mu
        self.shape = A.coils.shape[1:]
        self.back = pursuit.apply(A, b, adjoint=True)
        self.on_grid = isinstance(A, pursuit.Fourier)
        grid = np.moveaxis(np.indices(self.shape), 0, -1) / self.shape - 0.5
        points = grid if self.on_grid else A.points
        # The peers take backward differences, which are forward ones of the image turned over.
        self.scale = float(np.abs(b).max())
        data = b.conj() * np.exp(2j * np.pi * points.sum(axis=-1)) / self.scale
        self.data, self.coils = data.astype(np.complex64), turned(A.coils).astype(np.complex64)
        self.write("coils", np.moveaxis(self.coils, 0, -1)[:, :, None])
        self.write("data", np.expand_dims(np.moveaxis(data, 0, -1), 2 if self.on_grid else 0))
        cycles = np.moveaxis(points * self.shape, -1, 0)
        self.write("points", np.stack([*cycles, 0 * cycles[0]]))

    def write(self, name: str, array: Array) -> None:
        sides = " ".join(map(str, array.shape))
        (self.bench.folder / f"{name}.hdr").write_text(f"# Dimensions\n{sides}\n")
        array.astype(np.complex64).T.tofile(self.bench.folder / f"{name}.cfl")

    def objective(self, x: Array, wraps: bool) -> float:
        steps = (np.diff(x, axis=i, append=x.take([0 if wraps else -1], i)) for i in (0, 1))
        misfit = norm(pursuit.apply(self.A, x) - self.b)
        return float(np.hypot(*map(np.abs, steps)).sum() + misfit**2 / (2 * self.mu))

    def bart(self, flags: str) -> tuple[float, Array]:
        words = f"pics -w 1 -R T:3:0:{self.mu / self.scale} {flags}"
        words += "" if self.on_grid else " -t points"
        log = subprocess.check_output(
            ["bart", *words.split(), "data", "coils", "image"], cwd=self.bench.folder, text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1"}, stderr=subprocess.STDOUT,
        )
        x = np.fromfile(self.bench.folder / "image.cfl", np.complex64).reshape(self.shape[::-1]).T
        seconds = float(re.findall(r"Total Time: (\S+)", log)[0])
        # `pics` turns its image by a phase that depends on the sides.
        x = turned(x).astype(complex)
        return seconds, self.scale * x * np.exp(1j * np.angle(np.vdot(x, self.back)))

    def sigpy(self, penalty: float, inner: int, counts: list[int]) -> list[tuple[float, float]]:
        """The time and the objective at each count."""
        A = self.A
        where = {"mask": A.mask.astype(np.float32)} if self.on_grid else {"points": A.points}
        peer = self.bench.peer("sigpy", b=self.data, coils=self.coils, weight=self.mu / self.scale,
                               penalty=penalty, inner=inner, counts=counts, **where)
        return [(seconds, self.objective(self.scale * turned(x).astype(complex), True))
                for seconds, x in zip(peer.get("seconds", []), peer.get("iterates", []))]


def race(scan: Scan, near: float) -> tuple[list[str], float]:
    """The cells of BART and SigPy, and BART's time over ours."""

    @functools.cache
    def bart(penalty: float, inner: int, work: int) -> tuple[float, float, str]:
        flags = f"-u {penalty} -C {inner} -i {work}"
        seconds, x = scan.bart(flags)
        return scan.objective(x, True), seconds, flags

    settings, work = SETTINGS, PROBE
    while len(settings) > 1:
        settings = sorted(settings, key=lambda pair: bart(*pair, work))[: len(settings) // 2]
        work += work // 2
    penalty, inner = settings[0]
    goal = (1 + NEAR) * bart(penalty, inner, LONGEST)[0]
    ladder = sorted({int(LONGEST * 0.85**k) for k in range(15)})
    rung = bisect.bisect(ladder[:-1], False, key=lambda w: bart(penalty, inner, w)[0] <= goal)
    work = ladder[rung]
    _, seconds, flags = bart(penalty, inner, work)
    seconds = min(seconds, scan.bart(flags)[0])
    counts = sorted({w // inner for w in ladder})
    trace = scan.sigpy(penalty, inner, counts)
    times = [time for time, value in trace if value <= goal]
    sigpy = MISSING if not trace else against(times[0], near) if times else (
        f"{trace[-1][1] / goal - 1:.1%} short after {duration(trace[-1][0])}")
    return [f"{against(seconds, near)}, `{flags}`", sigpy], seconds / near


def compare(scan: Scan) -> Section:
    section = Section(
        f"MRI with coils: {scan.name}",
        "Total variation under the same ESPIRiT maps. Pursuit gets the fewest iterations that come "
        "within 0.1% of a bound that it proved. The peers' differences wrap around, so their goal "
        f"is within 0.1% of where BART is after {LONGEST} steps. BART's `pics` gets the best of "
        f"{len(SETTINGS)} pairs of `-u` and `-C`, and SigPy's ADMM the same pair. Both work in "
        "float32. The last column is `pics -i 100` at its defaults, beside the proved solve.",
        ["Pursuit to 0.1%", "BART", "SigPy", "Pursuit's proof", "`bart pics -i 100`"],
    )
    settings = {"mu": scan.mu, "prior": "tv"}
    bound = solve(scan.A, scan.b, "lasso", tol=1e-4, **settings)[1].stats.lower_bound
    whole, proved = solve(scan.A, scan.b, "lasso", **settings)
    ours = functools.partial(cut_short, scan.A, scan.b, scan.mu)
    count = first_good(lambda count: ours(count)[1].x,
                       lambda x: scan.objective(x, False) <= (1 + NEAR) * bound,
                       2 * proved.iterations) or proved.iterations
    near, result = fastest(functools.partial(ours, count))
    peers, plain = [MISSING, MISSING], None
    if shutil.which("bart"):
        peers, ratio = race(scan, near)
        plain = scan.bart("-i 100")[0]
        section.headline(f"MRI, {scan.name.split(', ', 2)[2]}: BART", [ratio])
    section.rows.append([
        f"{waited(near, result)}, {count} iterations", *peers,
        f"{waited(whole, proved)}, {proved.iterations} iterations", against(plain, whole),
    ])
    return section


def run_cartesian(bench: Bench) -> list[Section]:
    return [compare(Scan(bench, *brain(bench.data)))]


def run_radial(bench: Bench) -> list[Section]:
    return [compare(Scan(bench, *heart(bench.data)))]
