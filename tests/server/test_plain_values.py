"""Results as numbers, for clients that cannot read bytes."""

import numpy as np

from stock_client import MIB, SMALL, Api, assert_shrunk, denoising, gather, inline, shrink
from test_task_jobs import gallery

TWICE = {"dense": {"matrix": inline(2 * np.eye(3))}}


def values(array):
    assert not array.data and not array.chunked
    return list(array.values)


def test_every_call_that_returns_arrays_can_give_plain_values(server):
    api, plain = Api(server.address), {"plain_values": True}
    request = denoising(SMALL, tolerance=1e-14)
    for stream in api.Solve(**request, **plain), api.WatchJob(id=api.submit(**request), **plain):
        result = gather(stream)
        np.testing.assert_allclose(values(result.x), shrink(SMALL), atol=1e-6)
        np.testing.assert_allclose(values(result.y), SMALL - shrink(SMALL), atol=1e-6)

    (product,) = api.Apply(operator=TWICE, input=inline(np.array([1, 2j, 3])), **plain)
    assert values(product.output) == [2, 0, 0, 4, 6, 0]
    path = api.SolvePath(operator=TWICE, rhs=inline(SMALL), mu={"values": [2]}, **plain)
    np.testing.assert_allclose(values(gather(path, "point").x), shrink(SMALL) / 2, atol=1e-3)

    train, _, queries = gallery(1)
    answers = api.Classify(train=inline(train), labels="abcdef", queries=inline(queries), **plain)
    assert np.argmin(values(gather(answers, "recognition").residuals)) == 0
    (found,) = api.Align(gallery=inline(train[0]), image=inline(train[0]), **plain)
    np.testing.assert_allclose(values(found.result.aligned), train[0].ravel(), atol=0.05)


def test_the_two_way_call_gives_them_too(server):
    work = {"operator": TWICE, "input": inline(np.arange(3.0)), "plain_values": True}
    responses = Api(server.address).RunWithCaller(apply=work)
    (product,) = [one.apply for one in responses if one.HasField("apply")]
    assert values(product.output) == [0, 2, 4]


def test_a_large_array_still_comes_in_chunks(server):
    b = np.full(MIB // 4, 3.0)
    result = Api(server.address).solve(**denoising(b), plain_values=True)
    assert not result.x.values
    assert_shrunk(result, b)
