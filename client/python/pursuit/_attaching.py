"""Sends a new array along with its call, which on loopback costs a fraction of an upload."""

import collections
import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ._api import Message
from ._arrays import CHUNK_BYTES, MAX_INLINE_BYTES, Array, bytes_of, header_of
from ._service import WORK_FIELDS, Exchange, Service, T, request_of, unwrapped
from .errors import Error, LimitExceeded

if TYPE_CHECKING:
    from .client import Client

# A larger one is better off in the server's store than in its memory.
_MAX_ATTACHED_BYTES = 1 << 30
# Of the latest arrays. One that comes again is uploaded, so that the server can cache its set-up.
_SAMPLES: collections.deque[tuple[str, bytes]] = collections.deque(maxlen=256)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _chunk(offset: int, data: memoryview) -> bytes:
    """A RunWithCallerRequest with this chunk. Through protobuf the data would be copied thrice."""
    fields = b"\x10" + _varint(offset) + b"\x1a" + _varint(len(data))
    return b"".join([b"\x2a", _varint(len(fields) + len(data)), fields, data])


def _requests(attached: list[tuple[dict[str, Any], Array]]) -> Iterator[Message]:
    for reference, array in attached:
        yield request_of("RunWithCaller", {"attachment": header_of(array) | reference})
        data = bytes_of(array)
        for offset in range(0, len(data), CHUNK_BYTES):
            yield _chunk(offset, data[offset : offset + CHUNK_BYTES])


class Attaching(Service):
    """Serves one of the package's calls, by way of RunWithCaller, which takes attachments."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._attached: list[tuple[dict[str, Any], Array]] = []

    def send(self, array: Array) -> dict[str, Any]:
        if not MAX_INLINE_BYTES < array.nbytes <= _MAX_ATTACHED_BYTES:
            return self._client.send(array)
        entries = array.flat[:: array.size // 1021 + 1]
        sample = self._client.address, hashlib.sha256(entries.tobytes()).digest()
        if sample in _SAMPLES.copy():
            return self._client.send(array)
        _SAMPLES.append(sample)
        self._attached.append(({"upload": f"attachment {len(self._attached)}"}, array))
        return self._attached[-1][0]

    def call(self, method: str, /, **fields: Any) -> Message:
        return self._client.call(method, **fields)

    def retry(self, attempt: Callable[[], T]) -> T:
        return self._client.retry(attempt)

    @contextlib.contextmanager
    def exchange(self, method: str, /, **fields: Any) -> Iterator[Exchange]:
        with contextlib.ExitStack() as call:
            begun = self._attach(call, fields) if method == "RunWithCaller" else None
            if begun is None:
                self._upload()
                begun = call.enter_context(self._client.exchange(method, **fields))
            yield begun

    @contextlib.contextmanager
    def stream(self, method: str, /, **fields: Any) -> Iterator[Iterator[Message]]:
        with contextlib.ExitStack() as call:
            field = WORK_FIELDS.get(method)
            if field and (begun := self._attach(call, {field: fields})):
                yield (reply for envelope in begun[0] for reply in unwrapped(method, envelope))
            else:
                yield call.enter_context(super().stream(method, **fields))

    def _attach(self, call: contextlib.ExitStack, work: dict[str, Any]) -> Exchange | None:
        """Begins RunWithCaller with the attachments, if there are any and the server takes them."""
        if not self._attached:
            return None
        requests = functools.partial(_requests, list(self._attached))
        try:
            return call.enter_context(self._client.exchange("RunWithCaller", requests, **work))
        except Error as error:
            # The server has no room for them, or is older than attachments.
            if type(error) in (LimitExceeded, Error):
                return None
            raise

    def _upload(self) -> None:
        """Sends the arrays as uploads after all, and changes what stands for them."""
        while self._attached:
            reference, array = self._attached.pop()
            reference.update(self._client.send(array))
