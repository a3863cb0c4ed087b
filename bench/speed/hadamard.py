"""The cells of Yang and Zhang's tables, beside their YALL1 and beside SPGL1."""

import ctypes
import functools
import importlib.util
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse.linalg

import pursuit

from .ours import Answer, Array, Bench, error_of, loosest, solve, spikes, waited
from .report import MISSING, Section, against, timed

N = 8192
CELLS = [(0.3, 0.1), (0.3, 0.2), (0.2, 0.1), (0.2, 0.2), (0.1, 0.1), (0.1, 0.2)]


@dataclass
class Case:
    A: pursuit.Hadamard
    b: Array
    model: str
    value: float
    signal: Array

    def error(self, x: Array, bound: float) -> float:
        return error_of(x, self.A @ x - self.b, self.b, self.value, self.model, bound)


def draw(cell: int, model: str, trial: int = 0) -> Case:
    seed, (rows, density) = len(CELLS) * trial + cell, CELLS[cell]
    rng, m = np.random.default_rng(seed), round(rows * N)
    A, x = pursuit.Hadamard(N, m, seed=seed), spikes(rng, N, round(density * m))
    if model == "bp":
        return Case(A, A @ x, model, 0, x)
    noise = 1e-3 * rng.standard_normal(m)
    value = 1e-4 if model == "lasso" else float(np.linalg.norm(noise))
    return Case(A, A @ x + noise, model, value, x)


def with_ffht(A: pursuit.Hadamard) -> Any:
    transform = ctypes.CDLL(os.environ["FFHT_LIBRARY"]).fht_double
    storage, rows, columns = np.zeros(N + 8), A.rows, A.columns
    full = storage[-storage.ctypes.data % 64 // 8 :][:N]
    address = ctypes.c_void_p(full.ctypes.data)

    def product(values: Array, into: Array, out_of: Array) -> Array:
        full[:] = 0
        full[into] = values
        transform(address, N.bit_length() - 1)
        return full[out_of] / N**0.5

    return scipy.sparse.linalg.LinearOperator(
        (len(rows), N), dtype=float, matvec=lambda x: product(x, columns, rows),
        rmatvec=lambda y: product(y, rows, columns),
    )


def has_spgl1() -> bool:
    return bool(importlib.util.find_spec("spgl1")) and "FFHT_LIBRARY" in os.environ


def run_spgl1(case: Case, _: Path, tolerance: float) -> Answer:
    spgl1, A = importlib.import_module("spgl1").spgl1, with_ffht(case.A)
    settings = {"opt_tol": tolerance, "bp_tol": tolerance, "iter_lim": 10_000}
    return timed(lambda: spgl1(A, case.b, sigma=case.value, **settings)[0])


def has_yall1() -> bool:
    return bool(shutil.which("octave-cli")) and "YALL1_PATH" in os.environ


def run_yall1(case: Case, folder: Path, tolerance: float) -> Answer:
    # Its default rho is tiny but not 0, and would make it ignore delta.
    options = {"tol": tolerance, "print": 0, "nonorth": 0, "rho": 0.0}
    options["rho" if case.model == "lasso" else "delta"] = case.value
    problem = {"picks": case.A.rows + 1.0, "order": case.A.columns + 1.0, "b": case.b}
    scipy.io.savemat(folder / "yall1.mat", problem | {"opts": options}, oned_as="column")
    script = Path(__file__).with_name("time_yall1.m")
    command = ["octave-cli", "-fH", "--path", os.environ["YALL1_PATH"], str(script)]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    answer = scipy.io.loadmat(folder / "answer.mat")
    return answer["seconds"].item(), answer["x"].ravel()


PEERS = {"YALL1": (has_yall1, run_yall1), "SPGL1": (has_spgl1, run_spgl1)}


def run(bench: Bench) -> list[Section]:
    section = Section(
        "Compressed sensing",
        "Partial Hadamard, n = 8192, Gaussian spikes, one draw for each cell. `bpdn` and the lasso "
        "(μ = 1e-4) have noise of deviation 1e-3. Pursuit proves 1e-6. YALL1 1.4 (in Octave) and "
        "SPGL1 (in Python) run on FFHT, for at most 10,000 iterations. Each gets the loosest "
        "tolerance from 1e-4 to 1e-8 that brings its error within 2e-6, or else the last, and that "
        "error follows its time. The last cell lies at the limit of what ℓ1 recovers: a draw "
        "beyond that is a hard linear program, with some 30 times the products. The summary leaves "
        "out the lasso, which SPGL1 does not solve.",
        ["model", "m/n", "spikes/m", "Pursuit", "products", "YALL1", "SPGL1"],
    )
    ratios: dict[str, list[float]] = {name: [] for name in PEERS}
    for model, parameter in ("bp", ""), ("bpdn", "delta"), ("lasso", "mu"):
        for seed, cell in enumerate(CELLS):
            case = draw(seed, model)
            settings = {parameter: case.value} if parameter else {}
            ours, result = solve(case.A, case.b, model, **settings)
            row = [f"`{model}`", *map(str, cell), waited(ours, result)]
            row.append(f"{result.stats.products:,}")
            error = functools.partial(case.error, bound=result.stats.lower_bound)
            for name, (is_there, peer) in PEERS.items():
                if (name, model) == ("SPGL1", "lasso"):
                    row.append("")
                elif is_there():
                    at = functools.partial(peer, case, bench.folder)
                    seconds, x = loosest(at, 10.0 ** -np.arange(4, 9), error)
                    row.append(f"{against(seconds, ours)}, {error(x):.0e}")
                    ratios[name] += [seconds / ours] * (model != "lasso")
                else:
                    row.append(MISSING)
            section.rows.append(row)
    for name, found in ratios.items():
        section.headline(f"Hadamard recovery: {name}", found)
    return [section]
