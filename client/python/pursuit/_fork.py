"""Whether gRPC still works in a forked process.

That depends on its version and its settings, and where it does not, a call hangs for ever.
"""

import contextlib
import functools
import os
import select
import socket
import sys
import threading

from .errors import Error

# Where gRPC works, it connects within milliseconds.
_PATIENCE_SECONDS = 1.5
# Those that have used gRPC, of this process and its ancestors.
_USERS: set[int] = set()
# For each fork that led here, whether other code might have used it before.
_WAS_IMPORTED: list[bool] = []
os.register_at_fork(after_in_child=lambda: _WAS_IMPORTED.append("grpc" in sys.modules))


@functools.cache
def _connects(process: int) -> bool:
    """To a socket of our own."""
    import grpc

    def connect() -> None:
        with contextlib.suppress(grpc.RpcError):
            with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
                channel.unary_unary("/probe")(b"", timeout=_PATIENCE_SECONDS)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"dns:///127.0.0.1:{listener.getsockname()[1]}"
        threading.Thread(target=connect, daemon=True).start()
        poller = select.poll()
        poller.register(listener, select.POLLIN)
        return bool(poller.poll(1000 * _PATIENCE_SECONDS))


def check_grpc() -> None:
    """Comes before each use of gRPC."""
    process = os.getpid()
    if process in _USERS:
        return
    # Without its support for forks, it shares its parent's sockets and works only at times.
    is_off = os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "").lower() in ("0", "false", "no")
    if (_USERS and is_off) or (any(_WAS_IMPORTED) and not _connects(process)):
        raise Error(
            "gRPC does not work in this process, which was forked from one that had used it. "
            'Start workers with multiprocessing.get_context("spawn"), fork before the first '
            "call to a server, or solve with no server"
        )
    _USERS.add(process)
