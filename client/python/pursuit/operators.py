"""Operators on vectors: matrices, diagonals, samples and rows of fast transforms."""

import abc
import functools
import operator
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import ArrayLike

from ._arrays import Array, Shape, as_integers, as_numbers
from ._caller import Caller
from ._frames import column_names
from ._keywords import checks_keywords
from ._service import Service
from .algebra import Operator
from .client import Upload
from .errors import InvalidInput

# Of a dense matrix, how many entries are widened to extended precision at a time.
_WIDENED_ENTRIES = 1 << 20


class _OnVectors(Operator):
    shape: Shape

    def shapes(self) -> tuple[Shape, Shape]:
        return self.shape[:1], self.shape[1:]


@checks_keywords
class Matrix(_OnVectors):
    """A NumPy or SciPy sparse matrix, or a DataFrame. Calls also take one without this wrapper."""

    def __init__(self, matrix: Any) -> None:
        if scipy.sparse.issparse(matrix):
            is_csc = matrix.format == "csc"
            self.matrix = (scipy.sparse.csc_matrix if is_csc else scipy.sparse.csr_matrix)(matrix)
        elif callable(matrix):
            raise InvalidInput(
                "A is code, and not a matrix. Pass it, without Matrix, as a SciPy LinearOperator "
                "that has matvec and rmatvec"
            )
        else:
            self.matrix = as_numbers(matrix, "A")
        self.shape = self.matrix.shape
        self.names = column_names(matrix, self.matrix)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        matrix, columns = (self.matrix.T, columns.conj()) if adjoint else (self.matrix, columns)
        if isinstance(matrix, np.ndarray) and columns.real.dtype == np.longdouble:
            blocks = np.array_split(matrix, 1 + matrix.size // _WIDENED_ENTRIES)
            product = np.concatenate([block @ columns for block in blocks])
        else:
            product = np.asarray(matrix @ columns)
        return product.conj() if adjoint else product

    def _squares(self) -> Any:
        sizes = abs(self.matrix * 1.0)
        return sizes**2 if isinstance(sizes, np.ndarray) else sizes.power(2)

    def row_lengths(self, scales: Array | None = None) -> Array:
        """Once the columns are multiplied by `scales`."""
        return np.sqrt(self._squares() @ (np.ones(self.shape[1]) if scales is None else scales**2))

    def column_lengths(self) -> Array:
        return np.sqrt(self._squares().T @ np.ones(self.shape[0]))

    def describe(self, service: Service) -> dict[str, Any]:
        return service.send_matrix(self.matrix)


class _Stored(Operator):
    _ELSEWHERE = "the matrix is only on the server: pass the matrix itself as A"

    def __init__(self, upload: Upload) -> None:
        self.upload = upload

    def shapes(self) -> tuple[Shape, Shape]:
        raise InvalidInput(self._ELSEWHERE)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        raise InvalidInput(self._ELSEWHERE)

    def describe(self, service: Service) -> dict[str, Any]:
        return {"dense": {"matrix": {"upload": self.upload.name}}}


def as_operator(A: Any) -> Operator:
    """A matrix, an `Upload` or a LinearOperator of SciPy or PyLops, as one of Pursuit's."""
    if isinstance(A, Operator):
        return A
    if hasattr(A, "matvec"):
        return Caller(A)
    return _Stored(A) if isinstance(A, Upload) else Matrix(A)


@checks_keywords
class Identity(_OnVectors):
    """The identity of order n."""

    def __init__(self, n: int) -> None:
        self.shape = (n, n)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return columns.copy()

    def describe(self, service: Service) -> dict[str, Any]:
        return {"identity": {"n": self.shape[0]}}


@checks_keywords
class Diagonal(Operator):
    """Multiplies entry by entry. x has the shape of the values."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = as_numbers(values, "values")

    def shapes(self) -> tuple[Shape, Shape]:
        return self.values.shape, self.values.shape

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return (self.values.conj() if adjoint else self.values).reshape(-1, 1) * columns

    def describe(self, service: Service) -> dict[str, Any]:
        return {"diagonal": {"values": service.send(self.values)}}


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


@checks_keywords
class Sample(_OnVectors):
    """Chosen entries of x: (Ax)[i] = x[rows[i]]."""

    def __init__(self, n: int, rows: ArrayLike) -> None:
        self.n, self.rows = n, _indices(rows, n, "rows")
        self.shape = (len(self.rows), n)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return scatter(columns, self.rows, self.n) if adjoint else columns[self.rows]

    def describe(self, service: Service) -> dict[str, Any]:
        return {"sample": {"n": self.n, "rows": service.send(self.rows)}}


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


@checks_keywords
class _Transform(_OnVectors):
    """A[i, j] = T[rows[i], columns[j]] for an orthonormal transform T of order n.

    Give `m` and `seed`, which draw the rows and, unless `permute` is false, the columns. Or list
    `rows`, and perhaps `columns`, counting from 0. With none of these it is all of T.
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
        elif all(choice is None for choice in (m, seed, rows, columns)):
            self._fields["whole"], m = True, n
        elif seed is None or m is None or rows is not None or columns is not None:
            raise InvalidInput("give m and seed, or rows, or neither for the whole transform")
        elif not (0 <= seed < 2**64 and 1 <= m <= n):
            raise InvalidInput("seed must be from 0 to 2**64 - 1, and m from 1 to n")
        else:
            self._fields |= {"m": m, "seed": operator.index(seed), "no_permute": not permute}
        self.n = n
        self.shape = (m, len(self._lists.get("columns", range(n))))

    @functools.cached_property
    def rows(self) -> Array:
        """The rows of T, in its natural order."""
        if "seed" not in self._fields:
            return self._lists.get("rows", np.arange(self.n))
        return _shuffle(self.n, 1, self.shape[0], self._fields["seed"])

    @functools.cached_property
    def columns(self) -> Array:
        if self._fields.get("no_permute", True):
            return self._lists.get("columns", np.arange(self.n))
        return _shuffle(self.n, 0, self.n, self._fields["seed"] ^ (2**64 - 1))

    @abc.abstractmethod
    def _transform(self, full: Array, inverse: bool) -> Array:
        ...

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        into, out = (self.rows, self.columns) if adjoint else (self.columns, self.rows)
        return self._transform(scatter(columns, into, self.n), inverse=adjoint)[out]

    def describe(self, service: Service) -> dict[str, Any]:
        lists = {name: service.send(indices) for name, indices in self._lists.items()}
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
        return np.divide(full, np.sqrt(full.real.dtype.type(self.n)), out=full)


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
