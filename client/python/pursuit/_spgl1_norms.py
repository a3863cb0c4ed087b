"""SPGL1's public norms and projections, which its callers name to ask for a nonnegative x.

`g` is the number of columns of a matrix that x holds row by row.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_numbers
from .errors import InvalidInput


def oneprojector(b: ArrayLike, d: ArrayLike, tau: float) -> Array:
    """The nearest x to b with |dx|_1 <= tau."""
    b, d = as_numbers(b, "b"), as_numbers(d, "d")
    if d.size != 1 and d.shape != b.shape:
        raise InvalidInput(f"d has shape {d.shape}, but it must be a number or have b's, {b.shape}")
    if not tau >= 0:
        raise InvalidInput(f"tau is {tau}, but it must be at least 0")
    sizes, weights = np.abs(b), np.broadcast_to(np.abs(d), b.shape)
    if np.sum(weights * sizes) <= tau:
        return b.copy()
    # Each size falls by its weight times one threshold. That of any k entries, were they alone, is
    # at most the true one, and equals it for the k that last longest.
    size, weight = sizes[weights > 0], weights[weights > 0]
    order = np.argsort(-size / weight)
    threshold = np.max((np.cumsum((weight * size)[order]) - tau) / np.cumsum(weight[order] ** 2))
    kept = np.maximum(sizes - threshold * weights, 0)
    # That subtraction cancels, so x may be outside the ball. This leaves room for the rounding of
    # the caller's own sum too.
    room, total = tau * (1 - (np.count_nonzero(kept) + 4) * np.spacing(1)), np.sum(weights * kept)
    if total > room:
        kept[weights > 0] *= room / total
    return b * (kept / np.where(sizes > 0, sizes, 1))


def _row_lengths(g: int, x: Array) -> Array:
    return np.linalg.norm(np.maximum(x, 0).reshape(-1, g), axis=1)


def norm_l12nn_primal(g: int, x: Array, weights: ArrayLike) -> float:
    """The weighted sum of the rows' lengths, or infinity if an entry is negative."""
    return np.inf if np.any(x < 0) else float(np.sum(_row_lengths(g, x) * np.asarray(weights)))


def norm_l12nn_dual(g: int, x: Array, weights: ArrayLike) -> float:
    """The largest length of a row's positive part, over its weight."""
    return float(np.max(_row_lengths(g, x) / np.asarray(weights)))


def norm_l12nn_project(g: int, x: Array, weights: ArrayLike, tau: float) -> Array:
    """The nearest point whose `norm_l12nn_primal` is at most tau."""
    lengths = _row_lengths(g, x)
    scales = oneprojector(lengths, weights, tau) / np.where(lengths > 0, lengths, 1)
    return np.maximum(x, 0).ravel() * np.repeat(scales, g)


def norm_l1nn_primal(x: Array, weights: ArrayLike) -> float:
    return norm_l12nn_primal(1, x, weights)


def norm_l1nn_dual(x: Array, weights: ArrayLike) -> float:
    return norm_l12nn_dual(1, x, weights)


def norm_l1nn_project(x: Array, weights: ArrayLike, tau: float) -> Array:
    return norm_l12nn_project(1, x, weights, tau)
