"""The estimators of `pursuit.sklearn` whose loss is not squares."""

from typing import Any

import numpy as np
import scipy.special
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils import validation
from sklearn.utils.multiclass import check_classification_targets

from ._arrays import Array
from ._estimators import Estimator, LinearModel, sample_weights
from ._keywords import checks_keywords
from ._regression import Fit
from .errors import InvalidInput


@checks_keywords
class QuantileRegressor(LinearModel):
    """Minimises the mean of max(q r, (q - 1) r) for r = y - Xw and q = quantile, + alpha |w|_1."""

    def __init__(
        self,
        *,
        quantile: float = 0.5,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "highs",
        solver_options: dict[str, Any] | None = None,
        max_iter: int = 100_000,
        tol: float = 1e-8,
        server: str | None = None,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.solver_options = solver_options
        self.max_iter = max_iter
        self.tol = tol
        self.server = server

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> "QuantileRegressor":
        if not self.alpha >= 0:
            raise InvalidInput(f"alpha is {self.alpha}, but it must be at least 0")
        if not 0 < self.quantile < 1:
            raise InvalidInput(f"quantile is {self.quantile}, but it must be between 0 and 1")
        X, targets = self._validate(X, y, y_numeric=True)
        weights, loss = sample_weights(sample_weight, X), f"quantile:{float(self.quantile)}"
        alpha = self.alpha * weights.sum()
        result = self._solve(X, targets, alpha, 1, loss=loss, sample_weights=weights)
        fit = Fit(result.x[None], np.array([result.intercept]), result.outcomes)
        self._keep(fit, len(targets), flat_coefficients=True, flat_targets=True)
        return self


@checks_keywords
class LogisticRegression(ClassifierMixin, Estimator):
    """Minimises C times the sum of the logistic losses of two classes, plus the penalty.

    That is l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2. A `penalty` of "l1" or "l2" takes the place
    of `l1_ratio`, and None leaves it out. The intercept is never penalised.
    """

    def __init__(
        self,
        penalty: str | None = "elasticnet",
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-8,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: dict[Any, float] | str | None = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int = 100_000,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        server: str | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.server = server

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _more_tags(self) -> dict[str, bool]:
        return {"binary_only": True}

    def _strength(self) -> tuple[float, float]:
        """Of the penalty beside the sum of the losses, and the share of |w|_1 in it."""
        if not self.C > 0:
            raise InvalidInput(f"C is {self.C}, but it must be above 0")
        if self.penalty in (None, "none"):
            return 0, 1
        ratios = {"l1": 1, "l2": 0, "elasticnet": self.l1_ratio or 0}
        if self.penalty not in ratios:
            raise InvalidInput(
                f"penalty is {self.penalty!r}, but it must be None or one of {', '.join(ratios)}"
            )
        return 1 / self.C, ratios[self.penalty]

    def _class_weights(self, classes: Array, totals: Array) -> Array:
        if self.class_weight == "balanced":
            return np.asarray(totals.sum() / (2 * totals))
        if isinstance(self.class_weight, str):
            raise InvalidInput('class_weight must be "balanced", a dict or None')
        given = self.class_weight or {}
        if set(given) - set(classes) and set(classes) - set(given):
            raise InvalidInput(f"class_weight names {list(given)}, but y has {classes.tolist()}")
        return np.array([given.get(label, 1.0) for label in classes])

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> "LogisticRegression":
        alpha, l1_ratio = self._strength()
        X, labels = self._validate(X, y)
        check_classification_targets(labels)
        classes, b = np.unique(labels, return_inverse=True)
        if len(classes) > 2:
            raise InvalidInput(
                f"Only binary classification is supported. y has {len(classes)} classes: use "
                "sklearn.multiclass.OneVsRestClassifier"
            )
        weights = sample_weights(sample_weight, X)
        totals = np.bincount(b, weights, minlength=2)
        if not totals.all():
            raise InvalidInput("y has only one class with any weight, but it needs two classes")
        weights = weights * self._class_weights(classes, totals)[b]
        previous = np.ravel(getattr(self, "coef_", []))
        start = previous if self.warm_start and len(previous) == X.shape[1] else None
        result = self._solve(
            X, b, alpha, l1_ratio, loss="logistic", sample_weights=weights, warm_start=start
        )
        self.classes_, self.coef_ = classes, result.x[None]
        self.intercept_ = np.array([result.intercept])
        self.n_iter_ = np.array([max(1, result.iterations)])
        return self

    def decision_function(self, X: Any) -> Array:
        validation.check_is_fitted(self)
        return np.asarray(self._validate(X, reset=False) @ self.coef_[0] + self.intercept_[0])

    def predict(self, X: Any) -> Array:
        positive = self.decision_function(X) > 0
        return np.asarray(self.classes_[positive.astype(int)])

    def predict_proba(self, X: Any) -> Array:
        return np.asarray(scipy.special.expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict_log_proba(self, X: Any) -> Array:
        return np.asarray(-np.logaddexp(0, np.outer(self.decision_function(X), [1, -1])))
