"""Uploads and downloads."""

import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from programs import wait_until
from stock_client import MIB, Api, Code, denoising, lasso, message, name_of, pieces, refused

VALUES = np.random.default_rng(0).standard_normal((640, 1024))
NAME = name_of(VALUES)

pytestmark = pytest.mark.stores("sqlite", "postgres")


@pytest.fixture
def api(server):
    return Api(server.address)


def received(api):
    try:
        return api.GetArray(name=NAME).array.received_bytes
    except grpc.RpcError:
        return 0


@pytest.mark.parametrize("values", [VALUES, np.arange(5), np.array([1j]), np.zeros((0, 3))])
def test_an_array_comes_back_under_its_hash(api, values):
    array = api.upload(values)
    assert (array.name, array.complete) == (name_of(values), True)
    assert api.download(array.name) == values.tobytes()


def test_the_name_is_the_documented_one(api):
    name = "1957408d703fc569918ccc7f1d2dfcc1981f5f2a29315eb5a6b1a1e37736e73c"
    assert api.upload(np.array([1.0, 2.0])).name == name


def test_a_download_goes_on_from_an_offset(api):
    api.upload(VALUES)
    assert api.download(NAME, MIB + 3) == VALUES.tobytes()[MIB + 3 :]
    refused(Code.OUT_OF_RANGE, "offset", call=lambda: api.download(NAME, 6 * MIB))


def test_an_array_sent_by_many_at_once_is_stored_once(api, store):
    with ThreadPoolExecutor(8) as pool:
        arrays = list(pool.map(lambda name: api.upload(VALUES, name), [NAME, ""] * 4))
    assert {(array.name, array.complete) for array in arrays} == {(NAME, True)}
    assert api.download(NAME) == VALUES.tobytes()
    wait_until(lambda: len(store.large_blobs()) == 1)


def test_an_upload_goes_on_after_a_restart(start_server):
    server = start_server()
    part = Api(server.address).upload(VALUES, NAME, end=2 * MIB + 5)
    assert (part.complete, part.received_bytes) == (False, 2 * MIB + 5)
    server.kill()
    api = Api(start_server().address)
    request = lasso({"dense": {"matrix": {"upload": NAME}}}, np.ones(640))
    refused(Code.FAILED_PRECONDITION, "finish its upload", call=lambda: api.Solve(**request))
    refused(Code.OUT_OF_RANGE, "offset", call=lambda: api.upload(VALUES, NAME, start=3 * MIB))
    assert api.upload(VALUES, NAME, start=received(api)).complete
    assert api.download(NAME) == VALUES.tobytes()


@pytest.mark.stores("sqlite")
def test_an_upload_that_breaks_off_keeps_what_came(api, store):
    over = threading.Event()

    def two_pieces_and_silence():
        yield from pieces(VALUES, NAME, end=2 * MIB)
        over.wait()

    stub = api.channel.stream_unary(
        "/pursuit.v1.PursuitService/UploadArray", lambda piece: piece.SerializeToString()
    )
    call = stub.future(two_pieces_and_silence())
    wait_until(lambda: [file.stat().st_size for file in store.large_blobs()] == [2 * MIB])
    call.cancel()
    over.set()
    wait_until(lambda: received(api) == 2 * MIB)
    assert api.upload(VALUES, NAME, start=MIB).complete
    assert api.download(NAME) == VALUES.tobytes()


def test_bytes_that_do_not_match_their_name_are_not_kept(api, store):
    api.upload(-VALUES, NAME, end=MIB)
    refused(Code.DATA_LOSS, "hash", call=lambda: api.upload(VALUES, NAME, start=MIB))
    refused(Code.NOT_FOUND, call=lambda: api.GetArray(name=NAME))
    assert store.large_blobs() == []
    assert api.upload(VALUES, NAME).complete


@pytest.mark.parametrize("sent, word", [
    ([], "no pieces"),
    ([{"data": bytes(8)}], "shape"),
    ([{"shape": [1], "type": 9}], "type is 9"),
    ([{"shape": [1], "name": "x"}], "hex"),
    ([{"shape": [2], "data": bytes(8)}], "ended after 8 bytes"),
    ([{"shape": [1], "data": bytes(9)}], "only 8"),
    ([{"shape": [2], "offset": 8, "data": bytes(8)}], "offset"),
    ([{"shape": [2], "data": bytes(8)}, {"data": bytes(8)}], "ended at 8"),
])
def test_a_bad_upload_is_refused_and_leaves_nothing(api, store, sent, word):
    requests = (message("UploadArrayRequest", **piece) for piece in sent)
    refused(Code.INVALID_ARGUMENT, word, call=lambda: api.call("UploadArray", requests))
    assert store.large_blobs() == []


def test_a_deleted_array_is_gone(api, store):
    api.upload(VALUES)
    api.DeleteArray(name=NAME)
    problem = denoising(np.ones(3))["problem"] | {"rhs": {"upload": NAME}}
    refused(Code.NOT_FOUND, "rhs.upload", call=lambda: api.Solve(problem=problem))
    assert store.large_blobs() == []


@pytest.mark.stores("sqlite")
def test_a_file_cut_short_is_an_error_and_not_a_crash(api, store):
    api.upload(VALUES)
    store.large_blobs()[0].write_bytes(b"short")
    refused(Code.DATA_LOSS, call=lambda: api.download(NAME))
    api.DeleteArray(name=NAME)
    assert api.upload(VALUES, NAME).complete
