"""Each prior as a transform K and a norm, in NumPy, for checking proofs."""

import math

import numpy as np

from ._arrays import Array, Shape, as_axes, as_integers, as_numbers
from .algebra import Operator
from .operators import Identity, Matrix
from .problem import Prior
from .wavelets import Wavelet


class _Gradient:
    """Forward differences, zero at the far end: one band for each axis."""

    def __init__(self, shape: Shape, axes: list[int]) -> None:
        self.shape, self.axes = shape, axes

    def sizes(self) -> tuple[int, int]:
        return len(self.axes) * math.prod(self.shape), math.prod(self.shape)

    def multiply(self, columns: Array, adjoint: bool = False) -> Array:
        count = columns.shape[1]
        if not adjoint:
            x = columns.reshape(*self.shape, count)
            bands = [np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in self.axes]
            return np.reshape(bands, (-1, count))
        x = np.zeros((*self.shape, count), columns.dtype)
        for axis, band in zip(self.axes, columns.reshape(-1, *x.shape)):
            x -= np.diff(np.delete(band, -1, axis), axis=axis, prepend=0, append=0)
        return x.reshape(-1, count)


def _transform(prior: Prior, shape: Shape) -> Operator | _Gradient:
    if prior.kind == "l1":
        return Identity(math.prod(shape))
    if prior.kind == "basis":
        return Matrix(prior.basis)
    if prior.kind not in ("tv", "tv-aniso"):
        return Wavelet(prior.kind, shape, prior.levels, as_axes(prior.axes, shape))
    if len(shape) == 1 and (prior.axes is None or not np.size(prior.axes)):
        # It is an image of one row, whose first band is zero.
        return _Gradient((1, *shape), [0, 1])
    return _Gradient(shape, as_axes(prior.axes, shape))


class Term:
    """The sum of `limits` times the magnitudes of Kx. Arrays have a column for each signal."""

    def __init__(self, prior: Prior, shape: Shape) -> None:
        self.kind, self.K = prior.kind, _transform(prior, shape)
        self.is_variation = isinstance(self.K, _Gradient)
        self.axes = as_axes(prior.axes, shape)
        self.count, points = self.K.sizes()
        # The group of each coefficient. Under tv a point's differences are one.
        numbers = np.arange(points if prior.kind == "tv" else self.count)
        if prior.groups is not None:
            numbers = np.unique(as_integers(prior.groups, "groups"), return_inverse=True)[1]
        self.groups = np.tile(numbers, self.count // len(numbers))
        weights = np.ones(numbers.max() + 1) if prior.weights is None else prior.weights
        self.limits = prior.weight * as_numbers(weights, "weights").ravel()
        # Which coefficients cost nothing.
        self.free = (self.limits == 0)[self.groups]

    def magnitudes(self, coefficients: Array) -> Array:
        squares = np.zeros(len(self.limits), coefficients.real.dtype)
        np.add.at(squares, self.groups, (np.abs(coefficients) ** 2).sum(axis=1))
        return np.sqrt(squares)
