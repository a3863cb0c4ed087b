"""Afonso, Bioucas-Dias and Figueiredo, section IV."""

from typing import Any

import numpy as np

import pursuit
import scenes
from lab import Array, Lab, section, table

TITLE = "Image restoration"

# The paper's iteration counts for the five blurs, from its tables II to VI. It solves orthogonal
# wavelets in two ways, which are one problem.
PRIORS = [
    ("frame-synthesis", "II", [134, 136, 109, 58, 41]),
    ("frame-analysis", "III", [138, 109, 87, 42, 39]),
    ("haar", "IV", [166, 69, 42, 40, 87]),
    ("haar", "V", [117, 126, 101, 52, 59]),
    ("tv", "VI", scenes.PUBLISHED_TV_ITERATIONS),
]
# Its table VIII: the iterations and the mean squared error, for each range in decibels.
SQUARES = {20: (76, 5.4e-4), 40: (76, 6.5e-4), 60: (95, 7.3e-4), 80: (118, 6.6e-4)}
MOST_ITERATIONS = 1500


def both(lab: Lab, A: Any, b: Array, delta: float, **settings: Any) -> list[pursuit.Result]:
    """With `auto`, and with `csalsa`."""
    return [
        lab.solve(A, b, "bpdn", delta=delta, algorithm=algorithm,
                  max_iterations=lab.size(MOST_ITERATIONS, 40), **settings)
        for algorithm in ("auto", "csalsa")
    ]


def work(result: pursuit.Result) -> str:
    note = "" if result.solved else f", gap {result.gap:.0e}"
    return f"{result.iterations} ({result.stats.seconds:.2g} s{note})"


def deblurring(lab: Lab, truth: Array) -> str:
    rows: list[list[str]] = []
    for i, (blur, (kernel, sigma)) in enumerate(scenes.BLURS.items()):
        b = scenes.cyclic_blur(truth, kernel) + sigma * lab.rng.standard_normal(truth.shape)
        A, delta = pursuit.Blur(kernel), scenes.noise_radius(sigma, b.size)
        results = {
            prior: both(lab, A, b, delta, prior=prior, tol=1e-3)
            for prior in dict.fromkeys(prior for prior, _, _ in PRIORS)
        }
        for prior, number, counts in PRIORS:
            gain = scenes.gain(results[prior][0].x, b, truth)
            cells = [f"{gain:.1f} dB", *map(work, results[prior]), str(counts[i])]
            rows.append([number, f"`{prior}`", blur, *cells])
    header = ["paper's table", "prior", "blur", "gain", "`auto`", "`csalsa`", "paper"]
    rows.sort(key=lambda row: row[0])
    return table(header, rows)


def recovery(lab: Lab, picture: Array) -> str:
    n, rows = lab.size(128, 32), []

    def add(name: str, A: Any, b: Array, delta: float, truth: Array, tol: float,
            paper: tuple[int, float]) -> None:
        results = both(lab, A, b, delta, prior="tv", tol=tol)
        error = np.mean(np.abs(results[0].x - truth) ** 2)
        rows.append([name, f"{tol:.0e}", f"{error:.3g}", *map(work, results), paper[0],
                     f"{paper[1]:.3g}"])

    def scan(name: str, truth: Array, lines: int, sigma: float, tol: float,
             paper: tuple[int, float]) -> None:
        mask = scenes.radial_lines(n, lines)
        noise = lab.rng.standard_normal((n, n, 2)) @ [1, 1j] * sigma / np.sqrt(2)
        add(name, pursuit.Fourier(mask), mask * (scenes.centred_fft(truth) + noise),
            scenes.noise_radius(sigma, mask.sum()), truth, tol, paper)

    scan("phantom, 22 lines", scenes.phantom(n), 22, np.sqrt(0.5e-6), 1e-4, (122, 2.44e-6))
    for decibels, paper in SQUARES.items():
        # The noise is a smaller share of a brighter image, and the tolerance must follow it.
        scan(f"squares, {decibels} dB, 27 lines", scenes.squares(lab.rng, n, decibels), 27, 0.1,
             min(1e-3, 10 ** (-1 - decibels / 20)), paper)
    seen, sigma = lab.rng.random(picture.shape) >= 0.4, float(picture.std()) / 100
    add("inpainting, 40% lost", pursuit.Mask(seen),
        seen * (picture + sigma * lab.rng.standard_normal(seen.shape)),
        scenes.noise_radius(sigma, int(seen.sum())), picture, 1e-3, (47, 75.0))
    header = ["problem", "tolerance", "squared error", "`auto`", "`csalsa`", "paper: iterations",
              "squared error"]
    return table(header, rows)


def run(lab: Lab) -> str:
    path = lab.data / "cameraman.tif"
    truth, name = scenes.grey_picture(path if path.exists() else None, lab.size(256, 32))
    return section(
        f"""Afonso, Bioucas-Dias and Figueiredo, section IV, on {name}. Their picture, the
        Cameraman, belongs to MIT and is not part of this project. Give `--data` a folder with
        `cameraman.tif`, or a drawing stands in. Each row is one trial of `bpdn` with δ = σ√(m +
        8√m).""",
        f"""The blurs are a 9×9 box (1), a 5×5 binomial kernel for the paper's unspecified Gaussian
        (2A, 2B) and 1/(1 + i² + j²) (3A, 3B). The gain is in signal-to-noise ratio. The two
        methods' columns give the iterations and the time to a proved gap of 1e-3, with no tuning,
        or the gap after {MOST_ITERATIONS} iterations. The paper's counts are not for the same goal:
        it tunes its penalty by hand, and stops on reaching another solver's error, with no proof.
        Its tables IV and V are one problem, since an orthonormal basis has the same analysis and
        synthesis.""",
        deblurring(lab, truth),
        """The remaining problems use total variation. The error is the mean over pixels, for
        `auto`. The paper does not publish its test image of squares, so ours is drawn at random,
        and the errors compare only roughly.""",
        recovery(lab, truth),
    )
