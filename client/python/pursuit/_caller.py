"""The caller's own operator, and the two-way call on which the service asks for its products."""

import contextlib
import itertools
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._api import Message
from ._arrays import CHUNK_BYTES, Array, Assembly, Shape, as_numbers, bytes_of, header_of
from ._service import WORK_FIELDS, Exchange, Service, request_of, unwrapped
from .algebra import Operator
from .errors import InvalidInput

_IDS = itertools.count()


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


def _answering(callers: dict[int, Caller], method: str, exchange: Exchange) -> Iterator[Message]:
    """The responses of the work. The service's requests for products are answered in between."""
    envelopes, write = exchange
    for envelope in envelopes:
        yield from unwrapped(method, envelope)
        if not envelope.HasField("multiply"):
            continue
        question, vectors = envelope.multiply, Assembly(envelope.multiply)
        while not vectors.is_whole() and (more := next(envelopes, None)):
            vectors.add(more.chunk)
        columns = vectors.finish()["vectors"].T
        for piece in _pieces(callers[question.id].multiply(columns, question.adjoint).T):
            write(request_of("RunWithCaller", piece))


@contextlib.contextmanager
def stream_work(
    service: Service, method: str, A: Operator, /, **fields: Any
) -> Iterator[Iterator[Message]]:
    """As `Service.stream`, but A may hold operators of the caller's."""
    if callers := callers_in(A):
        with service.exchange("RunWithCaller", **{WORK_FIELDS[method]: fields}) as exchange:
            yield _answering(callers, method, exchange)
    else:
        with service.stream(method, **fields) as responses:
            yield responses
