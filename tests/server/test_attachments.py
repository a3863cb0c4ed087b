"""Arrays that travel with their call, from a stock client and from the Python package."""

import hashlib

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import pursuit
from programs import sparse_problem
from stock_client import Api, Code, inline, message, refused, to_numpy

HEADER = {"attachment": {"upload": "A", "shape": [2, 3]}}
MATRIX = np.arange(6.0).reshape(2, 3)


def chunk(start, end):
    return {"chunk": {"offset": start, "data": (MATRIX.tobytes() * 2)[start:end]}}


def apply(api, *steps, **dense):
    work = {"operator": {"dense": {"matrix": {"upload": "A"}} | dense}}
    steps += ({"apply": work | {"input": inline(np.ones(2 if dense else 3))}},)
    return api.call("RunWithCaller", (message("RunWithCallerRequest", **step) for step in steps))


def test_an_attachment_serves_its_own_call_only(server):
    api, steps = Api(server.address), (HEADER, chunk(0, 5), chunk(5, 48))
    for dense, product in ({}, [3, 12]), ({"by_columns": True}, [3, 5, 7]):
        [answer] = [one.apply for one in apply(api, *steps, **dense) if one.HasField("apply")]
        assert to_numpy(answer.output).tolist() == product
    refused(Code.INVALID_ARGUMENT, "upload", call=lambda: apply(api))


@pytest.mark.parametrize("steps, words", [
    ([chunk(0, 8)], "lacks 0"),
    ([HEADER], "after 0 bytes"),
    ([HEADER, chunk(0, 40)], "after 40 bytes"),
    ([HEADER, chunk(0, 49)], "lacks 48"),
    ([HEADER, chunk(8, 48)], "offset 8"),
    ([HEADER, chunk(0, 48), HEADER], "new name"),
    ([{"attachment": {"shape": [1]}}], "new name"),
    ([{"attachment": {"upload": "A"}}], "shape"),
    ([{"attachment": {"upload": "A", "shape": [-1]}}], "negative"),
    ([{"attachment": {"upload": "A", "shape": [1], "values": [1]}}], "chunks"),
])
def test_a_faulty_attachment_is_refused(server, steps, words):
    refused(Code.INVALID_ARGUMENT, words, call=lambda: apply(Api(server.address), *steps))


def is_stored(address, A):
    name = hashlib.sha256(b"float64:%dx%d\n" % A.shape + A.tobytes()).hexdigest()
    try:
        return pursuit.Client(address).call("GetArray", name=name).array.complete
    except pursuit.NotFound:
        return False


def test_python_uploads_a_matrix_once_it_comes_again(server):
    A, x, b = sparse_problem(m=300, n=1000)
    for again in False, True:
        np.testing.assert_allclose(pursuit.solve(A, b, server=server.address).x, x, atol=1e-4)
        assert is_stored(server.address, A) == again


def test_python_attaches_a_matrix_beside_the_callers_own_operator(server):
    A, x, b = sparse_problem(m=301, n=1000)
    tree = pursuit.Matrix(A) @ aslinearoperator(np.eye(1000))
    np.testing.assert_allclose(pursuit.apply(tree, x, server=server.address), b)
    assert not is_stored(server.address, A)


def test_python_uploads_what_the_server_has_no_memory_for(start_server):
    address = start_server("--max-memory", "8M").address
    A, x, b = sparse_problem(m=300, n=1000)
    np.testing.assert_allclose(pursuit.apply(np.r_[A, A][:400], x, server=address)[:300], b)
    assert is_stored(address, np.r_[A, A][:400])


def test_attachments_count_as_they_arrive(start_server):
    api = Api(start_server("--max-memory", "8M").address)
    whole = {"chunk": {"data": bytes(2**16)}}
    small = [[{"attachment": {"upload": str(k), "shape": [2**13]}}, whole] for k in range(64)]
    refused(Code.RESOURCE_EXHAUSTED, "--max-memory", call=lambda: apply(api, *sum(small, [])))


def test_a_message_that_cannot_fit_is_refused_before_it_is_parsed(start_server):
    api, damaged = Api(start_server("--max-memory", "8M").address), b"\xff" * (9 << 20)
    refused(Code.RESOURCE_EXHAUSTED, "--max-memory",
            call=lambda: api.call("RunWithCaller", iter([damaged])))
