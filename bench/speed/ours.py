"""Runs Pursuit, and judges its answers and the peers'."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

import pursuit

from .report import fastest

Array = npt.NDArray[Any]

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

    def solve(self, A: Any, b: Array, model: str, **settings: Any) -> tuple[float, pursuit.Result]:
        """The solver's own time, set-up included. The answer must pass the check in NumPy."""

        def run() -> tuple[float, pursuit.Result]:
            result = pursuit.solve(A, b, model, server=self.address, **settings)
            return result.stats.seconds, result

        seconds, result = fastest(run)
        if not (result.solved and result.verify()):
            raise RuntimeError(f"an answer was not proved: {result}")
        return seconds, result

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
    """With no cache, so that every solve pays for its set-up, as the peers do."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(BIN / "pursuit-server"), "--listen", "127.0.0.1:0", "--data-dir", folder]
        command += ["--max-cache", "0", "--log-level", "error"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                yield Bench(server.stdout.readline().split()[2], Path(folder), data, server.pid)
            finally:
                server.kill()


def error_of(x: Array, residual: Array, b: Array, value: float, model: str, bound: float) -> float:
    """How far x is from optimal, against the lower bound that Pursuit proved, or from feasible."""
    misfit, objective = float(np.linalg.norm(residual)), float(np.abs(x).sum())
    if model == "lasso":
        return 1 - bound / (objective + misfit**2 / (2 * value))
    violation = misfit / value - 1 if value else misfit / float(np.linalg.norm(b))
    return max(abs(1 - bound / objective), violation)


def spikes(rng: np.random.Generator, n: int, count: int) -> Array:
    x = np.zeros(n)
    x[rng.choice(n, count, replace=False)] = rng.standard_normal(count)
    return x


def gaussian(rng: np.random.Generator, m: int, n: int) -> Array:
    A = rng.standard_normal((m, n))
    return A / np.linalg.norm(A, axis=0)
