"""Starts and stops that callers do not notice."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import pursuit
from postgres import free_port
from programs import PATIENCE, sparse_problem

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
