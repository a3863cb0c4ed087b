"""The transforms of the wavelet, frame and cosine priors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from . import _api
from ._arrays import Array, Shape, as_axes, as_shape
from ._keywords import checks_keywords
from ._service import Service
from .algebra import Operator
from .errors import InvalidInput

# The scaling filters, from Daubechies' "Ten Lectures on Wavelets".
_FILTERS = {
    "haar": (0.5**0.5, 0.5**0.5),
    "db4": (
        0.2303778133088965,
        0.7148465705529157,
        0.6308807679298589,
        -0.027983769416859854,
        -0.18703481171909309,
        0.030841381835560764,
        0.0328830116668852,
        -0.010597401785069032,
    ),
}
_FRAMES = ("frame-analysis", "frame-synthesis")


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


@checks_keywords
class Wavelet(Operator):
    """The W of the prior "haar", "db4", "dct", "frame-analysis" or "frame-synthesis".

    It runs along `axes`, or all. Wx has the signal's `shape`, after an axis of bands for a frame.
    """

    def __init__(
        self,
        name: str,
        shape: Sequence[int],
        levels: int | None = None,
        axes: Sequence[int] | None = None,
    ) -> None:
        if name not in (names := (*_FILTERS, "dct", *_FRAMES)):
            raise InvalidInput(f"name is {name!r}, but it must be one of {', '.join(names)}")
        self.name, self._shape, self._given_levels = name, as_shape(shape), levels
        self._levels, self._axes = range(levels or 4), as_axes(axes, self._shape)
        # Bit 0 of a frame band's kind is the first of these.
        self._split = [a for a in self._axes if self._shape[a] > 1][::-1] or self._axes[-1:]

    def shapes(self) -> tuple[Shape, Shape]:
        bands = 1 + len(self._levels) * (2 ** len(self._split) - 1)
        return (bands, *self._shape) if self.name in _FRAMES else self._shape, self._shape

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        array = columns.reshape(*self.shapes()[not adjoint], -1)
        if self.name in _FRAMES:
            array = self._join_bands(array) if adjoint else self._split_into_bands(array)
        elif self.name == "dct":
            transform = scipy.fft.idctn if adjoint else scipy.fft.dctn
            array = transform(array, axes=self._axes, norm="ortho")
        else:
            array = self._decimated(array.copy(), adjoint)
        return array.reshape(-1, columns.shape[1])

    def _decimated(self, array: Array, inverse: bool) -> Array:
        """In place. Each level works on the block that is coarse along all the axes."""
        for level in reversed(self._levels) if inverse else self._levels:
            strides = [2**level if axis in self._axes else 1 for axis in range(len(self._shape))]
            block = array[tuple(slice(-(-side // by)) for side, by in zip(self._shape, strides))]
            for axis in self._axes:
                lines = block.swapaxes(0, axis)
                step = _wavelet_step(_FILTERS[self.name], len(lines))
                product = (step.T if inverse else step) @ lines.reshape(len(lines), -1)
                lines[:] = product.reshape(lines.shape)
        return array

    def _band(self, image: Array, kind: int, shift: int) -> Array:
        for bit, axis in enumerate(self._split):
            image = (image + (-1) ** (kind >> bit & 1) * np.roll(image, -shift, axis)) / 2
        return image

    def _split_into_bands(self, x: Array) -> Array:
        """The undecimated Haar frame: the coarse band, then the details from coarse to fine."""
        details: list[Array] = []
        for level in self._levels:
            x, *finer = (self._band(x, kind, 2**level) for kind in range(2 ** len(self._split)))
            details = finer + details
        return np.stack([x, *details])

    def _join_bands(self, bands: Array) -> Array:
        x = bands[0]
        for level, details in zip(reversed(self._levels), np.split(bands[1:], len(self._levels))):
            x = sum(self._band(part, kind, -(2**level)) for kind, part in enumerate([x, *details]))
        return x

    def describe(self, service: Service) -> dict[str, Any]:
        fields = {"shape": self._shape, "levels": self._given_levels, "axes": self._axes}
        return {"wavelet": fields | {"kind": _api.number("PriorKind", "name", self.name)}}
