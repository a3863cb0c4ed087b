"""What every operator can do, and the operators that are made of others.

An operator describes itself to the service, and also multiplies in NumPy, which is what lets
`Result.verify` do without the server. It is a matrix on arrays flattened row by row, and two parts
fit if their numbers of entries agree.
"""

import abc
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Shape, as_axis, as_numbers, as_shape
from ._keywords import checks_keywords
from ._service import Service
from .client import Upload
from .errors import InvalidInput


class Operator(abc.ABC):
    """`A @ x` and `A.adjoint(y)` take an array, flat or shaped, with a last axis for a batch.

    `A @ B`, `A + B`, `A - B`, `c * A` and `A.H` are operators.
    """

    # So that NumPy leaves `matrix @ A` and `number * A` to this class.
    __array_ufunc__ = None

    parts: Sequence["Operator"] = ()

    @abc.abstractmethod
    def shapes(self) -> tuple[Shape, Shape]:
        """Of Ax and of x."""

    @abc.abstractmethod
    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        """As `multiply`, for columns of the right length."""

    @abc.abstractmethod
    def describe(self, service: Service) -> dict[str, Any]:
        """The fields of the API's Operator. Sends the arrays that they need."""

    def sized_for(self, array: Array) -> "Operator":
        """With any shape that it lacks taken from this x or b."""
        return self

    def seen(self) -> Array:
        """Which entries of a flat b are measurements, when this is the whole operator."""
        return np.ones(self.sizes()[0], bool)

    def accuracy(self) -> float:
        """How far the service's products may be from those here, beyond rounding. Relative."""
        return sum(part.accuracy() for part in self.parts)

    def sizes(self) -> tuple[int, int]:
        """The rows and columns of its matrix."""
        out, into = self.shapes()
        return math.prod(out), math.prod(into)

    def multiply(self, columns: Array, adjoint: bool = False) -> Array:
        """A or A* times a matrix of flat columns, in their precision."""
        length = self.sizes()[not adjoint]
        if len(columns) != length:
            name = type(self).__name__.lstrip("_") + "'s adjoint" * adjoint
            raise InvalidInput(f"{name} takes {length} entries, but it is given {len(columns)}")
        return self._multiply(columns, adjoint)

    def _apply(self, value: ArrayLike, adjoint: bool) -> Array:
        argument = "y" if adjoint else "x"
        array = as_numbers(value, argument)
        sized = self.sized_for(array)
        out, into = sized.shapes()[:: -1 if adjoint else 1]
        length = math.prod(into)
        leads = [lead for lead in (into, (length,)) if array.shape[: len(lead)] == lead]
        if not leads and array.size != length:
            raise InvalidInput(f"{argument} has shape {array.shape}, but the operator takes {into}")
        batch = array.shape[len(leads[0]) :] if leads else ()
        return sized.multiply(array.reshape(length, -1), adjoint).reshape(out + batch)

    def adjoint(self, y: ArrayLike) -> Array:
        return self._apply(y, adjoint=True)

    @overload
    def __matmul__(self, other: "Operator | Upload") -> "Operator":
        ...

    @overload
    def __matmul__(self, other: ArrayLike) -> Array:
        ...

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, (Operator, Upload)) or hasattr(other, "matvec"):
            return _Product([self, other])
        return self._apply(other, adjoint=False)

    def __rmatmul__(self, other: Any) -> "Operator":
        return _Product([other, self])

    def __add__(self, other: Any) -> "Operator":
        return _Sum([self, other])

    def __radd__(self, other: Any) -> "Operator":
        # Python's sum() starts from 0.
        return self if isinstance(other, int) and other == 0 else _Sum([other, self])

    def __sub__(self, other: Any) -> "Operator":
        return self + _Scaled(-1, other)

    def __rsub__(self, other: Any) -> "Operator":
        return _Sum([other, -self])

    def __mul__(self, factor: complex) -> "Operator":
        if not isinstance(factor, numbers.Complex):
            raise InvalidInput(f"* takes a number, not {type(factor).__name__}: a product is A @ B")
        return _Scaled(complex(factor), self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Operator":
        return self * (1 / divisor)

    def __neg__(self) -> "Operator":
        return self * -1

    @property
    def H(self) -> "Operator":
        """The adjoint: the conjugate transpose."""
        return _Adjoint([self])


def _total(terms: Iterable[Array]) -> Array:
    first, *others = terms
    for term in others:
        if len(term) != len(first):
            raise InvalidInput(f"parts give {len(first)} and {len(term)} entries, which must agree")
    return sum(others, first)


class _Tree(Operator):
    field: str
    # Whether a part of the same kind is opened up, so that a long chain is one level deep.
    associative = False

    def __init__(self, parts: Iterable[Any], **settings: Any) -> None:
        from .operators import as_operator  # Its classes derive from Operator.

        self.parts, self._settings = [], settings
        for part in map(as_operator, parts):
            self.parts += part.parts if self.associative and type(part) is type(self) else [part]
        if not self.parts:
            raise InvalidInput("the list of operators is empty, but it needs at least one")

    def shapes(self) -> tuple[Shape, Shape]:
        return self.parts[0].shapes()

    def describe(self, service: Service) -> dict[str, Any]:
        parts = [part.describe(service) for part in self.parts]
        return {self.field: self._settings | {"parts": parts}}


class _Product(_Tree):
    field, associative = "product", True

    def shapes(self) -> tuple[Shape, Shape]:
        return self.parts[0].shapes()[0], self.parts[-1].shapes()[1]

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        for part in self.parts if adjoint else reversed(self.parts):
            columns = part.multiply(columns, adjoint)
        return columns


class _Sum(_Tree):
    field, associative = "sum", True

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return _total(part.multiply(columns, adjoint) for part in self.parts)


class _Scaled(_Tree):
    field = "scaled"

    def __init__(self, factor: complex, part: Any) -> None:
        super().__init__([part], factor=factor.real, factor_imaginary=factor.imag)
        self.factor = factor if factor.imag else factor.real

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        factor = self.factor.conjugate() if adjoint else self.factor
        return factor * self.parts[0].multiply(columns, adjoint)


class _Adjoint(_Tree):
    field = "adjoint"

    def shapes(self) -> tuple[Shape, Shape]:
        out, into = self.parts[0].shapes()
        return into, out

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        return self.parts[0].multiply(columns, not adjoint)


class _Stack(_Tree):
    field = "stack"

    def __init__(self, parts: Iterable[Any], kind: str) -> None:
        super().__init__(parts, kind=f"STACK_KIND_{kind}")
        # Whether each part has rows, and columns, of its own.
        self._apart = kind != "HORIZONTAL", kind != "VERTICAL"

    def shapes(self) -> tuple[Shape, Shape]:
        sides = zip(*(part.sizes() for part in self.parts))
        rows, columns = (sum(side) if apart else side[0] for side, apart in zip(sides, self._apart))
        return (rows,), (columns,)

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        pieces = [columns] * len(self.parts)
        if self._apart[not adjoint]:
            lengths = [part.sizes()[not adjoint] for part in self.parts]
            pieces = np.split(columns, np.cumsum(lengths)[:-1])
        products = [part.multiply(piece, adjoint) for part, piece in zip(self.parts, pieces)]
        return np.concatenate(products) if self._apart[adjoint] else _total(products)


def hstack(blocks: Iterable[Any]) -> Operator:
    """Operators or matrices side by side: [A, B]. x is their inputs, flat, one after another."""
    return _Stack(blocks, "HORIZONTAL")


def vstack(blocks: Iterable[Any]) -> Operator:
    """Operators or matrices one above another. b is their outputs, flat, one after another."""
    return _Stack(blocks, "VERTICAL")


def block_diag(blocks: Iterable[Any]) -> Operator:
    """Operators or matrices along a diagonal, each on its own part of a flat x."""
    return _Stack(blocks, "DIAGONAL")


@checks_keywords
class Along(_Tree):
    """A on every line along one axis of an array of `shape`."""

    field = "along"

    def __init__(self, A: Any, shape: Sequence[int], axis: int) -> None:
        self._shape = as_shape(shape)
        self._axis = as_axis(axis, self._shape)
        super().__init__([A], shape=self._shape, axis=self._axis)

    def shapes(self) -> tuple[Shape, Shape]:
        before, after = self._shape[: self._axis], self._shape[self._axis + 1 :]
        return (*before, self.parts[0].sizes()[0], *after), self._shape

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        count = columns.shape[1]
        lines = np.moveaxis(columns.reshape(*self.shapes()[not adjoint], count), self._axis, 0)
        products = self.parts[0].multiply(lines.reshape(len(lines), -1), adjoint)
        return np.moveaxis(products.reshape(-1, *lines.shape[1:]), 0, self._axis).reshape(-1, count)
