"""A tiny solve beside a bare gRPC echo, from the service_bench program."""

import json
import subprocess

from .ours import BIN, Bench
from .report import Section, duration


def run(_: Bench) -> list[Section]:
    section = Section(
        "Latency",
        "A tiny `Solve` over loopback from C++, in turns with a bare gRPC echo of as many bytes. "
        "Each row gives the medians of one run.",
        ["run", "solve", "echo", "in echoes"],
    )
    for number in 1, 2, 3:
        times = json.loads(subprocess.check_output([BIN / "service_bench", "latency", "--json"]))
        solve, echo = times["solve_seconds"], times["echo_seconds"]
        section.rows.append([str(number), duration(solve), duration(echo), f"{solve / echo:.2f}"])
    return [section]
