"""Fixtures for tests that run the built programs. The helpers are in programs.py."""

import contextlib
import os
from types import SimpleNamespace

import pytest

from postgres import Postgres
from programs import Cli, Server, succeed
from stores import Database, Folder


@pytest.fixture(autouse=True)
def no_inherited_server(monkeypatch):
    for name in list(os.environ):
        if name in ("PURSUIT_SERVER", "PURSUIT_TOKEN", "PURSUIT_DATABASE_URL") or (
            name.startswith("PURSUIT_TLS_")
        ):
            monkeypatch.delenv(name)


@pytest.fixture
def cli(tmp_path):
    """Runs `pursuit` in the test's own folder."""
    return Cli(tmp_path)


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("stores"):
        kinds = [pytest.param(kind, marks=[pytest.mark.extras] * (kind == "postgres"))
                 for kind in marker.args]
        metafunc.parametrize("store", kinds, indirect=True)


@pytest.fixture(scope="session")
def postgres():
    with Postgres(fsync="off") as server:
        yield server


@pytest.fixture
def store(request, tmp_path):
    """A new data folder, or each of the kinds that the mark `stores` names."""
    if getattr(request, "param", "sqlite") == "sqlite":
        return Folder(tmp_path / "data")
    return Database(request.getfixturevalue("postgres").new_database())


@pytest.fixture
def start_server(store):
    """Starts servers with the given flags, all on one store, and ends them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(Server(*store.flags, *flags, **options))


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def certificate(tmp_path):
    """Makes a self-signed certificate for 127.0.0.1, with the paths `cert` and `key`."""

    def make(name):
        files = SimpleNamespace(cert=tmp_path / f"{name}.pem", key=tmp_path / f"{name}.key")
        succeed("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                "-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                "-out", files.cert, "-keyout", files.key)
        return files

    return make
