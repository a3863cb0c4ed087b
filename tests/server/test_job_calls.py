"""Durable jobs, and their watchers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from programs import wait_until
from stock_client import (
    CANCELLED, DONE, FAILED, QUEUED, RUNNING, SMALL, STOPPED, Api, Code, assert_shrunk, denoising,
    endless, first_progress, gather, lasso, refused, to_numpy,
)

pytestmark = pytest.mark.stores("sqlite", "postgres")


@pytest.fixture
def api(start_server):
    return Api(start_server("--workers", 1).address)


def saved_iteration(store):
    return store.number("SELECT saved_iteration FROM jobs")


def test_a_job_gives_the_bits_that_a_solve_gives(api):
    request = denoising(2 * np.random.default_rng(0).standard_normal(200_000))
    id = api.submit(**request, name="naïve <b>")
    result, direct = api.result(id), api.solve(**request)
    assert (result.x, result.y, result.algorithm) == (direct.x, direct.y, direct.algorithm)
    job = api.job(id)
    assert (job.state, job.name, job.attempts) == (DONE, "naïve <b>", 1)
    assert (job.status, job.stats) == (result.status, result.stats)
    assert job.description == "lasso, sample 200000×200000"
    assert job.expire_time.seconds - job.end_time.seconds == 30 * 86400


def test_a_request_id_gives_one_job_however_often_it_is_sent(api):
    with ThreadPoolExecutor(8) as pool:
        ids = set(pool.map(lambda _: api.submit(**denoising(SMALL), request_id="r"), range(16)))
    assert len(ids) == len(api.ListJobs().jobs) == 1
    other = denoising(2 * SMALL)
    refused(Code.ALREADY_EXISTS, *ids, call=lambda: api.submit(**other, request_id="r"))


def test_lists_are_paged_and_filtered(api):
    ids = [api.submit(**denoising(SMALL), name=f"{i}%" * (i % 2)) for i in range(5)]
    api.result(ids[-1])
    open_ = api.submit(**endless())
    listed, token = [], ""
    while token or not listed:
        page = api.ListJobs(page_size=2, page_token=token)
        listed, token = listed + [[job.id for job in page.jobs]], page.next_page_token
    assert listed == [[open_, ids[4]], [ids[3], ids[2]], [ids[1], ids[0]]]
    assert [job.id for job in api.ListJobs(name_contains="%").jobs] == [ids[3], ids[1]]
    assert [job.id for job in api.ListJobs(states=[QUEUED, RUNNING]).jobs] == [open_]
    refused(Code.INVALID_ARGUMENT, "page_token", call=lambda: api.ListJobs(page_token="x"))
    refused(Code.INVALID_ARGUMENT, "states", call=lambda: api.ListJobs(states=[70]))


def test_watchers_join_late_or_from_an_iteration_and_all_get_the_result(api):
    id = api.submit(**endless())
    early = api.WatchJob(id=id)
    while (reached := first_progress(early).iteration) < 1000:
        pass
    late, resumed = api.WatchJob(id=id), api.WatchJob(id=id, from_iteration=reached + 1)
    quiet = api.WatchJob(id=id, omit_progress=True, omit_result=True)
    assert next(quiet).job.state == RUNNING
    assert first_progress(late).iteration < 100
    assert first_progress(resumed).iteration > reached
    assert api.CancelJob(id=id).job.cancel_requested
    assert [response.job.state for response in quiet] == [CANCELLED]
    for watch in (early, late, resumed):
        responses = list(watch)
        seen = [each.progress.stats.iteration for each in responses if each.HasField("progress")]
        assert seen == sorted(set(seen))
        assert gather(responses).status == STOPPED and to_numpy(gather(responses).x).any()


def test_a_job_cancelled_in_the_queue_has_no_result_and_an_ended_one_stays(api):
    done = api.submit(**denoising(SMALL))
    api.result(done)
    api.submit(**endless())
    queued = api.submit(**endless())
    assert api.CancelJob(id=queued).job.state == CANCELLED
    assert api.result(queued) is None
    assert api.CancelJob(id=done).job.state == DONE
    assert_shrunk(api.result(done), SMALL)


def test_deleting_a_running_job_frees_its_worker_and_tells_its_watchers(api):
    id = api.submit(**endless())
    watch = api.WatchJob(id=id)
    first_progress(watch)
    api.DeleteJob(id=id)
    refused(Code.NOT_FOUND, id, call=lambda: watch)
    assert_shrunk(api.result(api.submit(**denoising(SMALL))), SMALL)


def test_an_array_outlasts_its_time_while_a_job_needs_it(start_server):
    api = Api(start_server("--workers", 1, "--array-ttl", "3s", "--job-ttl", "3s").address)
    blocker = api.submit(**endless())
    name = api.upload(np.eye(3)).name
    id = api.submit(**lasso({"dense": {"matrix": {"upload": name}}}, SMALL))
    refused(Code.FAILED_PRECONDITION, id, call=lambda: api.DeleteArray(name=name))
    # This one is used later, so the other's time is up once it has gone.
    clock = api.submit(**endless())
    api.CancelJob(id=clock)
    wait_until(lambda: clock not in [job.id for job in api.ListJobs().jobs])
    watch = api.WatchJob(id=id)
    api.CancelJob(id=blocker)
    assert_shrunk(gather(watch), SMALL)


def test_ended_jobs_and_unused_arrays_expire(start_server, store):
    api = Api(start_server("--array-ttl", "0.5s", "--job-ttl", "0.5s").address)
    name, id = api.upload(SMALL).name, api.submit(**denoising(SMALL))
    wait_until(lambda: store.number("SELECT sum(stored_bytes + open_jobs) FROM totals") == 0)
    refused(Code.NOT_FOUND, "expired", call=lambda: api.GetArray(name=name))
    refused(Code.NOT_FOUND, "expired", call=lambda: api.job(id))


@pytest.mark.stores("sqlite")
def test_a_killed_job_goes_on_from_its_checkpoint(start_server, store):
    server = start_server("--checkpoint-every", "50ms")
    id = Api(server.address).submit(**endless())
    wait_until(lambda: saved_iteration(store) > 20_000)
    server.kill()
    saved = saved_iteration(store)
    api = Api(start_server().address)
    api.CancelJob(id=id)
    assert api.result(id).stats.iteration >= saved


def test_sigterm_checkpoints_and_ends_the_calls(start_server, store):
    server = start_server("--checkpoint-every", "1h", "--grace", "8s", "--workers", 2)
    api = Api(server.address)
    id = api.submit(**endless())
    watch, solve = api.WatchJob(id=id, from_iteration=500), api.Solve(**endless())
    reached = first_progress(watch).iteration
    first_progress(solve)
    server.process.terminate()
    refused(Code.UNAVAILABLE, "stopping", call=lambda: watch)
    refused(Code.UNAVAILABLE, call=lambda: api.submit(**denoising(SMALL)))
    assert gather(solve).status == STOPPED
    assert server.process.wait() == 0
    assert saved_iteration(store) >= reached

    api = Api(start_server("--max-attempts", 1).address)
    first_progress(api.WatchJob(id=id, from_iteration=saved_iteration(store) + 1))
    assert api.job(id).attempts == 2


@pytest.mark.stores("sqlite")
def test_a_job_that_keeps_losing_its_worker_fails_with_the_reason(start_server):
    flags = ("--max-attempts", 3, "--checkpoint-every", "1h", "--workers", 1)
    server = start_server(*flags)
    api = Api(server.address)
    id, innocent = api.submit(**endless()), api.submit(**denoising(SMALL))
    for attempt in (1, 2, 3):
        wait_until(lambda: api.job(id).attempts == attempt)
        server.kill()
        server = start_server(*flags)
        api = Api(server.address)
    assert api.result(id) is None
    assert api.job(id).state == FAILED and "3 attempts" in api.job(id).error
    assert_shrunk(api.result(innocent), SMALL)
