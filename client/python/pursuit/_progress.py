"""Progress, as a callback or a tqdm bar."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

from .result import Stats

Callback: TypeAlias = Callable[[Stats], object]
Progress: TypeAlias = bool | Callback


@contextlib.contextmanager
def reporting(progress: Progress, tol: float | None) -> Iterator[Callback]:
    """The bar is the way from a gap of 1 to the tolerance, on a logarithmic scale."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _: None
    else:
        from tqdm.auto import tqdm

        goal = tol if tol and 0 < tol < 1 else 1e-6
        with tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}") as bar:

            def show(stats: Stats) -> None:
                distance = max(goal, stats.gap, stats.violation)
                bar.n = max(0.0, math.log(distance) / math.log(goal))
                bar.set_postfix_str(f"gap {stats.gap:.1e}, iteration {stats.iteration}")

            yield show
