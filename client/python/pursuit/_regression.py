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
    outcomes: list[Outcome]


class Regression:
    """Minimises the weighted mean of (y - Xw - intercept)^2 / 2, plus alpha times the penalty."""

    def __init__(self, X: Any, Y: Array, weights: Array, intercept: bool, penalty: Penalty) -> None:
        share, self._penalty, self._features = weights / weights.sum(), penalty, X.shape[1]
        self._X_mean = X.T @ share if intercept else np.zeros(X.shape[1])
        self._Y_mean = share @ Y if intercept else np.zeros(Y.shape[1])
        root = np.sqrt(share)[:, None]
        self._B, self._free = root * (Y - self._Y_mean), 0
        if not scipy.sparse.issparse(X):
            self._A = self._centred = root * (X - self._X_mean)
            return
        # Centring would fill it in, so the intercept is a free column instead. It is there with
        # both signs, so that it stays free under `positive`.
        scaled, signs = X.multiply(root), [1, -1][: intercept * (1 + penalty.positive)]
        self._A = scipy.sparse.hstack([scaled, *(sign * root for sign in signs)])
        self._free = len(signs)
        # The same without those columns, where each product takes the means out.
        self._centred = Matrix(scaled) - Matrix(root) @ Matrix(self._X_mean[None])

    def largest_alpha(self) -> float:
        """The least for which every coefficient is zero, if each has its own norm."""
        z = as_operator(self._centred).adjoint(self._B)
        return float(np.max(z if self._penalty.positive else abs(z))) / self._penalty.l1_ratio

    def fit(self, alpha: float, start: Array | None, **options: Any) -> Fit:
        """For every target. `start` is a guess at the coefficients."""
        if not alpha >= 0:
            raise InvalidInput(f"alpha is {alpha}, but it must be at least 0")
        joint = self._penalty.joint and self._B.shape[1] > 1
        A, B, free = self._A, self._B, self._free
        if self._penalty.l1_ratio == 0:
            A, free = self._centred, 0
        options |= self._prior(alpha > 0, free) | {"mu": self._mu(alpha) or 1.0, "joint": joint}
        if free and (ridge := options["mu"] * options.pop("elastic_net")):
            # The prior's ridge would shrink the free columns too. As rows it leaves them alone.
            rows = np.sqrt(ridge) * scipy.sparse.eye(self._features, A.shape[1])
            A, B = scipy.sparse.vstack([A, rows]), np.pad(B, [(0, self._features), (0, 0)])
        starts = None if start is None else np.pad(start.T, [(0, free), (0, 0)])
        parts: list[Any] = [slice(None)] if joint else list(range(self._B.shape[1]))
        results = [
            solve(
                A,
                B[:, part],
                "lasso",
                warm_start=None if starts is None else starts[:, part],
                **options,
            )
            for part in parts
        ]
        outcomes = [outcome for result in results for outcome in result.outcomes]
        return self._fit_from(np.column_stack([result.x for result in results]), outcomes)

    def path(self, alphas: Array, **options: Any) -> Fit:
        """For the only target, and falling alphas."""
        columns, outcomes = [], []
        if (positive := alphas[alphas > 0]).size:
            mu = self._mu(1) * positive
            # A path's ridge changes with mu, and so cannot be rows.
            ridged = self._free and self._penalty.l1_ratio < 1
            A, free = (self._centred, 0) if ridged else (self._A, self._free)
            points = path(A, self._B[:, 0], mu=mu, **self._prior(True, free), **options)
            if len(points.outcomes) < len(mu):
                raise Error(f"the path ended as {points.status} before its last alpha")
            columns.append(points.x[: self._features])
            outcomes += points.outcomes
        for alpha in alphas[len(positive) :]:
            unpenalised = self.fit(alpha, None, **options)
            columns.append(unpenalised.coefficients.T)
            outcomes += unpenalised.outcomes
        return self._fit_from(np.hstack(columns), outcomes)

    def _mu(self, alpha: float) -> float:
        return alpha * (self._penalty.l1_ratio or 1)

    def _prior(self, penalised: bool, free: int) -> dict[str, Any]:
        penalty, groups = self._penalty, self._penalty.groups
        count = self._features if groups is None else groups.max() + 1
        weights = np.ones(count) if penalty.weights is None else penalty.weights
        weights = np.r_[weights * (penalised and penalty.l1_ratio > 0), np.zeros(free)]
        return {
            "nonneg": penalty.positive,
            "weights": None if np.all(weights == 1) else weights,
            "groups": None if groups is None else np.r_[groups, count + np.arange(free)],
            "elastic_net": penalised * (1 - penalty.l1_ratio) / self._mu(1),
        }

    def _fit_from(self, x: Array, outcomes: list[Outcome]) -> Fit:
        coefficients = x[: self._features].T
        return Fit(coefficients, self._Y_mean - coefficients @ self._X_mean, outcomes)
