"""Several servers on one PostgreSQL database."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from postgres import query
from programs import BIN, Server, finish, wait_until
from stock_client import (
    CANCELLED, DONE, MIB, QUEUED, RUNNING, SMALL, STOPPED, Api, Code, assert_shrunk, denoising,
    endless, first_progress, gather, lasso, name_of, refused,
)
from test_previews import assert_shows_the_halves, endless_inpainting
from web_client import HTTP, Web

pytestmark = pytest.mark.stores("postgres")


def run_server(*flags):
    command = [str(word) for word in (BIN / "pursuit-server", *flags)]
    return finish(
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    )


def listening_ports(server):
    sockets = {os.readlink(path) for path in Path(f"/proc/{server.process.pid}/fd").iterdir()}
    rows = [line.split() for table in Path("/proc/net").glob("tcp*")
            for line in table.read_text().splitlines()[1:]]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets]


def test_any_replica_accepts_watches_cancels_and_returns_a_workers_job(start_server):
    fronts = [start_server("--no-jobs", *HTTP) for _ in range(2)]
    one, other = (Api(front.address) for front in fronts)
    name = one.upload(np.eye(3)).name
    quick = other.submit(**lasso({"dense": {"matrix": {"upload": name}}}, SMALL))
    slow = one.submit(**endless_inpainting())
    assert Web(fronts[0]).metrics()["pursuit_queued_jobs"] == 2

    worker = start_server(address=None)
    assert_shrunk(one.result(quick), SMALL)
    assert_shows_the_halves(other.WatchJob(id=slow, previews=True))
    assert listening_ports(fronts[0]) and not listening_ports(worker)
    metrics = Web(fronts[1]).metrics()
    assert (metrics["pursuit_queued_jobs"], metrics["pursuit_running_jobs"]) == (0, 1)
    watch = one.WatchJob(id=slow)
    other.CancelJob(id=slow)
    assert gather(watch).status == STOPPED


def test_a_solve_is_stopped_through_another_replica_by_its_tenant_alone(start_server, tmp_path):
    (tmp_path / "tokens").write_text("ann a\nben b\n")
    one, other = (start_server("--tokens", tmp_path / "tokens", "--workers", 2) for _ in range(2))
    spared, stopped = (Api(one.address, "a").Solve(**endless()) for _ in range(2))
    ids = [next(stream).solve_id for stream in (spared, stopped)]
    first_progress(stopped)
    refused(Code.NOT_FOUND, call=lambda: Api(other.address, "b").StopSolve(solve_id=ids[0]))
    refused(Code.NOT_FOUND, call=lambda: Api(other.address, "a").StopSolve(solve_id="0" * 24))
    Api(other.address, "a").StopSolve(solve_id=ids[1])
    assert gather(stopped).status == STOPPED
    # Notices arrive in order, so the first has been heard by now.
    reached = first_progress(spared).seconds
    while first_progress(spared).seconds < reached + 1:
        pass
    spared.cancel()


def test_notices_hold_only_ids_and_polling_stands_in_for_them(start_server, store):
    api = Api(start_server("--no-jobs").address)
    start_server(address=None)
    listener = subprocess.Popen(["psql", "-XAtq", store.url], text=True, stdin=subprocess.PIPE,
                                stdout=subprocess.PIPE)
    with listener:

        def heard():
            print("LISTEN pursuit; SELECT 'end';", file=listener.stdin, flush=True)
            lines = iter(listener.stdout.readline, "end\n")
            return [word for line in lines for word in line.split('"')[3].split()]

        words = heard()
        id = api.submit(**denoising(SMALL), name="private")
        wait_until(lambda: words.extend(heard()) or {"q" + id, "c" + id} <= set(words))
        assert {word[1:] for word in words} == {id}

    # A change made by hand sends no notice.
    id = api.submit(**endless())
    watch = api.WatchJob(id=id)
    first_progress(watch)
    store.query("UPDATE jobs SET cancel_requested = true WHERE state = 2")
    assert gather(watch).status == STOPPED


def test_a_killed_replicas_job_goes_on_elsewhere_from_its_checkpoint(start_server, store):
    first = start_server("--checkpoint-every", "50ms", "--lease", "2s")
    id = Api(first.address).submit(**endless())
    watch = Api(first.address).WatchJob(id=id)
    reached = first_progress(watch).iteration
    wait_until(lambda: store.number("SELECT saved_iteration FROM jobs") > 20_000)
    first.kill()
    saved = store.number("SELECT saved_iteration FROM jobs")
    api = Api(start_server("--lease", "2s").address)
    watch = api.WatchJob(id=id, from_iteration=reached + 1)
    assert first_progress(watch).iteration > reached
    wait_until(lambda: api.job(id).attempts > 1)
    api.CancelJob(id=id)
    assert gather(watch).stats.iteration >= saved


def test_a_large_array_is_in_rows_of_a_few_mib_and_fetched_once(start_server, store):
    values = np.random.default_rng(0).standard_normal(10 * MIB // 8)
    name = name_of(values)
    one, other = Api(start_server().address), Api(start_server().address)
    one.upload(values, name, end=5 * MIB + 3)
    assert other.upload(values, name, start=5 * MIB + 3).complete
    assert store.number("SELECT max(length(data)) FROM chunks") == 4 * MIB
    store.assert_consistent()
    assert one.download(name) == values.tobytes()

    store.query("UPDATE chunks SET data = overlay(data PLACING 'damage' FROM 1) WHERE start = 0")
    assert one.download(name) == values.tobytes()
    refused(Code.DATA_LOSS, "damaged", call=lambda: other.download(name))
    other.DeleteArray(name=name)
    refused(Code.NOT_FOUND, call=lambda: one.download(name))


def test_the_array_cache_drops_the_least_recently_used(start_server, store):
    api = Api(start_server("--max-array-cache", "2M").address)
    names = [api.upload(np.full(MIB // 8, float(i))).name for i in range(3)]
    for index in (0, 1, 0, 2):
        api.download(names[index])
    store.query("UPDATE chunks SET data = overlay(data PLACING 'damage' FROM 1)")
    assert api.download(names[0]) and api.download(names[2])
    refused(Code.DATA_LOSS, call=lambda: api.download(names[1]))


def test_what_a_lost_upload_left_is_cleared(start_server, store):
    start_server("--array-ttl", "1s")
    store.query("INSERT INTO blobs VALUES ('b', 99, 'lost', now()); "
                "INSERT INTO chunks VALUES ('b', 0, 'bytes')")
    wait_until(lambda: store.number("SELECT count(*) FROM chunks") == 0)
    store.assert_consistent()


def test_a_replica_rides_out_an_outage_longer_than_its_lease(start_server, store, postgres):
    server = start_server("--lease", "3s", *HTTP)
    api, web = Api(server.address), Web(server)
    id = api.submit(**endless(time_limit_seconds=2))
    watch = api.WatchJob(id=id)
    first_progress(watch)
    postgres.crash()
    try:
        refused(Code.UNAVAILABLE, "database", call=lambda: api.job(id))
        assert (web.status("/readyz"), web.metrics()["pursuit_store_up"]) == (503, 0)
        assert_shrunk(api.solve(**denoising(SMALL)), SMALL)
    finally:
        postgres.start()
    assert gather(watch).stats.seconds >= 2
    assert (api.job(id).state, api.job(id).attempts, web.status("/readyz")) == (DONE, 1, 200)


def test_a_frozen_database_is_an_outage_that_hangs_no_probe(start_server, postgres, capfd):
    server = start_server(*HTTP)
    api, web = Api(server.address), Web(server)
    id = api.submit(**endless())
    watch = api.WatchJob(id=id)
    first_progress(watch)
    with postgres.frozen():
        assert (web.status("/readyz"), web.metrics()["pursuit_store_up"]) == (503, 0)
        wait_until(lambda: "database_lost" in capfd.readouterr().err)
        refused(Code.UNAVAILABLE, "database", call=lambda: api.job(id))
        assert_shrunk(api.solve(**denoising(SMALL)), SMALL)
    wait_until(lambda: "database_back" in capfd.readouterr().err)
    assert api.CancelJob(id=id).job.attempts == 1 and gather(watch).status == STOPPED


def test_a_slow_statement_is_no_outage(start_server, store, capfd):
    api = Api(start_server("--no-jobs").address)
    with ThreadPoolExecutor(1) as pool:
        locking = pool.submit(store.query, "LOCK TABLE jobs; SELECT pg_sleep(7)")
        wait_until(lambda: locking.done() or store.query(
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        ))
        assert not api.ListJobs().jobs
    assert "database_lost" not in capfd.readouterr().err


def test_many_replicas_may_start_at_once_on_an_empty_database(start_server, store):
    with ThreadPoolExecutor(8) as pool:
        servers = list(pool.map(lambda _: start_server(), range(8)))
    id = Api(servers[0].address).submit(**denoising(SMALL))
    assert_shrunk(Api(servers[-1].address).result(id), SMALL)
    assert store.query("SELECT version FROM format") == [["2"]]


def test_a_newer_format_is_used_only_if_it_allows_that(start_server, store):
    start_server().kill()
    store.query("UPDATE format SET version = 99")
    start_server().kill()
    store.query("UPDATE format SET oldest_reader = 99")
    run_server(*store.flags, "--worker-only").refused("version 99", "newer")
    store.query("DROP TABLE format")
    run_server(*store.flags, "--worker-only").refused("not a Pursuit store")


def test_a_role_that_owns_only_the_schema_is_enough(store, postgres):
    query(store.url, "CREATE ROLE plain LOGIN PASSWORD 'a@b'; "
                     "CREATE SCHEMA pursuit AUTHORIZATION plain")
    url = store.url.replace(f"pursuit:{postgres.password}", "plain:a%40b")
    with Server("--database", url) as server:
        api = Api(server.address)
        assert_shrunk(api.result(api.submit(**denoising(SMALL))), SMALL)


@pytest.mark.parametrize("from_environment", [False, True])
def test_the_password_shows_nowhere(store, postgres, cli, tmp_path, from_environment):
    environment = os.environ | {"PURSUIT_DATABASE_URL": store.url} if from_environment else None
    flags = () if from_environment else store.flags
    with open(tmp_path / "log", "w") as log, Server(*flags, env=environment, stderr=log) as server:
        Api(server.address).submit(**denoising(SMALL))
        assert store.number("SELECT count(*) FROM jobs") == 1
        shown = cli("info", server=server.address, json=True).ok().stdout
        shown += Path(f"/proc/{server.process.pid}/cmdline").read_text()
        server.process.terminate()
        assert server.process.wait() == 0
    shown += (tmp_path / "log").read_text()
    wrong = run_server("--worker-only", "--database", store.url.replace("@", "x@"))
    wrong.refused("authentication failed")
    assert postgres.password not in shown + wrong.stderr


def test_an_embedded_store_is_imported_whole_and_once(start_server, store, tmp_path):
    (tmp_path / "tokens").write_text("ann a\n")
    tokens, folder = ("--tokens", tmp_path / "tokens"), tmp_path / "old"
    large = np.random.default_rng(0).standard_normal(600_000)
    with Server("--data-dir", folder, "--workers", 1, "--checkpoint-every", "50ms", *tokens) as old:
        api = Api(old.address, "a")
        done = api.submit(**denoising(large), request_id="r", name="naïve")
        result = api.result(done)
        running = api.submit(**endless())
        wait_until(lambda: api.job(running).stats.iteration > 0)
        matrix = api.upload(np.eye(3)).name
        queued = api.submit(**lasso({"dense": {"matrix": {"upload": matrix}}}, SMALL))
        api.CancelJob(id=api.submit(**endless()))
        api.upload(large, name_of(large), end=MIB)
        before = list(api.ListJobs().jobs)
        run_server(*store.flags, "--import", folder).refused("already in use")
    run_server(*store.flags, "--import", tmp_path / "missing").refused("no store")

    api = Api(start_server("--no-jobs", *tokens).address, "a")
    rival = api.submit(**denoising(SMALL), request_id="r")
    run_server(*store.flags, "--import", folder).refused(done, "request id")
    api.DeleteJob(id=rival)
    assert store.number("SELECT stored_bytes FROM usage") == 0

    assert "jobs: 4, arrays: 2" in run_server(*store.flags, "--import", folder).ok().stdout
    store.assert_consistent()
    after = list(api.ListJobs().jobs)
    assert [job.state for job in before] == [CANCELLED, QUEUED, RUNNING, DONE]
    assert [job.state for job in after] == [CANCELLED, QUEUED, QUEUED, DONE]
    assert after[:2] + after[3:] == before[:2] + before[3:]
    assert api.result(done) == result
    assert api.submit(**denoising(large), request_id="r") == done
    assert api.upload(large, name_of(large), start=MIB).complete
    refused(Code.FAILED_PRECONDITION, queued, call=lambda: api.DeleteArray(name=matrix))
    api.CancelJob(id=running)
    assert api.result(running).stats.iteration > 0
    start_server(address=None)
    assert_shrunk(api.result(queued), SMALL)

    api.DeleteJob(id=done)
    assert "jobs: 0, arrays: 0" in run_server(*store.flags, "--import", folder).ok().stdout
    assert [job.state for job in api.ListJobs().jobs] == [CANCELLED, DONE, CANCELLED]
    store.assert_consistent()
