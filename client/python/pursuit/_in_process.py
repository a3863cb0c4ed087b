"""The service inside this process, through the functions of server/library/library.h."""

import atexit
import contextlib
import ctypes
import functools
import itertools
import operator
import os
import weakref
from collections.abc import Callable, Iterator
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from . import _api, _arrays
from ._api import Message
from ._arrays import Array
from ._service import Exchange, Service, error_of, request_of
from .errors import Error

LIBRARY = Path(__file__).with_name("lib") / "libpursuit.so"
# The package is also built as a client alone.
IS_INSTALLED = LIBRARY.exists()

# Copying this much takes as long as a loan does.
_MAX_INLINE_BYTES = 32 << 10
# Python runs a signal's handler, and so raises KeyboardInterrupt, only between two reads.
_READ_SECONDS = 0.05
_RESPONSE, _TIMEOUT = -1, -2
_CODES = {3: "INVALID_ARGUMENT", 5: "NOT_FOUND", 8: "RESOURCE_EXHAUSTED", 9: "FAILED_PRECONDITION"}

_SIGNATURES: dict[str, list[Any]] = {
    "PursuitOpen": [c_void_p],
    "PursuitNewCall": [c_void_p, c_void_p],
    "PursuitStop": [None, c_void_p],
    "PursuitLend": [None, c_void_p, c_char_p, c_int, c_int, c_int, c_void_p, c_void_p],
    "PursuitBegin": [None, c_void_p, c_int, c_char_p, c_int64],
    "PursuitWrite": [None, c_void_p, c_char_p, c_int64],
    "PursuitRead": [c_int, c_void_p, c_double, POINTER(c_void_p), POINTER(c_int64)],
    "PursuitClose": [None, c_void_p],
}

_LOAN_NUMBERS = itertools.count()
# By process, since a forked one has none of its parent's threads.
_SERVICES: dict[int, int] = {}
# The loans of the calls that are open. If interrupts keep one from closing, its solve reads on.
_LENT: dict[object, dict[str, Array]] = {}


@functools.cache
def _library() -> ctypes.CDLL:
    # It takes symbols from its own libraries first, whichever versions this process has loaded.
    library = ctypes.CDLL(str(LIBRARY), os.RTLD_LOCAL | os.RTLD_DEEPBIND)
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _made(pointer: int | None) -> int:
    if pointer is None:
        raise MemoryError("there is no memory left to begin a solve")
    return pointer


def _serialised(request: Message) -> tuple[bytes, int]:
    data = request.SerializeToString()
    return data, len(data)


@atexit.register
def _stop() -> None:
    """Solves that daemon threads began must not run on while the library is torn down."""
    if service := _SERVICES.pop(os.getpid(), None):
        _library().PursuitStop(service)


def _close(handles: list[int], process: int, key: object) -> None:
    if handles and os.getpid() == process:
        # No bytecode runs between the two, and so no interrupt.
        list(map(_library().PursuitClose, map(operator.methodcaller("pop"), [handles])))
        _LENT.pop(key, None)


class _Call:
    def __init__(self, loans: dict[str, Array]) -> None:
        self._handles: list[int] = []
        self._library, self._process, key = _library(), os.getpid(), object()
        if self._process not in _SERVICES:
            _SERVICES.setdefault(self._process, _made(self._library.PursuitOpen()))
        self._parts = self._handles, self._process, key
        # For when a second interrupt skips `close`. A __del__ would always run, and swallow some.
        self._backstop = weakref.finalize(self, _close, *self._parts)
        self._backstop.atexit = False
        self._handles.append(_made(self._library.PursuitNewCall(_SERVICES[self._process])))
        _LENT[key] = loans
        for name, array in loans.items():
            kind, view = _arrays.ELEMENT_TYPES[array.dtype.kind], array.ctypes
            layout = kind, array.itemsize, array.ndim, view.shape, view.data
            self._library.PursuitLend(self._handles[0], name.encode(), *layout)

    def begin(self, method: int, request: Message) -> None:
        self._library.PursuitBegin(self._handles[0], method, *_serialised(request))

    def write(self, request: Message) -> None:
        self._library.PursuitWrite(self._handles[0], *_serialised(request))

    def responses(self, parse: Callable[[bytes], Message]) -> Iterator[Message]:
        data, size = c_void_p(), c_int64()
        while os.getpid() == self._process:
            code = self._library.PursuitRead(self._handles[0], _READ_SECONDS, data, size)
            if code == _RESPONSE:
                yield parse(ctypes.string_at(data, size.value))
            elif code == 0:
                return
            elif code != _TIMEOUT:
                message = ctypes.string_at(data, size.value).decode(errors="replace")
                raise error_of(_CODES.get(code, ""), message)
        raise Error("this process was forked during the solve, which stayed with its parent")

    def close(self) -> None:
        _close(*self._parts)
        self._backstop.detach()


class InProcess(Service):
    """Serves one of the package's calls. It lends its arrays, and so must keep them."""

    def __init__(self) -> None:
        self._loans: dict[str, Array] = {}

    def send(self, array: Array) -> dict[str, Any]:
        return _arrays.inline(array) if array.nbytes <= _MAX_INLINE_BYTES else self._lend(array)

    def _lend(self, array: Array) -> dict[str, Any]:
        name = f"loan {next(_LOAN_NUMBERS)}"
        self._loans[name] = np.require(array, requirements=["C_CONTIGUOUS", "ALIGNED"])
        return {"upload": name}

    def send_matrix(self, matrix: Any) -> dict[str, Any]:
        is_real = matrix.dtype.kind != "c"
        if isinstance(matrix, np.ndarray):
            by_columns = is_real and matrix.ndim == 2 and matrix.flags.fnc
            stored = self.send(matrix.T if by_columns else matrix)
            return {"dense": {"matrix": stored, "by_columns": by_columns}}
        if not is_real:
            return super().send_matrix(matrix)
        indices = matrix.indices
        # The solver names an index that is out of range.
        if indices.dtype != np.int32 and np.bitwise_or.reduce(indices) >> 31 == 0:
            indices = indices.astype(np.int32)
        is_narrow = indices.dtype == np.int32 and indices.size > 0
        sent = self._lend(indices) if is_narrow else self.send(np.asarray(indices, "<i8"))
        return {"sparse": self._sparse(matrix, sent) | {"by_columns": matrix.format == "csc"}}

    def call(self, method: str, /, **fields: Any) -> Message:
        # Without this one's loans, which belong to the stream that may be open.
        with InProcess().stream(method, **fields) as responses:
            return next(responses)

    @contextlib.contextmanager
    def exchange(self, method: str, /, **fields: Any) -> Iterator[Exchange]:
        first, described = request_of(method, fields), _api.METHODS[method]
        call = _Call(self._loans)
        try:
            call.begin(described.place, first)
            yield call.responses(described.response.FromString), call.write
        finally:
            call.close()
