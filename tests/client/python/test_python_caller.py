"""The caller's own operator, from Python."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pursuit
from programs import sparse_problem, wait_until
from pursuit.spgl1 import spg_bp

pytestmark = pytest.mark.filterwarnings("error::pursuit.NotProvedWarning")

A, X, B = sparse_problem()


def own(matvec=A.dot, rmatvec=A.T.dot):
    return LinearOperator(A.shape, matvec, rmatvec, dtype=float)


def test_it_is_solved_and_verified_in_every_call():
    result = pursuit.solve(own(), B)
    np.testing.assert_allclose(result.x, X, atol=1e-4)
    assert result.verify() and result.verify(pursuit.Problem(pursuit.Matrix(A), B))
    np.testing.assert_allclose(spg_bp(own(), B)[0], X, atol=1e-4)
    ours, theirs = (pursuit.path(op, B, count=4, tol=1e-9).x for op in (own(), A))
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_a_real_operator_gets_real_vectors_for_complex_batches():
    def checked(matrix):
        return lambda vector: matrix @ vector.astype(float, casting="no")

    signals = np.c_[X * (1 + 2j), X[::-1]]
    result = pursuit.solve(own(checked(A), checked(A.T)), A @ signals)
    np.testing.assert_allclose(result.x, signals, atol=1e-4)
    assert result.verify()


def test_several_stand_in_one_tree_and_need_only_the_four_members():
    M = A[:, :40] + 1j * A[:, 40:80]
    bare = SimpleNamespace(shape=M.shape, dtype=complex, matvec=M.dot, rmatvec=M.conj().T.dot)
    shared = own()
    tree = pursuit.as_operator(bare) @ pursuit.hstack([shared, aslinearoperator(-A), shared])
    matrix, x = M @ np.c_[A, -A, A], np.arange(300.0)
    np.testing.assert_allclose(pursuit.apply(tree, x), matrix @ x)
    np.testing.assert_allclose(pursuit.apply(tree, B, adjoint=True), matrix.conj().T @ B)


def test_vectors_larger_than_any_message_go_both_ways(start_server):
    address, n = start_server("--max-message", "4M").address, 700_001
    output = np.empty(n)

    def reverse(vector):
        output[:] = vector[::-1]
        return output

    flip = LinearOperator((n, n), reverse, reverse, dtype=float)
    x = np.arange(2.0 * n).reshape(n, 2)
    np.testing.assert_allclose(pursuit.apply(flip, x, server=address), x[::-1])


def test_a_callback_stops_it_with_its_last_iterate():
    slow = LinearOperator(A.shape, lambda x: time.sleep(0.01) or A @ x, A.T.dot, dtype=float)
    with pytest.warns(pursuit.NotProvedWarning, match="cancelled"):
        result = pursuit.solve(
            slow, B, algorithm="dadm", tol=1e-15, max_iterations=1e9, progress=lambda _: True
        )
    assert result.x.any()


@pytest.mark.parametrize(
    "op, words",
    [
        (own(rmatvec=lambda y: 2 * A.T @ y), "adjoint"),
        (own(lambda x: A[1:] @ x), "matvec gave.*39.*must give 40"),
        (own(lambda x: A @ x * np.nan), "NaN"),
        (own(lambda x: A @ x * 1j), "dtype=complex"),
    ],
)
def test_a_wrong_product_is_named(op, words):
    with pytest.raises(pursuit.InvalidInput, match=words):
        pursuit.solve(op, B)


@pytest.mark.parametrize("error", [ValueError("mine"), pursuit.Unavailable("mine"), KeyError(3)])
def test_its_exception_comes_back_as_itself_and_frees_the_worker(start_server, error):
    address, calls = start_server("--workers", 1).address, []

    def fail_later(x):
        calls.append(x)
        if len(calls) > 5:
            raise error
        return A @ x

    threads = threading.active_count()
    with pytest.raises(type(error)) as caught:
        pursuit.solve(own(fail_later), B, server=address)
    assert caught.value is error and len(calls) == 6
    assert pursuit.solve(own(), B, server=address).solved
    wait_until(lambda: threading.active_count() <= threads)


def test_it_cannot_be_a_job(server):
    with pytest.raises(pursuit.InvalidInput, match=r"parts\[1\]\.caller.*cannot be a job"):
        pursuit.submit(pursuit.Identity(40) @ own(), B, server=server.address)
