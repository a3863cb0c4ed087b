"""Tries the image that scripts/check-image has built. Its name keeps it out of the usual run."""

import contextlib
import json
import os
import signal
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import pursuit
from programs import PATIENCE, endless_problem, read_line, sparse_problem, succeed, wait_until

WORK = Path(os.environ["PURSUIT_BUILDAH"])
BUILDAH = ["buildah", "--storage-driver=vfs", f"--root={WORK}/storage", f"--runroot={WORK}/run"]
IMAGE = "localhost/pursuit"


@pytest.fixture(scope="module")
def config():
    return json.loads(succeed(*BUILDAH, "inspect", "--type=image", IMAGE))["Docker"]["config"]


@pytest.fixture
def container():
    name = succeed(*BUILDAH, "from", "--pull-never", IMAGE).strip()
    yield name
    succeed(*BUILDAH, "rm", name)


@pytest.fixture
def image(config, container, tmp_path):
    """Runs the image's own entry point and health check, as its own user, on its own volume."""
    mounted = tmp_path / "mounted"
    mounted.mkdir()
    os.chown(mounted, *map(int, config["User"].split(":")))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        http = f"127.0.0.1:{probe.getsockname()[1]}"
    # In a chroot, the network and the process ids are the machine's.
    run = [*BUILDAH, "run", f"--volume={mounted}:/mnt",
           "--env=PURSUIT_LISTEN=127.0.0.1:0", f"--env=PURSUIT_HTTP={http}", container, "--"]

    @contextlib.contextmanager
    def start(*flags):
        command = [*run, "sh", "-c", 'echo $$ >/mnt/pid; exec "$@"', "sh", *config["Entrypoint"]]
        with subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True) as process:
            line = read_line(process.stdout)
            pid = int((mounted / "pid").read_text())
            try:
                uid = Path(f"/proc/{pid}").stat().st_uid
                yield SimpleNamespace(address=line.split()[2], uid=uid)
            finally:
                os.kill(pid, getattr(signal, config["StopSignal"]))
            assert process.wait(PATIENCE) == 0

    def healthy():
        return subprocess.run([*run, *config["Healthcheck"]["Test"][1:]]).returncode == 0

    return SimpleNamespace(start=start, healthy=healthy, mounted=mounted, run=run)


def test_it_serves_a_solve_and_not_as_root(image):
    A, _, b = sparse_problem(m=300, n=1000, spikes=30)
    assert not image.healthy()
    with image.start() as server:
        assert server.uid != 0 and image.healthy()
        result = pursuit.solve(A, b, server=server.address)
        assert result.solved and result.verify()


def test_a_job_outlives_a_stop_on_the_volume(image, cli):
    with image.start() as server:
        job = cli("submit", server=server.address, **endless_problem()).ok().stdout.strip()
        running = pursuit.Job(job, server.address)
        wait_until(lambda: (stats := running.info().stats) and stats.iteration > 0)
        reached = running.info().stats.iteration
    with image.start() as server:
        resumed = pursuit.Job(job, server.address)
        resumed.cancel()
        assert resumed.info().stats.iteration >= reached


def test_the_health_check_speaks_tls(image, certificate):
    files = certificate("server")
    for path in files.cert, files.key:
        (image.mounted / path.name).write_bytes(path.read_bytes())
    with image.start(f"--tls-cert=/mnt/{files.cert.name}", f"--tls-key=/mnt/{files.key.name}"):
        assert image.healthy()


def test_it_is_a_replica_when_given_a_database(image, postgres):
    A, _, b = sparse_problem(m=300, n=1000, spikes=30)
    with image.start(f"--database={postgres.new_database()}") as server:
        assert pursuit.submit(A, b, server=server.address).result().verify()
    assert succeed(*image.run, "ls", "/data") == ""


def test_it_has_no_compiler(image):
    assert succeed(*image.run, "sh", "-c", "command -v c++ cc cmake || true") == ""
