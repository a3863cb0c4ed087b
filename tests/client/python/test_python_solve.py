"""The Python package, in this process and against servers."""

import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.sparse

import pursuit
from programs import read_line, sparse_problem, wait_until

pytestmark = pytest.mark.filterwarnings("error::pursuit.NotProvedWarning")

RNG = np.random.default_rng(0)
A, X, B = sparse_problem(n=64)
ENDLESS = {
    "A": pursuit.Hadamard(2**15, 4000, seed=1),
    "b": RNG.standard_normal(4000),
    "algorithm": "dadm",
    "tol": 1e-15,
    "max_iterations": 1e9,
}

OPERATORS = {
    "wht": pursuit.Hadamard(64, 40, seed=2**64 - 1),
    "dct": pursuit.DCT(64, 40, seed=3, permute=False),
    "dft": pursuit.DFT(64, 40, seed=np.int64(4)),
    "listed": pursuit.DCT(90, rows=RNG.integers(0, 90, 40), columns=RNG.permutation(90)[:64]),
    "sequency": pursuit.Hadamard(64, rows=RNG.permutation(64)[:40], sequency=True),
    "sample": pursuit.Sample(64, RNG.integers(0, 64, 40)),
    "dense": pursuit.Matrix(np.asfortranarray(A + 1j * A[::-1], "c8")),
    "sparse": pursuit.Matrix(scipy.sparse.random(40, 64, 0.3, "coo", random_state=0)),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_numpy_and_the_service_agree_on_each_operator(name):
    op, x, y = OPERATORS[name], RNG.standard_normal((64, 2)), RNG.standard_normal(40) * 1j
    np.testing.assert_allclose(op @ x, pursuit.apply(op, x), atol=1e-12)
    np.testing.assert_allclose(op.adjoint(y), pursuit.apply(op, y, adjoint=True), atol=1e-12)


def test_the_seeded_rows_and_columns_are_the_documented_ones():
    op = pursuit.Hadamard(16, 6, seed=7)
    rows, columns = [0, 13, 12, 2, 7, 3], [2, 10, 7, 8, 3, 15, 12, 9, 6, 14, 13, 11, 4, 1, 5, 0]
    np.testing.assert_allclose(op @ np.eye(16), scipy.linalg.hadamard(16)[rows][:, columns] / 4)


MODELS = [
    {"model": "bp"},
    {"model": "bpdn", "delta": 0.5},
    {"model": "bpdn", "sigma": 0.1},
    {"model": "lasso", "mu": 0.3},
    {"model": "lasso", "mu_ratio": 0.1},
    {"model": "l1l1", "nu": 2},
    {"model": "bp-l1", "delta": 2},
    {"model": "l1-ball", "tau": 0.3},
]
PRIORS = {
    "plain": {},
    "nonneg": {"nonneg": True},
    "weights": {"weights": np.r_[0, 0, RNG.uniform(0.5, 2, 62)]},
    "groups": {"groups": 5 * (np.arange(64) % 16), "weights": RNG.uniform(0.5, 2, 16)},
    "dct": {"prior": "dct", "shape": (4, 16)},
    "basis": {"basis": scipy.fft.fft(np.eye(64), norm="ortho")},
    "reweight": {"reweight": 1},
}


def assert_verified(result):
    proof = result.verify()
    assert result.solved and proof, (result, proof)
    assert proof.objective == pytest.approx(result.objective, rel=1e-9)
    assert proof.lower_bound == pytest.approx(result.stats.lower_bound, rel=1e-7)
    for spoiled in {"x": 1.1 * result.x}, {"y": 0.9 * result.y}, {"y": -result.y}:
        assert not dataclasses.replace(result, **spoiled).verify()


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(map(str, model.values())))
def test_verify_accepts_the_proof_and_no_spoiled_one(model, prior):
    assert_verified(pursuit.solve(A, B, **model, **PRIORS[prior]))


@pytest.mark.parametrize("settings", [{}, {"joint": True}, {"elastic_net": 0.5}])
@pytest.mark.parametrize("name", ["dft", "sparse"])
def test_verify_covers_batches(name, settings):
    b = OPERATORS[name] @ np.stack([X, 10 * X[::-1], -X], axis=1)
    assert_verified(pursuit.solve(OPERATORS[name], b, "lasso", mu_ratio=0.1, **settings))


def test_large_arrays_go_both_ways_unseen():
    op, x = pursuit.Hadamard(2**20, 2**20, seed=0, permute=False), RNG.standard_normal(2**20)
    np.testing.assert_allclose(pursuit.apply(op, pursuit.apply(op, x), adjoint=True), x, atol=1e-12)
    result = pursuit.solve(pursuit.Sample(2**20, np.arange(2**20)), x, "lasso", mu=4, tol=1e-10)
    np.testing.assert_allclose(result.x, x - x.clip(-4, 4), atol=1e-2)


def test_an_upload_stands_for_its_matrix(server):
    with pursuit.Client(server.address) as client:
        stored = client.upload(A)
        result = pursuit.solve(stored, B, server=client)
        assert result.verify(pursuit.Problem(pursuit.Matrix(A), B))
        client.delete(stored)
        with pytest.raises(pursuit.Error, match=stored.name):
            pursuit.solve(stored, B, server=client)


def test_a_callback_can_stop_the_solve():
    with pytest.warns(pursuit.NotProvedWarning, match="cancelled"):
        result = pursuit.solve(**ENDLESS, progress=lambda stats: stats.iteration > 10)
    assert result.status == "cancelled" and result.x.any() and not result.verify()


def test_the_bar_and_the_plot(capsys):
    result = pursuit.solve(A, B, algorithm="dadm", progress=True)
    assert "100%" in capsys.readouterr().err
    lines = {line.get_label(): line for line in result.plot(matplotlib.figure.Figure().gca()).lines}
    assert lines["gap"].get_xydata()[-1].tolist() == [result.iterations, result.gap]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: pursuit.solve(A, B[1:]), "39"),
        (lambda: pursuit.solve(A, B * np.nan), "NaN"),
        (lambda: pursuit.solve(A, B, "ridge"), "lasso"),
        (lambda: pursuit.solve(A, B, "lasso"), "mu"),
        (lambda: pursuit.solve(A, B, "lasso", mu="big"), "type"),
        (lambda: pursuit.solve(A, np.ma.masked_less(B, 0)), "masked"),
        (lambda: pursuit.solve(A, ["a"] * 40), "numbers"),
        (lambda: pursuit.solve(lambda x: A @ x, B), "LinearOperator"),
        (lambda: pursuit.Sample(4, [1, 4]), "counts from 1"),
        (lambda: pursuit.Sample(2, [True, False]), "flatnonzero"),
        (lambda: pursuit.Hadamard(12, 3, seed=0), "power of two"),
        (lambda: pursuit.DCT(12, 3), "seed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, words):
    with pytest.raises(pursuit.InvalidInput, match=words):
        call()


def test_jobs(server):
    job = pursuit.submit(A, B, name="mine", request_id="r", server=server.address)
    assert pursuit.submit(A, B, name="mine", request_id="r", server=server.address).id == job.id
    assert job.result().verify()
    np.testing.assert_allclose(pursuit.Job(job.id, server.address).result().x, X, atol=1e-4)
    [listed] = pursuit.list_jobs(server.address, states=["done"], name_contains="mi")
    assert listed == job.info() and listed.status == "solved"
    job.delete()
    with pytest.raises(pursuit.NotFound):
        job.result()


def test_waiting_for_a_job_outlives_a_killed_server(start_server):
    server, seen, restarted = start_server(), [], threading.Event()
    job = pursuit.submit(**ENDLESS, server=server.address)

    def restart_then_cancel(stats):
        seen.append(stats.iteration)
        if len(seen) == 1:
            server.kill()
            threading.Timer(
                1, lambda: (start_server(address=server.address), restarted.set())
            ).start()
        return restarted.is_set()

    with pytest.warns(pursuit.NotProvedWarning):
        assert job.result(restart_then_cancel).status == "cancelled"
    assert seen == sorted(set(seen))


def test_credentials(start_server, certificate, tmp_path):
    (tmp_path / "tokens").write_text(f"ann {'t' * 32}\n")
    ours, mine = certificate("server"), certificate("client")
    address = start_server(
        "--tls-cert",
        ours.cert,
        "--tls-key",
        ours.key,
        "--tls-client-ca",
        mine.cert,
        "--tokens",
        tmp_path / "tokens",
    ).address
    good = {"ca": ours.cert, "cert": mine.cert, "key": mine.key, "token": "t" * 32}
    assert pursuit.info(pursuit.Client(address, **good))["tenant"] == "ann"
    with pytest.raises(pursuit.AccessDenied):
        pursuit.info(pursuit.Client(address, **good | {"token": "wrong"}))
    with pytest.raises(pursuit.Unavailable, match=address):
        pursuit.info(pursuit.Client(address, **good | {"ca": mine.cert}))


@pytest.mark.no_address
def test_a_private_server_that_was_killed_is_replaced():
    A, _, b = sparse_problem()
    assert pursuit.submit(A, b).result().solved
    local, _ = pursuit.client._private(os.getpid())
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if stat.read_text().rpartition(")")[2].split()[1] == str(local._guardian.pid):
                os.kill(int(stat.parent.name), signal.SIGKILL)
    wait_until(local.has_ended)
    assert pursuit.submit(A, b).result().solved


@pytest.mark.no_address
def test_the_private_server_ends_with_a_killed_process(tmp_path):
    code = "import pursuit; print(pursuit.client.client_for(None).address, flush=True); input()"
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-c", code],
        env=environment,
        text=True,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:
        address = read_line(process.stdout).strip()
        with pytest.raises(pursuit.AccessDenied):
            pursuit.info(pursuit.Client(address))
        process.kill()
    wait_until(lambda: not any(tmp_path.iterdir()))
    with pytest.raises(pursuit.Unavailable):
        pursuit.info(pursuit.Client(address))
