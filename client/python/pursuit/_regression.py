"""Penalised least squares in scikit-learn's terms, posed as Pursuit's lasso."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ._arrays import Array
from .errors import Error, InvalidInput
from .operators import Matrix
from .paths import path
from .result import Outcome
from .solving import solve


@dataclass(frozen=True)
class Penalty:
    """l1_ratio times a sum of norms, plus (1 - l1_ratio) |w|^2 / 2.

    The norms are those of the entries, of `groups` that are numbered from 0, or with `joint` of a
    feature's coefficients for all targets.
    """

    l1_ratio: float = 1
    positive: bool = False
    joint: bool = False
    groups: Array | None = None
    weights: Array | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.l1_ratio <= 1:
            raise InvalidInput(f"l1_ratio is {self.l1_ratio}, but it must be from 0 to 1")


@dataclass(frozen=True)
class Fit:
    """A row of coefficients and an intercept for each target, or for each point of a path."""

    coefficients: Array
    intercepts: Array
    # Their objectives times their parameters are sums over the samples, and not means.
    outcomes: list[Outcome]


class Regression:
    """Minimises the weighted mean of (y - Xw - intercept)^2 / 2, plus alpha times the penalty."""

    def __init__(self, X: Any, Y: Array, weights: Array, intercept: bool, penalty: Penalty) -> None:
        self._X, self._Y, self._intercept, self._penalty = X, Y, intercept, penalty
        self._weights = None if weights.min() == weights.max() else weights / weights.mean()

    def largest_alpha(self) -> float:
        """The least for which every coefficient is zero, if each has its own norm."""
        residuals = self._Y - self._intercept * np.average(self._Y, 0, self._weights)
        if self._weights is not None:
            residuals *= self._weights[:, None]
        z = self._X.T @ residuals / len(residuals)
        return float(np.max(z if self._penalty.positive else abs(z))) / self._penalty.l1_ratio

    def fit(self, alpha: float, start: Array | None, **options: Any) -> Fit:
        """For every target. `start` is a guess at the coefficients."""
        if not alpha >= 0:
            raise InvalidInput(f"alpha is {alpha}, but it must be at least 0")
        options |= self._settings(alpha > 0) | {"mu": self._mu(alpha) or 1.0}
        if self._penalty.joint and self._Y.shape[1] > 1:
            return self._fit_jointly(warm_start=None if start is None else start.T, **options)
        results = [
            solve(self._X, y, "lasso", warm_start=None if start is None else start[k], **options)
            for k, y in enumerate(self._Y.T)
        ]
        return Fit(
            np.column_stack([result.x for result in results]).T,
            np.hstack([result.intercept for result in results]),
            [outcome for result in results for outcome in result.outcomes],
        )

    def _fit_jointly(self, intercept: bool, **options: Any) -> Fit:
        """Joint signals cannot have intercepts, so the data are centred."""
        X, Y = self._X, self._Y
        share = np.ones(len(Y)) if self._weights is None else self._weights
        X_mean, Y_mean = (intercept * (data.T @ share) / len(Y) for data in (X, Y))
        if intercept and scipy.sparse.issparse(X):
            X = Matrix(X) - Matrix(np.ones((len(Y), 1))) @ Matrix(X_mean[None])
        elif intercept:
            X = X - X_mean
        result = solve(X, Y - Y_mean, "lasso", joint=True, **options)
        return Fit(result.x.T, Y_mean - X_mean @ result.x, result.outcomes)

    def path(self, alphas: Array, **options: Any) -> Fit:
        """For the only target, and falling alphas."""
        fits = []
        if (positive := alphas[alphas > 0]).size:
            mu = self._mu(1) * positive
            points = path(self._X, self._Y[:, 0], mu=mu, **self._settings(True), **options)
            if len(points.outcomes) < len(mu):
                raise Error(f"the path ended as {points.status} before its last alpha")
            fits.append(Fit(points.x.T, points.intercept, points.outcomes))
        fits += [self.fit(alpha, None, **options) for alpha in alphas[len(positive) :]]
        return Fit(
            np.vstack([fit.coefficients for fit in fits]),
            np.hstack([fit.intercepts for fit in fits]),
            [outcome for fit in fits for outcome in fit.outcomes],
        )

    def _mu(self, alpha: float) -> float:
        return alpha * (self._penalty.l1_ratio or 1) * len(self._Y)

    def _settings(self, penalised: bool) -> dict[str, Any]:
        penalty = self._penalty
        count = self._X.shape[1] if penalty.groups is None else penalty.groups.max() + 1
        return {
            "intercept": self._intercept,
            "sample_weights": self._weights,
            "nonneg": penalty.positive,
            "weights": penalty.weights if penalised and penalty.l1_ratio > 0 else np.zeros(count),
            "groups": penalty.groups,
            "elastic_net": penalised * (1 - penalty.l1_ratio) / (penalty.l1_ratio or 1),
        }
