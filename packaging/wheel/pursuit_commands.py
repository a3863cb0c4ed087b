"""The wheel's two commands. They stand outside the package, whose import would load NumPy."""

import os
import signal
import sys
from typing import NoReturn


def _become(program: str) -> NoReturn:
    # Python ignores these, and the program would inherit that.
    for number in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(number, signal.SIG_DFL)
    path = os.path.join(os.path.dirname(__file__), "pursuit", "bin", program)
    os.execv(path, [program, *sys.argv[1:]])


def client() -> NoReturn:
    _become("pursuit")


def server() -> NoReturn:
    _become("pursuit-server")
