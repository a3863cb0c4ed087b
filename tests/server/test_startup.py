"""What pursuit-server refuses to start with, and the stores that it must open."""

import socket
import sqlite3
import subprocess

import pytest

from programs import BIN, PATIENCE, Ended, Server
from stock_client import SMALL, Api, assert_shrunk, denoising


def start(*flags, listen="127.0.0.1:0"):
    command = [str(word) for word in (BIN / "pursuit-server", "--listen", listen, *flags)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    return Ended(done.returncode, done.stdout, done.stderr)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*")
            if path.is_file() and not path.name.endswith("-shm")}


def test_a_port_or_a_folder_in_use_is_a_clear_error(server, tmp_path):
    start(listen=server.address).refused(server.address, "already in use")
    start(listen=server.address.replace("127.0.0.1", "localhost")).refused("already in use")
    start("--data-dir", tmp_path / "data").refused(str(tmp_path), "already in use")
    assert Api(server.address).healthy()


def test_listening_beyond_loopback_needs_a_guard_or_a_flag(tmp_path):
    (tmp_path / "tokens").write_text("token")
    start(listen="0.0.0.0:0").refused("--insecure")
    start("--tokens", tmp_path / "tokens", listen="[::]:0").refused("--tls-cert")


@pytest.mark.parametrize("flags, words", [
    (["--workers", 0], ["--workers"]),
    (["--max-memory", "lots"], ["--max-memory", "512M"]),
    (["--max-stored", "-1"], ["--max-stored"]),
    (["--job-ttl", "3 weeks"], ["--job-ttl", "7d"]),
    (["--grace", "nan"], ["--grace"]),
    (["--linger", "9s"], ["--linger", "third of --grace"]),
    (["--tls-cert", __file__], ["--tls-key"]),
    (["--tls-cert", __file__, "--tls-key", __file__], ["--tls-cert", "PEM"]),
    (["--tokens", "missing"], ["missing"]),
    (["--tokens", ""], ["--tokens"]),
    (["--data-dir", ""], ["--data-dir"]),
    (["--database", ""], ["--database"]),
    (["--database", "dbname=x", "--data-dir", "x"], ["--database", "--data-dir"]),
    (["--no-jobs"], ["--no-jobs", "--database"]),
    (["--import", "x"], ["--import", "--database"]),
    (["--data-dir", __file__], ["data folder"]),
])
def test_a_bad_flag_is_named(flags, words):
    start(*flags).refused(*words)


@pytest.mark.parametrize("flags", [
    ["--database", "postgresql://ann:hunter2@127.0.0.1:{port}/x"],
    ["--database=postgresql://127.0.0.1:{port}/x?password=hunter2"],
    ["--database", "postgresql://ann:hunter2@[::1/x"],
    ["--database", "postgresql://ann:%hunter2@127.0.0.1:{port}/x"],
    ["--database", "postgresql://ann:a@hunter2@127.0.0.1:{port}/x"],
    ["--database", "postgresql://127.0.0.1:hunter2/a@127.0.0.1:{port}/x"],
    ["--database", "postgresql://127.0.0.1:{port}/x&password=hunter2"],
    ["--database", "mysql://ann:hunter2@127.0.0.1:{port}/x"],
    ["--database", "host=127.0.0.1 port={port} password=a hunter2"],
    ["--database", "host=127.0.0.1", "password=hunter2"],
    ["--databse", "postgresql://ann:hunter2@127.0.0.1:{port}/x"],
    ["--data-dir", "postgresql://ann:hunter2@127.0.0.1:{port}/x"],
])
def test_no_error_shows_a_password(flags):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ended = start(*[word.format(port=closed.getsockname()[1]) for word in flags])
    ended.refused("database")
    assert "hunter2" not in ended.stderr


@pytest.mark.parametrize("address", ["50051", "127.0.0.1", "127.0.0.1:70000", ":1", "::1:1"])
def test_a_bad_address_is_refused(address):
    start(listen=address).refused("HOST:PORT")


@pytest.mark.parametrize("text, words", [
    (b"# nothing\n", ["no tokens"]),
    (b"a secret\nb secret\n", ["line 2", "earlier"]),
    (b"\nsecret #ann\n", ["line 2", "comments"]),
    (b"secret\rsecret\r", ["line 2", "earlier"]),
    (b"ann secret more\n", ["line 1"]),
    ("ann secret\n".encode("utf-16"), ["line 1", "UTF-8"]),
])
def test_a_bad_token_file_is_refused_without_showing_a_token(tmp_path, text, words):
    (tmp_path / "tokens").write_bytes(text)
    ended = start("--tokens", tmp_path / "tokens")
    ended.refused(*words)
    assert "secret" not in ended.stderr


@pytest.mark.parametrize("pragma, words", [
    ("user_version = 1000", ["version 1000", "newer release"]),
    ("application_id = 7", ["not a Pursuit store"]),
])
def test_a_newer_or_foreign_store_is_refused_untouched(server, tmp_path, pragma, words):
    Api(server.address).upload(SMALL)
    server.kill()
    database = sqlite3.connect(tmp_path / "data" / "pursuit.db")
    database.execute(f"PRAGMA {pragma}")
    database.close()
    before = contents(tmp_path)
    start("--data-dir", tmp_path / "data").refused(*words)
    assert contents(tmp_path) == before


def test_files_are_not_swept_away_when_the_database_is_missing(server, tmp_path):
    Api(server.address).upload(SMALL)
    server.kill()
    (tmp_path / "data" / "pursuit.db").unlink()
    before = contents(tmp_path)
    start("--data-dir", tmp_path / "data").refused("restore")
    assert contents(tmp_path) == before


def test_without_a_data_folder_nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with Server() as server:
        api = Api(server.address)
        assert api.download(api.upload(SMALL).name) == SMALL.tobytes()
        assert_shrunk(api.result(api.submit(**denoising(SMALL))), SMALL)
    assert list(tmp_path.iterdir()) == []
