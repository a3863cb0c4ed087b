"""What the estimators of `pursuit.sklearn` share. Each adds its parameters and its penalty."""

import abc
import contextlib
import numbers
import warnings
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
import scipy.sparse
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import check_cv
from sklearn.utils import validation

from ._arrays import Array, as_numbers
from ._regression import Fit, Penalty, Regression
from .errors import InvalidInput, NotProvedWarning
from .result import Outcome, Result
from .solving import solve

_Fixed = TypeVar("_Fixed", bound="FixedAlpha")
_Validated = TypeVar("_Validated", bound="CrossValidated")


def sample_weights(given: ArrayLike | None, X: Any) -> Array:
    weights: Array = validation._check_sample_weight(given, X)
    if weights.min() < 0 or weights.sum() == 0:
        raise InvalidInput("sample_weight must be nonnegative, and not all zero")
    return weights


@contextlib.contextmanager
def _watching(stacklevel: int = 4) -> Iterator[list[Outcome]]:
    """Gives scikit-learn's warning, in place of Pursuit's, for the outcomes put in the list."""
    outcomes: list[Outcome] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotProvedWarning)
        yield outcomes
    if unproved := [outcome for outcome in outcomes if outcome.status != "solved"]:
        worst = max(unproved, key=lambda outcome: outcome.stats.gap)
        message = f"the solve ended as {worst.status}, with a gap of {worst.stats.gap:.1e}"
        others = f". {len(unproved)} of {len(outcomes)} are not proved" * (len(outcomes) > 1)
        warnings.warn(message + others, ConvergenceWarning, stacklevel=stacklevel)


class Estimator(BaseEstimator, metaclass=abc.ABCMeta):
    fit_intercept: bool
    max_iter: int
    tol: float
    server: str | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validate(self, *data: Any, **checks: Any) -> Any:
        # scikit-learn 1.6 made the method a function.
        validate = getattr(validation, "validate_data", None) or type(self)._validate_data
        return validate(self, *data, accept_sparse=["csr", "csc"], dtype=np.float64, **checks)

    def _options(self) -> dict[str, Any]:
        return {"tol": self.tol, "max_iterations": self.max_iter, "server": self.server}

    def _solve(self, X: Any, b: Array, alpha: float, l1_ratio: float, **settings: Any) -> Result:
        """For the sum of the losses, plus alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2)."""
        share = Penalty(l1_ratio).l1_ratio or 1
        settings |= self._options() | {
            "mu": alpha * share or 1.0,
            "weights": None if alpha * l1_ratio > 0 else np.zeros(X.shape[1]),
            "elastic_net": (alpha > 0) * (1 - l1_ratio) / share,
        }
        with _watching(stacklevel=5) as outcomes:
            result = solve(X, b, "lasso", intercept=self.fit_intercept, **settings)
            outcomes += result.outcomes
        return result


class LinearModel(RegressorMixin, Estimator):
    def _keep(self, fit: Fit, samples: int, flat_coefficients: bool, flat_targets: bool) -> None:
        self.coef_: Array = fit.coefficients[0] if flat_coefficients else fit.coefficients
        self.intercept_ = fit.intercepts[0] if flat_targets else fit.intercepts
        iterations = [max(1, outcome.stats.iteration) for outcome in fit.outcomes]
        gaps = [o.parameter * abs(o.stats.objective - o.stats.lower_bound) for o in fit.outcomes]
        self.n_iter_ = iterations[0] if len(iterations) == 1 else iterations
        self.dual_gap_ = gaps[0] / samples if len(gaps) == 1 else np.array(gaps) / samples

    @property
    def sparse_coef_(self) -> Any:
        return scipy.sparse.csr_matrix(self.coef_)

    def predict(self, X: Any) -> Array:
        validation.check_is_fitted(self)
        return np.asarray(self._validate(X, reset=False) @ self.coef_.T + self.intercept_)


class FixedAlpha(MultiOutputMixin, LinearModel):
    alpha: float
    warm_start: bool

    @abc.abstractmethod
    def _penalty(self) -> Penalty:
        ...

    def fit(self: _Fixed, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _Fixed:
        # The solve finds NaN and infinity without a pass of its own over X.
        with config_context(assume_finite=True):
            X, targets = self._validate(X, y, multi_output=True, y_numeric=True)
        weights, penalty = sample_weights(sample_weight, X), self._penalty()
        if penalty.joint and targets.ndim == 1:
            raise InvalidInput("y needs a column for each task. For a single one, use Lasso")
        Y = np.asarray(targets, float).reshape(len(weights), -1)
        previous = np.atleast_2d(getattr(self, "coef_", []))
        start = previous if self.warm_start and previous.shape == (Y.shape[1], X.shape[1]) else None
        regression = Regression(X, Y, weights, self.fit_intercept, penalty)
        with _watching() as outcomes:
            try:
                fit = regression.fit(self.alpha, start, **self._options())
            except InvalidInput:
                self._validate(X, y, multi_output=True)  # Says it in scikit-learn's words.
                raise
            outcomes += fit.outcomes
        self._keep(fit, len(Y), Y.shape[1] == 1 and not penalty.joint, targets.ndim == 1)
        return self


class CrossValidated(LinearModel):
    eps: float
    n_alphas: int
    alphas: ArrayLike | None
    cv: Any
    n_jobs: int | None
    positive: bool

    @abc.abstractmethod
    def _l1_ratios(self) -> Array:
        ...

    def _choose(self, alpha: float, l1_ratio: float) -> None:
        self.alpha_ = alpha

    def _lists_alphas(self) -> bool:
        return not (self.alphas is None or isinstance(self.alphas, numbers.Integral))

    def _grid(self, whole: Regression, l1_ratio: float) -> Array:
        if self._lists_alphas():
            alphas = as_numbers(np.asarray(self.alphas), "alphas").ravel()
            if not (alphas.size and np.all(alphas >= 0)):
                raise InvalidInput("alphas must list values of at least 0")
            return np.sort(alphas)[::-1]
        count: Any = self.n_alphas if self.alphas is None else self.alphas
        if count < 1 or not 0 < self.eps <= 1:
            raise InvalidInput("the number of alphas must be at least 1, and eps from above 0 to 1")
        if l1_ratio == 0:
            raise InvalidInput("with an l1_ratio of 0, no alpha gives w = 0: list the alphas")
        largest, least = whole.largest_alpha(), np.finfo(float).resolution
        # As in scikit-learn, for targets that no feature helps to predict.
        if largest <= least:
            return np.full(count, least)
        return largest * np.geomspace(1, self.eps, count)

    def fit(
        self: _Validated, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> _Validated:
        X, targets = self._validate(X, y, y_numeric=True)
        weights = sample_weights(sample_weight, X)
        Y, ratios = np.asarray(targets, float)[:, None], self._l1_ratios()
        splits = list(check_cv(self.cv).split(X, targets))

        def regression(rows: Any, l1_ratio: float) -> Regression:
            penalty = Penalty(l1_ratio, self.positive)
            return Regression(X[rows], Y[rows], weights[rows], self.fit_intercept, penalty)

        def score(l1_ratio: float, alphas: Array, train: Array, test: Array) -> Array:
            if not (weights[train].any() and weights[test].any()):
                raise InvalidInput("sample_weight is all zero on one side of a split of cv")
            fit = regression(train, l1_ratio).path(alphas, **self._options())
            outcomes.extend(fit.outcomes)
            residuals = X[test] @ fit.coefficients.T + fit.intercepts - Y[test]
            return np.average(residuals**2, axis=0, weights=weights[test])

        grids = np.array([self._grid(regression(slice(None), ratio), ratio) for ratio in ratios])
        with _watching() as outcomes:
            scores = Parallel(self.n_jobs, require="sharedmem")(
                delayed(score)(ratio, grid, *split)
                for ratio, grid in zip(ratios, grids)
                for split in splits
            )
            errors = np.reshape(scores, (len(ratios), len(splits), -1)).swapaxes(1, 2)
            best = np.unravel_index(np.argmin(errors.mean(axis=2)), grids.shape)
            alpha, ratio = float(grids[best]), float(ratios[best[0]])
            fit = regression(slice(None), ratio).fit(alpha, None, **self._options())
            outcomes += fit.outcomes
        self.mse_path_ = np.squeeze(errors)
        self.alphas_ = grids[0] if len(ratios) == 1 or self._lists_alphas() else grids
        self._choose(alpha, ratio)
        self._keep(fit, len(Y), flat_coefficients=True, flat_targets=True)
        return self
