"""The estimators that stand in for scikit-learn's."""

import copy

import numpy as np
import pytest
import scipy.sparse
import sklearn.linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ShuffleSplit, check_cv
from sklearn.utils.estimator_checks import check_estimator

from programs import sparse_problem
from pursuit.sklearn import (
    ElasticNet, ElasticNetCV, GroupLasso, Lasso, LassoCV, LogisticRegression, MultiTaskLasso,
    QuantileRegressor,
)

A, X, B = sparse_problem()
NOISY = B + np.random.default_rng(1).standard_normal(40) - 30
SHARE = np.arange(40) % 3
FORMS = pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix])


def peer_of(estimator, **settings):
    return getattr(sklearn.linear_model, estimator.__name__)(tol=1e-13, max_iter=10**6, **settings)


@pytest.mark.parametrize("estimator", [
    Lasso(), ElasticNet(), MultiTaskLasso(), GroupLasso(), LassoCV(alphas=9),
    ElasticNetCV(alphas=9), QuantileRegressor(alpha=0.01), LogisticRegression(),
    LogisticRegression("l1", C=10),
], ids=lambda estimator: type(estimator).__name__)
def test_check_estimator_passes(estimator):
    check_estimator(estimator)


@FORMS
@pytest.mark.parametrize("estimator", [Lasso, ElasticNet])
@pytest.mark.parametrize("settings", [{}, {"positive": True}, {"fit_intercept": False}])
@pytest.mark.parametrize("y", [B - 30, np.stack([B + 5, -B], axis=1)], ids=["one", "two"])
def test_a_fit_agrees_with_scikit_learns(form, estimator, settings, y):
    ours = estimator(0.1, tol=1e-11, **settings).fit(form(A + 1), y, SHARE)
    theirs = peer_of(estimator, alpha=0.1, **settings).fit(A + 1, y, SHARE)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    np.testing.assert_allclose(ours.predict(form(A)), theirs.predict(A), atol=1e-3)


@FORMS
@pytest.mark.parametrize("settings", [
    {"penalty": "l1", "C": 3}, {"penalty": "l2", "class_weight": {"low": 3}},
    {"penalty": "elasticnet", "l1_ratio": 0.4, "fit_intercept": False},
])
def test_logistic_regression_agrees_with_scikit_learns(form, settings):
    labels, few = np.where(B > np.median(B), "high", "low"), A[:, :15] + 0.1
    ours = LogisticRegression(tol=1e-11, **settings).fit(form(few), labels, SHARE)
    theirs = peer_of(LogisticRegression, solver="saga", **settings).fit(few, labels, SHARE)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    np.testing.assert_allclose(ours.predict_proba(form(few)), theirs.predict_proba(few), atol=1e-4)
    assert list(ours.predict(few)) == list(theirs.predict(few))


@FORMS
@pytest.mark.parametrize("settings", [
    {"alpha": 0.01, "quantile": 0.83}, {"alpha": 0, "quantile": 0.31, "fit_intercept": False}
])
def test_quantile_regression_agrees_with_scikit_learns(form, settings):
    few = A[:, :15] + 0.1
    ours = QuantileRegressor(**settings).fit(form(few), NOISY, SHARE)
    theirs = sklearn.linear_model.QuantileRegressor(solver="highs", **settings)
    np.testing.assert_allclose(ours.predict(few), theirs.fit(few, NOISY, SHARE).predict(few), 1e-4)


def test_lasso_without_a_penalty_is_least_squares():
    tall = A.T
    fitted = Lasso(0, fit_intercept=False).fit(tall, X)
    np.testing.assert_allclose(fitted.coef_, np.linalg.lstsq(tall, X, rcond=None)[0], atol=1e-4)


@FORMS
def test_an_l1_ratio_of_zero_is_ridge_regression(form):
    ours = ElasticNet(0.5, l1_ratio=0, tol=1e-11).fit(form(A + 1), NOISY)
    theirs = sklearn.linear_model.Ridge(0.5 * len(A)).fit(A + 1, NOISY)
    np.testing.assert_allclose(ours.predict(A), theirs.predict(A), atol=1e-3)


@FORMS
@pytest.mark.parametrize("tasks", [1, 3])
def test_tasks_share_their_features_as_in_scikit_learn(form, tasks):
    Y = np.c_[NOISY, -B, A[:, 0]][:, :tasks]
    ours = MultiTaskLasso(0.3, tol=1e-11, warm_start=True).fit(form(A + 1), Y)
    theirs = peer_of(MultiTaskLasso, alpha=0.3).fit(A + 1, Y)
    for fitted in copy.deepcopy(ours), ours.fit(form(A + 1), Y):
        assert (fitted.coef_.shape, fitted.intercept_.shape) == ((tasks, 100), (tasks,))
        np.testing.assert_allclose(fitted.coef_, theirs.coef_, atol=1e-4)
        np.testing.assert_allclose(fitted.intercept_, theirs.intercept_, atol=1e-3)


@FORMS
@pytest.mark.parametrize("groups, weights, positive, expected", [
    (2, None, False, [2.4, -3.2, 0, 0]),
    ([2, 1, 1], [2, 0, 1], False, [1.8, -2.4, 0.5, 0]),
    ([[3, 2], [1, 0]], [0, 2], False, [1.8, -2.4, 0.5, 0]),
    (2, None, True, [2, 0, 0, 0]),
])
def test_a_group_is_shrunk_as_a_whole(form, groups, weights, positive, expected):
    # Once centred, the columns are orthogonal with a mean square of 1.
    design = 2 * np.r_[np.eye(4), -np.eye(4)]
    model = GroupLasso(groups, 1, weights=weights, positive=positive, tol=1e-11)
    model.fit(form(design + 1), design @ [3, -4, 0.5, 0] - 7)
    np.testing.assert_allclose(model.coef_, expected, atol=1e-4)
    assert model.intercept_ == pytest.approx(-7 - sum(expected), abs=1e-3)


@FORMS
@pytest.mark.parametrize("estimator, settings, share", [
    (LassoCV, {"eps": 0.05}, None),
    (LassoCV, {"alphas": [0.1, 1, 0.3], "positive": True, "cv": 3, "n_jobs": 2}, SHARE),
    (ElasticNetCV, {"eps": 0.05, "l1_ratio": [0.5, 0.9], "cv": 3, "fit_intercept": False}, None),
    (ElasticNetCV, {"alphas": [0.1, 1], "cv": ShuffleSplit(2, random_state=0)}, SHARE + 1),
])
def test_cross_validation_agrees_with_scikit_learns(form, estimator, settings, share):
    ours = estimator(tol=1e-11, **settings).fit(form(A + 1), NOISY, share)
    # Debian's scikit-learn scores held-out rows without their weights, so it gets copies.
    rows = np.repeat(np.arange(40), 1 if share is None else share)
    splits = check_cv(settings.get("cv")).split(A)
    cv = [[np.flatnonzero(np.isin(rows, part)) for part in split] for split in splits]
    theirs = peer_of(estimator, **settings | {"cv": cv}).fit((A + 1)[rows], NOISY[rows])
    for name in "alphas_", "mse_path_", "alpha_", "coef_", "intercept_":
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-3, 1e-4, name)
    assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)


def test_cross_validation_may_choose_no_penalty():
    fitted = LassoCV(alphas=[0, 1]).fit(A.T, A.T @ B)
    assert fitted.alpha_ == 0
    np.testing.assert_allclose(fitted.coef_, B, atol=1e-4)


@pytest.mark.parametrize("estimator", [ElasticNet(0.01), LassoCV(alphas=[0.01])])
def test_a_fit_that_is_not_proved_warns_once(estimator):
    with pytest.warns(ConvergenceWarning, match="iteration_limit") as heard:
        estimator.set_params(max_iter=1).fit(A, NOISY)
    assert [warning.filename for warning in heard] == [__file__]


@pytest.mark.parametrize("estimator, cause", [
    (ElasticNet(-1), "alpha is -1"),
    (ElasticNet(l1_ratio=2), "l1_ratio is 2"),
    (MultiTaskLasso(), "a column for each task"),
    (GroupLasso(3), "does not divide"),
    (GroupLasso(np.arange(100) // 2), "list of sizes"),
    (GroupLasso([range(60), range(50, 100)]), "each feature"),
    (GroupLasso(50, weights=[1]), "2 groups"),
    (LassoCV(alphas=[1, -1]), "at least 0"),
    (LassoCV(eps=0), "eps"),
    (ElasticNetCV(l1_ratio=0), "list the alphas"),
    (QuantileRegressor(quantile=1), "quantile is 1"),
    (LogisticRegression(C=0), "C is 0"),
    (LogisticRegression("l0"), "penalty is 'l0'"),
])
def test_a_wrong_parameter_is_named(estimator, cause):
    with pytest.raises(ValueError, match=cause):
        estimator.fit(A, B)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
def test_a_time_stamp_in_a_column_changes_no_fit(form):
    rng = np.random.default_rng(0)
    X = np.round(rng.standard_normal((100, 20)), 2)
    X[:, 18], X[:, 19] = np.round(1e3 * X[:, 18]), 0
    Y = X[:, :10].reshape(100, 2, 5).sum(axis=2) + rng.standard_normal((100, 2)) + 10
    stamped = form(X + np.r_[np.zeros(18), 1.7e9, 2.0**60])
    grids = [LassoCV(alphas=3, cv=2).fit(data, Y[:, 0]) for data in (X, stamped)]
    np.testing.assert_allclose(grids[1].alphas_, grids[0].alphas_, rtol=1e-6)
    fits = [MultiTaskLasso(0.1).fit(data, Y) for data in (X, stamped)]
    np.testing.assert_allclose(fits[1].coef_[:, :19], fits[0].coef_[:, :19], atol=1e-4)


@pytest.mark.filterwarnings("error")
def test_an_unpenalised_exact_fit_is_proved():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((25, 60)) + 50, rng.standard_normal(25)
    np.testing.assert_allclose(Lasso(0).fit(X, y).predict(X), y, atol=1e-9)
