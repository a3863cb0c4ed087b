"""Operators on images of up to four axes. x, b and y have the image's shape, and one more axis for
colours or a batch."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, Shape, as_numbers, as_shape
from ._keywords import checks_keywords
from ._service import Service
from .algebra import Operator
from .errors import InvalidInput
from .operators import scatter


class _OnImages(Operator):
    def __init__(self, shape: Sequence[int] | None) -> None:
        self.shape = None if shape is None or not np.size(shape) else as_shape(shape)

    def _with_shape(self, shape: Shape) -> Operator:
        sized = copy.copy(self)
        sized.shape = self.shape or shape
        return sized


@checks_keywords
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

    def describe(self, service: Service) -> dict[str, Any]:
        kernel = service.send(self.kernel)
        return {"blur": {"kernel": kernel, "boundary": self._boundary_number, "shape": self.shape}}


@checks_keywords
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

    def describe(self, service: Service) -> dict[str, Any]:
        return {self._field: {"mask": service.send(self.mask), "shape": self.shape}}


def through_coils(
    transform: Callable[[Array], Array],
    coils: Array | None,
    space: Shape,
    columns: Array,
    adjoint: bool,
) -> Array:
    """`transform` of each coil's map times the columns, one above another, or the adjoint."""
    if coils is None:
        return transform(columns)
    if coils.shape[1:] != space:
        raise InvalidInput(f"coils has shape {coils.shape}, but needs the coils, and then {space}")
    # The coils go through the transform together, as more columns.
    maps, count = coils.reshape(len(coils), -1).T[..., None], columns.shape[1]
    if adjoint:
        side_by_side = np.hstack(np.split(columns, len(coils)))
        images = transform(side_by_side).reshape(-1, *maps.shape[:2], count)
        return np.asarray((maps.conj() * images).sum(axis=2).reshape(-1, count))
    images = maps * columns.reshape(-1, len(maps), 1, count)
    return np.vstack(np.hsplit(transform(images.reshape(len(columns), -1)), len(coils)))


@checks_keywords
class Fourier(Mask):
    """The frequencies where `mask` is not zero, of the unitary fftshift(fftn(ifftshift(x))).

    `coils` are an MRI scanner's sensitivities, with the coils first. So is b, and b[c] is the
    transform of coils[c] * x. If the mask or `shape` has one more axis than a map, the first counts
    frames, which are transformed one by one.
    """

    _field = "fourier"

    def __init__(
        self, mask: ArrayLike, shape: Sequence[int] | None = None, coils: ArrayLike | None = None
    ) -> None:
        super().__init__(mask, shape)
        self.coils = None if coils is None else as_numbers(coils, "coils")

    def sized_for(self, array: Array) -> Operator:
        return super().sized_for(array) if self.coils is None else self

    def shapes(self) -> tuple[Shape, Shape]:
        if self.coils is None:
            return super().shapes()
        count, *space = self.coils.shape
        shape = self.shape or (*self.mask.shape[: -len(space)], *space)
        sides = zip(reversed(self.mask.shape), reversed(shape))
        fits = len(space) <= self.mask.ndim <= len(shape) <= len(space) + 1
        if not fits or any(side not in (1, to) for side, to in sides):
            raise InvalidInput(
                f"the mask has shape {self.mask.shape} and coils {self.coils.shape}, but the coils "
                "must be on the first axis, and then the mask's sides"
            )
        return (count, *shape), shape

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        shape = self.shapes()[1]
        axes = range(0 if self.coils is None else len(shape) + 1 - self.coils.ndim, len(shape))

        def centred(vectors: Array) -> Array:
            transform = scipy.fft.ifftn if adjoint else scipy.fft.fftn
            shifted = scipy.fft.ifftshift(vectors.reshape(*shape, -1), axes)
            spectra = scipy.fft.fftshift(transform(shifted, axes=axes, norm="ortho"), axes)
            return spectra.reshape(vectors.shape)

        given = super()._multiply(columns, adjoint) if adjoint else columns
        product = through_coils(centred, self.coils, shape[axes.start :], given, adjoint)
        return product if adjoint else super()._multiply(product, adjoint)

    def describe(self, service: Service) -> dict[str, Any]:
        fields = super().describe(service)
        if self.coils is not None:
            fields[self._field]["coils"] = service.send(self.coils)
        return fields
