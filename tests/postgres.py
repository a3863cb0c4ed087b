"""A private PostgreSQL on loopback. Run as a program, it is scripts/with-postgres."""

import contextlib
import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def free_port():
    """From below the range of outgoing connections, so that it stays free across a restart."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return installed[-1] if installed else name


def query(url, sql):
    """The rows of the last statement, as lists of texts."""
    done = subprocess.run(
        [program("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", "-c", sql, url], text=True,
        capture_output=True, env=os.environ | {"PGOPTIONS": "-c search_path=pursuit,public"},
    )
    assert done.returncode == 0, done.stderr
    return [line.split("|") for line in done.stdout.splitlines()]


class Postgres:
    """Runs until the `with` block ends, with PostgreSQL's default settings but for `settings`."""

    def __init__(self, **settings):
        self.folder = Path(tempfile.mkdtemp(prefix="pursuit-postgres-"))
        self.port, self.password = free_port(), secrets.token_hex(12)
        self.url = f"postgresql://pursuit:{self.password}@127.0.0.1:{self.port}/postgres"
        self.settings = {
            "listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": "",
        } | settings
        self.options = {"cwd": self.folder, "stdin": subprocess.DEVNULL}
        self.process, self.as_user = None, []
        # PostgreSQL refuses to run as root. Popen's own `user` would fork, which can hang gRPC.
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            self.as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]

    def __enter__(self):
        try:
            (self.folder / "password").write_text(self.password)
            (self.folder / "password").chmod(0o644)
            subprocess.run(
                [*self.as_user, program("initdb"), "-D", "data", "-U", "pursuit", "-N",
                 "-E", "UTF8", "--pwfile", "password", "-A", "scram-sha-256", "--locale", "C"],
                check=True, stdout=subprocess.DEVNULL, **self.options,
            )
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        flags = [f"--{name}={value}" for name, value in self.settings.items()]
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(
                [*self.as_user, program("postgres"), "-D", "data", *flags], stderr=log,
                **self.options,
            )
        while subprocess.run([program("pg_isready"), "-q", "-d", self.url]).returncode != 0:
            assert self.process.poll() is None, self.log()
            time.sleep(0.05)

    def crash(self):
        """Stops it without a checkpoint, so that the next start has to recover."""
        if self.process is not None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()

    @contextlib.contextmanager
    def frozen(self):
        """Its connections stay open, and nothing answers."""
        pid = self.process.pid
        self.process.send_signal(signal.SIGSTOP)
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        try:
            for child in children:
                os.kill(int(child), signal.SIGSTOP)
            yield
        finally:
            for each in *children, pid:
                os.kill(int(each), signal.SIGCONT)

    def log(self):
        return (self.folder / "log").read_text()

    def new_database(self):
        name = f"test_{secrets.token_hex(8)}"
        query(self.url, f"CREATE DATABASE {name}")
        return self.url.removesuffix("postgres") + name


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    with Postgres() as postgres:
        environment = os.environ | {"PURSUIT_TEST_DATABASE": postgres.url}
        sys.exit(subprocess.call(sys.argv[1:], env=environment))
