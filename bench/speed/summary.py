"""The top of the page: the machine, the peers' versions and the headline ratios."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.figure

import pursuit

from .report import MISSING, Section, figure

TITLE = "Summary"


def _printed(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        return MISSING
    return done.stdout.strip().lstrip("v") if done.returncode == 0 else MISSING


def versions() -> dict[str, str]:
    def of(module: str, python: str = sys.executable) -> str:
        return _printed(python, "-c", f"import {module}; print({module}.__version__)")

    other = os.environ.get("PEER_PYTHON", sys.executable)
    return {
        "scikit-learn": of("sklearn"),
        "SciPy": of("scipy"),
        "scikit-image": of("skimage"),
        "celer": of("celer"),
        "SPGL1": of("spgl1"),
        "glmnet": _printed("Rscript", "-e", 'cat(format(packageVersion("glmnet")))'),
        "BART": _printed("bart", "version"),
        "SigPy": of("sigpy", other),
        "ducc0": of("ducc0", other),
        "ASTRA": of("astra", other),
    }


def read(page: str) -> dict[str, float]:
    """The headlines of an earlier run."""
    table = page.partition(f"## {TITLE}\n")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (.*) \| (.*) \| ([\d.,]+)× \|$", table, re.MULTILINE)
    return {f"{work}: {peer}": float(ratio.replace(",", "")) for work, peer, ratio in rows}


def section(headlines: dict[str, float]) -> Section:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown"]
    peers = ", ".join(f"{name} {version}" for name, version in versions().items())
    return Section(
        TITLE,
        f"Measured on {len(models)} cores of {models[0]}, {pursuit.info()['instruction_set']}, "
        f"with {peers}. Each ratio is the peer's time over Pursuit's, as the geometric mean of the "
        "cases below.\n\n![How many times faster than each peer](benchmarks.svg)",
        ["work", "peer", "ratio"],
        [[*name.split(": "), f"{figure(ratio)}×"] for name, ratio in headlines.items()],
    )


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
