"""The caller's own operator, and the two-way call on which the service asks for its products."""

import contextlib
import itertools
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._api import Message
from ._arrays import CHUNK_BYTES, Array, Assembly, Shape, as_numbers, bytes_of, header_of
from ._service import Service, request_of
from .algebra import Operator
from .errors import Error, InvalidInput, LimitExceeded

_IDS = itertools.count()
# The field that carries each plain call's messages on RunWithCaller.
_FIELDS = {"Solve": "solve", "SolvePath": "path", "Apply": "apply"}


class Caller(Operator):
    """Anything with `shape`, `dtype`, `matvec` and `rmatvec`, as SciPy's and PyLops' operators."""

    def __init__(self, code: Any) -> None:
        self.code, self.id = code, next(_IDS) % 2**31
        self.shape = tuple(map(int, code.shape))
        self.is_complex = np.dtype(code.dtype).kind == "c"

    def shapes(self) -> tuple[Shape, Shape]:
        return self.shape[:1], self.shape[1:]

    def _product(self, vector: Array, adjoint: bool) -> Array:
        name, length = "rmatvec" if adjoint else "matvec", self.shape[adjoint]
        dtype = complex if self.is_complex else float
        due = f"but an operator of shape {self.shape} must give {length}"
        try:
            # Copies both ways, since the code may work in place or reuse its output.
            product = as_numbers(getattr(self.code, name)(vector.astype(dtype)), name)
        except ValueError as error:
            # This is how SciPy's own wrapper meets a wrong length.
            files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)[1:]]
            in_wrapper = all("/scipy/" in file or "/numpy/" in file for file in files)
            if in_wrapper and str(error).startswith("cannot reshape"):
                raise InvalidInput(f"{name} gave the wrong length ({error}), {due}") from None
            raise
        if product.size != length:
            raise InvalidInput(f"{name} gave {product.size} entries, {due}")
        if not self.is_complex and np.any(product.imag):
            raise InvalidInput(f"{name} gave complex values, so the operator needs dtype=complex")
        return np.array(product if self.is_complex else product.real, dtype).ravel()

    def _multiply(self, columns: Array, adjoint: bool) -> Array:
        if np.iscomplexobj(columns) and not self.is_complex:
            real, imaginary = (self._multiply(v, adjoint) for v in (columns.real, columns.imag))
            return real + 1j * imaginary
        return np.array([self._product(vector, adjoint) for vector in columns.T]).T

    def describe(self, service: Service) -> dict[str, Any]:
        rows, columns = self.shape
        fields = {"rows": rows, "columns": columns, "is_complex": self.is_complex, "id": self.id}
        return {"caller": fields}


def callers_in(A: Operator) -> dict[int, Caller]:
    if isinstance(A, Caller):
        return {A.id: A}
    return {id: caller for part in A.parts for id, caller in callers_in(part).items()}


def _pieces(product: Array) -> Iterator[dict[str, Any]]:
    data = bytes_of(product)
    if len(data) <= CHUNK_BYTES:
        yield {"product": header_of(product) | {"data": bytes(data)}}
        return
    yield {"product": header_of(product) | {"chunked": True}}
    for offset in range(0, len(data), CHUNK_BYTES):
        yield {"chunk": {"offset": offset, "data": bytes(data[offset : offset + CHUNK_BYTES])}}


@contextlib.contextmanager
def stream_work(
    service: Service, method: str, A: Operator, /, **fields: Any
) -> Iterator[Iterator[Message]]:
    """As `Service.stream`, but the caller's operators in A multiply between the responses."""
    callers, field = callers_in(A), _FIELDS[method]

    def unwrapped(envelopes: Iterator[Message], write: Callable[[Message], None]) -> Iterator[Any]:
        for envelope in envelopes:
            event, response = envelope.WhichOneof("event"), getattr(envelope, field)
            if envelope.solve_id and hasattr(response, "solve_id"):
                yield type(response)(solve_id=envelope.solve_id)
            if event == field:
                yield response
            elif event == "multiply":
                question, vectors = envelope.multiply, Assembly(envelope.multiply)
                while not vectors.is_whole() and (more := next(envelopes, None)):
                    vectors.add(more.chunk)
                columns = vectors.finish()["vectors"].T
                for piece in _pieces(callers[question.id].multiply(columns, question.adjoint).T):
                    write(request_of("RunWithCaller", piece))

    def begin() -> Iterator[Message]:
        if not (callers or service.has_attachments()):
            return call.enter_context(service.stream(method, **fields))
        work = request_of("RunWithCaller", {field: fields})
        return unwrapped(*call.enter_context(service.exchange("RunWithCaller", work)))

    with contextlib.ExitStack() as call:
        try:
            responses = begin()
        except Error as error:
            # The server has no room for them, or is older than attachments.
            if type(error) not in (LimitExceeded, Error) or not service.has_attachments():
                raise
            service.upload_attachments()
            responses = begin()
        yield responses
