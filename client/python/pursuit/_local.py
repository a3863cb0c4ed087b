"""The private server of a process that names no other: for jobs, or if there is no library."""

import atexit
import contextlib
import os
import secrets
import select
import shutil
import subprocess
import tempfile
from pathlib import Path

from .errors import Unavailable

# The shell ends the server and removes its folder once its standard input has a line or closes.
# That happens however this process ends, a kill included. The caller's own operator may take
# any time: that is set by a variable, which an older server ignores. The PATH may be empty.
_GUARDIAN = """
PURSUIT_MAX_PRODUCT_TIME=0 "$1" --listen 127.0.0.1:0 --data-dir "$2/data" --tokens "$2/tokens" \
    --array-ttl 10m --stall-timeout 0 --log-level error </dev/null &
exec >&-
read -r _
kill -9 $! 2>/dev/null
wait 2>/dev/null
command -p rm -rf "$2"
"""


def _find_program() -> str:
    # A wheel has the programs inside the package, and a build folder beside it.
    here = Path(__file__).resolve()
    beside = here.parents[2] / "bin" if here.parents[1].name == "python" else None
    folders = [os.environ.get("PURSUIT_BIN"), here.with_name("bin"), beside, os.environ.get("PATH")]
    program = shutil.which("pursuit-server", path=os.pathsep.join(str(f) for f in folders if f))
    if program is None:
        raise Unavailable(
            "pursuit-server is not on the PATH. Install Pursuit's .deb, set PURSUIT_BIN to the "
            'folder that holds it, or pass server="HOST:PORT"'
        )
    return program


class LocalServer:
    """Listens on loopback, with a token that keeps this machine's other users out."""

    def __init__(self) -> None:
        program, folder = _find_program(), tempfile.mkdtemp(prefix="pursuit-")
        self.token = secrets.token_hex(32)
        Path(folder, "tokens").write_text(f"local {self.token}\n")
        self.owner = os.getpid()
        # In a session of its own, it does not see a Ctrl-C that is meant for one solve.
        self._guardian = subprocess.Popen(
            ["/bin/sh", "-c", _GUARDIAN, "pursuit", program, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        atexit.register(self.stop)
        assert self._guardian.stdout is not None
        line = self._guardian.stdout.readline()
        if not line.startswith("listening on "):
            self.stop()
            raise Unavailable(f"{program} did not start. It says why on standard error")
        self.address: str = line.split()[2]

    def has_ended(self) -> bool:
        """The server prints nothing more, so its output becomes readable only by closing."""
        output = self._guardian.stdout
        if output is None or output.closed:
            return True
        poller = select.poll()
        poller.register(output, select.POLLIN)
        return bool(poller.poll(0))

    def stop(self) -> None:
        if os.getpid() == self.owner and self._guardian.poll() is None:
            with contextlib.suppress(BrokenPipeError):
                self._guardian.communicate("\n")
