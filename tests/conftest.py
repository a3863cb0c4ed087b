"""Fixtures for tests that run the built programs. The helpers are in programs.py."""

import contextlib
import os

import pytest

from programs import Cli, Server


@pytest.fixture(autouse=True)
def no_inherited_server(monkeypatch):
    for name in list(os.environ):
        if name in ("PURSUIT_SERVER", "PURSUIT_TOKEN") or name.startswith("PURSUIT_TLS_"):
            monkeypatch.delenv(name)


@pytest.fixture
def cli(tmp_path):
    """Runs `pursuit` in the test's own folder."""
    return Cli(tmp_path)


@pytest.fixture
def start_server(tmp_path):
    """Starts servers with the given flags, all on one data folder, and ends them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(
            Server("--data-dir", tmp_path / "data", *flags, **options)
        )


@pytest.fixture
def server(start_server):
    return start_server()
