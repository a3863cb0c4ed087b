"""The operators of MRI and CT scanners, and the estimate of MRI coils' sensitivities."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import ArrayLike

from ._arrays import Array, Assembly, Shape, as_numbers, as_shape
from ._keywords import checks_keywords
from ._service import Service
from .algebra import Operator
from .client import Server, service_for
from .errors import InvalidInput
from .images import through_coils

# Gridding with a Kaiser-Bessel window this wide, on a grid twice as fine, is good to about 1e-12.
_WINDOW = 14
_SHARPNESS = 2.34 * _WINDOW
# The entries of the interpolation matrix that are held at a time.
_ENTRIES = 1 << 22


@checks_keywords
class NUFFT(Operator):
    """The sum of x[u]·exp(−2πi k·(u − shape // 2))/√n at each of the `points` k, to 1e-7.

    `points` is … × d, in cycles a pixel, within ±½. b has its shape without the last axis. If
    `shape` has d + 1 axes, the first counts frames, as does that of `points` unless it is 1.
    `coils` are as for `Fourier`.
    """

    def __init__(
        self, points: ArrayLike, shape: Sequence[int], coils: ArrayLike | None = None
    ) -> None:
        self.points, self.shape = as_numbers(points, "points"), as_shape(shape)
        self.coils = None if coils is None else as_numbers(coils, "coils")

    def accuracy(self) -> float:
        return 1e-7

    def _frames(self) -> Shape:
        """Empty without any."""
        axes = len(self.shape) - self.points.shape[-1]
        fits = axes == 0 or (axes == 1 and len(self.points) in (1, self.shape[0]))
        if not fits or self.points.ndim < 2 + axes or np.iscomplexobj(self.points):
            raise InvalidInput(
                f"points has shape {self.points.shape}, but it must be real, with any frames first "
                f"and then a coordinate for each axis of space in the shape {self.shape} last"
            )
        if np.abs(self.points).max() > 0.5 + 1e-6:
            raise InvalidInput("points must be in cycles a pixel, from -0.5 to 0.5")
        return self.shape[:axes]

    def shapes(self) -> tuple[Shape, Shape]:
        frames = self._frames()
        coils = () if self.coils is None else self.coils.shape[:1]
        return coils + frames + self.points.shape[len(frames) : -1], self.shape

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        frames = self._frames()
        space, count = self.shape[len(frames) :], math.prod(frames)
        paths = self.points.reshape(len(self.points) if frames else 1, -1, len(space))

        def transform(vectors: Array) -> Array:
            parts = enumerate(np.split(vectors.astype(complex), count))
            return np.vstack([_grid(paths[t % len(paths)], space, v, adjoint) for t, v in parts])

        return through_coils(transform, self.coils, space, columns, adjoint)

    def describe(self, service: Service) -> dict[str, Any]:
        coils = None if self.coils is None else service.send(self.coils)
        return {"nufft": {"points": service.send(self.points), "shape": self.shape, "coils": coils}}


def _interpolation(points: Array, fine: Shape) -> Iterator[tuple[slice, Any]]:
    """Rows of the matrix from the fine grid to the points, some at a time."""
    step = _ENTRIES // _WINDOW ** len(fine)
    for first in range(0, len(points), step):
        some = points[first : first + step]
        cells, weights = np.zeros((len(some), 1), int), np.ones((len(some), 1))
        for places, length in zip((some * fine).T[..., None], fine):
            near = np.ceil(places - _WINDOW / 2).astype(int) + np.arange(_WINDOW)
            root = np.sqrt((1 - (2 * (near - places) / _WINDOW) ** 2).clip(0))
            cells = (cells[..., None] * length + near[:, None] % length).reshape(len(some), -1)
            weights = (weights[..., None] * np.i0(_SHARPNESS * root)[:, None]).reshape(cells.shape)
        starts = np.arange(len(some) + 1) * cells.shape[1]
        yield slice(first, first + step), scipy.sparse.csr_matrix(
            (weights.ravel(), cells.ravel(), starts), (len(some), math.prod(fine))
        )


def _grid(points: Array, shape: Shape, columns: Array, adjoint: bool) -> Array:
    fine, axes = tuple(2 * side for side in shape), range(len(shape))
    offsets = [np.arange(side) - side // 2 for side in shape]
    correction: Array = np.array(math.prod(shape) ** -0.5)
    for offset, length in zip(offsets, fine):
        root = np.sqrt(_SHARPNESS**2 - (np.pi * _WINDOW * offset / length) ** 2)
        correction = np.multiply.outer(correction, root / (_WINDOW * np.sinh(root)))
    grid = np.zeros((math.prod(fine), columns.shape[1]), complex)
    if adjoint:
        for rows, matrix in _interpolation(points, fine):
            grid += matrix.T @ columns[rows]
        images = scipy.fft.ifftn(grid.reshape(*fine, -1), axes=axes, norm="forward")
        return (images[np.ix_(*offsets)] * correction[..., None]).reshape(-1, columns.shape[1])
    grid.reshape(*fine, -1)[np.ix_(*offsets)] = columns.reshape(*shape, -1) * correction[..., None]
    grid = scipy.fft.fftn(grid.reshape(*fine, -1), axes=axes).reshape(grid.shape)
    return np.vstack([matrix @ grid for _, matrix in _interpolation(points, fine)])


@checks_keywords
class Radon(Operator):
    """Line integrals by Joseph's method, as angles × detectors, in units of a pixel's side.

    Pixel (i, j) of R × C lies at X = j − (C−1)/2, Y = (R−1)/2 − i, and falls on the detector
    X cos θ + Y sin θ + `center`, by default the middle one. There are as many `detectors` as b has,
    or without b, as in a tree, C. A `shape` of three axes is a stack of slices, and so is b.
    """

    def __init__(
        self,
        degrees: ArrayLike,
        shape: Sequence[int],
        detectors: int | None = None,
        center: float | None = None,
    ) -> None:
        self.degrees, self.shape = as_numbers(degrees, "degrees"), as_shape(shape)
        self.detectors, self.center = detectors, center
        if len(self.shape) not in (2, 3):
            raise InvalidInput(f"shape is {self.shape}, but it must have two axes, or three")

    def sized_for(self, array: Array) -> Operator:
        axes, sized = len(self.shape), copy.copy(self)
        if array.ndim >= axes and array.shape[axes - 2] == self.degrees.size:
            sized.detectors = self.detectors or array.shape[axes - 1]
        return sized

    def shapes(self) -> tuple[Shape, Shape]:
        return (*self.shape[:-2], self.degrees.size, self.detectors or self.shape[-1]), self.shape

    def _view(self, radians: float) -> Any:
        """The matrix of one angle."""
        (height, width), detectors = self.shape[-2:], self.shapes()[0][-1]
        center = (detectors - 1) / 2 if self.center is None else self.center
        # For each axis: its length, its stride, and how far a step along it moves on the detector.
        axes = [(height, width, -np.sin(radians)), (width, 1, np.cos(radians))]
        (lines, apart, shift), (length, stride, slope) = sorted(axes, key=lambda a: abs(a[2]))
        rays, line = np.indices((detectors, lines))
        place = (rays - center - (line - (lines - 1) / 2) * shift) / slope + (length - 1) / 2
        near = np.floor(place).astype(int) + np.arange(2)[:, None, None]
        weights = (1 - np.abs(near - place)) / abs(slope) * (near >= 0) * (near < length)
        pixels = line * apart + near.clip(0, length - 1) * stride
        entries = weights.ravel(), (np.stack([rays, rays]).ravel(), pixels.ravel())
        return scipy.sparse.coo_matrix(entries, (detectors, height * width))

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        slices, count = math.prod(self.shape[:-2]), columns.shape[1]
        given = columns.reshape(slices, -1, count).swapaxes(0, 1).reshape(-1, slices * count)
        views = map(self._view, np.radians(self.degrees.ravel()))
        if adjoint:
            parts = zip(views, np.split(given, self.degrees.size))
            product = np.asarray(sum(view.T @ part for view, part in parts))
        else:
            product = np.vstack([view @ given for view in views])
        return product.reshape(-1, slices, count).swapaxes(0, 1).reshape(-1, count)

    def describe(self, service: Service) -> dict[str, Any]:
        fields = {"shape": self.shape, "detectors": self.detectors, "center": self.center}
        return {"radon": fields | {"degrees": service.send(self.degrees)}}


@checks_keywords
def estimate_coils(
    kspace: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    points: ArrayLike | None = None,
    shape: Sequence[int] | None = None,
    calibration: int | None = None,
    server: Server = None,
) -> Array:
    """The coils' sensitivities, by ESPIRiT. Their squared magnitudes add up to 1 at each pixel.

    `kspace` is the b of a `Fourier` or, with `points`, of a `NUFFT`. Without a `mask`, what is not
    zero was measured. `shape` is that of a map, and is needed with points or with frames.
    `calibration` is the widest centre of k-space to use, by default 24 samples.
    """
    service = service_for(server)
    given = {"kspace": kspace, "mask": mask, "points": points}
    arrays = {name: service.send(as_numbers(a, name)) for name, a in given.items() if a is not None}
    with service.stream("EstimateCoils", shape=shape, calibration=calibration, **arrays) as replies:
        maps = Assembly(next(replies).result)
        for reply in replies:
            maps.add(reply.chunk)
    return maps.finish()["coils"]
