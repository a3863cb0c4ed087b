"""Runs the benchmarks. A whole run rewrites docs/benchmarks.md, and a part its own sections."""

import argparse
import functools
import re
from pathlib import Path

import matplotlib.figure

import pursuit

from . import early, hadamard, kernels, lasso, latency, losses, matrices, mri, ours, ranks, scale
from . import coils, scanner_products, structure
from .report import Section, figure

PARTS = {
    "hadamard": hadamard.run,
    "early": early.run,
    "lasso": lasso.run,
    "matrices": matrices.run,
    "structure": structure.run,
    "losses": losses.run,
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
# The page's own text ends here.
MARK = "<!-- bench/run writes everything below. -->\n"


def draw(headlines: dict[str, float], path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "pursuit"})
    chart = matplotlib.figure.Figure(figsize=(7.5, 0.8 + 0.33 * len(headlines)), layout="tight")
    axes = chart.subplots()
    ratios = list(headlines.values())
    bars = axes.barh(list(headlines), [ratio - 1 for ratio in ratios], left=1, color="#2a6f97")
    axes.bar_label(bars, [f"{figure(ratio)}×" for ratio in ratios], padding=4)
    axes.set(xscale="log", xlim=(min(1, *ratios), 2 * max(ratios)))
    axes.set_xlabel("the peer's time over Pursuit's, in geometric mean")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    chart.savefig(path, metadata={"Date": None})


def hardware(address: str) -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown"]
    info = pursuit.info(address)
    return f"{len(models)} cores of {models[0]}, {info['instruction_set']}"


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
    sections: list[Section] = []
    with ours.start(arguments.data) as bench:
        machine = hardware(bench.address)
        for name in arguments.only or PARTS:
            for section in PARTS[name](bench):
                print(section.markdown(), section.headlines, flush=True)
                sections.append(section)
    page = DOCS / "benchmarks.md"
    if arguments.only:
        page.write_text(functools.reduce(replace, sections, page.read_text()))
        return
    draw({k: v for s in sections for k, v in s.headlines.items()}, DOCS / "benchmarks.svg")
    parts = [page.read_text().split(MARK)[0] + MARK, f"Measured on {machine}.\n"]
    parts += ["![How many times faster than each peer](benchmarks.svg)\n"]
    page.write_text("\n".join(parts + [section.markdown() for section in sections]))


if __name__ == "__main__":
    main()
