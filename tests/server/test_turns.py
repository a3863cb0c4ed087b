"""Tenants take turns at the workers, and each has limits of its own."""

import logging

import numpy as np
import pytest

import pursuit
from programs import endless_problem, read_line, wait_until
from stock_client import (
    MIB, QUEUED, RUNNING, SMALL, STOPPED, Api, Code, assert_shrunk, denoising, endless,
    first_progress, gather, refused,
)

FULL = Code.RESOURCE_EXHAUSTED
ONE_WORKER = ("--workers", 1, "--turn", "200ms", "--checkpoint-every", "50ms")
on_both_stores = pytest.mark.stores("sqlite", "postgres")


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens").write_text("ann a\nben b\n")
    return "--tokens", tmp_path / "tokens"


def tenants(server):
    return Api(server.address, "a"), Api(server.address, "b")


def next_place(stream):
    return next(response for response in stream if response.HasField("waiting")).waiting.place


@on_both_stores
def test_a_long_job_yields_to_another_tenants_and_then_goes_on(start_server, tokens):
    ann, ben = tenants(start_server(*ONE_WORKER, *tokens))
    first, *rest = (ann.submit(**endless()) for _ in range(3))
    watch = ann.WatchJob(id=first)
    reached = first_progress(watch).iteration
    assert_shrunk(ben.result(ben.submit(**denoising(SMALL))), SMALL)
    wait_until(lambda: ann.job(first).attempts == 2)
    assert [ann.job(id).attempts for id in rest] == [0, 0]
    ann.CancelJob(id=first)
    assert gather(watch).stats.iteration > reached


def test_two_tenants_long_jobs_share_one_worker(start_server, tokens):
    apis = tenants(start_server(*ONE_WORKER, *tokens))
    ids = [api.submit(**endless()) for api in apis]
    wait_until(lambda: all(api.job(id).attempts >= 2 for api, id in zip(apis, ids)))


def test_a_long_job_yields_to_another_tenants_streaming_solve(start_server, tokens):
    ann, ben = tenants(start_server(*ONE_WORKER, *tokens))
    job = ann.submit(**endless())
    first_progress(ann.WatchJob(id=job))
    stream = ben.Solve(**endless())
    first_progress(stream)
    assert ann.job(job).state == QUEUED
    stream.cancel()
    wait_until(lambda: ann.job(job).state == RUNNING)


@pytest.mark.stores("postgres")
def test_of_all_replicas_one_yields(start_server, store, tokens):
    flags = ("--workers", 1, "--turn", "3s", *tokens)
    ann, ben = tenants(start_server("--no-jobs", *flags))
    for _ in range(2):
        start_server(*flags, address=None)
    ids = [ann.submit(**endless()) for _ in range(3)]
    wait_until(lambda: [ann.job(id).state for id in ids] == [RUNNING, RUNNING, QUEUED])
    first_progress(ben.WatchJob(id=ben.submit(**endless())))
    # With one worker each, neither has a claim on the other's.
    watch = ben.WatchJob(id=ben.ListJobs().jobs[0].id)
    while first_progress(watch).seconds < 5:
        pass
    assert store.query("SELECT tenant, attempt FROM jobs WHERE state = 2 ORDER BY 1") == [
        ["ann", "1"], ["ben", "1"]
    ]
    store.assert_consistent()


def test_waiting_solves_learn_their_places_with_tenants_in_turn(start_server, tokens):
    ann, ben = tenants(start_server("--workers", 1, *tokens))
    running = ann.Solve(**endless())
    id = next(running).solve_id
    first_progress(running)
    second = ann.Solve(**endless())
    assert next_place(second) == 1
    newcomer = ben.Solve(**endless())
    assert next_place(newcomer) == 1 and next_place(second) == 2
    ann.StopSolve(solve_id=id)
    assert gather(running).status == STOPPED
    first_progress(newcomer)
    assert next_place(second) == 1


@on_both_stores
def test_a_queued_job_tells_its_place(start_server):
    server = start_server("--workers", 1)
    api = Api(server.address)
    ids = [api.submit(**endless()) for _ in range(3)]
    first_progress(api.WatchJob(id=ids[0]))
    assert [api.job(id).waiting.place for id in ids] == [0, 1, 2]
    assert pursuit.Job(ids[2], server.address).info().place == 2
    watch = api.WatchJob(id=ids[2])
    assert next_place(watch) == 2
    api.CancelJob(id=ids[1])
    assert next_place(watch) == 1


def test_both_clients_say_that_a_solve_waits(start_server, cli, caplog):
    server = start_server("--workers", 1)
    api = Api(server.address)
    job = api.submit(**endless())
    first_progress(api.WatchJob(id=job))
    with cli.start("solve", **endless_problem(), server=server.address) as process:
        assert "waiting for a worker, at place 1" in read_line(process.stderr)
        process.kill()
    with caplog.at_level(logging.INFO, "pursuit"), pursuit.Client(server.address) as client:
        with client.stream("Solve", **endless()) as responses:
            place = next_place(responses)
    assert f"place {place} in the queue" in caplog.text


@on_both_stores
def test_one_tenant_cannot_fill_the_queue(start_server, tokens):
    ann, ben = tenants(start_server("--max-tenant-jobs", 2, "--max-queued-jobs", 3, *tokens))
    assert ann.GetServerInfo().limits.max_tenant_jobs == 2
    ids = [ann.submit(**endless()) for _ in range(2)]
    refused(FULL, '"ann"', "--max-tenant-jobs", call=lambda: ann.submit(**endless()))
    ben.submit(**endless())
    refused(FULL, "all tenants", "--max-queued-jobs", call=lambda: ben.submit(**endless()))
    ann.DeleteJob(id=ids[0])
    ann.submit(**endless())


@on_both_stores
def test_one_tenant_cannot_fill_the_store(start_server, tokens):
    ann, ben = tenants(start_server("--max-tenant-stored", "3M", *tokens))
    first, second = np.ones(MIB // 4), np.zeros(MIB // 4)
    name = ann.upload(first).name
    refused(FULL, '"ann"', "--max-tenant-stored", call=lambda: ann.upload(second))
    refused(FULL, '"ann"', "--max-tenant-stored", call=lambda: ann.submit(**denoising(second)))
    assert ben.upload(second).complete
    ann.DeleteArray(name=name)
    assert ann.upload(second).complete


@on_both_stores
def test_a_job_says_that_its_tenants_results_hold_it_back(start_server, tokens):
    ann, _ = tenants(start_server("--workers", 1, "--max-tenant-stored", "1M", *tokens))
    blocker = ann.submit(**endless())
    large = denoising(SMALL)
    large["problem"]["operator"]["sample"]["n"] = MIB // 4
    done, held = ann.submit(**large), ann.submit(**denoising(SMALL))
    ann.DeleteJob(id=blocker)
    ann.result(done)
    assert "--max-tenant-stored" in ann.job(held).waiting.obstacle
    ann.DeleteJob(id=done)
    assert_shrunk(ann.result(held), SMALL)


def test_one_tenant_cannot_take_all_streams(start_server, tokens):
    ann, ben = tenants(start_server("--max-tenant-streams", 1, "--workers", 2, *tokens))
    stream = ann.Solve(**endless())
    id = next(stream).solve_id
    refused(FULL, '"ann"', "--max-tenant-streams", call=lambda: ann.Solve(**denoising(SMALL)))
    assert_shrunk(ben.solve(**denoising(SMALL)), SMALL)
    first_progress(stream)
    ann.StopSolve(solve_id=id)
    assert gather(stream).status == STOPPED
