"""Each way of installing Pursuit runs a solve, outside the checkout.

What is fetched by a git URL is the last commit, without the changes since.
"""

import json
import os
import platform
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from programs import ROOT, read_line, succeed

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


def install(folder, source, **options):
    """Into a new environment, which has Debian's NumPy. Returns the folder of its commands."""
    succeed(sys.executable, "-m", "venv", "--system-site-packages", folder / "venv")
    commands = folder / "venv" / "bin"
    flags = "--no-index", "--no-cache-dir", "--find-links", "/usr/share/python-wheels"
    succeed(commands / "python", "-m", "pip", "install", *flags, source, **options)
    return commands


def loaded_by(process):
    lines = Path(f"/proc/{process}/maps").read_text().splitlines()
    return {Path(line.split()[-1]) for line in lines if ".so" in line}


def assert_only_glibc_is_foreign(libraries, folder):
    glibc = {Path(path).resolve() for path in succeed("dpkg-query", "--listfiles", "libc6").split()}
    assert any("fftw" in path.name for path in libraries)
    assert {path for path in libraries if not path.is_relative_to(folder)} <= glibc


def test_the_wheel_needs_only_glibc(packages, tmp_path):
    [wheel] = packages.glob("*.whl")
    assert wheel.name.endswith(f"_{platform.machine()}.whl")
    commands, alone = install(tmp_path, wheel), {"env": {"PATH": ""}, "cwd": tmp_path}
    code = """if True:
        import importlib.resources, json, os, sys, threadpoolctl
        import grpc, sklearn.linear_model, pursuit
        assert pursuit.__file__.startswith(sys.prefix)
        assert importlib.resources.files("pursuit").joinpath("py.typed").is_file()
        loaded = lambda: {line.split()[-1] for line in open("/proc/self/maps") if ".so" in line}
        before, pools = loaded(), threadpoolctl.threadpool_info()
        A, b = [[1, 0, 1], [0, 1, 1]], [2, 2]
        x, new = pursuit.solve(A, b).x, loaded() - before
        assert threadpoolctl.threadpool_info() == pools
        print(json.dumps([list(x), list(pursuit.submit(A, b).result().x), list(new)]))"""
    *answers, libraries = json.loads(succeed(commands / "python", "-I", "-c", code, **alone))
    np.testing.assert_allclose(answers, [[0, 0, 2]] * 2, atol=1e-5)
    assert_only_glibc_is_foreign(set(map(Path, libraries)), tmp_path)

    with subprocess.Popen([commands / "pursuit-server", "--listen", "127.0.0.1:0"], text=True,
                          stdout=subprocess.PIPE, **alone) as server:
        try:
            demo = commands / "pursuit", "demo", "--json"
            for flags in (), ("--server", read_line(server.stdout).split()[2]):
                assert json.loads(succeed(*demo, *flags, **alone))["status"] == "solved"
            assert_only_glibc_is_foreign(loaded_by(server.pid), tmp_path)
        finally:
            server.kill()
    # The loader then lists the program's libraries, and does not run it.
    [program] = tmp_path.glob("venv/lib/*/site-packages/pursuit/bin/pursuit")
    listed = re.findall(r"=> (\S+)", succeed(program, env={"LD_TRACE_LOADED_OBJECTS": "1"}))
    assert_only_glibc_is_foreign({Path(path).resolve() for path in listed}, tmp_path)

    [licences] = tmp_path.glob("venv/lib/*/site-packages/pursuit-*.dist-info/licenses")
    for name in "libfftw3-double3", "libstdc++6", "libeigen3-dev":
        assert (licences / f"{name}.copyright").read_text()


SOLVE = "import pursuit; print(*pursuit.solve([[1, 0, 1], [0, 1, 1]], [2, 2]).x)"


def test_pip_builds_the_same_package_from_the_repository(packages, tmp_path):
    # With the checkout's flags, the compiler's cache has every file.
    cache = (ROOT / "build" / "CMakeCache.txt").read_text()
    flags = {"CMAKE_ARGS": "-D" + re.search("PURSUIT_WARNINGS_AS_ERRORS:.*", cache)[0]}
    commands = install(tmp_path, f"git+{ROOT.as_uri()}", env=os.environ | flags)
    assert_prints_the_answer(commands / "python", "-I", "-c", SOLVE, env={"PATH": ""})
    with zipfile.ZipFile(*packages.glob("*.whl")) as wheel:
        [site] = tmp_path.glob("venv/lib/*/site-packages")
        assert not [name for name in wheel.namelist() if not (site / name).is_file()]


def test_the_client_alone_starts_the_debs_server(usr, tmp_path):
    commands = install(tmp_path, f"git+{ROOT.as_uri()}#subdirectory=client/python")
    assert not list(tmp_path.glob("venv/lib/*/site-packages/pursuit/**/*.so"))
    assert_prints_the_answer(commands / "python", "-I", "-c", SOLVE, env={"PATH": f"{usr}/bin"})
