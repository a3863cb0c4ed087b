"""Three replicas behind HAProxy, while each is killed, one is frozen, and the database crashes.

PURSUIT_FAULT_JOBS sets the number of jobs: 60 by default, 500 for the long form. The faults come
round once for each 100.
"""

import os
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import pursuit
from postgres import free_port
from programs import PATIENCE, finish, read_line, wait_until
from stock_client import (
    DONE, SOLVED, STOPPED, Api, Code, endless, gather, lasso, to_numpy,
)

pytestmark = pytest.mark.stores("postgres")

JOBS = int(os.environ.get("PURSUIT_FAULT_JOBS", 60))
ROUNDS = max(1, JOBS // 100)
# Faults come faster than any real ones, and would use up a job's attempts by chance.
FLAGS = ("--workers", 2, "--lease", "2s", "--checkpoint-every", "30ms", "--max-attempts", 1000,
         "--log-level", "warning")
BALANCER = """
defaults
  mode http
  timeout connect 2s
  timeout client 1h
  timeout server 1h
listen pursuit
  bind 127.0.0.1:{port} proto h2
  balance roundrobin
  option redispatch
  option httpchk
  http-check connect proto h2
  http-check send meth POST uri /grpc.health.v1.Health/Check ver HTTP/2 hdr host localhost \
    hdr content-type application/grpc hdr te trailers
  default-server proto h2 check inter 500ms rise 1 on-marked-down shutdown-sessions
"""
# Records every commit that ends a job or changes one that has ended.
AUDIT = """
CREATE TABLE public.endings (id text);
CREATE FUNCTION public.record() RETURNS trigger LANGUAGE plpgsql
  AS $$ BEGIN INSERT INTO public.endings VALUES (new.id); RETURN NULL; END $$;
CREATE TRIGGER record AFTER UPDATE ON jobs FOR EACH ROW WHEN (old.state >= 3 OR new.state >= 3)
  EXECUTE FUNCTION public.record()
"""
MATRIX = np.random.default_rng(0).standard_normal((300, 1200)) / np.sqrt(300)
MU = 0.05


def measurements(number):
    rng = np.random.default_rng([1, number])
    return MATRIX[:, rng.choice(1200, 40)] @ rng.standard_normal(40)


def assert_proved(result, b):
    x, y = to_numpy(result.x), to_numpy(result.y)
    objective = np.abs(x).sum() + np.sum((MATRIX @ x - b) ** 2) / (2 * MU)
    assert result.status == SOLVED and np.abs(MATRIX.T @ y).max() <= 1 + 1e-9
    assert objective - (b @ y - MU * y @ y / 2) <= 1.01e-6 * objective


def persist(call):
    """Repeats a call that a fault broke. docs/replicas.md says how that shows."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return call()
        except grpc.RpcError as error:
            cut = error.details().startswith(("Received RST_STREAM", "Stream removed"))
            if not (cut or error.code() == Code.UNAVAILABLE) or time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Cluster:
    def __init__(self, start_server, store):
        self.start_server, self.store = start_server, store
        self.ports = [0, 0, 0]
        self.replicas = [self.start(index) for index in range(3)]

    def start(self, index):
        self.ports[index] = self.ports[index] or free_port()
        return self.start_server(*FLAGS, address=f"127.0.0.1:{self.ports[index]}")

    def kill(self, index):
        self.replicas[index].kill()
        self.replicas[index] = self.start(index)

    def freeze_the_worker_of(self, job):
        def holder():
            rows = self.store.query("SELECT split_part(worker, ':', 2) FROM jobs "
                                    f"WHERE id = '{job}' AND state = 2")
            live = {str(each.process.pid): each.process for each in self.replicas}
            return live.get(rows[0][0]) if rows else None

        while (frozen := holder()) is None:
            time.sleep(0.05)
        frozen.send_signal(signal.SIGSTOP)
        wait_until(lambda: holder() not in (None, frozen))
        frozen.send_signal(signal.SIGCONT)


@pytest.fixture
def cluster(start_server, store, tmp_path):
    cluster, port = Cluster(start_server, store), free_port()
    lines = [f"  server r{each} 127.0.0.1:{each}\n" for each in cluster.ports]
    (tmp_path / "haproxy.cfg").write_text(BALANCER.format(port=port) + "".join(lines))
    haproxy = shutil.which("haproxy") or "/usr/sbin/haproxy"
    with subprocess.Popen([haproxy, "-db", "-n", "200", "-f", "haproxy.cfg"],
                          cwd=tmp_path) as balancer:
        cluster.address = f"127.0.0.1:{port}"
        cluster.api = Api(cluster.address, options=[("grpc.max_reconnect_backoff_ms", 200)])
        yield cluster
        cluster.api.channel.close()
        balancer.kill()


class Watcher:
    """Follows one job to its end, through whichever replicas the balancer gives it."""

    def __init__(self, api, id):
        self.api, self.id = api, id
        self.iterations, self.calls = [], 0
        self.started = threading.Event()

    def responses(self):
        start = self.iterations[-1] + 1 if self.iterations else 0
        for index, response in enumerate(self.api.WatchJob(id=self.id, from_iteration=start)):
            self.calls += index == 0
            self.started.set()
            if response.HasField("progress"):
                self.iterations.append(response.progress.stats.iteration)
            yield response

    def follow(self):
        return persist(lambda: gather(self.responses()))


@pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")
def test_every_job_gets_exactly_one_proved_result(cluster, store, postgres, cli):
    api = cluster.api
    store.query(AUDIT)
    operator = {"dense": {"matrix": {"upload": persist(lambda: api.upload(MATRIX)).name}}}
    watcher = Watcher(api, persist(lambda: api.submit(**endless(), request_id="long")))

    def solve(number):
        request = lasso(operator, measurements(number), MU, algorithm="fista")
        id = persist(lambda: api.submit(**request, request_id=str(number)))
        return id, persist(lambda: api.result(id))

    def trace(number):
        """A cross-validated path, through the package, which reconnects by itself."""
        job = pursuit.submit_path(MATRIX, measurements(number), count=30, min_ratio=0.1, folds=2,
                                  server=cluster.address)
        return job.id, job.result()

    def restart_database():
        postgres.crash()
        postgres.start()

    faults = ROUNDS * [
        lambda: cluster.kill(0), lambda: cluster.freeze_the_worker_of(watcher.id),
        lambda: cluster.kill(1), restart_database, lambda: cluster.kill(2),
    ]
    pool = ThreadPoolExecutor(32)
    try:
        following, solving, tracing = pool.submit(watcher.follow), [], []
        assert watcher.started.wait(PATIENCE)
        # The project's own clients wait for the same job, and must reconnect by themselves.
        process = cli.start("result", watcher.id, server=cluster.address, json=True)
        assert "running" in read_line(process.stderr)
        job = pursuit.Job(watcher.id, cluster.address)
        assert job.info().state == "running"
        command, package = pool.submit(finish, process), pool.submit(job.result)
        for fault, numbers in zip(faults, np.array_split(range(JOBS), len(faults))):
            tracing.append(pool.submit(trace, len(tracing)))
            batch = [pool.submit(solve, int(number)) for number in numbers]
            # The fault strikes while the rest of the batch is on its way, queued or running.
            wait_until(lambda: any(each.done() for each in batch))
            fault()
            solving += batch
        outcomes = [each.result() for each in solving]
        paths = [each.result() for each in tracing]
        persist(lambda: api.CancelJob(id=watcher.id))
        assert following.result().status == STOPPED
        assert command.result().report["status"] == package.result().status == "cancelled"
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

    assert watcher.calls > 1 and watcher.iterations == sorted(set(watcher.iterations))
    direct = [Api(replica.address) for replica in cluster.replicas]
    for number, (id, result) in enumerate(outcomes):
        assert_proved(result, measurements(number))
        assert direct[number % 3].result(id) == result and direct[0].job(id).state == DONE
    for number, (_, path) in enumerate(paths):
        residuals = measurements(number)[:, None] - MATRIX @ path.x
        assert path.status == "solved" and len(path.validation.error) == 30
        np.testing.assert_allclose(np.abs(MATRIX.T @ residuals).max(axis=0), path.mu, rtol=1e-2)
    ids = sorted([[id] for id, _ in outcomes + paths] + [[watcher.id]])
    assert store.query("SELECT id FROM jobs ORDER BY 1") == ids
    assert store.query("SELECT id FROM public.endings ORDER BY 1") == ids
    store.assert_consistent()
    print(f"{JOBS} jobs, {store.number('SELECT count(*) FROM jobs WHERE attempt > 1') - 1}",
          f"of them interrupted, through {3 * ROUNDS} kills, {ROUNDS} freezes and {ROUNDS}",
          f"crashes of the database. The watcher made {watcher.calls} calls, and its job had",
          f"{direct[0].job(watcher.id).attempts} attempts")
