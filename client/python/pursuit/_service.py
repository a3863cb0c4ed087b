"""What the other modules need of the service, whether it is in this process or on a server."""

import abc
import contextlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, TypeAlias, TypeVar

from . import _api, _arrays, errors
from ._api import Message
from ._arrays import Array

T = TypeVar("T")
# A call's responses, and what sends it another request. Leaving the context cancels the call.
Exchange: TypeAlias = tuple[Iterator[Message], Callable[[Message], None]]

# The calls that RunWithCaller can carry, and the field that holds each one's messages.
WORK_FIELDS = {"Solve": "solve", "SolvePath": "path", "Apply": "apply"}

# By the name of gRPC's status code.
_ERRORS = {
    "ABORTED": errors.Unavailable,
    "ALREADY_EXISTS": errors.InvalidInput,
    "FAILED_PRECONDITION": errors.InvalidInput,
    "INVALID_ARGUMENT": errors.InvalidInput,
    "NOT_FOUND": errors.NotFound,
    "PERMISSION_DENIED": errors.AccessDenied,
    "RESOURCE_EXHAUSTED": errors.LimitExceeded,
    "UNAUTHENTICATED": errors.AccessDenied,
    "UNAVAILABLE": errors.Unavailable,
}


class Service(abc.ABC):
    """The API in its own terms. Keywords fill the request."""

    @abc.abstractmethod
    def exchange(self, method: str, /, **fields: Any) -> AbstractContextManager[Exchange]:
        """A call with many responses, and perhaps with more requests than this first one."""

    @abc.abstractmethod
    def call(self, method: str, /, **fields: Any) -> Message:
        """A call with one response, which must be safe to repeat."""

    @contextlib.contextmanager
    def stream(self, method: str, /, **fields: Any) -> Iterator[Iterator[Message]]:
        """A call with one request and many responses. Leaving cancels it."""
        with self.exchange(method, **fields) as (responses, _):
            yield responses

    def retry(self, attempt: Callable[[], T]) -> T:
        """Repeats while the service is lost, if it can be."""
        return attempt()

    @abc.abstractmethod
    def send(self, array: Array) -> dict[str, Any]:
        """What stands for an array in a request."""

    def send_matrix(self, matrix: Any) -> dict[str, Any]:
        """The API's Operator for a NumPy matrix or a SciPy sparse one."""
        if not hasattr(matrix, "tocsr"):
            return {"dense": {"matrix": self.send(matrix)}}
        if matrix.format != "csr":
            try:
                matrix.check_format()  # The conversion would write out of bounds.
            except ValueError as error:
                raise errors.InvalidInput(f"A is not a valid sparse matrix: {error}") from None
            matrix = matrix.tocsr()
        return {"sparse": self._sparse(matrix, self.send(matrix.indices.astype("<i8")))}

    def _sparse(self, matrix: Any, indices: dict[str, Any]) -> dict[str, Any]:
        return {
            "rows": matrix.shape[0],
            "columns": matrix.shape[1],
            "row_starts": self.send(matrix.indptr.astype("<i8")),
            "column_indices": indices,
            "values": self.send(_arrays.as_numbers(matrix.data, "A")),
        }


def request_of(method: str, fields: dict[str, Any]) -> Message:
    try:
        return _api.METHODS[method].request(**fields)
    except (TypeError, ValueError) as error:
        raise errors.InvalidInput(f"an argument has the wrong type or range: {error}") from None


def unwrapped(method: str, envelope: Message) -> Iterator[Message]:
    """What a response of RunWithCaller holds for the call that it carries."""
    response = getattr(envelope, WORK_FIELDS[method])
    if envelope.solve_id and hasattr(response, "solve_id"):
        yield type(response)(solve_id=envelope.solve_id)
    if envelope.HasField(WORK_FIELDS[method]):
        yield response


def error_of(code: str, message: str) -> errors.Error:
    if code == "UNIMPLEMENTED":
        message = "the server does not know this call: upgrade it"
    return _ERRORS.get(code, errors.Error)(message)
