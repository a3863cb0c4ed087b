"""The signals that no prior penalises, and what they can fit, for checking proofs."""

import math

import numpy as np
import scipy.linalg
from numpy.linalg import norm

from ._arrays import Array, Shape
from ._priors import Term
from .algebra import Operator
from .operators import Matrix

EPSILON = 2.0**-52
# A product is known to this fraction of its terms.
PRODUCT_NOISE = 1e-13
# With more directions than this, nothing is fitted to them.
MOST_DIRECTIONS = 256


def widened(array: Array) -> Array:
    """In extended precision, for sums that cancel."""
    return array.astype(np.result_type(array, np.longdouble))


def orthonormal_basis(columns: Array) -> Array:
    """Of their span, however nearly dependent they are, short of float64's rounding."""
    # Powers of two change no digit.
    columns = columns * np.exp2(-np.ceil(np.log2(norm(widened(columns), axis=0).astype(float))))
    rounded = columns.astype(complex if np.iscomplexobj(columns) else float)
    Q, R, order = scipy.linalg.qr(rounded, mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(R.diagonal()) > 2 * EPSILON)
    R, columns = R[:rank, :rank], columns[:, order[:rank]]
    if abs(R[-1, -1]) > 1e-3:
        return Q[:, :rank]
    # The same span with the cancellation done in extended precision, and now well conditioned.
    spread = widened(columns) @ scipy.linalg.solve_triangular(R, np.eye(rank))
    Q, correction = np.linalg.qr(spread.astype(rounded.dtype))
    independent = np.abs(R.diagonal() * correction.diagonal()) > 16 * EPSILON
    return Q[:, np.logical_and.accumulate(independent)]


def _is_rounding(A: Operator, signal: Array, image: Array) -> bool:
    """Whether the image of the signal is only what rounding left of terms that cancel."""
    sizes = np.abs(image)
    if isinstance(A, Matrix):
        if np.count_nonzero(signal) == 1:
            return not sizes.any()
        terms = A.row_lengths(np.abs(signal[:, 0]))[:, None]
        in_every_row = np.all(sizes <= PRODUCT_NOISE * terms)
        return bool(in_every_row and norm(sizes) <= 8 * EPSILON * norm(terms) < np.inf)
    # Under random factors the terms do not cancel.
    probes = np.random.default_rng(0).standard_normal((len(signal), 4))
    if sizes.max() <= PRODUCT_NOISE * np.abs(A.multiply(signal * probes)).max():
        return True
    # Terms may also cancel between the parts of a tree. Unlike a column that is merely short, what
    # they leave changes with the scale of the signal.
    change = np.abs(A.multiply(signal * 3**0.5) / 3**0.5 - image).max()
    if change <= PRODUCT_NOISE * sizes.max():
        return False
    typical = np.abs(A.multiply(probes)).max() / len(probes) ** 0.5
    return bool(sizes.max() <= PRODUCT_NOISE * typical)


class Unpenalised:
    """A subspace of signals: those of a prior's free coefficients, or the means under variation."""

    def __init__(self, A: Operator, terms: list[Term], shape: Shape, by_coefficient: bool) -> None:
        self._first, self._shape, self._by_coefficient = terms[0], shape, by_coefficient
        self._axes = tuple({axis for term in terms for axis in term.axes})
        self._means = tuple(1 if axis in self._axes else side for axis, side in enumerate(shape))
        self.directions = 0
        if by_coefficient:
            self.directions = int(terms[0].free.sum())
        elif all(term.is_variation for term in terms):
            self.directions = math.prod(self._means)
        self._basis = None
        if 0 < self.directions <= MOST_DIRECTIONS:
            self._basis = self._basis_of_images(A)

    def _signal(self, direction: int) -> Array:
        if not self._by_coefficient:
            unit = np.arange(self.directions).reshape(self._means) == direction
            return np.broadcast_to(unit, self._shape).reshape(-1, 1).astype(float)
        unit = np.zeros((self._first.count, 1))
        unit[np.flatnonzero(self._first.free)[direction]] = 1
        return self._first.K.multiply(unit, adjoint=True)

    def _basis_of_images(self, A: Operator) -> Array:
        images = []
        for signal in map(self._signal, range(self.directions)):
            # A single column has no sum in it that could round.
            image = A.multiply(signal if np.count_nonzero(signal) == 1 else widened(signal))
            if not _is_rounding(A, signal, image):
                images.append(image)
        return orthonormal_basis(np.hstack(images)) if images else np.zeros((len(image), 0))

    def part_of(self, x: Array, coefficients: Array) -> Array:
        """`coefficients` are those of the first prior."""
        if self.directions == 0:
            return np.zeros_like(x)
        if self._by_coefficient:
            return self._first.K.multiply(coefficients * self._first.free[:, None], adjoint=True)
        signals = x.reshape(*self._shape, -1)
        means = signals.mean(self._axes, keepdims=True)
        return np.broadcast_to(means, signals.shape).reshape(x.shape)

    def unfitted(self, data: Array) -> Array:
        """The least-squares residual on the subspace's image, or `data` if that is too large."""
        if self._basis is None:
            return data
        return data - self._basis @ (self._basis.conj().T @ data)
