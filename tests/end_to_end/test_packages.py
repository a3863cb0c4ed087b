"""Each way of installing Pursuit runs a solve, outside the checkout.

What is fetched by a git URL is the last commit, without the changes since.
"""

import json
import os
import sys

import numpy as np
import pytest

from programs import ROOT, succeed

pytestmark = pytest.mark.extras

EXAMPLE = ROOT / "client" / "examples" / "cpp"


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    succeed(ROOT / "scripts" / "package", folder)
    return folder


@pytest.fixture(scope="module")
def usr(packages):
    """The .deb packages' files. A test must not install them into the machine itself."""
    for package in packages.glob("*.deb"):
        succeed("dpkg-deb", "--extract", package, packages / "root")
    return packages / "root" / "usr"


def assert_prints_the_answer(*command, **options):
    x = np.array(succeed(*command, **options).split(), float)
    np.testing.assert_allclose(x, [0, 0, 2], atol=1e-5)


def test_the_deb(packages, usr):
    assert "Inst pursuit" in succeed(
        "apt-get", "install", "--simulate", "--reinstall", *packages.glob("*.deb")
    )
    assert "libgrpc" in succeed("dpkg-deb", "--field", *packages.glob("pursuit_*.deb"), "Depends")
    assert json.loads(succeed(usr / "bin" / "pursuit", "demo", "--json"))["status"] == "solved"
    assert (usr / "lib/systemd/system/pursuit-server.service").is_file()
    completion = usr / "share/bash-completion/completions/pursuit"
    environment = {"PATH": f"{usr}/bin:/usr/bin"}
    assert succeed("bash", "-c", 'source "$0"; complete -p pursuit', completion, env=environment)


def test_the_cmake_package(usr, server, tmp_path):
    succeed(
        "cmake", "-S", EXAMPLE, "-B", tmp_path / "b", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={usr}"
    )
    succeed("cmake", "--build", tmp_path / "b")
    assert_prints_the_answer(tmp_path / "b" / "in_process")
    assert_prints_the_answer(tmp_path / "b" / "remote", server.address)
    assert_prints_the_answer(tmp_path / "b" / "own_operator", server.address)
    assert "fftw" not in succeed("ldd", tmp_path / "b" / "remote")


def test_a_cmake_project_that_fetches_the_repository(server, tmp_path):
    # Unoptimised, since that compiles in half the time.
    succeed(
        "cmake",
        "-S",
        EXAMPLE,
        "-B",
        tmp_path / "b",
        "-G",
        "Ninja",
        "-DCMAKE_BUILD_TYPE=None",
        f"-DPURSUIT_GIT_URL={ROOT.as_uri()}",
        "-DPURSUIT_GIT_TAG=" + last_commit(),
    )
    succeed("cmake", "--build", tmp_path / "b", "--target", "remote", "--parallel", 2)
    assert_prints_the_answer(tmp_path / "b" / "remote", server.address)


def last_commit():
    return succeed("git", "-C", ROOT, "rev-parse", "HEAD").strip()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_python_package(packages, usr, tmp_path, source):
    succeed(sys.executable, "-m", "venv", "--system-site-packages", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    url = f"git+{ROOT.as_uri()}#subdirectory=client/python"
    succeed(
        python,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--find-links",
        "/usr/share/python-wheels",
        *(packages.glob("*.whl") if source == "wheel" else [url]),
    )
    code = """if True:
        import importlib.resources, sys, pursuit
        assert pursuit.__file__.startswith(sys.prefix)
        assert importlib.resources.files("pursuit").joinpath("py.typed").is_file()
        print(*pursuit.solve([[1, 0, 1], [0, 1, 1]], [2, 2]).x)"""
    environment = {name: value for name, value in os.environ.items() if name != "PURSUIT_BIN"}
    assert_prints_the_answer(
        python, "-I", "-c", code, env=environment | {"PATH": f"{usr}/bin:/bin"}
    )
