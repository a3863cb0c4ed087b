"""Sends a new array along with its call, which on loopback costs a fraction of an upload."""

import collections
import contextlib
import hashlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ._api import Message
from ._arrays import CHUNK_BYTES, MAX_INLINE_BYTES, Array, bytes_of, header_of
from ._service import Exchange, Service, T, request_of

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


class Attaching(Service):
    """Serves one of the package's calls. Only RunWithCaller takes attachments."""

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

    def has_attachments(self) -> bool:
        return bool(self._attached)

    def upload_attachments(self) -> None:
        while self._attached:
            reference, array = self._attached.pop()
            reference.update(self._client.send(array))

    def call(self, method: str, /, **fields: Any) -> Message:
        return self._client.call(method, **fields)

    def retry(self, attempt: Callable[[], T]) -> T:
        return self._client.retry(attempt)

    def exchange(self, method: str, first: Message) -> contextlib.AbstractContextManager[Exchange]:
        attached = list(self._attached)

        def attachments() -> Iterator[Message]:
            for reference, array in attached:
                yield request_of(method, {"attachment": header_of(array) | reference})
                data = bytes_of(array)
                for offset in range(0, len(data), CHUNK_BYTES):
                    yield _chunk(offset, data[offset : offset + CHUNK_BYTES])

        return self._client.exchange(method, first, attachments)
