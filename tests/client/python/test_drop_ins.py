"""The calls that stand in for SPGL1's, and keywords that come from other packages."""

import io
import sys

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import pursuit
from programs import sparse_problem
from pursuit import spgl1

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


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_spgl1_picks_its_problem_by_tau_and_sigma(form):
    identity, b = form(np.eye(2)), [3, -4]
    tight = {"opt_tol": 1e-10, "iter_lim": np.inf, "max_matvec": np.inf, "weights": None}
    for words, stat, expected in [
        ((), spgl1.EXIT_BPSOL_FOUND, b),
        ((0, np.sqrt(2), b), spgl1.EXIT_ROOT_FOUND, [2, -3]),
        ((3,), spgl1.EXIT_OPTIMAL, [1, -2]),
    ]:
        x, _, _, info = spgl1.spgl1(identity, b, *words, **tight)
        np.testing.assert_allclose(x, expected, atol=1e-4)
        assert info["stat"] == stat
    with pytest.warns(UserWarning, match="sigma is ignored"):
        np.testing.assert_allclose(spgl1.spgl1(identity, b, 3, 1)[0], [1, -2], atol=1e-2)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_spg_mmv_shrinks_whole_rows(form):
    # Rows of lengths 5 and 1 lose 2 and 1, which leaves a residual of √5.
    B = np.array([[3, -4], [0, 1]])
    x, r, g, info = spgl1.spg_mmv(form(np.eye(2)), B, np.sqrt(5), opt_tol=1e-10)
    np.testing.assert_allclose(x, [[1.8, -2.4], [0, 0]], atol=1e-4)
    np.testing.assert_allclose(r, (B - x).ravel())
    np.testing.assert_allclose(g, x - B)
    assert (info["tau"], info["gnorm"]) == pytest.approx((3, 2), abs=1e-4)
    np.testing.assert_allclose(spgl1.spg_mmv(form(np.eye(2)), B[:, :1])[0], B[:, :1], atol=1e-4)


def test_spgl1s_nonnegative_norms_keep_x_nonnegative():
    norms = {"project": spgl1.norm_l1nn_project, "primal_norm": spgl1.norm_l1nn_primal,
             "dual_norm": spgl1.norm_l1nn_dual}
    x, _, _, info = spgl1.spg_lasso(np.eye(2), [3, -4], 1, opt_tol=1e-10, **norms)
    np.testing.assert_allclose([*x, info["gnorm"]], [1, 0, 2], atol=1e-4)
    rows = spgl1.spg_mmv([[1, -2]], [[-2, -4]], project=spgl1.norm_l12nn_project, opt_tol=1e-10)[0]
    np.testing.assert_allclose(rows, [[0, 0], [1, 2]], atol=1e-4)
    with pytest.raises(pursuit.InvalidInput, match="project can only be norm_l1nn_project"):
        spgl1.spg_bp(A, B, project=lambda x, weights, tau: x)
    with pytest.raises(pursuit.InvalidInput, match="needs the project"):
        spgl1.spg_bp(A, B, dual_norm=spgl1.norm_l1nn_dual)


def test_spgl1s_norms_and_projections():
    x, weights = np.array([3.0, 4, -7, 1]), np.array([1, 2])
    assert spgl1.norm_l12nn_primal(2, x, weights) == spgl1.norm_l1nn_primal(x, 1) == np.inf
    assert spgl1.norm_l12nn_primal(2, np.maximum(x, 0), weights) == 7
    assert (spgl1.norm_l12nn_dual(2, x, weights), spgl1.norm_l1nn_dual(x, 2)) == (5, 2)
    np.testing.assert_allclose(spgl1.norm_l12nn_project(2, x, weights, 2.5), [1.5, 2, 0, 0])
    np.testing.assert_allclose(spgl1.norm_l1nn_project(x, 1, 3), [1, 2, 0, 0])
    weights = np.arange(100) % 4
    nearest = pursuit.solve(np.eye(100), A[0], "l1-ball", tau=9, weights=weights, tol=1e-12).x
    np.testing.assert_allclose(spgl1.oneprojector(A[0], weights, 9), nearest, atol=1e-5)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix, aslinearoperator])
def test_spgl1_ends_at_least_squares_where_nothing_fits(form):
    # The best fit has x₁ + 2x₂ = 7/5, and the second column is the cheaper way to it.
    with pytest.warns(pursuit.NotProvedWarning, match="infeasible"):
        x, _, g, info = spgl1.spg_bp(form(np.array([[1.0, 2], [2, 4]])), [1, 3])
    np.testing.assert_allclose([x, g], [[0, 0.7], [0, 0]], atol=1e-4)
    assert info["stat"] == spgl1.EXIT_LEAST_SQUARES


def test_spgl1s_verbosity_prints_without_tqdm(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    spgl1.spg_bp(A, B, verbosity=1)
    assert capsys.readouterr().out.startswith("Result solved")
    log = io.StringIO()
    spgl1.spg_bp(A, B, verbosity=2, fid=log)
    assert log.getvalue().startswith("iteration ") and capsys.readouterr().out == ""


def test_spgl1_refuses_what_it_cannot_honour():
    with pytest.raises(pursuit.InvalidInput, match="max_matvec"):
        spgl1.spg_bp(A, B, max_matvec=10)
    with pytest.raises(pursuit.InvalidInput, match="a column for each"):
        spgl1.spg_mmv(A, B)


@pytest.mark.parametrize("call, keyword, advice", [
    (pursuit.solve, "max_iter", "mean max_iterations"),
    (pursuit.solve, "alpha", "mean mu"),
    (pursuit.solve, "progres", "mean progress"),
    (pursuit.solve, "zzz", "one of algorithm, "),
    (pursuit.submit, "request", "mean request_id"),
    (pursuit.path, "standardise", "mean standardize"),
    (pursuit.submit_path, "fold", "mean folds"),
    (pursuit.align, "tolerance", "mean tol"),
    (spgl1.spg_bp, "iterlim", "mean iter_lim"),
])
def test_an_unknown_keyword_names_the_nearest_right_one(call, keyword, advice):
    with pytest.raises(TypeError, match=f"no keyword {keyword}.*{advice}") as refusal:
        call(A, B, **{keyword: 1})
    assert isinstance(refusal.value, pursuit.InvalidInput)
