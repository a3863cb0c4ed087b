"""The lasso on a matrix, at one μ and along a path, beside scikit-learn, celer and glmnet."""

import collections
import importlib.util
import shutil
import subprocess
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import sklearn.linear_model

import pursuit

from .ours import TOLERANCE, Answer, Array, Bench, error_of, gaussian, loosest, solve, spikes
from .ours import waited
from .report import MISSING, Section, against, timed


@dataclass
class Case:
    A: Array
    b: Array
    mus: Array
    # What Pursuit proved for each μ.
    bounds: Array

    @property
    def alphas(self) -> Array:
        return self.mus / len(self.b)

    @property
    def gaps(self) -> list[float]:
        """Tolerances, as a gap in |Ax - b|^2 / 2 + μ|x| over |b|^2. The last amounts to ours."""
        ours = float(TOLERANCE * np.min(self.mus * self.bounds) / (self.b @ self.b))
        return [ours * factor for factor in (1e4, 1e3, 1e2, 10, 1)]

    def error(self, X: Array) -> float:
        points = zip(X.T, self.mus, self.bounds, strict=True)
        b = self.b
        return max(error_of(x, self.A @ x - b, b, mu, "lasso", bound) for x, mu, bound in points)


def run_sklearn(case: Case, _: Path) -> Answer | None:
    A, path = np.asfortranarray(case.A), sklearn.linear_model.lasso_path
    settings = {"alphas": case.alphas, "max_iter": 10**5, "copy_X": False}

    def run(tol: float) -> Answer:
        return timed(lambda: path(A, case.b, tol=tol, **settings)[1])

    return loosest(run, case.gaps, case.error)


def run_celer(case: Case, _: Path) -> Answer | None:
    if not importlib.util.find_spec("celer"):
        return None
    A, path = np.asfortranarray(case.A), importlib.import_module("celer").celer_path
    settings = {"alphas": case.alphas, "max_iter": 200, "prune": 1}

    def run(tol: float) -> Answer:
        return timed(lambda: path(A, case.b, "lasso", tol=tol, **settings)[1])

    return loosest(run, case.gaps, case.error)


def run_glmnet(case: Case, folder: Path) -> Answer | None:
    probe = ["Rscript", "-e", "library(glmnet)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    for name, array in ("A", case.A.T), ("b", case.b), ("alphas", case.alphas):
        array.tofile(folder / f"{name}.bin")

    def run(threshold: float) -> Answer:
        given = [Path(__file__).with_name("time_glmnet.R"), *case.A.shape, len(case.mus), threshold]
        subprocess.run(["Rscript", *map(str, given)], cwd=folder, check=True)
        answer = np.fromfile(folder / "answer.bin")
        return answer[0], answer[1:].reshape(len(case.mus), -1).T

    return loosest(run, 10.0 ** -np.arange(7, 15), case.error)


def data_sets(data: Path | None) -> Iterator[tuple[str, Array, Array]]:
    rng = np.random.default_rng(0)
    A = gaussian(rng, 1000, 10_000)
    yield "Gaussian", A, A @ spikes(rng, 10_000, 100) + 0.01 * rng.standard_normal(1000)
    if data:
        genes = scipy.io.loadmat(data / "ALLAML.mat")
        yield "leukaemia", np.ascontiguousarray(genes["X"]), 2.0 * genes["Y"].ravel() - 3


def run_ours(A: Array, b: Array, ratio: float | None) -> tuple[float, str, Case]:
    if ratio:
        mu = ratio * np.abs(A.T @ b).max()
        seconds, result = solve(A, b, "lasso", mu=mu)
        case = Case(A, b, np.array([mu]), np.array([result.stats.lower_bound]))
        return seconds, waited(seconds, result), case
    seconds, path = timed(lambda: pursuit.path(A, b, count=100, min_ratio=0.01))
    case = Case(A, b, path.mu, np.array([outcome.stats.lower_bound for outcome in path.outcomes]))
    if path.status != "solved" or case.error(path.x) > 1.01 * TOLERANCE:
        raise RuntimeError("a path was not proved")
    return seconds, waited(seconds, path), case


def run(bench: Bench) -> list[Section]:
    warnings.simplefilter("ignore")
    peers = {"scikit-learn": run_sklearn, "celer": run_celer, "glmnet": run_glmnet}
    section = Section(
        "The lasso on a matrix",
        "Gaussian is 1000×10000 with 100 spikes and noise of deviation 0.01. Leukaemia is the "
        "72×7129 gene expression data of Golub et al. μ is given over the smallest whose answer "
        "is zero, and the path has 100 values down to 0.01. The peers get the matrix in the "
        "order that they prefer, and the loosest tolerance (in steps of 10) that brings their "
        "objective within 2e-6. One that missed that has its error after its time.",
        ["data", "μ", "Pursuit", *peers],
    )
    ratios: dict[str, list[float]] = collections.defaultdict(list)
    for name, A, b in data_sets(bench.data):
        for ratio in 0.1, 0.01, 0.001, None:
            ours, cell, case = run_ours(A, b, ratio)
            row = [name, str(ratio or "path"), cell]
            for peer, run_peer in peers.items():
                if answer := run_peer(case, bench.folder):
                    error = case.error(answer[1])
                    row.append(against(answer[0], ours) + f", {error:.0e}" * (error > 2e-6))
                    work = "Lasso" if ratio else "Lasso path"
                    ratios[f"{work}, {name}: {peer}"].append(answer[0] / ours)
                else:
                    row.append(MISSING)
            section.rows.append(row)
    for title, found in ratios.items():
        section.headline(title, found)
    return [section]
