"""Starts and stops that callers do not notice."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import pursuit
from postgres import free_port
from programs import PATIENCE, sparse_problem, wait_until
from stock_client import SMALL, STOPPED, Api, assert_shrunk, denoising, endless, gather
from web_client import HTTP, Web

A, _, B = sparse_problem()


@pytest.mark.parametrize("call", [
    lambda cli, address: cli("solve", matrix=A, rhs=B, model="bp", server=address).ok(),
    lambda cli, address: cli("path", matrix=A, rhs=B, count=3, server=address).ok(),
    lambda cli, address: cli("submit", matrix=A, rhs=B, model="bp", server=address).ok(),
    lambda cli, address: pursuit.solve(A, B, server=address).solved,
    lambda cli, address: pursuit.submit(A, B, server=address).id,
], ids=["solve", "path", "submit", "python-solve", "python-submit"])
def test_a_first_call_that_fails_is_tried_again(start_server, cli, call):
    port = free_port()
    with ThreadPoolExecutor(1) as pool:
        with socket.create_server(("127.0.0.1", port)) as early:
            early.settimeout(PATIENCE)
            calling = pool.submit(call, cli, f"127.0.0.1:{port}")
            early.accept()[0].close()
        start_server(address=f"127.0.0.1:{port}")
        assert calling.result()


def test_a_lingering_server_fails_its_checks_and_still_takes_calls(start_server):
    server = start_server(*HTTP, "--linger", "1h", "--grace", "3h")
    api, web = Api(server.address), Web(server)
    assert web.status("/servingz") == 200
    server.process.terminate()
    wait_until(lambda: web.status("/servingz") == 404)
    assert (web.status("/healthz"), web.status("/readyz"), api.healthy()) == (200, 503, False)
    assert_shrunk(api.solve(**denoising(SMALL)), SMALL)


def test_an_old_connection_is_replaced_and_its_calls_go_on(start_server, capfd):
    api = Api(start_server("--max-connection-age", "200ms").address)
    stream, peers = api.Solve(**endless()), set()
    id = next(stream).solve_id

    def count_connections():
        api.GetServerInfo()
        lines = capfd.readouterr().err.splitlines()
        peers.update(json.loads(line)["peer"] for line in lines if '"peer"' in line)
        return len(peers)

    wait_until(lambda: count_connections() >= 3)
    api.StopSolve(solve_id=id)
    assert gather(stream).status == STOPPED
