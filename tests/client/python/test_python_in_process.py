"""What a solve with no address promises beyond the service's answers."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import weakref

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

import pursuit
from programs import finish, read_line, sparse_problem

pytestmark = pytest.mark.no_address

PRELUDE = """
import os, sys, numpy as np, scipy.sparse, pursuit
rng = np.random.default_rng(0)
A = rng.standard_normal((100, 300))
b = A[:, :5].sum(axis=1)
def solve(scale=1, **settings):
    return pursuit.solve(A, scale * b, **settings).solved
def endless(**settings):
    pursuit.solve(pursuit.Hadamard(2**15, 5000, seed=1), rng.standard_normal(5000),
                  algorithm="dadm", tol=1e-15, max_iterations=1e9, **settings)
def status(name):
    return int(open("/proc/self/status").read().partition(name + ":")[2].split()[0])
"""


def start(code, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | variables
    return subprocess.Popen([sys.executable, "-c", PRELUDE + textwrap.dedent(code)], text=True,
                            env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def output(code, **variables):
    return finish(start(code, **variables)).ok().stdout.split()


def unaligned(A):
    copy = np.ndarray(A.shape, float, bytearray(A.nbytes + 1), 1)
    copy[:] = A
    return copy


def disordered(A, form):
    """Each entry as two halves, and each line backwards."""
    whole = form(A)
    lines = [np.arange(start, end)[::-1] for start, end in zip(whole.indptr, whole.indptr[1:])]
    order = np.concatenate([np.r_[line, line] for line in lines])
    return form((whole.data[order] / 2, whole.indices[order], 2 * whole.indptr), A.shape)


def wide_indices(matrix):
    matrix.indices, matrix.indptr = matrix.indices.astype(int), matrix.indptr.astype(int)
    return matrix


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "backwards": lambda A: A[::-1].copy()[::-1],
    "unaligned": unaligned,
    "big-endian": lambda A: A.astype(">f8", "F"),
    "float32": lambda A: A.astype(np.float32, "F"),
    "csr": scipy.sparse.csr_matrix,
    "csc": scipy.sparse.csc_matrix,
    "csc-float32": lambda A: scipy.sparse.csc_matrix(A, dtype=np.float32),
    "csc-int64": lambda A: wide_indices(scipy.sparse.csc_matrix(A)),
    "csr-disordered": lambda A: disordered(A, scipy.sparse.csr_matrix),
    "csc-disordered": lambda A: disordered(A, scipy.sparse.csc_matrix),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_servers_answers(layout, shared_server):
    rng, remote = np.random.default_rng(0), {"server": shared_server.address}
    A = 1.0 * rng.integers(-3, 9, (90, 140)) * (rng.random((90, 140)) < 0.4)
    b, ours = A[:, :6].sum(axis=1) + rng.standard_normal(90), LAYOUTS[layout](A)
    for settings in (
        {"model": "bp"},
        {"model": "lasso", "mu_ratio": 0.05, "intercept": True, "sample_weights": 1 + b**2},
        {"model": "lasso", "mu_ratio": 0.05, "prior": "dct", "threads": 2},
    ):
        result = pursuit.solve(ours, b, **settings)
        assert result.verify()
        expected = pursuit.solve(A, b, **settings, **remote)
        assert result.objective == pytest.approx(expected.objective, rel=2e-6)
    settings = {"count": 5, "folds": 3, "standardize": True, "intercept": True, "tol": 1e-10}
    path, expected = pursuit.path(ours, b, **settings), pursuit.path(A, b, **settings, **remote)
    np.testing.assert_allclose(path.x, expected.x, atol=1e-5)
    np.testing.assert_allclose(path.validation.error, expected.validation.error, rtol=1e-4)
    np.testing.assert_allclose(pursuit.apply(1e40 * ours.astype(float), np.ones(140)),
                               1e40 * A.sum(axis=1), atol=1e28)
    np.testing.assert_allclose(pursuit.apply(1j * ours, b, adjoint=True), -1j * A.T @ b, atol=1e-9)


def test_the_same_request_gives_the_servers_bits(shared_server):
    A, _, b = sparse_problem(m=100, n=400)
    for problem in (A, b), (pursuit.DCT(2**16, 9000, seed=1), np.sin(np.arange(9000))):
        here, there = (pursuit.solve(*problem, "lasso", mu_ratio=0.3, server=server)
                       for server in (None, shared_server.address))
        assert np.array_equal(here.x, there.x) and np.array_equal(here.y, there.y)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("call", [
    pursuit.solve,
    lambda A, b: pursuit.solve(A, b, "lasso", mu=1, intercept=True, sample_weights=b**2),
    lambda A, b: pursuit.solve(A, b > 0, "lasso", mu=1, loss="logistic"),
    lambda A, b: pursuit.solve(pursuit.hstack([A, pursuit.Identity(100)]), b),
    lambda A, b: pursuit.path(A, b, folds=3, intercept=True),
    lambda A, b: pursuit.path(A, b, standardize=True),
])
def test_a_hole_is_named_by_its_row_and_column(call, order):
    A, _, b = sparse_problem(m=100, n=400)
    A = np.array(A, order=order)
    for value, word in (np.nan, "NaN"), (-np.inf, "infinite"):
        A[70, 3] = value
        with pytest.raises(pursuit.InvalidInput, match=rf"\[70, 3\] is {word}"):
            call(A, b)


@pytest.mark.parametrize("form", [scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("index", [-1, 100])
def test_a_sparse_index_out_of_range_is_refused(form, index, shared_server):
    A, _, b = sparse_problem()
    A = form(A)
    A.indices[17] = index
    with pytest.raises(pursuit.InvalidInput, match=rf"\[17\] is {index}"):
        pursuit.solve(A, b)
    with pytest.raises(pursuit.InvalidInput, match="ind"):
        pursuit.solve(A, b, server=shared_server.address)
    wide_indices(A).indices[17] = 2**32
    with pytest.raises(pursuit.InvalidInput, match=str(2**32)):
        pursuit.solve(A, b)


@pytest.mark.parametrize("matrix, copies", [
    ("rng.standard_normal((1000, 10000))", 0),
    ("rng.standard_normal((10000, 1000)).T", 0),
    ("rng.standard_normal((10000, 1000), np.float32).T", 1),
    ("scipy.sparse.csr_matrix(rng.standard_normal((1000, 10000)))", 1),
    ("scipy.sparse.csc_matrix(rng.standard_normal((1000, 10000)))", 0),
    ("scipy.sparse.csc_matrix(rng.standard_normal((1000, 10000)))[rng.permutation(1000)]", 1),
])
def test_a_matrix_is_not_copied_or_stored(matrix, copies):
    grown, written = map(int, output(f"""
        solve()
        A = {matrix}
        b = A @ (np.arange(10000) < 10).astype(A.dtype)
        written = lambda: int(open("/proc/self/io").read().split()[3])
        print(5, file=open("/proc/self/clear_refs", "w"), flush=True)  # Forgets the peak.
        before = status("VmRSS"), written()
        assert solve(model="lasso", mu_ratio=0.1)
        print(1024 * (status("VmHWM") - before[0]), written() - before[1])
        assert "grpc" not in sys.modules
        """))
    size = (12 if "sparse" in matrix else 8) * 10**7
    assert grown < (copies + 0.25) * size and written == 0


def test_nothing_is_kept_of_the_callers_arrays():
    A, _, b = sparse_problem(m=100, n=400)
    first = pursuit.solve(A, b).x
    A *= 2
    np.testing.assert_allclose(pursuit.solve(A, b).x, first / 2, atol=1e-5)
    watch = weakref.ref(A)
    del A
    assert watch() is None


def test_threads_solve_side_by_side():
    A, _, b = sparse_problem(m=100, n=400)
    other = threading.Thread(target=lambda: solved.append(pursuit.solve(A, b).solved))
    solved = []

    def until_the_other_is_done(_):
        if other.ident is None:
            other.start()
        return bool(solved)

    with pytest.warns(pursuit.NotProvedWarning, match="cancelled"):
        pursuit.solve(pursuit.Hadamard(2**15, 5000, seed=1), np.sin(np.arange(5000)),
                      algorithm="dadm", tol=1e-15, max_iterations=1e9,
                      progress=until_the_other_is_done)
    assert solved == [True]


def test_the_callers_operator_may_itself_use_pursuit():
    A, x, b = sparse_problem()
    own = scipy.sparse.linalg.LinearOperator(
        A.shape, lambda v: pursuit.apply(A, v), lambda v: pursuit.apply(A, v, adjoint=True)
    )
    np.testing.assert_allclose(pursuit.solve(own, b).x, x, atol=1e-4)


def test_ctrl_c_ends_the_solve_and_the_next_one_works():
    process = start("""
        import signal, time
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        try:
            endless(progress=lambda _: print(flush=True))
        except KeyboardInterrupt:
            before = time.process_time()
            time.sleep(0.3)
            assert time.process_time() - before < 0.1, "it still runs"
            print(solve())
        """, OPENBLAS_NUM_THREADS="1")
    read_line(process.stdout)
    process.send_signal(signal.SIGINT)
    assert finish(process).ok().stdout.split() == ["True"]


def test_a_process_may_exit_while_daemon_threads_solve():
    assert output("""
        import threading, scipy.sparse.linalg
        running, stuck = threading.Event(), threading.Event()
        settings = {"progress": lambda _: running.set()}
        threading.Thread(target=endless, kwargs=settings, daemon=True).start()
        never = lambda _: stuck.set() or threading.Event().wait()
        own = scipy.sparse.linalg.LinearOperator(A.shape, never, never, dtype=float)
        threading.Thread(target=pursuit.solve, args=(own, b), daemon=True).start()
        print(running.wait() and stuck.wait())
        """) == ["True"]


def test_forked_processes_solve_while_their_parent_does():
    assert output("""
        import joblib, multiprocessing
        solve()
        def fork(_):
            with multiprocessing.get_context("fork").Pool(2) as pool:
                print(*pool.map(solve, [1, 2, 3]))
            return True
        endless(progress=lambda stats, calls=[]: calls or calls.append(fork(stats)) or True)
        print(*joblib.Parallel(2)(joblib.delayed(solve)(k) for k in (1, 2)))
        """) == ["True"] * 5


@pytest.mark.parametrize("support, verdicts", [("1", {"True", "refused"}), ("0", {"refused"})])
def test_a_forked_client_works_or_says_why_not(shared_server, support, verdicts):
    assert set(output(f"""
        import multiprocessing
        client = pursuit.Client("{shared_server.address}")
        def remote(scale):
            try:
                return solve(scale, server=client)
            except pursuit.Error as error:
                return "refused" if "spawn" in str(error) else error
        assert remote(1) is True
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(*pool.map(remote, [1, 2, 3]))
            assert all(pool.map(solve, [1, 2, 3]))
        assert remote(2) is True
        """, GRPC_ENABLE_FORK_SUPPORT=support)) <= verdicts
