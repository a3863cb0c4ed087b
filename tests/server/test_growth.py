"""Memory that a solve asks for as it runs, and checkpoints that hold a method's state."""

import numpy as np
import pytest

from programs import wait_until
from stock_client import DONE, FAILED, Api, Code, endless, refused, to_numpy


def growing():
    """It starts with a few MiB, and its columns then take over 24."""
    return endless(n=2**16, algorithm="homotopy", max_iterations=200)


def test_a_solve_that_outgrows_the_limit_says_so(start_server):
    api = Api(start_server("--max-memory", "16M").address)
    words = ("has grown to need", "--max-memory")
    refused(Code.RESOURCE_EXHAUSTED, *words, call=lambda: api.Solve(**growing()))
    id = api.submit(**growing())
    wait_until(lambda: api.job(id).state == FAILED)
    assert all(word in api.job(id).error for word in words)


def test_jobs_that_fit_only_one_at_a_time_all_finish(start_server):
    api = Api(start_server("--max-memory", "40M", "--workers", 3, "--turn", "100ms").address)
    ids = [api.submit(**growing()) for _ in range(3)]
    wait_until(lambda: all(api.job(id).state in (DONE, FAILED) for id in ids))
    assert [api.job(id).error for id in ids] == [""] * 3


@pytest.mark.stores("sqlite", "postgres")
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_restart_changes_no_bit_of_a_jobs_answer(start_server, store, stop):
    request = endless(algorithm="restarted", max_iterations=30_000)
    server = start_server("--checkpoint-every", "20ms", "--lease", "2s")
    api = Api(server.address)
    whole = api.solve(**request)
    id = api.submit(**request)
    wait_until(lambda: store.number("SELECT count(solution) FROM jobs"))
    getattr(server.process, stop)()
    server.process.wait()
    resumed = Api(start_server().address).result(id)
    assert resumed.stats.iteration == whole.stats.iteration
    assert np.array_equal(to_numpy(resumed.x), to_numpy(whole.x))
