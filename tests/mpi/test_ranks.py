"""A matrix held across MPI ranks. Every answer is judged in NumPy, from the whole matrix."""

import contextlib
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pursuit
from programs import sparse_problem, succeed, wait_until
from ranks import Ranks

pytestmark = pytest.mark.extras

EVERY_UPLOAD = ("--spread-from", 1)


@pytest.fixture(scope="module")
def groups(tmp_path_factory):
    """Servers of 1, 2 and 4 ranks."""
    with contextlib.ExitStack() as stack:
        yield [
            stack.enter_context(
                Ranks(count, "--data-dir", tmp_path_factory.mktemp("data"), *EVERY_UPLOAD)
            )
            for count in (1, 2, 4)
        ]


def upload(group, A):
    with pursuit.Client(group.address) as client:
        return client.upload(A)


def proved(group, A, b, model, algorithm="auto", **settings):
    result = pursuit.solve(
        upload(group, A), b, model, server=group.address, algorithm=algorithm, **settings
    )
    problem = pursuit.Problem(pursuit.Matrix(A), b, model, **settings)
    assert result.solved and result.verify(problem), result
    return result


def test_the_matrices_of_a_tree_are_spread_too(groups):
    A, x, b = sparse_problem(n=103)
    for group in groups:
        tree = pursuit.hstack([upload(group, A[:, :50]), upload(group, A[:, 50:])])
        result = pursuit.solve(tree, b, server=group.address)
        assert result.verify(pursuit.Problem(pursuit.Matrix(A), b))


def problem_of(kind, seed=0):
    """No width is a multiple of 2 or 4, so that the blocks differ."""
    m, n = {"tall": (91, 23), "narrow": (5, 3)}.get(kind, (40, 103))
    A, x, _ = sparse_problem(seed, m, n, min(5, n))
    rng = np.random.default_rng(seed + 1)
    if kind == "complex":
        A, x = A + 1j * rng.standard_normal(A.shape), x * np.exp(1j * rng.uniform(0, 6, n))
    if kind == "whole":
        A = np.round(4 * A).astype(np.int64)
    if kind == "uneven":
        A = A * np.logspace(-2, 2, m)[:, None] * rng.uniform(0.1, 10, n)
    A = A * {"huge": 1e120, "tiny": 1e-120}.get(kind, 1)
    return A, A @ x


CASES = [
    *((kind, "bp", {}) for kind in ("real", "complex", "whole", "uneven", "huge", "tiny")),
    *((kind, "lasso", {"mu_ratio": 0.05}) for kind in ("real", "complex", "tall", "narrow")),
    ("real", "bpdn", {"delta": 0.5, "nonneg": True}),
    ("tall", "l1l1", {"nu": 2.0}),
    ("real", "bp-l1", {"delta": 1.0}),
    ("complex", "l1-ball", {"tau": 3.0}),
    ("real", "lasso", {"mu": 1.0, "groups": np.arange(103) // 4}),
    ("real", "bp", {"weights": np.minimum(np.arange(103), 1.0)}),
    ("real", "bpdn", {"delta": 1.0, "prior": "dct"}),
    ("real", "lasso", {"mu": 1.0, "prior": "tv"}),
    *((kind, "bp", {"algorithm": name})
      for kind, name in [("real", "pdipa"), ("complex", "newton"), ("tall", "restarted")]),
]


@pytest.mark.parametrize("kind, model, settings", CASES)
def test_one_two_and_four_ranks_agree(groups, kind, model, settings):
    results = [proved(group, *problem_of(kind), model, **settings) for group in groups]
    objectives = [result.objective for result in results]
    assert np.ptp(objectives) <= 2 * results[0].tolerance * max(objectives)


@pytest.mark.parametrize("kind", ["real", "complex", "tall", "narrow", "huge"])
def test_products_match_numpy(groups, kind):
    A, _ = problem_of(kind)
    rng = np.random.default_rng(2)
    for group in groups:
        for matrix, adjoint in (A, False), (A.conj().T, True):
            x = rng.standard_normal((matrix.shape[1], 6)).view(complex)
            product = pursuit.apply(upload(group, A), x, adjoint=adjoint, server=group.address)
            assert np.allclose(product, matrix @ x, rtol=0, atol=1e-12 * np.abs(A).max())


def test_a_batch_a_path_and_threads(groups):
    A, b = problem_of("real")
    group = groups[-1]
    proved(group, A, np.stack([b, A[:, 7], A[:, 100] - A[:, 0]], axis=1), "bp")
    path = pursuit.path(upload(group, A), b, count=4, server=group.address, threads=2)
    for x, mu in zip(path.x.T, path.mu):
        best = proved(groups[0], A, b, "lasso", mu=mu).objective
        assert np.abs(x).sum() + np.sum((A @ x - b) ** 2) / (2 * mu) == pytest.approx(best, 2e-6)
    with pytest.raises(pursuit.InvalidInput, match="folds would copy the matrix"):
        pursuit.path(upload(group, A), b, folds=3, server=group.address)


def test_solves_at_once_keep_their_own_matrices(groups):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda i: proved(groups[-1], *problem_of("real", i % 3), "bp"), range(12)))


@pytest.mark.parametrize("kind", ["real", "complex"])
def test_an_entry_that_is_not_finite_is_named(groups, kind):
    A, b = problem_of(kind)
    A[17, 90] = np.nan
    group = groups[-1]
    for _ in range(2):
        with pytest.raises(pursuit.InvalidInput, match=r"matrix\[17, 90\] is NaN"):
            pursuit.solve(upload(group, A), b, server=group.address)
    with pytest.raises(pursuit.Error, match=r"matrix\[17, 90\] is NaN"):
        pursuit.submit(upload(group, A), b, server=group.address).result()


def test_idle_ranks_sleep(groups):
    def ticks(pid):
        return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))

    pids = groups[-1].pids[1:]
    before = sum(map(ticks, pids))
    time.sleep(2)
    # Load can only lower this. Three ranks that spin would take every core that is free.
    assert sum(map(ticks, pids)) - before < 0.25 * os.sysconf("SC_CLK_TCK")


def test_a_matrix_too_large_for_one_rank_is_solved_by_four(tmp_path, cli):
    A, _, b = sparse_problem(m=2048, n=32768, spikes=10)
    flags = ("--data-dir", tmp_path / "data", "--max-memory", A.nbytes)
    with Ranks(1, *flags) as alone:
        # Nor may the client hold it.
        np.save(tmp_path / "A.npy", A)
        command = cli.command("upload", tmp_path / "A.npy", server=alone.address)
        limited = ("prlimit", f"--data={A.nbytes}")
        stored = pursuit.Upload(succeed(*limited, *command).strip())
        with pytest.raises(pursuit.Error, match="--max-memory"):
            pursuit.solve(stored, b, "lasso", mu_ratio=0.1, server=alone.address)
        assert alone.peak_bytes(0) < A.nbytes / 2
    with Ranks(4, *flags) as group:
        proved(group, A, b, "lasso", mu_ratio=0.1)
        assert all(group.peak_bytes(rank) < A.nbytes / 2 for rank in range(4))


def test_the_ranks_read_their_blocks_from_postgresql(postgres):
    # Several of the store's rows, whose ends fall inside the blocks' runs.
    A, _, b = sparse_problem(m=300, n=2 * 3001, spikes=10)
    with Ranks(4, "--database", postgres.new_database(), *EVERY_UPLOAD) as group:
        proved(group, A, b, "bp")
        proved(group, A.view(complex), b, "lasso", mu_ratio=0.5)


def start_long_job(group, A, b):
    """Returns its id and its first record, once a checkpoint has surely been stored."""
    job = pursuit.submit(upload(group, A), b, server=group.address, algorithm="dadm", tol=1e-15,
                         max_iterations=10**9)
    wait_until(lambda: (stats := job.info().stats) and stats.iteration > 0)
    for _ in range(2):
        later = job.info().stats.seconds + 0.1
        wait_until(lambda: job.info().stats.seconds > later)
    with pursuit.Client(group.address) as client, client.stream("WatchJob", id=job.id) as watch:
        return job.id, next(r.progress.stats for r in watch if r.HasField("progress"))


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_lost_rank_ends_the_attempt_and_the_job_resumes(tmp_path, fault):
    A, _, _ = sparse_problem(m=200, n=900)
    b = np.random.default_rng(1).standard_normal(200)
    flags = ("--data-dir", tmp_path, "--checkpoint-every", "20ms", *EVERY_UPLOAD)
    with Ranks(4, *flags, "--lease", "3s") as group:
        job, first = start_long_job(group, A, b)
        os.kill(group.pids[2], fault)
        assert group.wait() != 0
        if fault == signal.SIGSTOP:
            assert [event["rank"] for event in group.events("rank_lost")] == [2]

    with Ranks(2, *flags) as group:
        wait_until(lambda: any(event["state"] == "running" for event in group.events("job")))
        resumed = next(event for event in group.events("job") if event["state"] == "running")
        assert resumed["attempt"] >= 2 and resumed["iterations"] > 0
        again = pursuit.Job(job, group.address)
        wait_until(lambda: (stats := again.info().stats).iteration > resumed["iterations"] + 1000
                   and max(stats.gap, stats.violation) < 1e-4)
        again.cancel()
        with pytest.warns(pursuit.NotProvedWarning):
            result = again.result()
        # A solve that had started over would have timed its first record anew.
        assert result.trace[0].seconds == first.seconds
        assert result.verify(pursuit.Problem(pursuit.Matrix(A), b), tol=0.01)
        assert not group.events("checkpoint_unusable")


def test_sigterm_checkpoints_and_ends_every_rank(tmp_path):
    A, _, b = sparse_problem(m=200, n=900, spikes=150)
    with Ranks(3, "--data-dir", tmp_path, *EVERY_UPLOAD) as group:
        start_long_job(group, A, b)
        for pid in reversed(group.pids):
            os.kill(pid, signal.SIGTERM)
        assert group.wait() == 0
        last = group.events("job")[-1]
        assert last["state"] == "queued" and last["iterations"] > 0
