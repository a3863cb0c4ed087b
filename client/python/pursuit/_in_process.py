"""The service inside this process, through the functions of server/library/library.h."""

import atexit
import contextlib
import ctypes
import functools
import itertools
import os
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from . import _api, _arrays
from ._api import Message
from ._arrays import Array
from ._service import Exchange, Service, error_of, request_of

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
# Those with an open call. If an interrupt keeps one from closing, its loans must outlive the solve.
_LENT: set["InProcess"] = set()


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


@atexit.register
def _stop() -> None:
    """Solves that daemon threads began must not run on while the library is torn down."""
    if service := _SERVICES.pop(os.getpid(), None):
        _library().PursuitStop(service)


def _responses(call: int, parse: Any) -> Iterator[Message]:
    read, data, size = _library().PursuitRead, c_void_p(), c_int64()
    while code := read(call, _READ_SECONDS, data, size):
        if code == _RESPONSE:
            yield parse(ctypes.string_at(data, size.value))
        elif code != _TIMEOUT:
            message = ctypes.string_at(data, size.value).decode(errors="replace")
            raise error_of(_CODES.get(code, ""), message)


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
        if not is_real or matrix.indices.dtype != np.int32 or matrix.indices.size == 0:
            matrix = matrix if is_real else matrix.tocsr()
            indices = self.send(np.asarray(matrix.indices, "<i8"))
        else:
            indices = self._lend(matrix.indices)
        return {"sparse": self._sparse(matrix, indices) | {"by_columns": matrix.format == "csc"}}

    def call(self, method: str, /, **fields: Any) -> Message:
        # Without this one's loans, which belong to the stream that may be open.
        with InProcess().exchange(method, request_of(method, fields)) as (responses, _):
            return next(responses)

    @contextlib.contextmanager
    def exchange(self, method: str, first: Message) -> Iterator[Exchange]:
        library, process, described = _library(), os.getpid(), _api.METHODS[method]
        if process not in _SERVICES:
            _SERVICES.setdefault(process, _made(library.PursuitOpen()))

        def write(request: Message) -> None:
            data = request.SerializeToString()
            library.PursuitWrite(call, data, len(data))

        request, call = first.SerializeToString(), _made(library.PursuitNewCall(_SERVICES[process]))
        responses = _responses(call, described.response.FromString)
        _LENT.add(self)
        try:
            for name, array in self._loans.items():
                kind, shape = _arrays.ELEMENT_TYPES[array.dtype.kind], array.ctypes.shape
                layout = kind, array.itemsize, array.ndim, shape, array.ctypes.data
                library.PursuitLend(call, name.encode(), *layout)
            library.PursuitBegin(call, described.place, request, len(request))
            yield responses, write
        finally:
            if os.getpid() == process:
                library.PursuitClose(call)
                _LENT.discard(self)
