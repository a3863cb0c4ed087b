"""The kernels, from the kernel_bench program."""

import json
import subprocess

import numpy as np
import scipy.fft

from .ours import BIN, Bench
from .report import Section, against, duration, figure, timed


def measure(families: str) -> dict[tuple[str, int], float]:
    """The least time of each argument in the families that match, or with a minus that do not."""
    flags = ["format=json", "min_time=0.05", "repetitions=5", f"filter={families}"]
    command = [str(BIN / "kernel_bench"), *(f"--benchmark_{flag}" for flag in flags)]
    times: dict[tuple[str, int], float] = {}
    for run in json.loads(subprocess.check_output(command))["benchmarks"]:
        if run["run_type"] == "iteration" and not run.get("error_occurred"):
            family, argument = run["name"].split("/")[:2]
            key = (family, int(argument))
            times[key] = min(times.get(key, np.inf), 1e-9 * run["real_time"])
    return times


def scipy_cosine(power: int) -> float:
    x, repeats = np.ones(2**power), max(1, 2 ** (19 - power))
    return timed(lambda: [scipy.fft.dct(x, norm="ortho")[0] for _ in range(repeats)])[0] / repeats


def run(_: Bench) -> list[Section]:
    times = measure("-Nufft|Radon")
    transforms = Section(
        "Transforms",
        "One in-place Hadamard transform. A product in a solve is the time of `restarted` on basis "
        "pursuit with m = 0.3n, restarts and gap checks included, over its products. The cosine "
        "product is the mean of A and A\\*; SciPy does the full transform.",
        ["n", "Hadamard", "textbook loop", "FFHT", "product in a solve", "in memcpys of x",
         "cosine product", "SciPy's `dct`"],
    )
    cosine = {power: scipy_cosine(power) for power in (13, 16, 20)}
    for power in 13, 16, 20, 24:
        ours, product = times["Transform", power], times["ProductInSolve", power]
        textbook, pair = times.get(("Textbook", power)), times.get(("CosinePair", power))
        transforms.rows.append([
            f"2^{power}", duration(ours), against(textbook, ours) if textbook else "",
            against(times.get(("Ffht", power)), ours), duration(product),
            figure(product / times["Memcpy", power]), duration(pair / 2) if pair else "",
            against(cosine[power], pair / 2) if pair else "",
        ])
    ffht = [time / times["Transform", n] for (name, n), time in times.items() if name == "Ffht"]
    transforms.headline("Hadamard transform: FFHT", ffht)
    ratios = [2 * time / times["CosinePair", power] for power, time in cosine.items()]
    transforms.headline("Cosine product: SciPy", ratios)

    dense = Section(
        "Dense products",
        "The mean of A and A\\* on a 4000×20000 matrix, 640 MB, beside summing the same bytes.",
        ["threads", "product", "plain read", "share of the read's rate"],
    )
    for threads in 1, 2:
        product, read = times["DensePair", threads] / 2, times["PlainRead", threads]
        dense.rows.append([str(threads), duration(product), duration(read), f"{read/product:.0%}"])
    return [transforms, dense]
