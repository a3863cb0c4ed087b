"""Runs the built programs as a user would. PURSUIT_BIN names their folder."""

import contextlib
import json
import os
import select
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("PURSUIT_BIN", ROOT / "build" / "bin")).resolve()
# Only a hang should reach it, however loaded the machine is.
PATIENCE = 300
# Whether a server is asked to stop before it is killed, once its test is over.
STOP_GENTLY = "PURSUIT_STOP_GENTLY" in os.environ


@dataclass
class Ended:
    code: int
    stdout: str
    stderr: str

    @property
    def report(self):
        assert self.code in (0, 1), self.stderr
        return json.loads(self.stdout)

    def ok(self):
        assert self.code == 0, self.stdout + self.stderr
        return self

    def refused(self, *words, code=2):
        assert (self.code, self.stdout) == (code, ""), self.stderr
        assert all(word in self.stderr for word in words), self.stderr


class Cli:
    """Keywords become flags. An array goes through a .npy file, and True is a bare flag."""

    def __init__(self, folder):
        self.folder = folder

    def command(self, *words, **flags):
        command = [BIN / "pursuit", *words]
        for name, value in flags.items():
            if isinstance(value, np.ndarray):
                np.save(self.folder / f"{name}.npy", value)
                value = f"{name}.npy"
            command += ["--" + name.rstrip("_").replace("_", "-")] + [value] * (value is not True)
        return [str(word) for word in command]

    def start(self, *words, stderr=subprocess.PIPE, **flags):
        command = self.command(*words, **flags)
        return subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=stderr, text=True
        )

    def __call__(self, *words, **flags):
        return finish(self.start(*words, **flags))

    def load(self, name):
        return np.load(self.folder / name)


def finish(process):
    with process:
        try:
            stdout, stderr = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    return Ended(process.returncode, stdout, stderr)


def succeed(*command, **options):
    """Runs any program, and returns its standard output."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=6 * PATIENCE, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read_line(stream):
    assert select.select([stream], [], [], PATIENCE)[0], "the program printed nothing"
    return stream.readline()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def allow_to_stop(process):
    """Waits a while for a server that was sent SIGTERM. A test may have left it unable to end."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(15)


class Server:
    """A pursuit-server on loopback, until the `with` block ends. With no address, only a worker."""

    def __init__(self, *flags, address="127.0.0.1:0", **options):
        port = ("--listen", address) if address else ("--worker-only",)
        command = [str(word) for word in (BIN / "pursuit-server", *port, *flags)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
        line = read_line(self.process.stdout)
        assert line.startswith("listening on " if address else "working"), line
        self.address = address and line.split()[2]

    def kill(self):
        with self.process:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if STOP_GENTLY:
            self.process.terminate()
            allow_to_stop(self.process)
        self.kill()


def sparse_problem(seed=0, m=40, n=100, spikes=5):
    """(A, x, b) with a Gaussian A, which basis pursuit recovers exactly."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((m, n)), np.zeros(n)
    x[rng.choice(n, spikes, replace=False)] = rng.uniform(1, 2, spikes)
    return A, x, A @ x


def endless_problem():
    """Flags of a solve that runs until it is stopped."""
    b = np.random.default_rng(0).standard_normal(4000)
    return {
        "operator": "wht", "n": 2**15, "seed": 1, "rhs": b, "model": "bp", "algorithm": "dadm",
        "tol": 1e-15, "max_iterations": 10**9,
    }
