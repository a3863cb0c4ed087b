"""Operators on images. x, b and y have the image's shape, and one more axis for colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, as_numbers
from .client import Client
from .errors import InvalidInput
from .operators import Operator, scatter


def _as_stack(image: Array, shape: tuple[int, ...]) -> Array:
    """As rows x columns x count. A signal is one row."""
    if image.shape[: len(shape)] != shape or image.ndim > len(shape) + 1:
        raise InvalidInput(f"the array has shape {image.shape}, but the operator takes {shape}")
    return image.reshape(*(1, *shape)[-2:], -1)


class Blur(Operator):
    """Convolution with a kernel, whose centre is at half of each length, rounded down.

    `boundary` is "periodic", "reflect", "replicate" or "zero". `shape` is needed only for a batch
    of signals, which would otherwise pass for one image.
    """

    _PADDING = {"periodic": "wrap", "reflect": "symmetric", "replicate": "edge", "zero": "constant"}

    def __init__(
        self, kernel: ArrayLike, boundary: str = "periodic", shape: Sequence[int] | None = None
    ) -> None:
        self.kernel, self.boundary, self.shape = as_numbers(kernel, "kernel"), boundary, shape
        self._boundary_number = _api.number("Boundary", "boundary", boundary)

    def image_shape(self, b: Array) -> tuple[int, ...]:
        return tuple(self.shape or b.shape[:2])

    def _prepare(self, image: Array) -> tuple[Array, Array, list[Array]]:
        """The stack, the kernel, and for each axis the pixel at each place of the padded image.

        Pixels count from 1 here, and 0 stands for a zero.
        """
        shape = self.image_shape(image)
        stack, kernel = _as_stack(image, shape), self.kernel
        if kernel.ndim == 1 or len(shape) == 1:
            kernel = kernel.reshape((-1, 1) if stack.shape[0] > stack.shape[1] == 1 else (1, -1))
        mode: Any = self._PADDING[self.boundary]
        sources = [
            np.pad(np.arange(1, side + 1), (taps - 1 - taps // 2, taps // 2), mode)
            for side, taps in zip(stack.shape, kernel.shape)
        ]
        return stack, kernel[..., None], sources

    def __matmul__(self, x: ArrayLike) -> Array:
        from scipy.signal import fftconvolve  # It takes most of a second to import.

        image = as_numbers(x, "x")
        stack, kernel, (rows, columns) = self._prepare(image)
        padded = np.pad(stack, ((1, 0), (1, 0), (0, 0)))[rows][:, columns]
        return fftconvolve(padded, kernel, "valid", axes=(0, 1)).reshape(image.shape)

    def adjoint(self, y: ArrayLike) -> Array:
        from scipy.signal import fftconvolve

        image = as_numbers(y, "y")
        stack, kernel, sources = self._prepare(image)
        spread = fftconvolve(stack, kernel[::-1, ::-1].conj(), axes=(0, 1))
        for side, places in zip(stack.shape, sources):
            spread = scatter(spread, places, side + 1)[1:].swapaxes(0, 1)
        return spread.reshape(image.shape)

    def describe(self, client: Client) -> dict[str, Any]:
        kernel = client.send(self.kernel)
        return {"blur": {"kernel": kernel, "boundary": self._boundary_number, "shape": self.shape}}


class Mask(Operator):
    """The pixels where `mask` is not zero. Elsewhere b is ignored, and may be NaN."""

    _field = "mask"

    def __init__(self, mask: ArrayLike) -> None:
        self.mask = as_numbers(mask, "mask")

    def image_shape(self, b: Array) -> tuple[int, ...]:
        return self.mask.shape

    def seen(self, b: Array) -> Array:
        return (self.mask != 0).reshape(self.mask.shape + (1,) * (b.ndim - self.mask.ndim))

    def _keep(self, image: Array) -> Array:
        _as_stack(image, self.mask.shape)
        return np.where(self.seen(image), image, 0)

    def __matmul__(self, x: ArrayLike) -> Array:
        return self._keep(as_numbers(x, "x"))

    def adjoint(self, y: ArrayLike) -> Array:
        return self._keep(as_numbers(y, "y"))

    def describe(self, client: Client) -> dict[str, Any]:
        return {self._field: {"mask": client.send(self.mask)}}


class Fourier(Mask):
    """The frequencies where `mask` is not zero, of the unitary fftshift(fft2(ifftshift(x)))."""

    _field = "fourier"

    def _centred(self, transform: Any, image: Array) -> Array:
        axes = range(self.mask.ndim)
        shifted = scipy.fft.ifftshift(image, axes)
        return scipy.fft.fftshift(transform(shifted, axes=axes, norm="ortho"), axes)

    def __matmul__(self, x: ArrayLike) -> Array:
        return self._keep(self._centred(scipy.fft.fftn, as_numbers(x, "x")))

    def adjoint(self, y: ArrayLike) -> Array:
        return self._centred(scipy.fft.ifftn, self._keep(as_numbers(y, "y")))
