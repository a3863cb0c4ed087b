"""Random operator trees and priors, each beside its dense matrix, which is written out here from
the definitions and owes nothing to the package's own products."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pywt
import scipy.fft
import scipy.linalg
import scipy.ndimage
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import pursuit

NDIMAGE_MODES = dict(periodic="wrap", reflect="reflect", replicate="nearest", zero="constant")


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def numbers(rng, *shape):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if rng.random() < 0.15 else values


def random_shape(rng, n):
    """Of one to four axes, with n entries."""
    shape = [1] * rng.integers(1, 5)
    for prime in range(2, n + 1):
        while n % prime == 0:
            shape[rng.integers(len(shape))] *= prime
            n //= prime
    return tuple(shape)


def on_axes(shape, matrices):
    """`matrices[axis]` along each axis that it names."""
    factors = [matrices.get(axis, np.eye(side)) for axis, side in enumerate(shape)]
    return functools.reduce(np.kron, factors)


def wavelet_level(name, length):
    """An odd length's last sample ends the coarse half."""
    even = length - length % 2
    unit = np.eye(length)
    if even == 0:
        return unit
    coarse, detail = pywt.dwt(unit[:even], name, "periodization", axis=0)
    return np.vstack([coarse, unit[even:], detail])


def wavelet_matrix(name, shape, levels, axes):
    W, block = np.eye(math.prod(shape)), list(shape)
    for _ in range(levels):
        rows = np.arange(len(W)).reshape(shape)[tuple(map(slice, block))].ravel()
        W[rows] = on_axes(block, {a: wavelet_level(name, block[a]) for a in axes}) @ W[rows]
        block = [(side + 1) // 2 if axis in axes else side for axis, side in enumerate(block)]
    return W


def frame_matrix(shape, levels, axes):
    axes = [axis for axis in axes if shape[axis] > 1] or axes[-1:]
    coarse, details = np.eye(math.prod(shape)), []
    for level in range(levels):
        ahead = {axis: np.roll(np.eye(shape[axis]), 2**level, axis=1) for axis in axes}
        coarse, *finer = (
            on_axes(shape, {a: (np.eye(shape[a]) + s * ahead[a]) / 2 for a, s in zip(axes, signs)})
            @ coarse
            for signs in itertools.product((1, -1), repeat=len(axes))
        )
        details = finer + details
    return np.vstack([coarse, *details])


def difference_matrix(shape, axes):
    steps = {a: np.diff(np.eye(shape[a]), axis=0, append=np.eye(shape[a])[-1:]) for a in axes}
    return np.vstack([on_axes(shape, {axis: steps[axis]}) for axis in axes])


def transform_matrix(kind, shape, levels, axes):
    chosen = sorted(axis % len(shape) for axis in axes or range(len(shape)))
    if kind == "l1":
        return np.eye(math.prod(shape))
    if kind == "dct":
        cosines = {a: scipy.fft.dct(np.eye(shape[a]), axis=0, norm="ortho") for a in chosen}
        return on_axes(shape, cosines)
    if kind.startswith("tv"):
        if len(shape) == 1 and not axes:
            return difference_matrix((1, *shape), [0, 1])
        return difference_matrix(shape, chosen)
    if kind.startswith("frame"):
        return frame_matrix(shape, levels, chosen)
    return wavelet_matrix(kind, shape, levels, chosen)


def random_settings(rng, kind, shape):
    """The levels and the axes."""
    levels = int(rng.integers(1, 3)) if kind in ("haar", "db4", "frame-analysis") else None
    axes = rng.permutation(len(shape))[: rng.integers(1, len(shape) + 1)] - pick(rng, 0, len(shape))
    return levels, None if kind == "l1" or rng.random() < 0.5 else tuple(axes.tolist())


def square_leaf(rng, n):
    shape = random_shape(rng, n)
    kind = pick(rng, "identity", "diagonal", "dct", "dft", "wavelet", "blur", "mask", "fourier")
    if kind == "identity":
        return pursuit.Identity(n), np.eye(n)
    if kind == "diagonal":
        values = 2 + numbers(rng, *shape) / 2
        return pursuit.Diagonal(values), np.diag(values.ravel())
    if kind == "dct":
        return pursuit.DCT(n), transform_matrix("dct", (n,), None, None)
    if kind == "dft":
        return pursuit.DFT(n), scipy.linalg.dft(n, "sqrtn")
    if kind == "wavelet":
        name = pick(rng, "haar", "db4", "dct")
        settings = random_settings(rng, name, shape)
        return pursuit.Wavelet(name, shape, *settings), transform_matrix(name, shape, *settings)
    if kind == "blur":
        sides = [pick(rng, 1, 3) if side > 1 else 1 for side in shape]
        kernel, boundary = 0.1 + rng.random(sides), pick(rng, *NDIMAGE_MODES)
        units = np.eye(n).reshape(*shape, n)
        blurred = scipy.ndimage.convolve(units, kernel[..., None], mode=NDIMAGE_MODES[boundary])
        return pursuit.Blur(kernel, boundary, shape), blurred.reshape(n, n)
    mask = rng.random([pick(rng, side, side, 1) for side in shape]) < 0.7
    mask.flat[0] = True
    keep = np.diag(1.0 * np.broadcast_to(mask, shape).ravel())
    if kind == "mask":
        return pursuit.Mask(mask, shape), keep
    centred = {a: np.fft.fftshift(scipy.linalg.dft(side, "sqrtn")) for a, side in enumerate(shape)}
    return pursuit.Fourier(mask, shape), keep @ on_axes(shape, centred)


def leaf(rng, m, n):
    if m == n and rng.random() < 0.8:
        return square_leaf(rng, n)
    # The caller's own code is rare, since each of its products is a round trip.
    kind = "own" if rng.random() < 0.03 else pick(rng, "dense", "dense", "sparse", "rows", "sample")
    rows = rng.choice(n, m)
    if kind == "rows":
        return pursuit.DCT(n, rows=rows), transform_matrix("dct", (n,), None, None)[rows]
    if kind == "sample":
        return pursuit.Sample(n, rows), np.eye(n)[rows]
    matrix = numbers(rng, m, n) / np.sqrt(n)
    if kind == "sparse":
        matrix *= (rng.random((m, n)) < 0.5) | np.eye(m, n, dtype=bool)
        return pursuit.Matrix(scipy.sparse.csc_matrix(matrix)), matrix
    return pursuit.as_operator(aslinearoperator(matrix) if kind == "own" else matrix), matrix


def tree(rng, m, n, depth):
    """An m x n operator, and its matrix."""
    kind = pick(rng, "product", "product", "sum", "scaled", "adjoint", "stack", "stack", "along")
    if depth == 0 or min(m, n) == 1:
        return leaf(rng, m, n)
    below = functools.partial(tree, rng, depth=depth - 1)
    if kind == "product":
        inner = pick(rng, m, n)
        (A, a), (B, b) = below(m, inner), below(inner, n)
        return A @ B, a @ b
    if kind == "sum":
        (A, a), (B, b) = below(m, n), below(m, n)
        return A - 0.3 * B, a - 0.3 * b
    if kind == "scaled":
        (A, a), [factor] = below(m, n), 2 + numbers(rng, 1) / 2
        return factor * A, factor * a
    if kind == "adjoint":
        A, a = below(n, m)
        return A.H, a.conj().T
    if kind == "along":
        before = pick(rng, *(k for k in (1, 2, 3) if math.gcd(m, n) % k == 0))
        after = pick(rng, *(k for k in (1, 2) if math.gcd(m, n) // before % k == 0))
        shape = (before, n // before // after, after)
        A, a = below(m // before // after, shape[1])
        return pursuit.Along(A, shape, pick(rng, 1, -2)), on_axes(shape, {1: a})
    top, left = int(rng.integers(1, m)), int(rng.integers(1, n))
    join, dense, sizes = pick(
        rng,
        (pursuit.hstack, np.hstack, [(m, left), (m, n - left)]),
        (pursuit.vstack, np.vstack, [(top, n), (m - top, n)]),
        (pursuit.block_diag, lambda blocks: scipy.linalg.block_diag(*blocks),
         [(top, left), (m - top, n - left)]),
    )
    parts, matrices = zip(*(below(*size) for size in sizes))
    return join(parts), dense(matrices)


@dataclass
class Norm:
    """The sum of `limits` times `sizes(K @ x)`."""

    K: np.ndarray
    limits: np.ndarray

    def sizes(self, coefficients):
        return np.linalg.norm(coefficients.reshape(-1, len(self.limits)), axis=0)


def prior(rng, shape):
    """A pursuit.Prior, and its Norm."""
    kind = pick(rng, "l1", "l1", "tv", "tv", "tv-aniso", "dct", "haar", "db4", "frame-analysis")
    levels, axes = random_settings(rng, kind, shape)
    K, weight = transform_matrix(kind, shape, levels, axes), pick(rng, 1, 0.3, 2.5)
    count = K.shape[1] if kind == "tv" else len(K)
    weights = rng.uniform(0.5, 2, count) * (rng.random(count) < 0.9) if rng.random() < 0.3 else None
    norm = Norm(K, weight * (np.ones(count) if weights is None else weights))
    return pursuit.Prior(kind, weight=weight, axes=axes, levels=levels, weights=weights), norm
