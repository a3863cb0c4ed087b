"""Each test of the package runs twice: in this process, and against a server."""

import pytest

from programs import Server


@pytest.fixture(scope="session")
def shared_server():
    with Server("--log-level", "error") as server:
        yield server


def pytest_generate_tests(metafunc):
    names_its_own = {"server", "start_server"} & set(metafunc.fixturenames)
    if not (names_its_own or metafunc.definition.get_closest_marker("no_address")):
        remote = pytest.param("server", marks=pytest.mark.extras)
        metafunc.parametrize("default_service", ["in-process", remote], indirect=True)


@pytest.fixture(autouse=True)
def default_service(request, no_inherited_server, monkeypatch):
    if getattr(request, "param", None) == "server":
        monkeypatch.setenv("PURSUIT_SERVER", request.getfixturevalue("shared_server").address)
