"""Operators on images of up to four axes. x, b and y have the image's shape, and one more axis for
colours or a batch."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, Shape, as_numbers, as_shape
from .algebra import Operator
from .client import Client
from .errors import InvalidInput
from .operators import scatter


class _OnImages(Operator):
    def __init__(self, shape: Sequence[int] | None) -> None:
        self.shape = None if shape is None or not np.size(shape) else as_shape(shape)

    def _with_shape(self, shape: Shape) -> Operator:
        sized = copy.copy(self)
        sized.shape = self.shape or shape
        return sized


class Blur(_OnImages):
    """Convolution with a kernel, whose centre is at half of each length, rounded down.

    `boundary` is "periodic", "reflect", "replicate" or "zero". The kernel lies along the image's
    last axes. Without `shape`, the image is the first two axes of b, or as many as the kernel has.
    A blur in a tree needs its `shape`.
    """

    _PADDING = {"periodic": "wrap", "reflect": "symmetric", "replicate": "edge", "zero": "constant"}

    def __init__(
        self, kernel: ArrayLike, boundary: str = "periodic", shape: Sequence[int] | None = None
    ) -> None:
        super().__init__(shape)
        self.kernel, self.boundary = as_numbers(kernel, "kernel"), boundary
        self._boundary_number = _api.number("Boundary", "boundary", boundary)

    def sized_for(self, array: Array) -> Operator:
        return self._with_shape(array.shape[: max(2, self.kernel.ndim)])

    def shapes(self) -> tuple[Shape, Shape]:
        if self.shape is None:
            raise InvalidInput("a blur in a tree needs its shape: Blur(kernel, shape=...)")
        return self.shape, self.shape

    def _aligned(self) -> tuple[Shape, Array]:
        """The image's shape and the kernel, with as many axes as each other."""
        shape, kernel = self.shapes()[0], self.kernel
        if kernel.ndim == 1 and len(shape) == 2 and shape[0] > shape[1] == 1:
            kernel = kernel[:, None]
        elif len(shape) == 1 and kernel.shape[1:] == (1,):
            kernel = kernel[:, 0]
        lacking = kernel.ndim - len(shape)
        return (1,) * lacking + shape, kernel.reshape((1,) * -lacking + kernel.shape)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        from scipy.signal import fftconvolve  # It takes most of a second to import.

        shape, kernel = self._aligned()
        images, axes = columns.reshape(*shape, -1), range(len(shape))
        mode: Any = self._PADDING[self.boundary]
        # For each axis, the pixel at each place of the padded image. They count from 1 here, and 0
        # stands for a zero.
        sources = [
            np.pad(np.arange(1, side + 1), (taps - 1 - taps // 2, taps // 2), mode)
            for side, taps in zip(shape, kernel.shape)
        ]
        kernel = kernel[..., None].astype(np.result_type(kernel, columns.real))
        if adjoint:
            images = fftconvolve(images, np.flip(kernel).conj(), axes=axes)
            for axis in axes:
                folded = scatter(images.swapaxes(0, axis), sources[axis], shape[axis] + 1)
                images = folded[1:].swapaxes(0, axis)
        else:
            padded = np.pad(images, [(1, 0)] * len(shape) + [(0, 0)])[np.ix_(*sources)]
            images = fftconvolve(padded, kernel, "valid", axes=axes)
        return images.reshape(columns.shape)

    def describe(self, client: Client) -> dict[str, Any]:
        kernel = client.send(self.kernel)
        return {"blur": {"kernel": kernel, "boundary": self._boundary_number, "shape": self.shape}}


class Mask(_OnImages):
    """The pixels where `mask` is not zero. Elsewhere b is ignored, and may be NaN.

    Its sides of 1 are broadcast to `shape`, or else to b. In a tree it is a diagonal of 0 and 1,
    and all of b counts.
    """

    _field = "mask"

    def __init__(self, mask: ArrayLike, shape: Sequence[int] | None = None) -> None:
        super().__init__(shape)
        self.mask = as_numbers(mask, "mask")

    def sized_for(self, array: Array) -> Operator:
        sides = zip(self.mask.shape, array.shape + self.mask.shape[array.ndim :])
        return self._with_shape(tuple(other if own == 1 else own for own, other in sides))

    def shapes(self) -> tuple[Shape, Shape]:
        own, shape = self.mask.shape, self.shape or self.mask.shape
        if len(own) != len(shape) or any(side not in (1, to) for side, to in zip(own, shape)):
            raise InvalidInput(f"the mask has shape {own}, but a side must be 1 or as in {shape}")
        return shape, shape

    def seen(self) -> Array:
        return np.broadcast_to(self.mask != 0, self.shapes()[0]).ravel()

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return np.where(self.seen()[:, None], columns, 0)

    def describe(self, client: Client) -> dict[str, Any]:
        return {self._field: {"mask": client.send(self.mask), "shape": self.shape}}


class Fourier(Mask):
    """The frequencies where `mask` is not zero, of the unitary fftshift(fftn(ifftshift(x)))."""

    _field = "fourier"

    def _centred(self, transform: Any, columns: Array) -> Array:
        axes = range(self.mask.ndim)
        shifted = scipy.fft.ifftshift(columns.reshape(*self.shapes()[0], -1), axes)
        spectra = scipy.fft.fftshift(transform(shifted, axes=axes, norm="ortho"), axes)
        return spectra.reshape(columns.shape)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        if adjoint:
            return self._centred(scipy.fft.ifftn, super()._multiply(columns, adjoint))
        return super()._multiply(self._centred(scipy.fft.fftn, columns), adjoint)
