"""The logistic and Poisson losses, at one μ and on a path, beside liblinear, celer and glmnet."""

import importlib
import importlib.util
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
import sklearn.linear_model
from scipy.special import expit, xlogy

import pursuit

from .ours import TOLERANCE, Answer, Array, Bench, loosest, solve, spikes, waited
from .report import MISSING, Section, against, timed


@dataclass
class Case:
    A: Any
    b: Array
    loss: str
    intercept: bool
    mus: Array
    # What Pursuit proved for each μ.
    bounds: Array

    def error(self, X: Array) -> float:
        """Of a column for each μ: the coefficients and then the intercept."""
        if X.shape[1] < len(self.mus):
            return np.inf
        t, b = self.A @ X[:-1] + X[-1], self.b[:, None]
        losses = np.logaddexp(0, t) if self.loss == "logistic" else np.exp(t) - b + xlogy(b, b)
        objectives = np.abs(X[:-1]).sum(axis=0) + (losses - b * t).sum(axis=0) / self.mus
        return float(np.max(1 - self.bounds / objectives))


def run_liblinear(case: Case) -> Answer | None:
    def run(tol: float) -> Answer:
        model = sklearn.linear_model.LogisticRegression(
            C=1 / case.mus[0], solver="liblinear", fit_intercept=False, tol=tol, max_iter=1000,
            random_state=0,
        )
        # scikit-learn 1.8 replaced `penalty` by `l1_ratio`.
        if model.get_params().get("penalty") == "l2":
            model.set_params(penalty="l1")
        else:
            model.set_params(l1_ratio=1)
        return timed(lambda: np.r_[model.fit(case.A, case.b).coef_[0], 0][:, None])

    return loosest(run, 10.0 ** -np.arange(3, 10), case.error)


def run_celer(case: Case) -> Answer | None:
    if not importlib.util.find_spec("celer"):
        return None
    A = case.A.tocsc() if scipy.sparse.issparse(case.A) else np.asfortranarray(case.A)
    path, signs = importlib.import_module("celer").celer_path, 2 * case.b - 1

    def run(tol: float) -> Answer:
        settings = {"alphas": case.mus, "tol": tol, "max_iter": 200, "use_PN": True}
        return timed(lambda: np.r_[path(A, signs, "logreg", **settings)[1], [[0]]])

    return loosest(run, 10.0 ** -np.arange(3, 12), case.error)


def run_glmnet(case: Case) -> Answer | None:
    probe = ["Rscript", "-e", "library(glmnet)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    arrays = {"b": case.b, "lambdas": case.mus / len(case.b)}
    if scipy.sparse.issparse(case.A):
        A = case.A.tocsc()
        arrays |= {"A_i": A.indices, "A_p": A.indptr, "A_x": A.data}
    else:
        arrays["A"] = case.A.T
    family = "binomial" if case.loss == "logistic" else case.loss
    given = [Path(__file__).with_name("time_glmnet_glm.R"), family, *case.A.shape]
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            np.ascontiguousarray(array, float).tofile(Path(folder, f"{name}.bin"))

        def run(threshold: float) -> Answer:
            words = map(str, [*given, int(case.intercept), threshold])
            subprocess.run(["Rscript", *words], cwd=folder, check=True)
            answer = np.fromfile(Path(folder, "answer.bin"))
            return answer[0], answer[1:].reshape(-1, case.A.shape[1] + 1).T

        return loosest(run, 10.0 ** -np.arange(7, 14), case.error)


def data_sets(data: Path | None) -> Iterator[tuple[str, Any, Array]]:
    """Each with labels of 0 and 1."""
    if data:
        for name, file in ("leukaemia", "ALLAML.mat"), ("text", "BASEHOCK.mat"):
            saved = scipy.io.loadmat(data / file)
            A = np.ascontiguousarray(saved["X"], float)
            labels = saved["Y"].ravel() - 1.0
            yield name, scipy.sparse.csr_matrix(A) if name == "text" else A, labels
        mice = np.load(data / "mice.npz")
        A = np.ascontiguousarray(mice["X"] - mice["X"].mean(axis=0))
        yield "genotypes", A, 1.0 * mice["albino"]
    rng = np.random.default_rng(0)
    A = rng.standard_normal((50_000, 200)) + 0.5 * rng.standard_normal((50_000, 1))
    yield "tall", A, 1.0 * (rng.random(len(A)) < expit(A @ spikes(rng, 200, 20) / 2))
    m, n, each = 50_000, 100_000, 40
    words = (n * rng.random(m * each) ** 1.5).astype(int)
    places = np.arange(m * each) // each, words
    A = scipy.sparse.csr_matrix((rng.random(m * each), places), (m, n))
    x = 3 * np.pad(spikes(rng, 10_000, 1000), (0, n - 10_000))
    yield "sparse", A, 1.0 * (rng.random(m) < expit(A @ x))


def counts_for(A: Any, labels: Array) -> Array:
    """Their means follow the twenty columns that go best with the labels."""
    pull = A.T @ (labels - labels.mean())
    t = A @ np.where(np.abs(pull) >= np.sort(np.abs(pull))[-20], np.sign(pull), 0)
    scores = ((t - t.mean()) / t.std()).clip(-4, 4)
    return 1.0 * np.random.default_rng(0).poisson(np.exp(0.5 + scores / 2))


def beside(case: Case, answer: Answer | None, ours: float) -> str:
    if answer is None:
        return MISSING
    error = case.error(answer[1])
    return against(answer[0], ours) + f", {error:.0e}" * (error > 2 * TOLERANCE)


def single(sets: Iterable[tuple[str, Any, Array]]) -> Section:
    peers = {"liblinear": run_liblinear, "celer": run_celer, "glmnet": run_glmnet}
    section = Section(
        "The logistic loss",
        "Leukaemia is 72×7129, text is 1993×4862 word counts, and genotypes are 1814×10346, "
        "centred. Tall is 50,000×200 with correlated columns, and sparse is 50,000×100,000 with 40 "
        "entries in a row. There is no intercept, since celer has none. μ is given over the "
        "smallest whose answer is zero. Each peer gets the "
        "loosest tolerance (in steps of 10) that brings its objective within 2e-6 of the bound "
        "that Pursuit proved. One that missed that has its error after its time.",
        ["data", "μ", "Pursuit", *peers],
    )
    ratios = []
    for name, A, b in sets:
        for ratio in 0.1, 0.03, 0.01:
            mu = ratio * np.abs(A.T @ (b - 0.5)).max()
            ours, result = solve(A, b, "lasso", mu=mu, loss="logistic")
            bounds = np.array([result.stats.lower_bound])
            case = Case(A, b, "logistic", False, np.array([mu]), bounds)
            answers = [peer(case) for peer in peers.values()]
            row = [name, str(ratio), waited(ours, result)]
            section.rows.append(row + [beside(case, answer, ours) for answer in answers])
            ratios.append(min(answer[0] for answer in answers if answer) / ours)
    section.headline("Logistic loss: the fastest peer", ratios)
    return section


def paths(sets: Iterable[tuple[str, Any, Array]]) -> Section:
    section = Section(
        "Logistic and Poisson paths",
        "The same matrices, with an intercept, for 100 values of μ down to 0.01 of the "
        "first. The counts are drawn about a model of twenty columns.",
        ["data", "loss", "Pursuit", "glmnet"],
    )
    ratios: dict[str, list[float]] = {"logistic": [], "poisson": []}
    for name, A, labels in sets:
        for loss, b in ("logistic", labels), ("poisson", counts_for(A, labels)):
            settings: dict[str, Any] = {"loss": loss, "intercept": True, "min_ratio": 0.01}
            ours, path = timed(lambda: pursuit.path(A, b, **settings))
            bounds = np.array([outcome.stats.lower_bound for outcome in path.outcomes])
            case = Case(A, b, loss, True, path.mu, bounds)
            if case.error(np.r_[path.x, [path.intercept]]) > 1.01 * TOLERANCE:
                raise RuntimeError("a path was not proved")
            answer = run_glmnet(case)
            section.rows.append([name, loss, waited(ours, path), beside(case, answer, ours)])
            ratios[loss] += [answer[0] / ours] if answer else []
    for loss, found in ratios.items():
        section.headline(f"{loss.capitalize()} path: glmnet", found)
    return section


def run(bench: Bench) -> list[Section]:
    warnings.simplefilter("ignore")
    return [single(data_sets(bench.data)), paths(data_sets(bench.data))]
