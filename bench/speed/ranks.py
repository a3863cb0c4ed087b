"""The memory of each MPI rank, as more of them share one matrix."""

import json
import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import pursuit

from .ours import BIN, Array, Bench, gaussian, spikes
from .report import Section, duration

SETTINGS = Path(__file__).resolve().parents[2] / "deploy" / "mpi-one-machine.conf"
ROWS, COLUMNS = 4000, 50_000


def peak_of(pid: int) -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def solve_on(ranks: int, store: Path, A: Array, b: Array) -> tuple[pursuit.Result, list[int]]:
    """The result, and each rank's peak memory."""
    command = ["mpirun", "--allow-run-as-root", "-n", str(ranks), str(BIN / "pursuit-server-mpi")]
    command += ["--listen", "127.0.0.1:0", "--data-dir", str(store)]
    environment = os.environ | {"OMPI_MCA_mca_base_param_files": str(SETTINGS)}
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log,
        text=True,
    ) as launcher:
        try:
            assert launcher.stdout is not None
            with pursuit.Client(launcher.stdout.readline().split()[2]) as client:
                result = pursuit.solve(A, b, "lasso", mu_ratio=0.1, server=client)
            lines = Path(log.name).read_text().splitlines()
            started = [json.loads(line) for line in lines if '"rank_started"' in line]
            pids = [event["pid"] for event in sorted(started, key=lambda event: event["rank"])]
            peaks = [peak_of(pid) for pid in pids]
            os.kill(pids[0], signal.SIGTERM)
            launcher.wait(60)
        finally:
            launcher.terminate()
    if not (result.solved and result.verify()):
        raise RuntimeError(f"an answer was not proved: {result}")
    return result, peaks


def run(bench: Bench) -> list[Section]:
    rng = np.random.default_rng(0)
    A = gaussian(rng, ROWS, COLUMNS)
    b = A @ spikes(rng, COLUMNS, 200) + 0.01 * rng.standard_normal(ROWS)
    section = Section(
        "One matrix across MPI ranks",
        f"The lasso on a Gaussian {ROWS}×{COLUMNS} matrix of {A.nbytes / 2**20:,.0f} MiB, at a "
        "tenth of the largest μ, to a proved 1e-6, with one thread on each [rank](mpi.md). Memory "
        "is each process's resident peak, mapped files included. The time includes reading the "
        "blocks from the store, whose file is in the page cache.",
        ["ranks", "a block", "rank 0", "the largest other rank", "objective", "time"],
    )
    for ranks in 1, 2, 4, 8:
        result, peaks = solve_on(ranks, bench.folder / "ranks", A, b)
        sizes = [A.nbytes / ranks, peaks[0], max(peaks[1:], default=0)]
        section.rows.append([
            str(ranks), *(f"{size / 2**20:,.0f} MiB" if size else "" for size in sizes),
            f"{result.objective:.7g}", duration(result.stats.seconds),
        ])
    return [section]
