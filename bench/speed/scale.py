"""How time and memory grow with the length of the signal, and what a second thread gains."""

import subprocess

import numpy as np

from .ours import BIN, Bench, spikes
from .report import Section, duration, figure


def run(bench: Bench) -> list[Section]:
    section = Section(
        "Scale",
        "Basis pursuit on partial Hadamard, m = 0.3n, with m/10 spikes, to a proved 1e-6. Memory "
        "is the peak of the whole `pursuit solve` process, client and service together, in vectors "
        "of n doubles.",
        ["n", "products", "time", "for each product and entry", "peak memory", "in vectors",
         "on two threads"],
    )
    for power in 12, 16, 20, 22, 24:
        n, m = 2**power, 3 * 2**power // 10
        x, b = bench.folder / "x.npy", bench.folder / "b.npy"
        np.save(x, spikes(np.random.default_rng(power), n, m // 10))
        operator = ["--operator", "wht", "--n", str(n), "--seed", "1", "--m", str(m)]
        subprocess.run([BIN / "pursuit", "apply", *operator, "--in", x, "--out", b], check=True)
        words = ["solve", *operator, "--rhs", b, "--model", "bp", "--out", x]
        report, peak = bench.command(*words)
        if report["status"] != "solved":
            raise RuntimeError(f"an answer was not proved: {report}")
        seconds, products, two = report["solve_seconds"], report["products"], ""
        if power in (20, 22):
            shared = bench.command(*words, "--threads", 2)[0]["solve_seconds"]
            two = f"{duration(shared)} ({figure(seconds / shared)}× as fast)"
        section.rows.append([
            f"2^{power}", str(products), duration(seconds), f"{1e9*seconds/products/n:.2f} ns",
            f"{peak / 2**20:,.0f} MiB", figure(peak / (8 * n)) if power >= 20 else "", two,
        ])
    return [section]
