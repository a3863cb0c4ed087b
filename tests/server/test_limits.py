"""Each limit's refusal, and a full disk."""

import resource

import grpc
import numpy as np
import pytest

from programs import wait_until
from stock_client import (
    FAILED, MIB, SMALL, STOPPED, TIME_LIMIT, Api, Code, assert_shrunk, denoising, endless,
    first_progress, gather, refused,
)

FULL = Code.RESOURCE_EXHAUSTED


def test_limits_are_reported_in_bytes_and_seconds(start_server):
    flags = ("--max-memory", "1.5G", "--max-stored", "10MiB", "--max-solve-time", "2h")
    limits = Api(start_server(*flags).address).GetServerInfo().limits
    assert (limits.max_memory_bytes, limits.max_stored_bytes) == (1536 * MIB, 10 * MIB)
    assert limits.max_solve_seconds == 7200


def test_a_solve_that_could_never_fit_is_refused(start_server):
    api = Api(start_server("--max-memory", "8M").address)
    refused(FULL, "--max-memory", call=lambda: api.Solve(**endless(n=2**20)))
    refused(FULL, "--max-memory", call=lambda: api.SubmitJob(**endless(n=2**20)))


def test_an_embedded_service_names_no_flag(cli):
    ended = cli("solve", operator="wht", n=2**29, seed=1, rhs=SMALL, model="bp")
    ended.refused("over the limit", "entries")
    assert "--max-" not in ended.stderr


def test_a_limit_that_no_flag_raises_names_none(server):
    radon = {"shape": [4096, 4096], "degrees": {"values": np.linspace(0, 180, 30_000)}}
    with pytest.raises(grpc.RpcError, match="fewer slices") as refusal:
        list(Api(server.address).Apply(operator={"radon": radon}, input={"values": [1]}))
    assert "--max-" not in refusal.value.details()


def test_the_queues_are_bounded(start_server):
    flags = ("--workers", 1, "--max-queued-solves", 1, "--max-queued-jobs", 2)
    api = Api(start_server(*flags).address)
    first_progress(api.WatchJob(id=api.submit(**endless())))
    last = api.submit(**endless())
    refused(FULL, "--max-queued-jobs", call=lambda: api.submit(**endless()))
    api.CancelJob(id=last)
    api.submit(**endless())

    # Too large for the express lane, so that both need a place in the queue.
    large = endless()
    large["problem"]["operator"]["transform"]["n"] = 2**23
    waiting = api.Solve(**large)
    id = next(waiting).solve_id
    refused(FULL, "--max-queued-solves", call=lambda: api.Solve(**large))
    api.StopSolve(solve_id=id)
    refused(Code.CANCELLED, "waiting", call=lambda: waiting)


def test_streams_are_bounded_and_a_stop_still_gets_through(start_server):
    api = Api(start_server("--max-streams", 1).address)
    stream = api.Solve(**endless())
    id = next(stream).solve_id
    refused(FULL, "--max-streams", call=lambda: api.Solve(**denoising(SMALL)))
    first_progress(stream)
    api.StopSolve(solve_id=id)
    assert gather(stream).status == STOPPED


def test_the_solve_time_is_bounded(start_server):
    api = Api(start_server("--max-solve-time", "0.2").address)
    assert api.solve(**endless(time_limit_seconds=1e6)).status == TIME_LIMIT
    assert api.result(api.submit(**endless())).status == TIME_LIMIT


def test_the_size_of_a_message_is_bounded(start_server):
    api = Api(start_server("--max-message", "4M").address)
    refused(FULL, call=lambda: api.Solve(**denoising(np.ones(MIB))))


def test_stored_bytes_are_bounded(start_server):
    api = Api(start_server("--max-stored", "3M").address)
    first, second = np.ones(MIB // 4), np.zeros(MIB // 4)
    name = api.upload(first).name
    refused(FULL, "--max-stored", call=lambda: api.upload(second))
    refused(FULL, "--max-stored", call=lambda: api.submit(**denoising(second)))
    api.DeleteArray(name=name)
    assert api.upload(second).complete


def test_a_result_that_nobody_reads_is_let_go(start_server, capfd):
    server = start_server("--stall-timeout", "0.3")
    narrow = Api(server.address, options=[("grpc.http2.bdp_probe", 0)])
    unread = narrow.Solve(**denoising(np.full(MIB, 3.0)))
    wait_until(lambda: '"method":"Solve","code":"CANCELLED"' in capfd.readouterr().err)
    refused(Code.CANCELLED, call=lambda: unread)


def test_a_full_disk_fails_the_request_and_harms_nothing(start_server, tmp_path):
    server = start_server()
    api = Api(server.address)
    name, id = api.upload(SMALL).name, api.submit(**denoising(SMALL))
    api.result(id)
    large = np.full(MIB // 2, 3.0)

    def limit_files_to(size):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit_files_to(2 * MIB)
    refused(FULL, "disk is full", call=lambda: api.upload(large))
    refused(FULL, "disk is full", call=lambda: api.submit(**denoising(large)))
    large_result = denoising(SMALL)
    large_result["problem"]["operator"]["sample"]["n"] = len(large)
    homeless = api.submit(**large_result)
    assert api.result(homeless) is None
    assert api.job(homeless).state == FAILED and "disk is full" in api.job(homeless).error

    limit_files_to(1)  # Now the database cannot grow either.
    refused(FULL, "disk is full", call=lambda: api.submit(**denoising(SMALL)))
    assert api.download(name) == SMALL.tobytes()
    assert_shrunk(api.result(id), SMALL)
    assert_shrunk(api.solve(**denoising(SMALL)), SMALL)

    limit_files_to(resource.RLIM_INFINITY)
    assert len(list((tmp_path / "data" / "blobs").iterdir())) == 1
    assert_shrunk(api.result(api.submit(**denoising(large))), large)
