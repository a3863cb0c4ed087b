"""Paths and classifications as jobs, through both clients and through restarts."""

import struct

import numpy as np
import pytest

import pursuit
from programs import wait_until
from stock_client import CANCELLED, QUEUED, SMALL, Api, Code, denoising, endless, inline, refused

on_both_stores = pytest.mark.stores("sqlite", "postgres")
OFTEN = ("--workers", 1, "--checkpoint-every", "10ms", "--lease", "3s")
# Every solve takes all its iterations, so a job lasts long enough to be interrupted.
SLOW = {"algorithm": "fista", "tol": 1e-300, "max_iterations": 8000}
pytestmark = pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")


def regression(m=60, n=100):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    return A, A[:, :5] @ rng.uniform(1, 2, 5) + 3 + 0.5 * rng.standard_normal(m)


def gallery(queries, side=12):
    """Each query is a training picture with a fifth of its pixels lost."""
    rng = np.random.default_rng(0)
    train, truth = rng.random((6, side, side)), np.arange(queries) % 6
    return train, truth, np.where(rng.random((queries, side, side)) < 0.2, 0, train[truth])


def assert_optimal(path, A, b):
    """No column's correlation with the residual passes mu, and those of the support meet it."""
    correlations = A.T @ (b[:, None] - A @ path.x - path.intercept) / path.mu
    assert np.abs(correlations).max() < 1 + 1e-3
    assert np.abs(correlations - np.sign(path.x))[path.x != 0].max() < 1e-3


def stop_at_a_checkpoint(server, store, stop):
    wait_until(lambda: store.number("SELECT saved_iteration FROM jobs") > 0)
    getattr(server.process, stop)()
    server.process.wait()
    return store.checkpoint()


def was_kept(outcome, checkpoint):
    """A solve that was repeated would not have taken the same time to the last bit."""
    return struct.pack("<d", outcome.stats.seconds) in checkpoint


@on_both_stores
@pytest.mark.parametrize("grid", [{"count": 35}, {"mu": np.geomspace(50, 1, 23)}, {"count": 1}])
def test_a_cross_validated_job_gives_what_the_call_gives(server, grid):
    A, b = regression()
    settings = grid | {"intercept": True, "folds": 4, "tol": 1e-10, "server": server.address}
    direct, job = pursuit.path(A, b, **settings), pursuit.submit_path(A, b, **settings)
    path = job.result()
    assert path.status == "solved"
    np.testing.assert_allclose(path.mu, direct.mu, rtol=1e-12)
    np.testing.assert_allclose(path.x, direct.x, atol=1e-4)
    for name in "error", "standard_error", "best", "sparsest":
        np.testing.assert_allclose(
            getattr(path.validation, name), getattr(direct.validation, name), rtol=1e-4
        )
    if path.x.any():
        assert_optimal(path, A, b)
    info = job.info()
    assert (info.kind, info.parts, info.parts_done) == ("path", len(path.mu), len(path.mu))


@on_both_stores
@pytest.mark.parametrize("stop", ["terminate", "kill"])
@pytest.mark.parametrize("folds", [0, 2])
def test_a_path_goes_on_from_its_finished_points(start_server, store, stop, folds):
    A, b = regression(200, 300)
    server = start_server(*OFTEN)
    settings = {"count": 40, "min_ratio": 0.1, "folds": folds}
    id = pursuit.submit_path(A, b, **settings, **SLOW, server=server.address).id
    checkpoint = stop_at_a_checkpoint(server, store, stop)
    server = start_server(*OFTEN)
    job = pursuit.Job(id, server.address)
    path, direct = job.result(), pursuit.path(A, b, **settings, server=server.address)
    assert [was_kept(path.outcomes[k], checkpoint) for k in (0, -1)] == [True, False]
    np.testing.assert_allclose(path.mu, direct.mu, rtol=1e-12)
    assert_optimal(path, A, b)
    if folds:
        np.testing.assert_allclose(path.validation.error, direct.validation.error, rtol=1e-3)


@pytest.mark.parametrize("queued", [False, True])
def test_a_cancelled_path_has_its_finished_points_and_no_choice(start_server, store, queued):
    A, b = regression(200, 300)
    server = start_server(*OFTEN)
    job = pursuit.submit_path(A, b, count=50, folds=5, **SLOW, server=server.address)
    wait_until(lambda: store.number("SELECT saved_iteration FROM jobs") > 0)
    if queued:
        server.process.terminate()
        server.process.wait()
        # No job starts in a store that is over its limit.
        job = pursuit.Job(job.id, start_server("--max-stored", 1).address)
        assert job.info().state == "queued"
    job.cancel()
    path = job.result()
    assert (path.status, path.validation) == ("cancelled", None)
    assert len(path.mu) == job.info().parts_done and len(path.mu) in (10, 20, 30, 40)


def test_the_time_limit_is_for_the_whole_path(server):
    settings = SLOW | {"max_iterations": 10**9, "time_limit": 0.2}
    path = pursuit.submit_path(*regression(), folds=3, **settings, server=server.address).result()
    assert (path.status, path.validation) == ("time_limit", None) and len(path.mu) < 100


def test_a_path_with_no_finished_point_has_no_result(start_server):
    server = start_server()
    settings = SLOW | {"max_iterations": 10**12, "folds": 2}
    job = pursuit.submit_path(*regression(), **settings, server=server.address)
    wait_until(lambda: job.info().stats)
    job.cancel()
    with pytest.raises(pursuit.Error, match="no result"):
        job.result()
    assert Api(server.address).job(job.id).state == CANCELLED


def test_large_points_come_in_chunks(server, cli):
    b = np.random.default_rng(0).standard_normal(2**18)
    flags = {"operator": "wht", "n": len(b), "seed": 1, "rhs": b, "count": 3}
    cli("path", **flags, out="direct.npy").ok()
    id = cli("submit", "path", **flags, server=server.address).ok().stdout.strip()
    cli("result", id, out="job.npy", server=server.address).ok()
    assert np.array_equal(cli.load("job.npy"), cli.load("direct.npy"))
    assert np.array_equal(pursuit.Job(id, server.address).result().x, cli.load("job.npy"))


def test_the_command_line_fetches_a_path_as_it_would_solve_it(server, cli):
    A, b = regression()
    flags = {"matrix": A, "rhs": b, "count": 10, "folds": 3, "intercept": True}
    files = {"out": "x.npy", "dual_out": "y.npy", "best_out": "best.npy"}
    direct = cli("path", **flags, **files, json=True).report
    arrays = [cli.load(name) for name in files.values()]
    id = cli("submit", "path", **flags, keep_duals=True, server=server.address).ok().stdout.strip()
    files = {flag: "job-" + name for flag, name in files.items()}
    ended = cli("result", id, **files, plot="p.svg", trace="t.csv", json=True,
                server=server.address)
    assert ended.report | {"solve_seconds": 0} == direct | {"solve_seconds": 0}
    assert all(map(np.array_equal, arrays, map(cli.load, files.values())))
    assert "--trace was not written" in ended.stderr and (cli.folder / "p.svg").exists()
    assert cli("watch", id, json=True, server=server.address).report["kind"] == "path"
    cli("submit", "path", **flags, out="x.npy", server=server.address).refused("--out")
    cli("submit", "path", **flags | {"folds": 99}, server=server.address).refused("--folds", "60")
    cli("submit", "--quiet", "path").refused("pursuit submit path")


def test_the_command_line_fetches_a_classification_as_it_would_make_it(server, cli):
    train, truth, queries = gallery(4)
    flags = {"train": train, "labels": np.arange(6.0) + 10, "queries": queries}
    direct = cli("classify", **flags, cleaned_out="direct.npy", json=True).report
    submitted = cli("submit", "classify", **flags, keep_cleaned=True, server=server.address)
    ended = cli("result", submitted.ok().stdout.strip(), cleaned_out="job.npy", json=True,
                server=server.address)
    assert ended.report["labels"] == list(truth + 10)
    assert ended.report | {"solve_seconds": 0} == direct | {"solve_seconds": 0}
    assert np.array_equal(cli.load("job.npy"), cli.load("direct.npy"))


@pytest.mark.parametrize("labels, by_id", [
    ([(1, 2), (3, 4)] * 3, ["(1, 2)", "(3, 4)"]), (np.arange(6), [0, 1]), ([0.5, 2] * 3, [0.5, 2]),
    ([True, False] * 3, ["True", "False"]),
])
def test_labels_come_back_as_they_were_given(server, labels, by_id):
    train, _, queries = gallery(2)
    job = pursuit.submit_classify(train, labels, queries, server=server.address)
    assert [answer.label for answer in job.result()] == list(labels[:2])
    assert [answer.label for answer in pursuit.Job(job.id, server.address).result()] == by_id


@on_both_stores
def test_a_classification_goes_on_with_the_queries_that_are_left(start_server, store):
    train, truth, queries = gallery(600, side=24)
    server = start_server(*OFTEN)
    settings = {"algorithm": "dadm", "tol": 1e-15, "max_iterations": 1500}
    id = pursuit.submit_classify(train, range(6), queries, **settings, server=server.address).id
    checkpoint = stop_at_a_checkpoint(server, store, "terminate")
    job = pursuit.Job(id, start_server(*OFTEN).address)
    answers = job.result()
    assert [(each.index, each.label) for each in answers] == list(enumerate(truth))
    info = job.info()
    assert info.parts_done == 600
    assert [was_kept(answers[k].outcome, checkpoint) for k in (0, -1)] == [True, False]
    assert info.stats.iteration == sum(each.outcome.stats.iteration for each in answers)


def test_a_batch_counts_its_finished_problems(start_server):
    api = Api(start_server(*OFTEN).address)
    request = endless(max_iterations=4000)
    request["problem"]["rhs"] = inline(np.random.default_rng(0).standard_normal((1024, 40)))
    job = api.SubmitJob(**request).job
    counts = [event.parts_done for event in api.WatchJob(id=job.id) if event.parts_done]
    assert job.parts == counts[-1] == 40 and len(counts) > 1 and counts == sorted(set(counts))


def test_a_task_is_checked_before_it_is_queued_and_is_one_job_for_one_id(server):
    api, (train, _, queries) = Api(server.address), gallery(2)
    path = {"operator": {"dense": {"matrix": inline(np.eye(3))}}, "rhs": inline(SMALL)}
    request = {"train": inline(train), "labels": list("abcdef"), "queries": inline(queries)}
    for words, fields in {
        "count is 0": {"path": path | {"count": 0}},
        "problem is set": {"path": path} | denoising(SMALL),
        "one for each of the 2": {"classify": {"request": request, "query_names": ["one"]}},
        "at most 4096": {"classify": {"request": request, "query_names": ["a", "b" * 5000]}},
    }.items():
        refused(Code.INVALID_ARGUMENT, words, call=lambda: api.submit(**fields))
    job = api.SubmitJob(path=path, request_id="r").job
    assert job.state == QUEUED and api.submit(path=path, request_id="r") == job.id
    for other in {"path": path | {"count": 2}}, {"classify": {"request": request}}:
        refused(Code.ALREADY_EXISTS, call=lambda: api.submit(**other, request_id="r"))
    named = api.submit(classify={"request": request, "query_names": ["one", "two"]})
    found = [event.recognition for event in api.WatchJob(id=named) if event.HasField("recognition")]
    assert {(each.name, each.label) for each in found} == {("one", "a"), ("two", "b")}


@pytest.mark.stores("postgres")
def test_a_replica_of_the_first_format_cannot_take_a_path(start_server, store):
    server = start_server("--no-jobs")
    pursuit.submit_path(*regression(), server=server.address)
    with pytest.raises(AssertionError, match="needs a newer release"):
        store.query("UPDATE jobs SET state = 2, attempt = attempt + 1")
