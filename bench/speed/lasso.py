"""The lasso on a matrix, at one μ and along a path, beside scikit-learn, celer and glmnet."""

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

from .ours import TOLERANCE, Array, Bench, error_of, gaussian, spikes
from .report import MISSING, Section, against, duration, fastest, timed

Answer = tuple[float, Array] | None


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
    def gap(self) -> float:
        """The tolerance as a gap in |Ax - b|^2 / 2 + μ|x|, over |b|^2, which the peers take."""
        return float(TOLERANCE * np.min(self.mus * self.bounds) / (self.b @ self.b))

    def error(self, X: Array) -> float:
        points = zip(X.T, self.mus, self.bounds, strict=True)
        b = self.b
        return max(error_of(x, self.A @ x - b, b, mu, "lasso", bound) for x, mu, bound in points)


def run_sklearn(case: Case, _: Path) -> Answer:
    A, path = np.asfortranarray(case.A), sklearn.linear_model.lasso_path
    return timed(
        lambda: path(A, case.b, alphas=case.alphas, tol=case.gap, max_iter=10**5, copy_X=False)[1]
    )


def run_celer(case: Case, _: Path) -> Answer:
    if not importlib.util.find_spec("celer"):
        return None
    A, path = np.asfortranarray(case.A), importlib.import_module("celer").celer_path
    settings = {"alphas": case.alphas, "tol": case.gap, "max_iter": 200, "prune": 1}
    return timed(lambda: path(A, case.b, "lasso", **settings)[1])


def run_glmnet(case: Case, folder: Path) -> Answer:
    """It has no gap, so it gets the loosest threshold that brings its objective close enough."""
    probe = ["Rscript", "-e", "library(glmnet)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    for name, array in ("A", case.A.T), ("b", case.b), ("alphas", case.alphas):
        array.tofile(folder / f"{name}.bin")
    for threshold in 1e-8, 1e-10, 1e-12, 1e-14:
        given = [Path(__file__).with_name("time_glmnet.R"), *case.A.shape, len(case.mus), threshold]
        subprocess.run(["Rscript", *map(str, given)], cwd=folder, check=True)
        answer = np.fromfile(folder / "answer.bin")
        X = answer[1:].reshape(len(case.mus), -1).T
        if case.error(X) <= 2 * TOLERANCE:
            break
    return answer[0], X


def data_sets(data: Path | None) -> Iterator[tuple[str, Array, Array]]:
    rng = np.random.default_rng(0)
    A = gaussian(rng, 1000, 10_000)
    yield "Gaussian", A, A @ spikes(rng, 10_000, 100) + 0.01 * rng.standard_normal(1000)
    if data:
        genes = scipy.io.loadmat(data / "ALLAML.mat")
        yield "leukaemia", np.ascontiguousarray(genes["X"]), 2.0 * genes["Y"].ravel() - 3


def run_ours(bench: Bench, A: Array, b: Array, ratio: float | None) -> tuple[float, Case]:
    if ratio:
        mu = ratio * np.abs(A.T @ b).max()
        seconds, result = bench.solve(A, b, "lasso", mu=mu)
        return seconds, Case(A, b, np.array([mu]), np.array([result.stats.lower_bound]))
    words = ["path", "--server", bench.address, "--count", 100, "--min-ratio", 0.01]
    words += ["--out", bench.folder / "x.npy", "--dual-out", bench.folder / "y.npy"]

    def path() -> tuple[float, Array]:
        report = bench.command(*words, matrix=A, rhs=b)[0]
        return report["solve_seconds"], np.array(report["mu"])

    seconds, mus = fastest(path)
    Y = np.load(bench.folder / "y.npy")
    Y /= np.maximum(1, np.abs(A.T @ Y).max(axis=0))
    case = Case(A, b, mus, b @ Y - mus * (Y**2).sum(axis=0) / 2)
    if case.error(np.load(bench.folder / "x.npy")) > 1.01 * TOLERANCE:
        raise RuntimeError("a path was not proved")
    return seconds, case


def run(bench: Bench) -> list[Section]:
    warnings.simplefilter("ignore")
    peers = {"scikit-learn": run_sklearn, "celer": run_celer, "glmnet": run_glmnet}
    section = Section(
        "The lasso on a matrix",
        "Gaussian is 1000×10000 with 100 spikes and noise of deviation 0.01. Leukaemia is the "
        "72×7129 gene expression data of Golub et al. μ is given over the smallest whose answer "
        "is zero, and the path has 100 values down to 0.01. scikit-learn and celer get the matrix "
        "in the order that they prefer, and a tolerance that amounts to the same gap, on a path at "
        "its last point. glmnet has no gap, and gets the loosest threshold (in steps of 100) that "
        "brings its objective within 2e-6. A peer that missed that has its error after its time.",
        ["data", "μ", "Pursuit", *peers],
    )
    ratios: dict[str, list[float]] = {name: [] for name in peers}
    for name, A, b in data_sets(bench.data):
        for ratio in 0.1, 0.01, 0.001, None:
            ours, case = run_ours(bench, A, b, ratio)
            row = [name, str(ratio or "path"), duration(ours)]
            for peer, solve in peers.items():
                if answer := solve(case, bench.folder):
                    error = case.error(answer[1])
                    row.append(against(answer[0], ours) + f", {error:.0e}" * (error > 2e-6))
                    ratios[peer].append(answer[0] / ours)
                else:
                    row.append(MISSING)
            section.rows.append(row)
    for peer, found in ratios.items():
        section.headline(f"Lasso and its path: {peer}", found)
    return [section]
