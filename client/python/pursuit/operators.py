"""The operators A. Each describes itself to the service, and also multiplies in NumPy, which is
what lets `Result.verify` do without the server."""

import abc
import functools
import operator
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import ArrayLike

from ._arrays import Array, as_integers, as_numbers
from .client import Client, Upload
from .errors import InvalidInput


class Operator(abc.ABC):
    """`A @ x` and `A.adjoint(y)` take a vector, or a matrix whose columns are vectors."""

    @abc.abstractmethod
    def __matmul__(self, x: ArrayLike) -> Array:
        ...

    @abc.abstractmethod
    def adjoint(self, y: ArrayLike) -> Array:
        ...

    @abc.abstractmethod
    def describe(self, client: Client) -> dict[str, Any]:
        """The fields of the API's Operator. Sends the arrays that they need."""

    def image_shape(self, b: Array) -> tuple[int, ...] | None:
        """For an operator on images, the shape of one image of the measurements b."""
        return None

    def seen(self, b: Array) -> Array:
        """Which entries of b are measurements. It broadcasts to b's shape."""
        return np.ones(1, bool)


def _with_rows(value: ArrayLike, count: int, argument: str) -> Array:
    array = as_numbers(value, argument)
    if len(array) != count:
        raise InvalidInput(f"{argument} has {len(array)} rows, but the operator takes {count}")
    return array


class Matrix(Operator):
    """A NumPy or SciPy sparse matrix. Calls also take one without this wrapper."""

    def __init__(self, matrix: Any) -> None:
        if scipy.sparse.issparse(matrix):
            self.matrix = scipy.sparse.csr_matrix(matrix)
        elif callable(matrix):
            raise InvalidInput(
                "A is a function or a LinearOperator, which cannot travel to the service. Pass a "
                "matrix or one of Pursuit's operators"
            )
        else:
            self.matrix = as_numbers(matrix, "A")
        self.shape: tuple[int, ...] = self.matrix.shape

    def __matmul__(self, x: ArrayLike) -> Array:
        return np.asarray(self.matrix @ as_numbers(x, "x"))

    def adjoint(self, y: ArrayLike) -> Array:
        return np.asarray(self.matrix.T @ as_numbers(y, "y").conj()).conj()

    def row_lengths(self) -> Array:
        if isinstance(self.matrix, np.ndarray):
            return np.asarray(np.linalg.norm(self.matrix, axis=1))
        squares = abs(self.matrix * 1.0).power(2)
        return np.sqrt(np.asarray(squares.sum(axis=1)).ravel())

    def describe(self, client: Client) -> dict[str, Any]:
        if isinstance(self.matrix, np.ndarray):
            return {"dense": {"matrix": client.send(self.matrix)}}
        return {
            "sparse": {
                "rows": self.shape[0],
                "columns": self.shape[1],
                "row_starts": client.send(self.matrix.indptr.astype("<i8")),
                "column_indices": client.send(self.matrix.indices.astype("<i8")),
                "values": client.send(as_numbers(self.matrix.data, "A")),
            }
        }


class _Stored(Operator):
    def __init__(self, upload: Upload) -> None:
        self.upload = upload

    def __matmul__(self, x: ArrayLike) -> Array:
        raise InvalidInput("the matrix is only on the server: pass the matrix itself as A")

    def adjoint(self, y: ArrayLike) -> Array:
        return self @ y

    def describe(self, client: Client) -> dict[str, Any]:
        return {"dense": {"matrix": {"upload": self.upload.name}}}


def as_operator(A: Any) -> Operator:
    if isinstance(A, Operator):
        return A
    return _Stored(A) if isinstance(A, Upload) else Matrix(A)


def _indices(value: ArrayLike, n: int, argument: str) -> Array:
    indices = as_integers(value, argument)
    outside = indices[(indices < 0) | (indices >= n)]
    if outside.size:
        hint = ". If the list counts from 1, subtract 1" if outside[0] == n else ""
        raise InvalidInput(
            f"{argument} holds {outside[0]}, but an index is from 0 to {n - 1}{hint}"
        )
    return indices


def scatter(values: Array, places: Array, n: int) -> Array:
    """The adjoint of taking the rows `places` from n rows."""
    full = np.zeros((n, *values.shape[1:]), values.dtype)
    np.add.at(full, places, values)
    return full


class Sample(Operator):
    """Chosen entries of x: (Ax)[i] = x[rows[i]]."""

    def __init__(self, n: int, rows: ArrayLike) -> None:
        self.n, self.rows = n, _indices(rows, n, "rows")
        self.shape = (len(self.rows), n)

    def __matmul__(self, x: ArrayLike) -> Array:
        return np.take(_with_rows(x, self.n, "x"), self.rows, axis=0)

    def adjoint(self, y: ArrayLike) -> Array:
        return scatter(_with_rows(y, len(self.rows), "y"), self.rows, self.n)

    def describe(self, client: Client) -> dict[str, Any]:
        return {"sample": {"n": self.n, "rows": client.send(self.rows)}}


def _shuffle(n: int, first: int, count: int, state: int) -> Array:
    """The seeded shuffle that every client must repeat exactly, drawn from SplitMix64."""
    steps = np.arange(first, count, dtype=np.uint64)
    u64 = np.uint64
    z = u64(state) + (steps - u64(first) + u64(1)) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    partners = steps + (z ^ (z >> u64(31))) % (u64(n) - steps)
    items = list(range(n))
    for i, j in enumerate(partners.tolist(), first):
        items[i], items[j] = items[j], items[i]
    return np.array(items[:count])


class _Transform(Operator):
    """A[i, j] = T[rows[i], columns[j]] for an orthonormal transform T of order n.

    Give `m` and `seed`, which draw the rows and, unless `permute` is false, the columns. Or list
    `rows`, and perhaps `columns`, counting from 0.
    """

    kind: str

    def __init__(
        self,
        n: int,
        m: int | None = None,
        *,
        seed: int | None = None,
        permute: bool = True,
        rows: ArrayLike | None = None,
        columns: ArrayLike | None = None,
    ) -> None:
        self._fields: dict[str, Any] = {"kind": f"TRANSFORM_KIND_{self.kind}", "n": n}
        self._lists: dict[str, Array] = {}
        if rows is not None and seed is None and m is None:
            self._lists["rows"] = _indices(rows, n, "rows")
            if columns is not None:
                self._lists["columns"] = _indices(columns, n, "columns")
            m = len(self._lists["rows"])
        elif seed is None or m is None or rows is not None or columns is not None:
            raise InvalidInput("give either m and seed, or rows")
        elif not (0 <= seed < 2**64 and 1 <= m <= n):
            raise InvalidInput("seed must be from 0 to 2**64 - 1, and m from 1 to n")
        else:
            self._fields |= {"m": m, "seed": operator.index(seed), "no_permute": not permute}
        self.n = n
        self.shape = (m, len(self._lists.get("columns", range(n))))

    @functools.cached_property
    def rows(self) -> Array:
        """The rows of T, in its natural order."""
        if "rows" in self._lists:
            return self._lists["rows"]
        return _shuffle(self.n, 1, self.shape[0], self._fields["seed"])

    @functools.cached_property
    def columns(self) -> Array:
        if self._fields.get("no_permute", True):
            return self._lists.get("columns", np.arange(self.n))
        return _shuffle(self.n, 0, self.n, self._fields["seed"] ^ (2**64 - 1))

    @abc.abstractmethod
    def _transform(self, full: Array, inverse: bool) -> Array:
        ...

    def __matmul__(self, x: ArrayLike) -> Array:
        full = scatter(_with_rows(x, self.shape[1], "x"), self.columns, self.n)
        return np.take(self._transform(full, inverse=False), self.rows, axis=0)

    def adjoint(self, y: ArrayLike) -> Array:
        full = scatter(_with_rows(y, self.shape[0], "y"), self.rows, self.n)
        return np.take(self._transform(full, inverse=True), self.columns, axis=0)

    def describe(self, client: Client) -> dict[str, Any]:
        lists = {name: client.send(indices) for name, indices in self._lists.items()}
        return {"transform": self._fields | lists}


class Hadamard(_Transform):
    """Rows of the Walsh-Hadamard transform in Sylvester order, for n a power of two.

    With `sequency`, listed rows count sign changes instead, as in MATLAB's fwht.
    """

    kind = "WHT"

    def __init__(
        self, n: int, m: int | None = None, *, sequency: bool = False, **choice: Any
    ) -> None:
        if n < 1 or n & (n - 1):
            raise InvalidInput(f"n is {n}, but a Hadamard transform needs a power of two")
        super().__init__(n, m, **choice)
        if not sequency:
            return
        if "rows" not in self._lists:
            raise InvalidInput("sequency applies only to listed rows")
        # A row's Sylvester number is the Gray code of its sequency, with the bits reversed.
        gray, bits = self.rows ^ (self.rows >> 1), int(n).bit_length() - 1
        self.rows = self._lists["rows"] = np.zeros_like(gray)
        for bit in range(bits):
            self.rows |= (gray >> bit & 1) << (bits - 1 - bit)

    def _transform(self, full: Array, inverse: bool) -> Array:
        # Each round adds and subtracts neighbours, and moves their bit of the index to the top.
        for _ in range(int(self.n).bit_length() - 1):
            full = np.concatenate([full[0::2] + full[1::2], full[0::2] - full[1::2]])
        return np.divide(full, np.sqrt(self.n), out=full)


class DCT(_Transform):
    """Rows of the orthonormal DCT-II."""

    kind = "DCT"

    def _transform(self, full: Array, inverse: bool) -> Array:
        return np.asarray(
            (scipy.fft.idct if inverse else scipy.fft.dct)(full, axis=0, norm="ortho")
        )


class DFT(_Transform):
    """Rows of the unitary discrete Fourier transform."""

    kind = "DFT"

    def _transform(self, full: Array, inverse: bool) -> Array:
        return np.asarray(
            (scipy.fft.ifft if inverse else scipy.fft.fft)(full, axis=0, norm="ortho")
        )
