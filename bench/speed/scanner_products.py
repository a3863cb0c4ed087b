"""One product of a scanner's operator beside ducc0's and ASTRA's, and the memory of a volume."""

import numpy as np
from numpy.linalg import norm

import pursuit

from . import kernels
from .ours import Array, Bench
from .report import Section, against, duration, figure

POWERS = (8, 9)
# The points at which a NUFFT is compared with the exact sum.
CHECKED = 1024


def spokes(count: int, samples: int) -> Array:
    turns = np.exp(1j * np.pi * np.arange(count) / count)
    return np.outer(turns, np.arange(samples) / samples - 0.5)[..., None].view(float)


def phantom(shape: tuple[int, ...], coils: int) -> tuple[Array, Array]:
    """Balls within a ball, and smooth maps of unit length."""
    rng = np.random.default_rng(0)
    places = np.stack(np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij"), -1)
    image = 1.0 * (norm(places, axis=-1) < 0.9)
    for _ in range(20):
        inside = norm(places - rng.uniform(-0.4, 0.4, len(shape)), axis=-1) < rng.uniform(0.03, 0.3)
        image[inside] = rng.random()
    maps = np.exp(places @ rng.uniform(-2, 2, (len(shape), 2 * coils)).view(complex))
    return image, np.moveaxis(maps / norm(maps, axis=-1, keepdims=True), -1, 0).copy()


def products(bench: Bench) -> Section:
    section = Section(
        "Scanners' products",
        "A product is the mean of A and A\\*. The NUFFT has half as many spokes as the image's "
        "side, each of twice that many points. ducc0 gets the loosest tolerance at which it is as "
        "accurate. The Radon transform has 180 angles, and ASTRA runs its `linear` projector on "
        "the CPU, in float32.",
        ["operator", "Pursuit", "peer", "its time", "relative errors"],
    )
    times, rng = kernels.measure("Nufft|Radon"), np.random.default_rng(0)
    ratios: dict[str, list[float]] = {"ducc0": [], "ASTRA": []}

    def add(name: str, ours: float, peer: str, theirs: float | None, errors: str) -> None:
        section.rows.append([name, duration(ours), peer, against(theirs, ours), errors])
        ratios[peer] += [theirs / ours] if theirs else []

    for power in POWERS:
        side = 2**power
        points = spokes(side // 2, 2 * side).reshape(-1, 2)
        x = rng.standard_normal((side, 2 * side)).view(complex)
        rows, columns = np.exp(-2j * np.pi * np.multiply.outer(
            points[:CHECKED].T, np.arange(side) - side // 2))
        exact = (rows @ x * columns).sum(axis=1) / side
        y = pursuit.apply(pursuit.NUFFT(points, x.shape), x)
        error = norm(y[:CHECKED] - exact) / norm(exact)
        peer = bench.peer("ducc0", points=points, x=x, exact=exact, error=error)
        errors = f"{error:.1e}" + (f" and {peer['error']:.1e}" if peer else "")
        add(f"NUFFT, {side}×{side}", times["NufftPair", power] / 2, "ducc0",
            float(peer["pair"]) / 2 if peer else None, errors)
        add("the same A with its set-up", times["NufftFromScratch", power], "ducc0",
            float(peer["scratch"]) if peer else None, "")
    for power in POWERS:
        side, degrees = 2**power, np.arange(180.0)
        x = phantom((side, side), 1)[0]
        y = pursuit.apply(pursuit.Radon(degrees, x.shape, 3 * side // 2), x)
        peer = bench.peer("astra", degrees=degrees, x=x, detectors=y.shape[1])
        add(f"Radon, {side}×{side}", times["RadonPair", power] / 2, "ASTRA",
            float(peer["pair"]) / 2 if peer else None,
            f"they differ by {norm(peer['sinogram'] - y) / norm(y):.0e}" if peer else "")
    section.headline("NUFFT: ducc0", ratios["ducc0"])
    section.headline("Radon transform: ASTRA", ratios["ASTRA"])
    return section


def volume(bench: Bench) -> Section:
    section = Section(
        "An MRI volume",
        "A phantom of 128×128×128 in 8 coils, from a fifth of its lines, by total variation to a "
        "proved 1e-3. Memory is the peak of `pursuit solve`, client and service together. The "
        "k-space and the maps are complex128.",
        ["iterations", "time", "peak memory", "k-space and maps", "ratio"],
    )
    rng = np.random.default_rng(0)
    image, coils = phantom((128, 128, 128), 8)
    radius = np.hypot(*np.ogrid[-64:64, -64:64])
    mask = (rng.random(radius.shape) < 9 / (radius + 1))[..., None]
    kspace = pursuit.Fourier(mask, coils=coils) @ (image + 0.01 * rng.standard_normal(image.shape))
    words = "solve --operator fourier --prior tv --model lasso --mu 0.005 --out".split()
    report, peak = bench.command(*words, bench.folder / "x.npy", rhs=kspace, coils=coils)
    if report["status"] != "solved":
        raise RuntimeError(f"an answer was not proved: {report}")
    data = kspace.nbytes + coils.nbytes
    section.rows.append([
        str(report["iterations"]), duration(report["solve_seconds"]), f"{peak / 2**20:,.0f} MiB",
        f"{data / 2**20:,.0f} MiB", figure(peak / data),
    ])
    return section


def run(bench: Bench) -> list[Section]:
    return [products(bench)]


def run_volume(bench: Bench) -> list[Section]:
    return [volume(bench)]
