"""Basis pursuit on a matrix, one problem at a time and in batches."""

import numpy as np
import scipy.optimize
import sklearn.linear_model

from .ours import Bench, error_of, gaussian, solve, spikes, waited
from .report import Section, against, duration, timed


def single() -> Section:
    section = Section(
        "Basis pursuit on a matrix",
        "A 300×1000 Gaussian matrix with 60 spikes. HiGHS is SciPy's `linprog` without its "
        "presolve, which would double its time. LARS is scikit-learn's `lars_path`. Both end at an "
        "exact vertex, so they are more accurate than asked, but HiGHS's interior point at a loose "
        "tolerance is slower. After each time stands the error reached.",
        ["draw", "Pursuit", "HiGHS", "LARS"],
    )
    ratios: dict[str, list[float]] = {"HiGHS": [], "LARS": []}
    for seed in range(3):
        rng = np.random.default_rng(seed)
        A = gaussian(rng, 300, 1000)
        b = A @ spikes(rng, 1000, 60)
        program = {"A_eq": np.hstack([A, -A]), "b_eq": b, "options": {"presolve": False}}
        ours, result = solve(A, b, "bp")
        seconds, parts = timed(lambda: scipy.optimize.linprog(np.ones(2000), **program).x)
        lars = timed(lambda: sklearn.linear_model.lars_path(A, b, method="lasso")[2][:, -1])
        row = [str(seed + 1), waited(ours, result)]
        for name, (time, x) in ("HiGHS", (seconds, parts[:1000] - parts[1000:])), ("LARS", lars):
            error = error_of(x, A @ x - b, b, 0, "bp", result.stats.lower_bound)
            row.append(f"{against(time, ours)}, {error:.0e}")
            ratios[name].append(time / ours)
        section.rows.append(row)
    for name, found in ratios.items():
        section.headline(f"Basis pursuit: {name}", found)
    return section


def batches() -> Section:
    section = Section(
        "Batches",
        "100 right-hand sides on one Gaussian matrix, with m/10 spikes each, as one batch and one "
        "at a time by the same method. The second is ten times the sum for ten of them.",
        ["matrix", "model", "method", "batch", "one at a time"],
    )
    rng = np.random.default_rng(0)
    for m, n in (300, 1000), (1000, 4000):
        A = gaussian(rng, m, n)
        B = A @ np.stack([spikes(rng, n, m // 10) for _ in range(100)], axis=1)
        for model, method, mu in ("bp", "restarted", None), ("lasso", "working-set", 0.05):
            batch = solve(A, B, model, algorithm=method, mu=mu)[0]
            ten = sum([solve(A, b, model, algorithm=method, mu=mu)[0] for b in B.T[:10]])
            row = [f"{m}×{n}", f"`{model}`", f"`{method}`", duration(batch)]
            section.rows.append([*row, against(10 * ten, batch)])
    return section


def run(_: Bench) -> list[Section]:
    return [single(), batches()]
