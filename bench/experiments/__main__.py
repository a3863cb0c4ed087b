"""Reruns the papers' experiments, and rewrites docs/experiments.md.

An experiment is one module with a TITLE and a function run(lab), which returns its section as
Markdown, and one line in EXPERIMENTS. One that reads a file from lab.data names it as DATA.
"""

import argparse
import importlib
import os
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# In the order of the page.
EXPERIMENTS = [
    "yall1_tables",
    "impulsive_noise",
    "dynamic_range",
    "phase_transition",
    "noisy_timing",
    "recognition",
    "alignment",
    "restoration",
]


def rewrite(page: Path, name: str, section: str) -> None:
    """Replaces one section, and keeps the others and what stands above them."""
    head, *parts = (page.read_text() if page.exists() else "").split("<!-- experiment: ")
    sections = dict(part.split(" -->\n", 1) for part in parts) | {name: section + "\n\n"}
    order = sorted(sections, key=lambda key: (EXPERIMENTS + list(sections)).index(key))
    body = "".join(f"<!-- experiment: {key} -->\n{sections[key].strip()}\n\n" for key in order)
    page.write_text((head.rstrip() + "\n\n" + body).strip() + "\n")


def main() -> None:
    parser = argparse.ArgumentParser("bench/experiments", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(EXPERIMENTS)}. Default: all")
    parser.add_argument("--server", help="HOST:PORT. Default: solve in this process")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--out", type=Path, help="a folder. Default: docs, or build with --quick")
    parser.add_argument("--data", type=Path, default=Path(), help="a folder with public data sets")
    options = parser.parse_args()
    for name in set(options.names) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {name!r}: use {', '.join(EXPERIMENTS)}")

    # NumPy's threads would compete with the solves that are timed.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    programs = Path(os.environ.setdefault("PURSUIT_BIN", str(ROOT / "build" / "bin")))
    sys.path.append(str(programs.parent / "python"))
    from lab import Lab

    folder = options.out or ROOT / ("build" if options.quick else "docs")
    folder.mkdir(parents=True, exist_ok=True)
    for name in options.names or EXPERIMENTS:
        start, module = time.monotonic(), importlib.import_module(name)
        if hasattr(module, "DATA") and not (options.data / module.DATA).exists():
            needs = f"{name} needs --data with a folder that holds {module.DATA}"
            if options.names:
                parser.error(needs)
            print(f"skipped: {needs}", file=sys.stderr)
            continue
        text = module.run(Lab(name, folder, options.server, options.quick, options.data))
        rewrite(folder / "experiments.md", name, f"## {module.TITLE} (`{name}`)\n\n{text}")
        print(f"{name}: {time.monotonic() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
