"""Solve, StopSolve, Apply and GetServerInfo, over a real socket."""

import re
import sqlite3

import numpy as np
import pytest

from programs import Server, wait_until
from stock_client import (
    MIB, SMALL, SOLVED, STOPPED, Api, Code, assert_shrunk, denoising, endless, first_progress,
    gather, inline, lasso, message, refused, to_numpy,
)

WIDE = {"dense": {"matrix": {"shape": [2, 3], "values": [1, 0, 1, 0, 1, 1]}}}


@pytest.fixture(scope="module")
def api():
    with Server("--workers", 1) as server:
        yield Api(server.address)


def test_a_request_written_by_hand_is_solved(api):
    problem = {"operator": WIDE, "model": {"kind": "MODEL_KIND_BP"}, "rhs": {"values": [1, 1]}}
    responses = list(api.Solve(problem=problem))
    result = gather(responses)
    assert [bool(each.solve_id) for each in responses] == [True] + [False] * (len(responses) - 1)
    assert (result.status, result.outcome_count) == (SOLVED, 1)
    np.testing.assert_allclose(to_numpy(result.x), [0, 0, 1], atol=1e-5)
    assert to_numpy(result.y).sum() == pytest.approx(1, abs=1e-5)
    assert result.trace[-1].iteration == result.stats.iteration


@pytest.mark.parametrize("operator", [
    {"dense": {"matrix": inline(np.eye(3, dtype=np.int64))}},
    {"sample": {"n": 3, "rows": {"values": [0, 1, 2]}}},
    {"sample": {"n": 3, "rows": {"type": "ELEMENT_TYPE_INT64", "values": [0, 1, 2]}}},
    {"sparse": {"rows": 3, "columns": 3, "row_starts": inline(np.arange(4)),
                "column_indices": inline(np.arange(3)), "values": inline(np.ones(3))}},
])
def test_every_spelling_of_the_identity_gives_one_answer(api, operator):
    assert_shrunk(api.solve(**lasso(operator, SMALL)), SMALL)


def test_complex_data_comes_back_complex(api):
    result = api.solve(**denoising(np.array([3 + 4j, 0]), tolerance=1e-12))
    np.testing.assert_allclose(to_numpy(result.x), [2.4 + 3.2j, 0], rtol=1e-5)


def test_a_stock_client_sends_and_receives_more_than_its_limit(api):
    b = 2 * np.random.default_rng(0).standard_normal(5 * MIB // 8)
    operator = {"sample": {"n": len(b), "rows": {"upload": api.upload(np.arange(len(b))).name}}}
    stored = {"upload": api.upload(b).name}
    assert_shrunk(api.solve(**lasso(operator, stored)), b)
    assert (to_numpy(gather(api.Apply(operator=operator, input=stored), "output")) == b).all()


def test_a_large_batch_has_every_outcome(api):
    b = np.tile([[3.0], [0.0]], 50_000)
    result = api.solve(**denoising(b))
    assert result.outcome_count == len(result.outcomes) == b.shape[1]
    assert_shrunk(result, b)


def test_apply_gives_the_product_and_the_adjoint(api):
    forward = gather(api.Apply(operator=WIDE, input={"values": [1, 2, 3]}), "output")
    back = gather(api.Apply(operator=WIDE, input={"values": [1, 2]}, adjoint=True), "output")
    assert (list(to_numpy(forward)), list(to_numpy(back))) == ([4, 5], [1, 2, 3])
    refused(Code.INVALID_ARGUMENT, "input", call=lambda: api.Apply(operator=WIDE))


def test_progress_streams_and_a_stop_gives_the_last_iterate(api):
    stream = api.Solve(**endless(), progress_interval_seconds=0.01)
    id = next(stream).solve_id
    seen = [first_progress(stream).iteration for _ in range(4)]
    assert seen == sorted(seen) and seen[0] < seen[-1]
    api.StopSolve(solve_id=id)
    result = gather(stream)
    assert result.status == STOPPED and result.stats.iteration >= seen[-1]
    assert to_numpy(result.x).any()
    refused(Code.NOT_FOUND, "solve", call=lambda: api.StopSolve(solve_id="nothing"))


def test_a_solve_without_progress_still_tells_its_id(api):
    stream = api.Solve(**endless(), progress_interval_seconds=1e9)
    api.StopSolve(solve_id=next(stream).solve_id)
    assert gather(stream).status == STOPPED


def assert_worker_comes_free(api):
    """Only a solve on a worker reports progress, and this server has one worker."""
    stream = api.Solve(**endless())
    first_progress(stream)
    stream.cancel()


def test_a_cancel_frees_the_worker(api):
    assert_worker_comes_free(api)
    assert_worker_comes_free(api)


def test_a_deadline_frees_the_worker(api):
    refused(Code.DEADLINE_EXCEEDED, call=lambda: api.Solve(**endless(), timeout=0.3))
    assert_worker_comes_free(api)


def test_a_reader_that_stalls_does_not_hold_up_its_solve(start_server):
    address = start_server("--workers", 1).address
    narrow = Api(address, options=[("grpc.http2.bdp_probe", 0)])
    request = endless(n=256, algorithm="padm", time_limit_seconds=1.5)
    stalled = narrow.Solve(**request, progress_interval_seconds=0)
    first_progress(stalled)
    assert_worker_comes_free(Api(address))
    assert gather(stalled).stats.iteration > 0


def test_short_solves_get_through_while_every_worker_is_busy(api):
    running = api.Solve(**endless())
    first_progress(running)
    waiting = api.Solve(**endless())
    id = next(waiting).solve_id
    assert_shrunk(api.solve(**denoising(SMALL)), SMALL)
    assert api.healthy()
    running.cancel()
    first_progress(waiting)
    api.StopSolve(solve_id=id)
    assert gather(waiting).status == STOPPED


def test_an_uploaded_matrix_gives_the_same_bits_each_time(api):
    A = np.random.default_rng(0).standard_normal((30, 80))
    request = lasso({"dense": {"matrix": {"upload": api.upload(A).name}}}, A[:, 3] * 2)
    first, second = api.solve(**request), api.solve(**request)
    assert first.status == SOLVED and first.x.data == second.x.data


def sample(rows):
    return {"operator": {"sample": {"n": 3, "rows": rows}}}


@pytest.mark.parametrize("change, words", [
    ({"operator": None}, ["operator", "dense, sparse, transform"]),
    ({"model": None}, ["model.kind", "MODEL_KIND_BP"]),
    ({"model": {"kind": 99}}, ["model.kind is 99"]),
    ({"model": {"kind": "MODEL_KIND_LASSO", "mu": -1}}, ["model.mu"]),
    ({"rhs": None}, ["rhs"]),
    ({"rhs": {"values": [1, np.nan, 1]}}, ["rhs", "NaN"]),
    ({"rhs": {"data": b"12345"}}, ["rhs.data has 5 bytes"]),
    ({"rhs": {"shape": [4], "values": [1, 2, 3]}}, ["rhs.values has 3 numbers", "needs 4"]),
    ({"rhs": {"shape": [-3, -1], "values": [1, 2, 3]}}, ["rhs.shape", "negative"]),
    ({"rhs": {"shape": [2**32, 2**32]}}, ["rhs.shape", "limit"]),
    ({"rhs": {"values": [1], "data": bytes(8)}}, ["rhs", "exactly one"]),
    ({"rhs": {"upload": "../pursuit.db"}}, ["rhs.upload", "hex"]),
    (sample({"values": [0, 1.5, 2]}), ["operator.sample.rows[1] is 1.5"]),
    (sample({"values": [0, 1e300, 2]}), ["operator.sample.rows[1]"]),
    (sample({"values": [0, 1, 3]}), ["operator.sample.rows"]),
    (sample({"shape": [2, 2], "values": [0, 1, 2, 0]}), ["operator.sample.rows", "vector"]),
    (sample(inline(np.ones(3, complex))), ["operator.sample.rows", "complex"]),
    ({"prior": {"groups": {"shape": [0]}}}, ["prior.groups", "empty"]),
    ({"prior": {"weights": {"shape": [0]}}}, ["prior.weights"]),
])
def test_bad_input_is_refused_with_its_field(api, change, words):
    problem = denoising(SMALL)["problem"] | change
    refused(Code.INVALID_ARGUMENT, *words, call=lambda: api.Solve(problem=problem))
    refused(Code.INVALID_ARGUMENT, *words, call=lambda: api.SubmitJob(problem=problem))


def test_a_field_from_a_newer_client_is_not_skipped_in_silence(api):
    request = message("SolveRequest", **denoising(SMALL))
    request.problem.prior.MergeFromString(b"\xf8\x07\x01")  # Field 127 is 1.
    refused(Code.INVALID_ARGUMENT, "problem.prior", "127", call=lambda: api.call("Solve", request))


def test_bytes_that_are_no_request_are_refused(api):
    refused(Code.INVALID_ARGUMENT, "SolveRequest", call=lambda: api.call("Solve", b"\xff\xff"))


def test_a_huge_size_is_refused_before_allocating(api):
    request = lasso({"transform": {"kind": "TRANSFORM_KIND_WHT", "n": 2**40, "seed": 1}}, SMALL)
    refused(Code.RESOURCE_EXHAUSTED, "--max-entries", call=lambda: api.Solve(**request))


def test_info_states_the_methods_and_every_limit(api):
    info = api.GetServerInfo()
    assert re.fullmatch(r"\d+\.\d+\.\d+", info.version) and info.instruction_set
    assert {"auto", "padm", "dadm"} <= {method.name for method in info.methods}
    assert (info.workers, info.durable) == (1, False)
    assert len(info.limits.ListFields()) == len(info.limits.DESCRIPTOR.fields)


def test_reflection_lists_the_service_and_gives_its_files(api):
    ask = api.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
    )
    for name, request in [(b"pursuit.v1.PursuitService", b"SolveRequest"),
                          (b"grpc.health.v1.Health", b"HealthCheckRequest")]:
        list_services, file_with_symbol = b"\x3a\x00", b"\x22" + bytes([len(name)]) + name
        listed, files = ask(iter([list_services, file_with_symbol]))
        assert name in listed and request in files


def test_a_streaming_solve_stores_nothing(start_server, tmp_path):
    api = Api(start_server().address)
    assert_shrunk(api.solve(**denoising(SMALL)), SMALL)
    with sqlite3.connect(tmp_path / "data" / "pursuit.db") as database:
        wait_until(lambda: database.execute("SELECT * FROM totals").fetchall() == [(0, 0)])


def test_a_tiny_solve_that_lasts_holds_up_no_other_call(start_server):
    api = Api(start_server("--workers", 1).address)
    request = endless(n=128)
    request["options"] |= {"algorithm": "padm", "tolerance": 1e-300}
    stream = api.Solve(**request)
    id = next(stream).solve_id
    assert api.healthy()
    api.StopSolve(solve_id=id)
    assert gather(stream).status == STOPPED


def test_health_is_checked_and_watched_until_the_server_stops(server):
    api = Api(server.address)
    check = api.channel.unary_unary("/grpc.health.v1.Health/Check")
    watch = api.channel.unary_stream("/grpc.health.v1.Health/Watch")
    serving, not_serving, unknown = b"\x08\x01", b"\x08\x02", b"\x08\x03"
    assert check(b"\x0a\x19pursuit.v1.PursuitService") == serving
    refused(Code.NOT_FOUND, call=lambda: check(b"\x0a\x01x"))
    refused(Code.UNIMPLEMENTED, call=lambda: api.channel.unary_unary("/no.Such/Method")(b""))
    assert next(watch(b"\x0a\x01x")) == unknown
    # An open solve keeps the server draining for a while.
    changes, solve = watch(b""), api.Solve(**endless())
    first_progress(solve)
    assert next(changes) == serving
    server.process.terminate()
    assert next(changes) == not_serving
    assert server.process.wait() == 0
