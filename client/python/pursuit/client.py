"""The connection to a server: credentials, calls, retries and uploads."""

import contextlib
import functools
import ipaddress
import itertools
import logging
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _api, _arrays, _in_process, errors
from ._api import Message
from ._arrays import CHUNK_BYTES, Array
from ._attaching import Attaching
from ._fork import check_grpc
from ._keywords import checks_keywords
from ._local import LocalServer
from ._service import Exchange, Service, T, error_of, request_of

FilePath: TypeAlias = str | os.PathLike[str]

# Enough for a server to start, or for a balancer to drop one that is stopping.
_FIRST_CONTACT_SECONDS = 5

# When a replica dies, a balancer resets its streams or ends them without a status. gRPC reports
# those under other codes than UNAVAILABLE.
_BROKEN_STREAM = ("Received RST_STREAM", "Stream removed")


@dataclass(frozen=True)
class Upload:
    """An array that the server has stored. It stands for a dense matrix in any call."""

    name: str


def _log_waiting(response: Message) -> None:
    for field, value in response.ListFields():
        if field.name == "waiting":
            reason = value.obstacle or f"place {value.place} in the queue"
            logging.getLogger("pursuit").info("waiting for a worker: %s", reason)
        elif field.name in ("solve", "path"):
            _log_waiting(value)


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@checks_keywords
class Client(Service):
    """A connection, to pass as `server`. Many threads may share one.

    `ca`, `cert` and `key` are PEM files, and imply `tls`. They and the token default to
    PURSUIT_TLS_CA, PURSUIT_TLS_CERT, PURSUIT_TLS_KEY and PURSUIT_TOKEN. A token leaves this machine
    without TLS only if `insecure` is set. Once a server that had answered is lost, calls that are
    safe to repeat are retried for `reconnect` seconds. One that has never answered gets five.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        tls: bool | None = None,
        ca: FilePath | None = None,
        cert: FilePath | None = None,
        key: FilePath | None = None,
        server_name: str | None = None,
        insecure: bool = False,
        reconnect: float = 300,
    ) -> None:
        if not address.rpartition(":")[2].isdigit() or "/" in address:
            raise errors.InvalidInput(f"the address is {address!r}, but it must be HOST:PORT")
        self.address, self._reconnect, self._answers = address, reconnect, 0
        token = token or os.environ.get("PURSUIT_TOKEN")
        if token and not all("!" <= letter <= "~" for letter in token):
            raise errors.InvalidInput("the token must be one word of printable ASCII")
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        options: dict[str, int | str] = {
            # Pings find a connection that died in silence, as it does when a laptop sleeps.
            "grpc.keepalive_time_ms": 20_000,
            "grpc.http2.max_pings_without_data": 0,
            "grpc.initial_reconnect_backoff_ms": 200,
            "grpc.max_reconnect_backoff_ms": 1_000,
            "grpc.use_local_subchannel_pool": 1,
            "grpc.enable_http_proxy": int(not _is_loopback(address)),
        }
        if server_name:
            options["grpc.ssl_target_name_override"] = server_name
        given = {"CA": ca, "KEY": key, "CERT": cert}
        files = [path or os.environ.get(f"PURSUIT_TLS_{name}") for name, path in given.items()]
        self._options, self._pems = list(options.items()), None
        if tls or (tls is None and (any(files) or server_name)):
            if bool(files[1]) != bool(files[2]):
                raise errors.InvalidInput("mutual TLS needs both cert and key")
            self._pems = [Path(path).read_bytes() if path else None for path in files]
        elif token and not insecure and not _is_loopback(address):
            raise errors.InvalidInput(
                f"the token would reach {address} unencrypted. Pass tls=True, or insecure=True if "
                "the network is trusted"
            )
        # By process, since a forked one cannot use its parent's.
        self._channels = {os.getpid(): self._connect()}

    def _connect(self) -> Any:
        # Not before, since work in this process does without it.
        import grpc

        self._failure, target = grpc.RpcError, f"dns:///{self.address}"
        if self._pems is None:
            channel = grpc.insecure_channel(target, self._options)
        else:
            credentials = grpc.ssl_channel_credentials(*self._pems)
            channel = grpc.secure_channel(target, credentials, self._options)
        # Only now, or closing the check's channel would shut gRPC down.
        check_grpc()
        return channel

    @property
    def _channel(self) -> Any:
        process = os.getpid()
        return self._channels.get(process) or self._channels.setdefault(process, self._connect())

    def close(self) -> None:
        if channel := self._channels.get(os.getpid()):
            channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def upload(self, array: ArrayLike) -> Upload:
        """Stores an array, so that later calls need not even hash it."""
        return Upload(self._upload(_arrays.as_numbers(array, "array")))

    def delete(self, upload: Upload) -> None:
        self.call("DeleteArray", name=upload.name)

    # The rest is for the other modules.

    def call(self, method: str, /, **fields: Any) -> Message:
        return self.retry(lambda: self._call_once(method, request_of(method, fields)))

    @contextlib.contextmanager
    def exchange(
        self, method: str, before: Callable[[], Iterable[Message]] = tuple, /, **fields: Any
    ) -> Iterator[Exchange]:
        """It is retried briefly until a response comes. `before` makes requests to go ahead."""
        first = request_of(method, fields)
        outbox: queue.SimpleQueue[Message] = queue.SimpleQueue()

        def begin() -> tuple[Any, list[Message]]:
            nonlocal outbox
            outbox.put(None)  # Ends the requests of an attempt that reached no server.
            outbox = queue.SimpleQueue()
            more = _api.METHODS[method].shape.startswith("stream")
            request = itertools.chain(before(), [first], iter(outbox.get, None)) if more else first
            with self._translating(), contextlib.ExitStack() as unless_begun:
                responses = self._start(method, request)
                unless_begun.callback(responses.cancel)
                earliest = list(itertools.islice(responses, 1))
                unless_begun.pop_all()
            return responses, earliest

        def counted(responses: Iterator[Message]) -> Iterator[Message]:
            for response in responses:
                self._answers += 1
                _log_waiting(response)
                yield response

        with contextlib.ExitStack() as ending:
            ending.callback(lambda: outbox.put(None))  # Ends gRPC's thread that reads it.
            responses, earliest = self.retry(begin, briefly=True)
            ending.enter_context(self._translating())
            ending.callback(responses.cancel)
            yield counted(itertools.chain(earliest, responses)), outbox.put

    def retry(self, attempt: Callable[[], T], briefly: bool = False) -> T:
        """Repeats while the server is lost. Whenever it answers, the time allowed starts again."""
        deadline, answers = 0.0, None
        while True:
            try:
                return attempt()
            except errors.Unavailable:
                if self._answers != answers:
                    answers, patience = self._answers, self._reconnect
                    if briefly or answers == 0:
                        patience = min(patience, _FIRST_CONTACT_SECONDS)
                    deadline = time.monotonic() + patience
                if time.monotonic() >= deadline:
                    raise
            self._pause()

    def _pause(self, seconds: float = 0.2) -> None:
        """Unless a call waits for it, gRPC sees that a new connection is up only every 5 s."""
        end = time.monotonic() + seconds
        with contextlib.suppress(self._failure):
            check = self._channel.unary_unary("/grpc.health.v1.Health/Check")
            check(b"", timeout=seconds, wait_for_ready=True)
        time.sleep(max(0, end - time.monotonic()))

    def send(self, array: Array) -> dict[str, Any]:
        """The array itself if it is small, or else its upload."""
        if array.nbytes > _arrays.MAX_INLINE_BYTES:
            return {"upload": self._upload(array)}
        return _arrays.inline(array)

    def _upload(self, array: Array) -> str:
        data = _arrays.bytes_of(array)
        name = _arrays.name_of(array, data)

        def pieces(start: int) -> Iterator[Message]:
            # For an array that is stored, this sends no bytes but renews its time to live.
            yield request_of(
                "UploadArray", _arrays.header_of(array) | {"name": name, "offset": start}
            )
            for offset in range(start, len(data), CHUNK_BYTES):
                piece = bytes(data[offset : offset + CHUNK_BYTES])
                yield request_of("UploadArray", {"offset": offset, "data": piece})

        def attempt() -> None:
            start = 0
            with contextlib.suppress(errors.NotFound):
                known = self._call_once("GetArray", request_of("GetArray", {"name": name}))
                start = known.array.received_bytes
            self._call_once("UploadArray", pieces(start))

        self.retry(attempt)
        return name

    def _call_once(self, method: str, request: Message) -> Message:
        with self._translating():
            response = self._start(method, request)
        self._answers += 1
        return response

    def _start(self, name: str, request: Message) -> Any:
        method = _api.METHODS[name]
        start = getattr(self._channel, method.shape)(
            method.path,
            request_serializer=lambda m: m if isinstance(m, bytes) else m.SerializeToString(),
            response_deserializer=method.response.FromString,
        )
        return start(request, metadata=self._metadata)

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except self._failure as error:
            code, details = error.code().name, error.details()
            if code != "DEADLINE_EXCEEDED" and (details or "").startswith(_BROKEN_STREAM):
                code = "UNAVAILABLE"
            if code == "UNAVAILABLE":
                details = f"no service at {self.address}: {details}"
            else:
                self._answers += 1
            raise error_of(code, details) from None


Server: TypeAlias = Client | str | None

_LOCK = threading.Lock()
os.register_at_fork(
    before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
)


@functools.cache
def _shared(address: str) -> Client:
    return Client(address)


@functools.cache
def _private(process: int) -> tuple[LocalServer, Client]:
    check_grpc()
    local = LocalServer()
    return local, Client(local.address, token=local.token, tls=False, reconnect=0)


def client_for(server: Server) -> Client:
    """With no server: the one in PURSUIT_SERVER, or else this process's private one."""
    if isinstance(server, Client):
        return server
    with _LOCK:
        if address := server or os.environ.get("PURSUIT_SERVER"):
            return _shared(address)
        local, _ = _private(os.getpid())
        # A kill for lack of memory must cost one call, and not the rest of a long session.
        if local.has_ended():
            local.stop()
            _private.cache_clear()
        return _private(os.getpid())[1]


def service_for(server: Server) -> Service:
    """For one call that is no job. Without an address, that is served in this process if it can."""
    if server or os.environ.get("PURSUIT_SERVER") or not _in_process.IS_INSTALLED:
        client = client_for(server)
        return Attaching(client) if _is_loopback(client.address) else client
    return _in_process.InProcess()
