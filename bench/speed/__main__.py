"""Runs the benchmarks. Each part rewrites its sections of docs/benchmarks.md, and the summary."""

import argparse
import re
from pathlib import Path

from . import early, hadamard, kernels, lasso, latency, losses, matrices, mri, ours, ranks, scale
from . import coils, recognition, scanner_products, structure, summary, waiting
from .report import Section

PARTS = {
    "waiting": waiting.run,
    "hadamard": hadamard.run,
    "early": early.run,
    "lasso": lasso.run,
    "matrices": matrices.run,
    "structure": structure.run,
    "losses": losses.run,
    "recognition": recognition.run,
    "mri": mri.run,
    "coils": coils.run_cartesian,
    "spokes": coils.run_radial,
    "scanner-products": scanner_products.run,
    "volume": scanner_products.run_volume,
    "kernels": kernels.run,
    "threads": scale.run_threads,
    "latency": latency.run,
    "scale": scale.run,
    "ranks": ranks.run,
}
DOCS = Path(__file__).resolve().parents[2] / "docs"


def replace(text: str, section: Section) -> str:
    """In place of the section with its title, or else at the end."""
    old = re.search(rf"^## {re.escape(section.title)}\n.*?(?=\n## |\Z)", text, re.M | re.S)
    if old is None:
        return f"{text}\n{section.markdown()}"
    return text[: old.start()] + section.markdown() + text[old.end() :]


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--data", type=Path, help="a folder with the data that the page names")
    arguments = parser.parse_args()
    page = DOCS / "benchmarks.md"
    headlines = summary.read(page.read_text()) if arguments.only else {}
    with ours.start(arguments.data) as bench:
        for name in arguments.only or PARTS:
            for section in PARTS[name](bench):
                print(section.markdown(), section.headlines, flush=True)
                page.write_text(replace(page.read_text(), section))
                headlines |= section.headlines
    page.write_text(replace(page.read_text(), summary.section(headlines)))
    summary.draw(headlines, DOCS / "benchmarks.svg")


if __name__ == "__main__":
    main()
