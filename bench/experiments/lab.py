"""What every experiment works with: the service, seeded problems, tables and plots."""

import textwrap
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

import pursuit

Array: TypeAlias = NDArray[Any]
T = TypeVar("T")


class Lab:
    def __init__(
        self, name: str, folder: Path, server: str | None, quick: bool, data: Path
    ) -> None:
        self.data = data
        self.name, self.folder, self.server, self.quick = name, folder, server, quick
        # An experiment draws the same problems whether it runs alone or with the others.
        self.rng = np.random.default_rng(zlib.crc32(name.encode()))

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def timed(self, call: Callable[..., T], *arguments: Any, **settings: Any) -> tuple[T, float]:
        """What one of the package's calls returns, and the milliseconds that it took.

        Reaching a limit is a finding here, and not worth a warning.
        """
        with warnings.catch_warnings(action="ignore", category=pursuit.NotProvedWarning):
            start = time.perf_counter()
            value = call(*arguments, server=self.server, **settings)
            return value, 1e3 * (time.perf_counter() - start)

    def solve(self, A: Any, b: Array, model: str, **settings: Any) -> pursuit.Result:
        return self.timed(pursuit.solve, A, b, model, **settings)[0]

    def seed(self) -> int:
        return int(self.rng.integers(2**32))

    def spikes(self, n: int, count: int) -> Array:
        x = np.zeros(n)
        x[self.rng.choice(n, count, replace=False)] = self.rng.standard_normal(count)
        return x

    def gaussian(self, m: int, n: int) -> Array:
        """With columns of unit length."""
        matrix = self.rng.standard_normal((m, n))
        return matrix / np.linalg.norm(matrix, axis=0)

    def show(self, figure: Figure, description: str, suffix: str = "") -> str:
        """Saves a plot beside the page, and returns the Markdown that shows it."""
        name = f"experiments/{self.name}{suffix}.png"
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, dpi=90)
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path)
        return f"![{description}]({name})"


def plots(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes."""
    figure = Figure((9, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def relative_error(x: Array, truth: Array) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(str(cell) for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def section(*blocks: str) -> str:
    """Joins paragraphs, which are wrapped, with tables, plots and headings, which are not."""
    return "\n\n".join(
        block if block.startswith(("|", "!", "#")) else
        textwrap.fill(" ".join(block.split()), 100, break_on_hyphens=False)
        for block in blocks
    )
