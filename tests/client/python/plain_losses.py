"""The losses as the manual writes them, and data for each."""

import numpy as np
from scipy.special import expit, xlogy

LOSSES = ["squared", "logistic", "poisson", "counts", "huber:0.7", "quantile:0.3"]


def values(loss, b, t):
    kind, _, number = loss.partition(":")
    r, number = b - t, float(number or 0)
    return {
        "squared": lambda: r**2 / 2,
        "logistic": lambda: np.logaddexp(0, t) - b * t,
        "poisson": lambda: np.exp(t) - b * t - b + xlogy(b, b),
        "counts": lambda: t - b + xlogy(b, b) - xlogy(b, t),
        "huber": lambda: np.where(abs(r) <= number, r**2 / 2, number * abs(r) - number**2 / 2),
        "quantile": lambda: np.maximum(number * r, (number - 1) * r),
    }[kind]()


def draw(rng, loss, t):
    """Measurements of the predictions t. The first two differ."""
    if loss == "logistic":
        return np.r_[0, 1, rng.random(len(t) - 2) < expit(t[2:])]
    if loss in ("poisson", "counts"):
        means = np.exp(t.clip(max=5)) if loss == "poisson" else t.clip(0)
        return np.r_[0.0, 2, rng.poisson(means[2:])]
    return t + rng.standard_t(2, len(t))


def table(loss, seed=0, m=60, n=12):
    """A matrix that is half zeros, and measurements that need an intercept."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.5)
    return A, draw(rng, loss, A[:, :3] @ [1, -1, 0.5] + (6 if loss == "counts" else 0.5))
