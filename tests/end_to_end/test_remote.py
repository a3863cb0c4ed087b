"""The command line against a server: jobs, uploads, lost connections and credentials."""

import contextlib
import hashlib
import signal
import socket
import threading

import numpy as np
import pytest

import pursuit
from programs import endless_problem, finish, read_line, sparse_problem, wait_until


def submit(cli, server, **flags):
    return cli("submit", **flags, server=server.address).ok().stdout.strip()


def jobs(cli, server, **flags):
    return cli("jobs", **flags, server=server.address, json=True).report["jobs"]


def test_a_job_from_submit_to_delete(cli, server, monkeypatch):
    A, x, b = sparse_problem()
    flags = {"matrix": A, "rhs": b, "model": "bp", "name": "night \x1b[31m run", "request_id": "r"}
    job = submit(cli, server, **flags)
    assert submit(cli, server, **flags) == job
    monkeypatch.setenv("PURSUIT_SERVER", server.address)
    assert cli("watch", job, json=True).ok().report["status"] == "solved"
    cli("result", job, out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), x, atol=1e-4)
    listing = cli("jobs").ok().stdout
    assert job in listing and "night \\x1b[31m run" in listing
    cli("delete", job).ok()
    cli("result", job).refused(job)


def test_jobs_are_filtered(cli, server):
    A, _, b = sparse_problem()
    done = submit(cli, server, matrix=A, rhs=b, model="bp", name="quick")
    cli("watch", done, server=server.address).ok()
    endless = submit(cli, server, **endless_problem())
    for flags, expected in [
        ({}, [endless, done]),
        ({"limit": 1}, [endless]),
        ({"name": "qui"}, [done]),
        ({"state": "queued,running"}, [endless]),
    ]:
        assert [job["id"] for job in jobs(cli, server, **flags)] == expected


def test_a_job_cancelled_before_it_ran_has_no_result(cli, start_server):
    server = start_server("--workers", 1)
    submit(cli, server, **endless_problem())
    wait_until(lambda: jobs(cli, server, state="running"))
    waiting = submit(cli, server, **endless_problem())
    cli("cancel", waiting, server=server.address).ok()
    ended = cli("result", waiting, server=server.address, out="x.npy", json=True)
    assert (ended.code, ended.report["status"]) == (1, "cancelled")
    assert not (cli.folder / "x.npy").exists()


def test_a_waiting_result_outlives_a_killed_server(cli, start_server):
    server = start_server()
    job = submit(cli, server, **endless_problem())
    waiting = cli.start("result", job, server=server.address, out="x.npy", json=True)
    assert job in read_line(waiting.stderr)
    server.kill()
    server = start_server(address=server.address)
    wait_until(
        lambda: jobs(cli, server, state="running") and jobs(cli, server)[0].get("iterations")
    )
    cli("cancel", job, server=server.address).ok()
    ended = finish(waiting)
    assert ended.report["status"] == "cancelled" and cli.load("x.npy").any()


def test_a_watch_ends_without_harming_its_job(cli, server):
    job = submit(cli, server, **endless_problem())
    watches = [cli.start("watch", job, server=server.address, reconnect=0.5) for _ in range(2)]
    assert all(job in read_line(watch.stderr) for watch in watches)
    watches[0].send_signal(signal.SIGINT)
    finish(watches[0]).refused("goes on", code=1)
    assert jobs(cli, server, state="queued,running")
    server.kill()
    finish(watches[1]).refused("lost the server", code=3)


@pytest.mark.parametrize("command", ["submit", "jobs", "watch 1", "result 1", "upload A.npy"])
def test_what_is_stored_needs_a_server(cli, command):
    cli(*command.split()).refused("--server")


class BreakingRelay:
    """Passes connections on to a server, and cuts the first one after `cut` bytes.

    The next one waits until `recovered` is true.
    """

    def __init__(self, server, cut, recovered):
        self.recovered = recovered
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = "127.0.0.1:%d" % self.listener.getsockname()[1]
        self.target, self.cut, self.sent = server.address.split(":"), cut, 0
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            near = self.listener.accept()[0]
            if self.sent:
                wait_until(self.recovered)
            far = socket.create_connection(tuple(self.target))
            for ends in (near, far, True), (far, near, False):
                threading.Thread(target=self.copy, args=ends, daemon=True).start()

    def copy(self, source, sink, upward):
        try:
            while data := source.recv(65536):
                self.sent += upward * len(data)
                if upward and self.sent > self.cut:
                    self.cut = float("inf")
                    break
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
            source.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass  # The other direction has already ended both.


def test_an_upload_resumes_and_is_not_repeated(cli, server):
    A, x, b = sparse_problem(m=200, n=20000)
    np.save(cli.folder / "A.npy", A)
    name, kept = hashlib.sha256(b"float64:200x20000\n" + A.tobytes()).hexdigest(), []

    # A retry that came before the server had stored the first part would rightly start again.
    def server_has_a_part():
        with pursuit.Client(server.address) as client, contextlib.suppress(pursuit.NotFound):
            kept.append(client.call("GetArray", name=name).array.received_bytes)
        return kept

    relay = BreakingRelay(server, 0.8 * A.nbytes, server_has_a_part)
    ended = cli("upload", "A.npy", server=relay.address).ok()
    assert ended.stdout.strip() == name and "Reconnecting" in ended.stderr
    for source in "A.npy", f"upload:{name}":
        cli("apply", matrix=source, in_=x, out="b.npy", server=relay.address).ok()
        np.testing.assert_allclose(cli.load("b.npy"), b)
    # What was cut off, the rest of the array, and room for x and the headers.
    assert kept[0] > 2**20 and relay.sent < 0.8 * A.nbytes + (A.nbytes - kept[0]) + 2**19
    cli("delete", f"upload:{name}", server=server.address).ok()
    cli("download", name, out="A.npy", server=server.address).refused(name)


def test_tokens(cli, start_server, monkeypatch):
    (cli.folder / "tokens").write_text("ann 0123456789abcdef0123456789abcdef\n")
    (cli.folder / "mine").write_text("0123456789abcdef0123456789abcdef\r\n")
    address = start_server("--tokens", cli.folder / "tokens").address
    cli("info", server=address).refused("--token-file", code=3)
    monkeypatch.setenv("PURSUIT_TOKEN", "a-wrong-token")
    assert cli("info", server=address).code == 3
    assert cli("info", server=address, token_file="mine", json=True).report["tenant"] == "ann"
    cli("info", server=address, token_file="tokens").refused("nothing else")


def test_mutual_tls(cli, start_server, certificate):
    ours, mine, strange = certificate("server"), certificate("client"), certificate("stranger")
    address = start_server(
        "--tls-cert", ours.cert, "--tls-key", ours.key, "--tls-client-ca", mine.cert
    ).address
    good = {"tls_ca": ours.cert, "tls_cert": mine.cert, "tls_key": mine.key}
    cli("info", server=address, **good).ok()
    for flags in [
        {},
        {"tls_ca": ours.cert},
        good | {"tls_ca": strange.cert},
        good | {"tls_cert": strange.cert, "tls_key": strange.key},
        good | {"tls_server_name": "other"},
    ]:
        cli("info", server=address, **flags).refused("TLS", code=3)
    cli("info", server=address, tls_cert=mine.cert).refused("key")
    cli("info", server=address, tls_ca=mine.key).refused("CERTIFICATE")
