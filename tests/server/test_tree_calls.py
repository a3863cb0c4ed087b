"""Operator trees and the two-way call, through a stock client."""

import queue
import time

import numpy as np
import pytest

from stock_client import (
    SMALL, SOLVED, Api, Code, assert_shrunk, denoising, endless, first_progress, gather, inline,
    lasso, message, refused, to_numpy,
)

IDENTITY = {"identity": {"n": 3}}
OWN = {"caller": {"rows": 3, "columns": 3, "id": 7}}


@pytest.fixture
def api(start_server):
    return Api(start_server("--workers", 1).address)


def nested(depth, operator=IDENTITY):
    return operator if depth == 1 else {"adjoint": {"parts": [nested(depth - 1, operator)]}}


def test_a_trees_depth_and_size_are_limited_before_its_arrays_are_read(api):
    assert_shrunk(api.solve(**lasso(nested(16), SMALL)), SMALL)
    assert_shrunk(api.solve(**lasso({"product": {"parts": [IDENTITY] * 255}}, SMALL)), SMALL)
    missing = {"dense": {"matrix": {"upload": "0" * 64}}}
    for tree, words in [
        (nested(17, missing), ["depth 17", "16"]),
        ({"sum": {"parts": [missing] * 256}}, ["257 parts", "256"]),
        (nested(60), ["depth", "16"]),
    ]:
        refused(Code.INVALID_ARGUMENT, *words, call=lambda: api.solve(**lasso(tree, SMALL)))


@pytest.mark.parametrize(
    "part, path",
    [
        ({}, "parts[1] is not set"),
        ({"diagonal": {"values": {"shape": [3], "values": [1]}}}, "parts[1].diagonal.values."),
        ({"stack": {"parts": [IDENTITY]}}, "parts[1].stack.kind is not set"),
        ({"stack": {"kind": 9, "parts": [IDENTITY]}}, "parts[1].stack.kind is 9"),
        (nested(2, {"identity": {}}), "parts[1].adjoint.parts[0].identity.n"),
        (OWN, "parts[1].caller is the caller's own code"),
    ],
)
def test_an_error_gives_the_path_to_its_part(api, part, path):
    request = lasso({"product": {"parts": [IDENTITY, part]}}, SMALL)
    refused(Code.INVALID_ARGUMENT, "operator.product." + path, call=lambda: api.solve(**request))


def test_a_job_holds_the_uploads_of_its_tree_priors_and_bounds(api):
    blocker = api.submit(**endless())
    first_progress(api.WatchJob(id=blocker))
    names = [api.upload(np.full(3, value)).name for value in (1.0, 0.5, -9.0, 9.0)]
    diagonal, weights, lower, upper = ({"upload": name} for name in names)
    request = lasso({"product": {"parts": [IDENTITY, {"diagonal": {"values": diagonal}}]}}, SMALL)
    request["problem"]["prior"] = {
        "weight": 0.5, "plus": [{"weights": weights}], "lower": lower, "upper": upper,
    }
    job = api.submit(**request)
    assert api.job(job).description == "lasso, l1 + l1 prior, product(identity, diagonal) 3"
    for name in names:
        refused(Code.FAILED_PRECONDITION, call=lambda: api.DeleteArray(name=name))
    api.CancelJob(id=blocker)
    assert_shrunk(api.result(job), SMALL)


class Conversation:
    """A RunWithCaller that has asked for a lasso on an identity of its own."""

    def __init__(self, api):
        self.outbox = queue.SimpleQueue()
        self.send(solve=lasso(OWN, SMALL))
        self.responses = api.call("RunWithCaller", iter(self.outbox.get, None))
        self.responses.add_callback(self.close)

    def send(self, **step):
        self.outbox.put(message("RunWithCallerRequest", **step))

    def close(self):
        self.outbox.put(None)

    def question(self):
        return next(one for one in self.responses if one.HasField("multiply")).multiply

    def finish(self, answer):
        def solve_responses():
            for response in self.responses:
                if response.HasField("multiply"):
                    assert response.multiply.id == 7
                    answer(self, to_numpy(response.multiply.vectors))
                yield response.solve

        return gather(solve_responses())


def as_values(talk, vectors):
    talk.send(product={"values": vectors.ravel()})


def in_chunks(talk, vectors):
    talk.send(product=inline(vectors) | {"data": b"", "chunked": True})
    for offset in range(0, vectors.nbytes, 5):
        talk.send(chunk={"offset": offset, "data": vectors.tobytes()[offset : offset + 5]})


def assert_a_worker_is_free(api):
    # Work on a caller's operator never takes the express lane.
    assert Conversation(api).finish(as_values).status == SOLVED


@pytest.mark.parametrize("answer", [as_values, in_chunks])
def test_products_come_as_values_or_in_chunks(api, answer):
    assert_shrunk(Conversation(api).finish(answer), SMALL)


@pytest.mark.parametrize(
    "steps, words",
    [
        ([{"product": {"values": [1, 2]}}], ["2", "3"]),
        ([{"product": {"shape": [1, 3], "values": [1]}}], ["product.values has 1"]),
        ([{"product": {"shape": [2**40], "chunked": True}}], ["product has the shape", "1x3"]),
        ([{"product": {"shape": [3], "chunked": True}}, {"chunk": {"offset": 8}}], ["offset 0"]),
        ([{"solve": denoising(SMALL)}], ["product is not set"]),
    ],
)
def test_a_malformed_product_is_refused(api, steps, words):
    talk = Conversation(api)
    talk.question()
    for step in steps:
        talk.send(**step)
    refused(Code.INVALID_ARGUMENT, *words, call=lambda: talk.responses)
    assert_a_worker_is_free(api)


def test_the_first_message_must_ask_for_work(api):
    for first in [], [message("RunWithCallerRequest", product=inline(SMALL))]:
        refused(Code.INVALID_ARGUMENT, "first message",
                call=lambda: api.call("RunWithCaller", iter(first)))


def test_a_silent_caller_loses_its_worker_after_the_stated_time(start_server):
    api = Api(start_server("--workers", 1, "--max-product-time", "1.5s").address)
    assert api.GetServerInfo().limits.max_product_seconds == 1.5
    start, talk = time.monotonic(), Conversation(api)
    refused(Code.RESOURCE_EXHAUSTED, "--max-product-time", "1.5 s", call=lambda: talk.responses)
    assert time.monotonic() - start >= 1.5
    assert_shrunk(api.result(api.submit(**denoising(SMALL))), SMALL)


@pytest.mark.parametrize("leave", ["cancel", "close", "disconnect"])
def test_a_caller_that_leaves_frees_its_worker_at_once(start_server, leave):
    address = start_server("--workers", 1, "--max-product-time", 0).address
    api = Api(address)
    talk = Conversation(api)
    talk.question()
    {"cancel": talk.responses.cancel, "close": talk.close, "disconnect": api.channel.close}[leave]()
    refused(Code.CANCELLED, call=lambda: talk.responses)
    assert_a_worker_is_free(Api(address))


def test_a_server_stops_while_a_product_is_due(start_server):
    server = start_server("--max-product-time", 0, "--grace", "8s")
    talk = Conversation(Api(server.address))
    talk.question()
    server.process.terminate()
    assert server.process.wait() == 0
