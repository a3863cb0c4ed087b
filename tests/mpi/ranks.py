"""Runs pursuit-server-mpi under mpirun, on shared memory and loopback."""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
from pathlib import Path

from programs import BIN, PATIENCE, ROOT, STOP_GENTLY, allow_to_stop, read_line, wait_until

LEAKS = ROOT / "tests" / "server" / "sanitizers" / "rank_leaks.txt"


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    return False


class Ranks:
    """Until the `with` block ends. `pids` are in the order of the ranks."""

    def __init__(self, count, *flags):
        # Open MPI's sockets need a short path.
        self.scratch = tempfile.TemporaryDirectory()
        self.log_path = Path(self.scratch.name) / "log"
        environment = os.environ | {
            "OMPI_MCA_mca_base_param_files": str(ROOT / "deploy" / "mpi-one-machine.conf"),
            "OMPI_MCA_btl_vader_backing_directory": self.scratch.name,
            "TMPDIR": self.scratch.name,
            "LSAN_OPTIONS": f"print_suppressions=0:suppressions={LEAKS}",
        }
        command = ["mpirun", "--allow-run-as-root", "-n", count, BIN / "pursuit-server-mpi",
                   "--listen", "127.0.0.1:0", *flags]
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [str(word) for word in command], env=environment, stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE, stderr=log, text=True,
            )
        self.count, self.pids = count, []

    def events(self, name):
        lines = self.log_path.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event":"{name}"' in line]

    def wait(self):
        code = self.process.wait(PATIENCE)
        wait_until(lambda: not any(map(is_running, self.pids)))
        return code

    def peak_bytes(self, rank):
        status = Path(f"/proc/{self.pids[rank]}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.push(self)
            line = read_line(self.process.stdout)
            assert line.startswith("listening on "), line + self.log_path.read_text()
            self.address = line.split()[2]
            wait_until(lambda: len(self.events("rank_started")) == self.count)
            started = sorted(self.events("rank_started"), key=lambda event: event["rank"])
            self.pids = [event["pid"] for event in started]
            stack.pop_all()
        return self

    def __exit__(self, *_):
        with self.scratch, self.process:
            if STOP_GENTLY and self.pids and self.process.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self.pids[0], signal.SIGTERM)
                allow_to_stop(self.process)
            if self.process.poll() is None:
                for pid in filter(is_running, self.pids):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGKILL)
                self.process.terminate()
            self.wait()
