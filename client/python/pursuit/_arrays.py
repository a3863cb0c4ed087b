"""NumPy arrays to and from the wire."""

import functools
import hashlib
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _api
from ._frames import is_pandas, numbers_in
from .errors import Error, InvalidInput

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

# Of each piece of an array that is sent.
CHUNK_BYTES = 1 << 20
# Of an array that travels to a server inside its request.
MAX_INLINE_BYTES = 256 << 10
# The API's ElementType, by the kind of a dtype.
ELEMENT_TYPES = {
    np.dtype(name).kind: _api.number("ElementType", "dtype", name)
    for name in ("float64", "complex128", "int64")
}


def as_numbers(value: ArrayLike, argument: str) -> Array:
    """As float64 or complex128, without a copy if it already is."""
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
        raise InvalidInput(f"{argument} has masked entries: fill them or leave them out")
    if is_pandas(value):
        value = numbers_in(value, argument)
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InvalidInput(f"{argument} must hold numbers, but its type is {array.dtype}")
    if array.dtype.kind != "c":
        return np.atleast_1d(np.asarray(array, "<f8"))
    # Complex entries travel only by rows, so one copy serves both ends.
    return np.atleast_1d(array if array.dtype == "<c16" else np.asarray(array, "<c16", "C"))


def as_integers(value: ArrayLike, argument: str) -> Array:
    array = np.asarray(value)
    if is_pandas(value) and array.dtype.kind == "O":
        array = numbers_in(value, argument)
    if array.dtype.kind not in "iuf" or np.any(np.mod(array, 1) != 0):
        hint = ". For a mask, pass numpy.flatnonzero(mask)" if array.dtype.kind == "b" else ""
        raise InvalidInput(f"{argument} must hold whole numbers{hint}")
    return np.asarray(array, "<i8").ravel()


def as_shape(value: int | Sequence[int]) -> Shape:
    shape = tuple(as_integers(value, "shape").tolist())
    if min(shape, default=0) < 1:
        raise InvalidInput(f"shape is {shape}, but it must be lengths of at least 1")
    return shape


def as_axis(axis: int, shape: Shape) -> int:
    """Counted from the start."""
    if not -len(shape) <= axis < len(shape):
        raise InvalidInput(f"axis {axis} is not one of the {len(shape)} of the shape {shape}")
    return operator.index(axis) % len(shape)


def as_axes(axes: int | Sequence[int] | None, shape: Shape) -> list[int]:
    """In order. None, or an empty list, stands for all."""
    chosen = [] if axes is None else as_integers(axes, "axes").tolist()
    return sorted({as_axis(axis, shape) for axis in chosen or range(len(shape))})


def header_of(array: Array) -> dict[str, Any]:
    return {"type": ELEMENT_TYPES[array.dtype.kind], "shape": array.shape}


def inline(array: Array) -> dict[str, Any]:
    """A copy that travels inside its request."""
    return header_of(array) | {"data": array.tobytes()}


def bytes_of(array: Array) -> memoryview:
    return memoryview(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)


def name_of(array: Array, data: memoryview) -> str:
    """The name under which any server stores the array."""
    digest = hashlib.sha256(f"{array.dtype.name}:{'x'.join(map(str, array.shape))}\n".encode())
    digest.update(data)
    return digest.hexdigest()


@functools.cache
def _dtype(element_type: int) -> np.dtype[Any]:
    return np.dtype(_api.word("ElementType", element_type)).newbyteorder("<")


@functools.cache
def _array_fields(message_type: Any) -> list[str]:
    fields = message_type.fields
    return [f.name for f in fields if f.message_type and f.message_type.name == "Array"]


class Assembly:
    """Puts together the arrays of a response, from it and from the chunks that follow it."""

    def __init__(self, holder: _api.Message) -> None:
        self._arrays: dict[str, Array] = {}
        self._filled: dict[str, int] = {}
        for field in filter(holder.HasField, _array_fields(holder.DESCRIPTOR)):
            header = getattr(holder, field)
            self._arrays[field] = np.empty(header.shape[:], _dtype(header.type))
            self._filled[field] = 0
            self._write(field, 0, header.data)

    def _write(self, field: str, offset: int, data: bytes) -> None:
        if offset != self._filled[field]:
            raise Error(f"the server sent a piece of {field} out of place")
        self._filled[field] += len(data)
        bytes_of(self._arrays[field])[offset : self._filled[field]] = data

    def add(self, chunk: _api.Message) -> None:
        if chunk.field in self._arrays:
            self._write(chunk.field, chunk.offset, chunk.data)

    def _lacking(self) -> list[str]:
        return [name for name, array in self._arrays.items() if self._filled[name] != array.nbytes]

    def is_whole(self) -> bool:
        return not self._lacking()

    def finish(self) -> dict[str, Array]:
        if lacking := self._lacking():
            raise Error(f"the server sent only a part of {lacking[0]}")
        return self._arrays
