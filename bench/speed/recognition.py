"""Labelling corrupted faces, beside scikit-learn."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from sklearn.linear_model import Lasso, QuantileRegressor

import pursuit

from ..experiments.faces import Faces
from .ours import TOLERANCE, Array, Bench
from .report import Section, against, timed

QUERIES = 100
# How many of them the slow rows get.
FEW = 5
# The lasso's μ over the mean pixel, as `classify` takes it for methods that need one.
SMALL_MU = 0.02


def linear_program(A: Array, b: Array) -> Array:
    """The same model: the median's loss is ‖b − Ax‖₁/2m."""
    model = QuantileRegressor(alpha=0.5 / b.size, fit_intercept=False, solver="highs")
    return np.asarray(model.fit(A, b).coef_)


def lasso(A: Array, b: Array) -> Array:
    both = scipy.sparse.hstack([scipy.sparse.csc_matrix(A), scipy.sparse.eye(b.size)], "csc")
    model = Lasso(alpha=SMALL_MU * b.mean() / b.size, fit_intercept=False)
    return np.asarray(model.fit(both, b).coef_[: A.shape[1]])


def nearest(A: Array, labels: Array, x: Array) -> Any:
    return min(np.unique(labels), key=lambda c: float(np.linalg.norm(A @ (x * (labels != c)))))


def run(bench: Bench) -> list[Section]:
    if bench.data is None or not (bench.data / "faces.npz").exists():
        return []
    warnings.simplefilter("ignore")
    faces = Faces.load(bench.data / "faces.npz").shrunk(2)
    (train, labels), (queries, _) = faces.gallery(), faces.queries(QUERIES, 0.5)
    section = Section(
        "Recognition",
        f"Half-corrupted queries against {len(train)} pictures of 48×42 from the Extended Yale B "
        "faces, which [Experiments](experiments.md) credits. The first row stops once the labels "
        "have settled, and the second proves each solve. `QuantileRegressor` solves the same "
        "linear program exactly, so it compares with the second row. `Lasso` has a small μ, and "
        "stops unconverged at its default of 1,000 passes.",
        ["solver", "time a query", "labels as in the proved solve"],
    )
    quick, answers = timed(lambda: pursuit.classify(train, labels, queries))
    exact, proved = timed(lambda: pursuit.classify(train, labels, queries, tol=TOLERANCE))
    if any(answer.outcome.status != "solved" for answer in proved):
        raise RuntimeError("a query was not proved")

    def add(name: str, seconds: float, found: Sequence[Any]) -> None:
        same = sum(label == answer.label for label, answer in zip(found, proved))
        each = against(seconds / len(found), quick / QUERIES)
        section.rows.append([name, each, f"{same} of {len(found)}"])

    add("`classify`", quick, [answer.label for answer in answers])
    add("`classify` with `tol=1e-6`", exact, [answer.label for answer in proved])
    A = train.reshape(len(train), -1).T
    A = A / np.linalg.norm(A, axis=0)
    for name, solve in ("`QuantileRegressor`", linear_program), ("`Lasso` on [A I]", lasso):
        seconds, found = timed(lambda: [solve(A, b.ravel()) for b in queries[:FEW]])
        add(f"scikit-learn's {name}", seconds, [nearest(A, labels, x) for x in found])
    return [section]
