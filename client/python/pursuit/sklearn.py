"""scikit-learn's sparse linear models, for code that switches: `from pursuit.sklearn import Lasso`.

`tol` bounds the relative duality gap, and `server` is "HOST:PORT". `precompute`, `copy_X`,
`random_state`, `selection`, `verbose`, `solver`, `solver_options`, `dual` and `intercept_scaling`
steer the methods there, and have no effect here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_integers, as_numbers
from ._estimators import CrossValidated, FixedAlpha
from ._keywords import checks_keywords
from ._loss_estimators import LogisticRegression, QuantileRegressor
from ._regression import Penalty
from .errors import InvalidInput

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "MultiTaskLasso",
    "QuantileRegressor",
]


@checks_keywords
class Lasso(FixedAlpha):
    """Minimises |y - Xw|^2 / (2 n_samples) + alpha |w|_1."""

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

    def _penalty(self) -> Penalty:
        return Penalty(positive=self.positive)


@checks_keywords
class ElasticNet(FixedAlpha):
    """As `Lasso`, with the penalty alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2)."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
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
        self.l1_ratio = l1_ratio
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

    def _penalty(self) -> Penalty:
        return Penalty(self.l1_ratio, self.positive)


@checks_keywords
class MultiTaskLasso(FixedAlpha):
    """As `Lasso`, for targets that share their features.

    The penalty is alpha times the sum, over the features, of the length of their coefficients.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-8,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags

    def _more_tags(self) -> dict[str, bool]:
        return {"multioutput_only": True}

    def _penalty(self) -> Penalty:
        return Penalty(joint=True)


@checks_keywords
class GroupLasso(FixedAlpha):
    """As `Lasso`, with the penalty alpha times the sum of weights[g] |w_g|_2 over the groups g.

    `groups` is as in celer and skglm: the size of every group of neighbouring features, a list of
    such sizes, or a list of each group's features. `weights` are all 1 by default.
    """

    def __init__(
        self,
        groups: int | Sequence[int] | Sequence[Sequence[int]] = 1,
        alpha: float = 1.0,
        *,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-8,
        warm_start: bool = False,
        positive: bool = False,
        server: str | None = None,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.weights = weights
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.server = server

    def _penalty(self) -> Penalty:
        groups = _group_numbers(self.groups, self.n_features_in_)
        count = groups.max() + 1
        weights = np.ones(count) if self.weights is None else as_numbers(self.weights, "weights")
        if weights.shape != (count,):
            raise InvalidInput(f"weights has shape {weights.shape}, but there are {count} groups")
        return Penalty(positive=self.positive, groups=groups, weights=weights)


def _group_numbers(groups: Any, features: int) -> Array:
    """Of each feature, counted from 0."""
    if np.isscalar(groups):
        (size,) = as_integers(groups, "groups")
        if size < 1 or features % size:
            raise InvalidInput(f"groups is {size}, which does not divide the {features} features")
        return np.arange(features) // size
    if all(map(np.isscalar, groups)):
        sizes = as_integers(groups, "groups")
        if sizes.sum() != features or sizes.min() < 1:
            raise InvalidInput(
                f"groups is a list of sizes, which must be positive and add up to the {features} "
                "features. Or give a list of the features of each group"
            )
        return np.repeat(np.arange(len(sizes)), sizes)
    members = [as_integers(group, "groups") for group in groups]
    listed, sizes = np.concatenate(members), np.array([len(group) for group in members])
    if sizes.min() < 1 or not np.array_equal(np.sort(listed), np.arange(features)):
        raise InvalidInput(
            f"groups must list each feature from 0 to {features - 1} once, and none may be empty"
        )
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(listed)]


@checks_keywords
class LassoCV(CrossValidated):
    """`Lasso`, with the alpha that has the least mean squared error over the splits of `cv`.

    `alphas` lists the candidates. Or it, or else `n_alphas`, counts them: they then fall from the
    least that gives w = 0 to `eps` times that. `n_jobs` splits are solved at a time.
    """

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        n_alphas: int = 100,
        alphas: ArrayLike | None = None,
        fit_intercept: bool = True,
        precompute: bool | str = "auto",
        max_iter: int = 100_000,
        tol: float = 1e-8,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def _l1_ratios(self) -> Array:
        return np.ones(1)


@checks_keywords
class ElasticNetCV(CrossValidated):
    """`ElasticNet`, with alpha chosen as in `LassoCV`, and `l1_ratio` too if that is a list."""

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        eps: float = 1e-3,
        n_alphas: int = 100,
        alphas: ArrayLike | None = None,
        fit_intercept: bool = True,
        precompute: bool | str = "auto",
        max_iter: int = 100_000,
        tol: float = 1e-8,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def _l1_ratios(self) -> Array:
        return as_numbers(self.l1_ratio, "l1_ratio").ravel()

    def _choose(self, alpha: float, l1_ratio: float) -> None:
        super()._choose(alpha, l1_ratio)
        self.l1_ratio_ = l1_ratio
