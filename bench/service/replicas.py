"""What a second replica gains, and what replicas cost their database. Run it by bench/replicas."""

import argparse
import contextlib
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import pursuit

BIN = Path(os.environ.get("PURSUIT_BIN", Path(__file__).resolve().parents[2] / "build" / "bin"))
URL = os.environ["PURSUIT_TEST_DATABASE"]

Job = pursuit.Job[pursuit.Result]


def sql(statement: str) -> str:
    return subprocess.check_output(["psql", "-XAtqc", statement, URL], text=True).strip()


@contextlib.contextmanager
def replica(*flags: str) -> Iterator[str]:
    """Yields its address, if it has one."""
    command = [str(BIN / "pursuit-server"), "--workers", "1", "--log-level", "error", *flags]
    environment = os.environ | {"PURSUIT_DATABASE_URL": URL}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()


@contextlib.contextmanager
def workers(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            stack.enter_context(replica("--worker-only"))
        yield


def submitter(front: str, n: int, spikes: int, **settings: Any) -> Callable[[], Job]:
    """Basis pursuit from a fifth of the Hadamard measurements, on one thread."""
    rng = np.random.default_rng(n)
    A, x = pursuit.Hadamard(n, n // 5, seed=1), np.zeros(n)
    x[rng.choice(n, spikes, replace=False)] = rng.standard_normal(spikes)
    b = A @ x + (rng.standard_normal(n // 5) if settings else 0)
    return lambda: pursuit.submit(A, b, "bp", server=front, threads=1, **settings)


def collect(job: Job, verify: bool = False) -> float:
    """Gives the solver's seconds."""
    result = job.result()
    if not result.solved or (verify and not result.verify()):
        raise RuntimeError(f"an answer was not proved: {result}")
    job.delete()
    return result.stats.seconds


def drain(submit: Callable[[], Job], count: int, replicas: int) -> tuple[float, float]:
    """Jobs a second, from the first claim to the last result, and the solver's seconds for each."""
    jobs = [submit() for _ in range(count)]
    with workers(replicas):
        # Only the last few are waited for, so that the client takes no time from the workers.
        for job in jobs[-replicas:]:
            job.result()
        while sql("SELECT open_jobs FROM pursuit.usage") != "0":
            time.sleep(0.1)
    seconds = float(sql("SELECT extract(epoch FROM max(ended) - min(started)) FROM pursuit.jobs"))
    return count / seconds, sum(collect(job, verify=True) for job in jobs) / count


def scaling(front: str) -> None:
    print("| n | spikes | one replica, jobs a second | two | ratio: median, range "
          "| the solver's ms, with one and two |\n|---|---|---|---|---|---|")
    cases = ((2**14, 1024, 60), (2**13, 512, 90), (2**16, 2621, 120), (2**13, 327, 300))
    for n, spikes, count in cases:
        submit = submitter(front, n, spikes)
        rounds = np.array([[drain(submit, count, k) for k in (1, 2)] for _ in range(3)])
        (one, alone), (two, together) = np.median(rounds, axis=0)
        low, middle, high = np.sort(rounds[:, 1, 0] / rounds[:, 0, 0])
        print(f"| {n:,} | {spikes:,} | {one:.1f} | {two:.1f} "
              f"| {middle:.2f}, {low:.2f} to {high:.2f} "
              f"| {1000 * alone:.1f}, {1000 * together:.1f} |", flush=True)


def processor_seconds(postmaster: int) -> float:
    """Of the database's processes, living and dead."""
    seconds = 0.0
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            fields = (process / "stat").read_text().rpartition(")")[2].split()
            if int(process.name) == postmaster:
                seconds += (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")
            elif int(fields[1]) == postmaster:
                seconds += int((process / "schedstat").read_text().split()[0]) / 1e9
    return seconds


def cost_of(work: Callable[[], object], units: float) -> tuple[float, float, float]:
    """Milliseconds of processor, KiB of write-ahead log and writing transactions, for each unit."""
    postmaster = int(sql("SELECT split_part(pg_read_file('postmaster.pid'), E'\\n', 1)"))
    marks = "SELECT pg_current_wal_insert_lsn() - '0/0', pg_snapshot_xmax(pg_current_snapshot())"
    before = [int(mark) for mark in sql(marks).split("|")]
    time.sleep(0.1)  # For that query's process to end.
    start = processor_seconds(postmaster)
    work()
    seconds = processor_seconds(postmaster) - start
    log, commits = (int(mark) - first for mark, first in zip(sql(marks).split("|"), before))
    return 1000 * seconds / units, log / 1024 / units, commits / units


def cost(front: str) -> None:
    def show(what: str, figures: tuple[float, float, float]) -> None:
        print(f"| {what} | {figures[0]:.2f} | {figures[1]:,.1f} | {figures[2]:.1f} |", flush=True)

    def lives(submit: Callable[[], Job], count: int, clients: int) -> None:
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda _: collect(submit()), range(count)))

    print("| what | processor, ms | log, KiB | writing transactions |\n|---|---|---|---|")
    with workers(1):
        for n, count in ((2**8, 1000), (2**13, 500), (2**16, 50)):
            submit = submitter(front, n, n // 25)
            lives(submit, 8, 8)

            def work() -> None:
                lives(submit, count, 8)
                sql("VACUUM pursuit.jobs, pursuit.blobs, pursuit.chunks")

            show(f"A job, n = {n:,}", cost_of(work, count))
        endless = submitter(front, 2**16, 0, algorithm="dadm", tol=1e-15, max_iterations=10**9)()
        show("A second of a running job, n = 65,536", cost_of(lambda: time.sleep(12.5), 12.5))
        endless.delete()

        tiny = submitter(front, 2**8, 10)
        alone = cost_of(lambda: lives(tiny, 100, 1), 100)
        quiet = cost_of(lambda: time.sleep(5), 5)
        with workers(20):
            lives(tiny, 40, 1)
            idle = cost_of(lambda: time.sleep(5), 5)
            crowd = cost_of(lambda: lives(tiny, 100, 1), 100)
    for what, more, less in (("A second of an idle replica", idle, quiet),
                             ("A job's notices, for each other replica", crowd, alone)):
        a, b, c = (max(x - y, 0) / 20 for x, y in zip(more, less))
        show(what, (a, b, c))


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/replicas", description=__doc__)
    parser.add_argument("mode", choices=["scaling", "cost"])
    mode = parser.parse_args().mode
    with replica("--listen", "127.0.0.1:0", "--no-jobs") as front:
        (scaling if mode == "scaling" else cost)(front)


if __name__ == "__main__":
    main()
