"""scikit-learn's Lasso, for code that switches: `from pursuit.sklearn import Lasso`."""

import warnings
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import validation

from ._arrays import Array
from .errors import InvalidInput, NotProvedWarning
from .solving import solve


class Lasso(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Minimises |y - Xw|^2 / (2 n_samples) + alpha |w|_1.

    `tol` bounds the relative duality gap, and `server` is "HOST:PORT". `precompute`, `copy_X`,
    `random_state` and `selection` tune coordinate descent in scikit-learn, and have no effect here.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: bool = False,
        copy_X: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-8,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validate(self, *data: Any, **checks: Any) -> Any:
        # scikit-learn 1.6 made the method a function.
        validate = getattr(validation, "validate_data", None) or type(self)._validate_data
        return validate(self, *data, accept_sparse="csr", dtype=np.float64, **checks)

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Lasso":
        if not self.alpha >= 0:
            raise InvalidInput(f"alpha is {self.alpha}, but it must be at least 0")
        X, targets = self._validate(X, y, multi_output=True, y_numeric=True)
        share = validation._check_sample_weight(sample_weight, X)
        if share.min() < 0 or share.sum() == 0:
            raise InvalidInput("sample_weight must be nonnegative, and not all zero")
        share = share / share.sum()
        Y, features = np.asarray(targets, float).reshape(len(share), -1), X.shape[1]
        X_mean = X.T @ share if self.fit_intercept else np.zeros(features)
        Y_mean = share @ Y if self.fit_intercept else np.zeros(Y.shape[1])

        root = np.sqrt(share)[:, None]
        if not scipy.sparse.issparse(X):
            A = root * (X - X_mean)
        else:
            # Centring would fill it in, so the intercept is a free column instead. It is there
            # with both signs, so that it stays free under `positive`.
            signs = [1, -1][: self.fit_intercept * (1 + self.positive)]
            A = scipy.sparse.hstack([X.multiply(root), *(sign * root for sign in signs)])
        coefficients = self._solve(A, root * (Y - Y_mean), features)

        single = Y.shape[1] == 1
        intercepts = Y_mean - coefficients @ X_mean
        self.coef_: Array = coefficients[0] if single else coefficients
        self.intercept_ = intercepts[0] if targets.ndim == 1 else intercepts
        return self

    def _solve(self, A: Any, B: Array, features: int) -> Array:
        weights = 1.0 * (np.arange(A.shape[1]) < features) * (self.alpha > 0)
        starts = np.zeros((B.shape[1], A.shape[1]))
        previous = np.atleast_2d(getattr(self, "coef_", []))
        warm = self.warm_start and previous.shape == (B.shape[1], features)
        if warm:
            starts[:, :features] = previous
        mu = self.alpha or 1.0
        settings: dict[str, Any] = {
            "mu": mu,
            "nonneg": self.positive,
            "weights": None if weights.all() else weights,
            "tol": self.tol,
            "max_iterations": self.max_iter,
            "server": self.server,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotProvedWarning)
            results = [
                solve(A, b, "lasso", warm_start=start if warm else None, **settings)
                for b, start in zip(B.T, starts)
            ]
        for result in results:
            if not result.solved:
                message = f"the solve ended as {result.status}, with a gap of {result.gap:.1e}"
                warnings.warn(message, ConvergenceWarning, stacklevel=3)
        iterations = [max(1, result.iterations) for result in results]
        gaps = np.array([mu * abs(r.objective - r.stats.lower_bound) for r in results])
        self.n_iter_ = iterations[0] if len(results) == 1 else iterations
        self.dual_gap_ = gaps[0] if len(results) == 1 else gaps
        return np.array([result.x[:features] for result in results])

    @property
    def sparse_coef_(self) -> Any:
        return scipy.sparse.csr_matrix(self.coef_)

    def predict(self, X: Any) -> Array:
        validation.check_is_fitted(self)
        return np.asarray(self._validate(X, reset=False) @ self.coef_.T + self.intercept_)
