"""Runs Pursuit, and judges its answers and the peers'."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

import pursuit

from .report import duration, timed

Array = npt.NDArray[Any]
# A peer's time, and its coefficients.
Answer = tuple[float, Array]

BIN = Path(os.environ.get("PURSUIT_BIN", Path(__file__).resolve().parents[2] / "build" / "bin"))
TOLERANCE = 1e-6


@dataclass
class Bench:
    address: str
    # Scratch space.
    folder: Path
    # The folder with ALLAML.mat, BASEHOCK.mat, mice.npz and brain512.mat, if any.
    data: Path | None
    process: int

    def peak(self) -> int:
        """The most memory that the service has held, in bytes."""
        status = Path(f"/proc/{self.process}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])

    def command(self, *words: Any, **arrays: Array) -> tuple[dict[str, Any], int]:
        """The command line's report, and its peak memory in bytes."""
        command = [str(word) for word in (BIN / "pursuit", *words, "--json", "--quiet")]
        for name, array in arrays.items():
            np.save(self.folder / f"{name}.npy", array)
            command += [f"--{name}", str(self.folder / f"{name}.npy")]
        # A child of this process would start with its peak.
        peak = self.folder / "peak"
        done = subprocess.run(
            ["/usr/bin/time", "-q", "-f", "%M", "-o", str(peak), *command], stdout=subprocess.PIPE
        )
        return json.loads(done.stdout), 1024 * int(peak.read_text())

    def peer(self, name: str, **arrays: Any) -> dict[str, Array]:
        """The results of scanner_peers.py, which are none if PEER_PYTHON lacks that package."""
        file, script = self.folder / "peer.npz", Path(__file__).with_name("scanner_peers.py")
        np.savez(file, **arrays)
        python = os.environ.get("PEER_PYTHON", sys.executable)
        subprocess.run([python, "-I", script, name, file], check=True)
        return dict(np.load(file))


@contextlib.contextmanager
def start(data: Path | None) -> Iterator[Bench]:
    """A server, for the parts that measure one. It caches nothing."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(BIN / "pursuit-server"), "--listen", "127.0.0.1:0", "--data-dir", folder]
        command += ["--max-cache", "0", "--log-level", "error"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                yield Bench(server.stdout.readline().split()[2], Path(folder), data, server.pid)
            finally:
                server.kill()


def solve(A: Any, b: Array, model: str, **settings: Any) -> tuple[float, pursuit.Result]:
    """The caller's time. The answer must pass the check in NumPy."""
    seconds, result = timed(lambda: pursuit.solve(A, b, model, **settings))
    if not (result.solved and result.verify()):
        raise RuntimeError(f"an answer was not proved: {result}")
    return seconds, result


def cut_short(A: Any, b: Array, mu: float, iterations: int) -> tuple[float, pursuit.Result]:
    """The caller's time for one run of so many iterations under total variation."""
    with warnings.catch_warnings(action="ignore", category=pursuit.NotProvedWarning):
        start = time.perf_counter()
        result = pursuit.solve(A, b, "lasso", mu=mu, prior="tv", max_iterations=iterations)
    return time.perf_counter() - start, result


def waited(seconds: float, result: pursuit.Result | pursuit.Path) -> str:
    """The caller's time, and in brackets the solver's own."""
    alone = result.seconds if isinstance(result, pursuit.Path) else result.stats.seconds
    return f"{duration(seconds)} [{duration(alone)}]"


def loosest(
    run: Callable[[float], Answer], tolerances: Iterable[float], error: Callable[[Array], float]
) -> Answer:
    """A peer's answer at the first tolerance that brings it within twice ours, or at the last."""
    for tolerance in tolerances:
        answer = run(tolerance)
        if error(answer[1]) <= 2 * TOLERANCE:
            break
    return answer


def error_of(x: Array, residual: Array, b: Array, value: float, model: str, bound: float) -> float:
    """How far x is from optimal, against the lower bound that Pursuit proved, or from feasible."""
    misfit, objective = float(np.linalg.norm(residual)), float(np.abs(x).sum())
    if model == "lasso":
        return float(1 - bound / (objective + misfit**2 / (2 * value)))
    violation = misfit / value - 1 if value else misfit / float(np.linalg.norm(b))
    return max(abs(1 - bound / objective), violation)


def spikes(rng: np.random.Generator, n: int, count: int) -> Array:
    x = np.zeros(n)
    x[rng.choice(n, count, replace=False)] = rng.standard_normal(count)
    return x


def gaussian(rng: np.random.Generator, m: int, n: int) -> Array:
    A = rng.standard_normal((m, n))
    return A / np.linalg.norm(A, axis=0)
