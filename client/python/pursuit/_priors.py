"""Each prior's transform W, in NumPy, for checking proofs."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from ._arrays import Array, as_numbers
from .problem import Problem

# The scaling filters, from Daubechies' "Ten Lectures on Wavelets".
_HAAR = (0.5**0.5, 0.5**0.5)
_DB4 = (
    0.2303778133088965,
    0.7148465705529157,
    0.6308807679298589,
    -0.027983769416859854,
    -0.18703481171909309,
    0.030841381835560764,
    0.0328830116668852,
    -0.010597401785069032,
)


@dataclass(frozen=True)
class Analysis:
    """W and W*, between an image of rows x columns and its coefficients."""

    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    # How many leading bands of coefficients share one magnitude at each pixel.
    tied_bands: int = 1


def _identity(problem: Problem) -> Analysis:
    return Analysis(np.asarray, np.asarray)


def _dct(problem: Problem) -> Analysis:
    return Analysis(
        functools.partial(scipy.fft.dctn, norm="ortho"),
        functools.partial(scipy.fft.idctn, norm="ortho"),
    )


def _basis(problem: Problem) -> Analysis:
    assert problem.basis is not None
    W = as_numbers(problem.basis, "basis")
    return Analysis(lambda x: W @ x.ravel(), lambda c: W.conj().T @ c.ravel())


def _total_variation(problem: Problem) -> Analysis:
    def forward(x: Array) -> Array:
        return np.stack([np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])])

    def adjoint(p: Array) -> Array:
        down, across = np.pad(p[0, :-1], ((1, 1), (0, 0))), np.pad(p[1, :, :-1], ((0, 0), (1, 1)))
        return -np.diff(down, axis=0) - np.diff(across, axis=1)

    return Analysis(forward, adjoint, tied_bands=2)


def _wavelet_step(scaling: tuple[float, ...], length: int) -> Any:
    """One periodic level, coarse half first. An odd length's last sample joins that half."""
    half, odd = divmod(length, 2)
    step = scipy.sparse.coo_matrix(([1.0] * odd, ([half] * odd, [length - 1] * odd)), (length,) * 2)
    outputs = np.arange(half)
    for j, low in enumerate(scaling if half else ()):
        inputs = (2 * outputs + j + 1 - len(scaling) // 2) % (2 * half)
        for weight, first in (low, 0), ((-1) ** j * scaling[-1 - j], half + odd):
            entries = np.full(half, weight), (first + outputs, inputs)
            step += scipy.sparse.coo_matrix(entries, step.shape)
    return step


def _wavelets(scaling: tuple[float, ...], problem: Problem) -> Analysis:
    def transform(image: Array, inverse: bool) -> Array:
        result, levels = image.copy(), range(problem.levels or 4)
        for level in reversed(levels) if inverse else levels:
            rows, columns = (-(-side // 2**level) for side in image.shape)
            left, right = _wavelet_step(scaling, rows), _wavelet_step(scaling, columns)
            block = result[:rows, :columns]
            block[:] = left.T @ block @ right if inverse else left @ block @ right.T
        return result

    return Analysis(lambda x: transform(x, inverse=False), lambda c: transform(c, inverse=True))


def _frame(problem: Problem) -> Analysis:
    """The undecimated Haar frame: the coarse band, then the details from coarse to fine."""
    shifts = [2**level for level in range(problem.levels or 4)]

    def axes_of(shape: tuple[int, ...]) -> list[int]:
        return [0] if shape[0] > shape[1] == 1 else [1] if shape[0] == 1 else [1, 0]

    def band(image: Array, kind: int, shift: int) -> Array:
        for bit, axis in enumerate(axes_of(image.shape)):
            image = (image + (-1) ** (kind >> bit & 1) * np.roll(image, -shift, axis)) / 2
        return image

    def forward(x: Array) -> Array:
        details: list[Array] = []
        for shift in shifts:
            x, *finer = (band(x, kind, shift) for kind in range(2 ** len(axes_of(x.shape))))
            details = finer + details
        return np.stack([x, *details])

    def adjoint(c: Array) -> Array:
        x = c[0]
        for shift, details in zip(reversed(shifts), np.split(c[1:], len(shifts))):
            x = sum(band(part, kind, -shift) for kind, part in enumerate([x, *details]))
        return x

    return Analysis(forward, adjoint)


PRIORS: dict[str, Callable[[Problem], Analysis]] = {
    "l1": _identity,
    "dct": _dct,
    "basis": _basis,
    "tv": _total_variation,
    "haar": functools.partial(_wavelets, _HAAR),
    "db4": functools.partial(_wavelets, _DB4),
    "frame-analysis": _frame,
    "frame-synthesis": _frame,
}
