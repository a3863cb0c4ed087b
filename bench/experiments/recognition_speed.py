"""Times `pursuit classify` beside scikit-learn, and prints a table of docs/benchmarks.md."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from sklearn.linear_model import Lasso, QuantileRegressor
from threadpoolctl import threadpool_limits

from faces import Array, Faces, command

QUERIES = 100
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faces", type=Path, help="faces.npz")
    parser.add_argument("--peer-queries", type=int, default=3, help="how many scikit-learn gets")
    arguments = parser.parse_args()
    faces = Faces.load(arguments.faces).shrunk(2)
    gallery, (queries, _) = faces.gallery(), faces.queries(QUERIES, 0.5)

    runs = [command("classify", None, **gallery, queries=queries) for _ in range(5)]
    quick = min(runs, key=lambda report: float(report["solve_seconds"]))
    proved = command("classify", None, **gallery, queries=queries, tol=1e-6)
    assert proved["status"] == "solved"
    ours = quick["solve_seconds"] / QUERIES

    def row(name: str, seconds: float, labels: list[Any]) -> None:
        same = sum(one == other for one, other in zip(labels, proved["labels"]))
        figures = f"{1e3 * seconds:,.1f} | {seconds / ours:,.0f}× | {same} of {len(labels)}"
        print(f"| {name} | {figures} |", flush=True)

    print("| solver | ms a query | ratio | labels as in the proved solve |\n|---|---|---|---|")
    row("`classify`", ours, quick["labels"])
    row("`classify --tol 1e-6`", proved["solve_seconds"] / QUERIES, proved["labels"])
    A = gallery["train"].reshape(len(gallery["train"]), -1).T
    A = A / np.linalg.norm(A, axis=0)
    peers = {"`QuantileRegressor`": linear_program, "`Lasso` on [A I]": lasso}
    for name, solve in peers.items():
        start = time.process_time()
        with threadpool_limits(1):
            answers = [solve(A, b.ravel()) for b in queries[: arguments.peer_queries]]
        seconds = (time.process_time() - start) / len(answers)
        row(f"scikit-learn's {name}", seconds, [nearest(A, gallery["labels"], x) for x in answers])


if __name__ == "__main__":
    main()
