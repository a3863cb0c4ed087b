"""What a benchmark returns, and how it is set on the page."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")

MISSING = "missing"


@dataclass
class Section:
    title: str
    method: str
    header: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)
    # How many times faster than each peer, for the chart at the top of the page.
    headlines: dict[str, float] = field(default_factory=dict)

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        table = "\n".join("| " + " | ".join(line) + " |" for line in lines)
        return f"## {self.title}\n\n{self.method}\n\n{table}\n"

    def headline(self, name: str, ratios: Sequence[float]) -> None:
        if ratios:
            self.headlines[name] = statistics.geometric_mean(ratios)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 10 else f"{value:.2g}"


def duration(seconds: float) -> str:
    unit, scale = ("s", 1.0) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def against(peer: float | None, ours: float) -> str:
    """The peer's time, and its ratio to ours."""
    return MISSING if peer is None else f"{duration(peer)} ({figure(peer / ours)}×)"


def fastest(run: Callable[[], tuple[float, Value]]) -> tuple[float, Value]:
    """The best of five runs, or of as many as start within a second."""
    deadline, runs = time.perf_counter() + 1, [run()]
    while len(runs) < 5 and time.perf_counter() < deadline:
        runs.append(run())
    return min(runs, key=lambda timed: timed[0])


def timed(call: Callable[[], Value]) -> tuple[float, Value]:
    def run() -> tuple[float, Value]:
        start = time.perf_counter()
        value = call()
        return time.perf_counter() - start, value

    return fastest(run)
