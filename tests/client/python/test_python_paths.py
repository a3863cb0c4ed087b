import numpy as np
import pytest
import sklearn.linear_model

import pursuit
from programs import sparse_problem

A, X, CLEAN = sparse_problem()
B = CLEAN + 3 + 0.5 * np.random.default_rng(1).standard_normal(40)


def test_a_cross_validated_path_agrees_with_scikit_learn():
    heard = []
    folds = np.arange(40) // 10
    path = pursuit.path(
        A, B, count=12, intercept=True, folds=folds, tol=1e-10, on_point=heard.append
    )
    assert path.status == "solved" and heard == path.outcomes and path.x.shape == (100, 12)
    peer = sklearn.linear_model.LassoCV(alphas=path.mu / 40, cv=4, tol=1e-12, max_iter=10**6)
    peer.fit(A, B)
    best = path.validation.best
    np.testing.assert_allclose(path.validation.error, peer.mse_path_.mean(axis=1), rtol=1e-3)
    np.testing.assert_allclose(path.x[:, best], peer.coef_, atol=1e-4)
    assert path.intercept[best] == pytest.approx(peer.intercept_, abs=1e-4)


def test_a_path_takes_its_values_and_its_prior():
    path = pursuit.path(np.eye(2), [3, -4], mu=[2, 1], nonneg=True, tol=1e-10)
    np.testing.assert_allclose(path.x, [[1, 2], [0, 0]], atol=1e-4)
    assert path.validation is None
    with pytest.raises(pursuit.InvalidInput, match="delta"):
        pursuit.path(A, B, delta=1)
