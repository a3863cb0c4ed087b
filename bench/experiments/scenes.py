"""Test pictures, kernels and masks for the imaging experiments. All of them are computed here."""

import math
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

Array: TypeAlias = NDArray[Any]

_OFFSETS = np.arange(-7, 8)
_BINOMIAL = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1])
_RATIONAL = 1 / (1 + _OFFSETS[:, None] ** 2 + _OFFSETS**2)

# Afonso, Bioucas-Dias and Figueiredo's table I: the kernel, and the noise's standard deviation.
# They do not spell out their Gaussian kernel, for which the 5×5 binomial one stands here.
BLURS: dict[str, tuple[Array, float]] = {
    "1": (np.ones((9, 9)) / 81, 0.56),
    "2A": (_BINOMIAL / _BINOMIAL.sum(), math.sqrt(2)),
    "2B": (_BINOMIAL / _BINOMIAL.sum(), math.sqrt(8)),
    "3A": (_RATIONAL / _RATIONAL.sum(), math.sqrt(2)),
    "3B": (_RATIONAL / _RATIONAL.sum(), math.sqrt(8)),
}
# Their table VI.
PUBLISHED_TV_ITERATIONS = [232, 150, 100, 59, 37]


def noise_radius(sigma: float, m: int) -> float:
    """The δ of that paper."""
    return sigma * math.sqrt(m + 8 * math.sqrt(m))


def harbour(n: int) -> Array:
    """An n×n×3 drawing from 0 to 255, with edges, thin lines, ramps and texture."""
    size = 1024
    down, across = np.mgrid[:size, :size] / size
    sky = np.dstack([90 + 210 * down, 140 + 100 * down, 225 - 70 * down])
    waves = 14 * np.sin(90 * np.sqrt(down) ** 5 + 1.5 * np.sin(25 * across))
    sea = np.dstack([30 + waves, 130 - 60 * down + waves, 170 - 50 * down + waves])
    picture = Image.fromarray(np.where(down[..., None] < 0.62, sky, sea).astype(np.uint8))
    draw = ImageDraw.Draw(picture)
    draw.ellipse((720, 110, 880, 270), fill=(245, 235, 190))
    draw.polygon([(380, 635), (560, 520), (700, 580), (850, 500), (1024, 635)], fill=(80, 110, 100))
    draw.polygon([(0, 600), (330, 690), (450, 860), (280, 1024), (0, 1024)], fill=(70, 62, 55))
    for band in range(6):
        top, half = 260 + 80 * band, 45 + 7 * band
        corners = [(-half, top), (half, top), (half + 7, top + 80), (-half - 7, top + 80)]
        colour = (240, 238, 230) if band % 2 else (190, 40, 40)
        draw.polygon([(190 + x, y) for x, y in corners], fill=colour)
        draw.rectangle((180, top + 25, 200, top + 55), fill=(25, 25, 35))
    draw.rectangle((155, 185, 225, 260), fill=(245, 220, 110))
    draw.polygon([(140, 185), (190, 125), (240, 185)], fill=(35, 35, 45))
    for x in range(125, 260, 26):
        draw.line((x, 222, x, 260), fill=(25, 25, 35), width=7)
    draw.line((122, 222, 258, 222), fill=(25, 25, 35), width=7)
    draw.polygon([(560, 840), (900, 840), (840, 910), (610, 910)], fill=(35, 28, 25))
    draw.polygon([(735, 470), (735, 815), (890, 815)], fill=(242, 242, 238))
    draw.polygon([(710, 530), (710, 815), (575, 815)], fill=(235, 160, 60))
    draw.line((722, 440, 722, 840), fill=(25, 25, 25), width=9)
    for x, y in (430, 200), (520, 280), (590, 160):
        draw.line([(x - 35, y - 18), (x, y), (x + 35, y - 18)], fill=(30, 30, 40), width=8)
    return np.array(picture.resize((n, n), Image.Resampling.BOX), float)


def grey_picture(path: Path | None, n: int) -> tuple[Array, str]:
    """The picture at `path`, or else the harbour at n×n, and its name for a sentence."""
    if path is None:
        return harbour(n) @ [0.299, 0.587, 0.114], f"a {n}×{n} drawing of a harbour"
    image = np.array(Image.open(path).convert("L"), float)
    return image, f"`{path.name}` ({image.shape[0]}×{image.shape[1]})"


def phantom(n: int) -> Array:
    """Shepp and Logan's head, with the higher contrast that Toft gave it."""
    image = np.zeros((n, n))
    plane = np.linspace(-1, 1, n) + 1j * np.linspace(1, -1, n)[:, None]
    for level, width, height, centre, degrees in [
        (1, 0.69, 0.92, 0, 0), (-0.8, 0.6624, 0.874, -0.0184j, 0), (-0.2, 0.11, 0.31, 0.22, -18),
        (-0.2, 0.16, 0.41, -0.22, 18), (0.1, 0.21, 0.25, 0.35j, 0), (0.1, 0.046, 0.046, 0.1j, 0),
        (0.1, 0.046, 0.046, -0.1j, 0), (0.1, 0.046, 0.023, -0.08 - 0.605j, 0),
        (0.1, 0.023, 0.023, -0.606j, 0), (0.1, 0.023, 0.046, 0.06 - 0.605j, 0),
    ]:
        turned = (plane - centre) * np.exp(-1j * np.radians(degrees))
        image += level * (np.hypot(turned.real / width, turned.imag / height) <= 1)
    return image


def radial_lines(n: int, count: int) -> Array:
    mask, steps = np.zeros((n, n), bool), np.arange(1 - n // 2, n // 2)
    for turn in np.exp(1j * np.pi * np.arange(count) / count):
        points = steps * turn / max(abs(turn.real), abs(turn.imag))
        rows, columns = np.rint([points.imag, points.real]).astype(int) + n // 2
        mask[rows, columns] = True
    return mask


def squares(rng: np.random.Generator, n: int, decibels: float) -> Array:
    """Ten squares, the faintest of height 1 and the brightest that many decibels above it."""
    image = np.zeros((n, n))
    for share in 0, *rng.random(8), 1:
        side = rng.integers(n // 16, n // 6)
        top, left = rng.integers(0, n - side, 2)
        image[top : top + side, left : left + side] = 10 ** (share * decibels / 20)
    return image


def cyclic_blur(image: Array, kernel: Array) -> Array:
    padded = np.zeros(image.shape)
    padded[: len(kernel), : len(kernel)] = kernel
    response = np.fft.rfft2(np.roll(padded, -(len(kernel) // 2), (0, 1)))
    return np.fft.irfft2(response * np.fft.rfft2(image), image.shape)


def centred_fft(image: Array) -> Array:
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))


def gain(restored: Array, degraded: Array, truth: Array) -> float:
    """The improvement in signal-to-noise ratio, in decibels."""
    return 20 * math.log10(np.linalg.norm(degraded - truth) / np.linalg.norm(restored - truth))
