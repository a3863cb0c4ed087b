"""The calls that stand in for SPGL1's and scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse
import sklearn.linear_model
from sklearn.utils.estimator_checks import check_estimator

import pursuit
from programs import sparse_problem
from pursuit import spgl1
from pursuit.sklearn import Lasso

A, X, B = sparse_problem()


@pytest.mark.parametrize("op", [A, scipy.sparse.csr_matrix(A), pursuit.DCT(100, 40, seed=1)])
def test_spgl1_calls_trace_one_pareto_curve(op):
    b = op @ X
    x, r, _, info = spgl1.spg_bp(op, b, n_prev_vals=3, verbosity=0)
    np.testing.assert_allclose(x, X, atol=1e-4)
    assert info["stat"] == spgl1.EXIT_BPSOL_FOUND

    x, r, g, info = spgl1.spg_bpdn(op, b, 0.5, opt_tol=1e-10, weights=1)
    assert info["rnorm"] == pytest.approx(0.5) and info["stat"] == spgl1.EXIT_ROOT_FOUND
    np.testing.assert_allclose(r, b - op @ x)
    np.testing.assert_allclose(-g[x != 0], info["gnorm"] * np.sign(x[x != 0]), rtol=1e-3)
    np.testing.assert_allclose(spgl1.spg_lasso(op, b, info["tau"], opt_tol=1e-10)[0], x, atol=1e-4)


def test_spgl1_reports_its_iteration_limit():
    with pytest.warns(pursuit.NotProvedWarning):
        info = spgl1.spg_bp(A, B, iter_lim=2, algorithm="dadm")[3]
    assert (info["stat"], info["niters"]) == (spgl1.EXIT_ITERATIONS, 2)


def test_lasso_passes_check_estimator():
    check_estimator(Lasso())


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("settings", [{}, {"positive": True}, {"fit_intercept": False}])
@pytest.mark.parametrize("y", [B - 30, np.stack([B + 5, -B], axis=1)], ids=["one", "two"])
def test_lasso_agrees_with_scikit_learn(form, settings, y):
    share = np.arange(40) % 3
    ours = Lasso(0.1, tol=1e-11, **settings).fit(form(A + 1), y, share)
    theirs = sklearn.linear_model.Lasso(0.1, tol=1e-13, max_iter=10**6, **settings)
    theirs.fit(A + 1, y, share)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    np.testing.assert_allclose(ours.predict(form(A)), theirs.predict(A), atol=1e-3)


def test_lasso_without_a_penalty_is_least_squares():
    tall = A.T
    fitted = Lasso(0, fit_intercept=False).fit(tall, X)
    np.testing.assert_allclose(fitted.coef_, np.linalg.lstsq(tall, X, rcond=None)[0], atol=1e-4)
