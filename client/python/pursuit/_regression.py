"""Penalised least squares in scikit-learn's terms, posed as Pursuit's lasso."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ._arrays import Array
from .errors import Error, InvalidInput
from .operators import Matrix, as_operator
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

    def _centred(self) -> tuple[Any, Array, Array, Array]:
        """X and Y less their means if there is an intercept, and those means."""
        X, Y = self._X, self._Y
        if not self._intercept:
            return X, Y, np.zeros(X.shape[1]), np.zeros(Y.shape[1])
        share = (np.ones(len(Y)) if self._weights is None else self._weights) / len(Y)
        X_mean, Y_mean, ones = X.T @ share, share @ Y, np.ones((len(Y), 1))
        if not scipy.sparse.issparse(X):
            return X - X_mean, Y - Y_mean, X_mean, Y_mean
        # A mean that dwarfs its column's spread would lose digits inside each product. Only a
        # column with few zeros can have one, so centring it fills in little.
        X = scipy.sparse.csr_matrix(X)
        shift = scipy.sparse.csr_matrix(X_mean * (2 * X.getnnz(axis=0) > len(Y)))
        X = X - scipy.sparse.csr_matrix(ones) @ shift
        return Matrix(X) - Matrix(ones) @ Matrix((X.T @ share)[None]), Y - Y_mean, X_mean, Y_mean

    def largest_alpha(self) -> float:
        """The least for which every coefficient is zero, if each has its own norm."""
        X, Y, _, _ = self._centred()
        weighted = Y if self._weights is None else Y * self._weights[:, None]
        z = as_operator(X).adjoint(weighted) / len(Y)
        return float(np.max(z if self._penalty.positive else abs(z))) / self._penalty.l1_ratio

    def fit(self, alpha: float, start: Array | None, **options: Any) -> Fit:
        """For every target. `start` is a guess at the coefficients."""
        if not alpha >= 0:
            raise InvalidInput(f"alpha is {alpha}, but it must be at least 0")
        options |= self._settings(alpha > 0) | {"mu": self._mu(alpha) or 1.0}
        joint = self._penalty.joint and self._Y.shape[1] > 1
        X, Y = self._X, self._Y
        X_mean, Y_mean = np.zeros(X.shape[1]), np.zeros(Y.shape[1])
        # Joint signals cannot have intercepts, and an intercept's rounding hides an exact fit.
        if joint or (alpha == 0 and not scipy.sparse.issparse(X)):
            X, Y, X_mean, Y_mean = self._centred()
            options |= {"intercept": False, "joint": joint}
        parts: list[Any] = [slice(None)] if joint else list(range(Y.shape[1]))
        starts = [None if start is None else start.T[:, part] for part in parts]
        results = [
            solve(X, Y[:, part], "lasso", warm_start=x, **options) for part, x in zip(parts, starts)
        ]
        coefficients = np.column_stack([result.x for result in results]).T
        intercepts = np.hstack([result.intercept for result in results])
        outcomes = [outcome for result in results for outcome in result.outcomes]
        return Fit(coefficients, intercepts + Y_mean - coefficients @ X_mean, outcomes)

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
