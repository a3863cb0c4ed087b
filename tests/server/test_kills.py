"""Kills the server at random moments, while clients upload, submit and collect.

PURSUIT_KILLS sets how often: 6 by default, 50 for the long form.
"""

import os
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np

from stock_client import (
    DONE, Api, Code, assert_shrunk, endless, lasso, name_of, to_numpy,
)

KILLS = int(os.environ.get("PURSUIT_KILLS", 6))
# Kills come faster than any real fault, and would use up a job's attempts by chance.
FLAGS = ("--workers", 2, "--checkpoint-every", "30ms", "--max-attempts", 1000,
         "--log-level", "warning")
PATH = [4, 3, 2, 1]


def measurements(client, step):
    rng = np.random.default_rng([client, step])
    return 2 * rng.standard_normal(int(rng.choice([50, 30_000, 200_000])))


def check_path(responses, b):
    """On the identity, each point is b shrunk by its mu."""
    points = []
    for response in responses:
        if response.HasField("point"):
            points.append(response.point)
        elif response.HasField("chunk"):
            points[-1].x.data += response.chunk.data
    assert [point.outcome.parameter for point in points] == PATH
    for mu, point in zip(PATH, points):
        error = to_numpy(point.x) - np.sign(b) * np.maximum(np.abs(b) - mu, 0)
        assert error @ error <= 2.01e-6 * mu * point.outcome.stats.objective


class Client:
    """Works through its steps, and after a kill repeats the one that was not acknowledged."""

    def __init__(self, number):
        self.number = number
        self.arrays, self.jobs, self.results = {}, [], {}
        self.resumed = 0

    def upload(self, api, values):
        name = name_of(values)
        try:
            start = api.GetArray(name=name).array.received_bytes
        except grpc.RpcError as error:
            if error.code() != Code.NOT_FOUND:
                raise
            start = 0
        assert start >= self.arrays.get(name, 0), "acknowledged bytes were lost"
        self.resumed += 0 < start < values.nbytes
        for end in (values.nbytes // 2, values.nbytes):
            if start < end:
                start = api.upload(values, name, start=start, end=end, size=65536).received_bytes
                self.arrays[name] = start
        return {"upload": name}

    def step(self, api):
        step = len(self.jobs)
        b = measurements(self.number, step)
        operator = {"sample": {"n": len(b), "rows": self.upload(api, np.arange(len(b)))}}
        request = lasso(operator, self.upload(api, b))
        if step % 8 == 7:
            request = endless(time_limit_seconds=0.3)
        if step % 8 == 4:
            request = {"path": {"operator": operator, "rhs": request["problem"]["rhs"],
                                "mu": {"values": PATH}}}
        self.jobs.append(api.submit(**request, request_id=f"{self.number}/{step}"))
        # Results that were seen before a kill must be the same ever after.
        if step % 4 == 3:
            self.results[step - 2] = api.result(self.jobs[step - 2]).SerializeToString()

    def work_until_killed(self, address):
        api = Api(address)
        try:
            while True:
                self.step(api)
        except grpc.RpcError as error:
            assert error.code() == Code.UNAVAILABLE, error

    def check(self, api):
        self.step(api)
        for name, size in self.arrays.items():
            array = api.GetArray(name=name).array
            assert array.received_bytes >= size
            kind = np.int64 if array.type == 3 else np.float64
            assert name_of(np.frombuffer(api.download(name), kind)) == name
        for step, id in enumerate(self.jobs):
            if step % 8 == 4:
                check_path(api.WatchJob(id=id), measurements(self.number, step))
                continue
            result = api.result(id)
            assert api.job(id).state == DONE
            if step % 8 == 7:
                assert result.stats.seconds >= 0.3
            else:
                assert_shrunk(result, measurements(self.number, step))
            if step in self.results:
                assert result.SerializeToString() == self.results[step]


def test_nothing_acknowledged_is_lost_and_each_job_has_one_result(start_server, tmp_path):
    rng = np.random.default_rng(0)
    clients = [Client(number) for number in range(3)]
    with ThreadPoolExecutor(len(clients)) as pool:
        for _ in range(KILLS):
            server = start_server(*FLAGS)
            working = [pool.submit(client.work_until_killed, server.address) for client in clients]
            time.sleep(rng.uniform(0, 0.6))
            server.kill()
            for each in working:
                each.result()

    server = start_server(*FLAGS)
    api = Api(server.address)
    for client in clients:
        client.check(api)
    server.process.terminate()
    assert server.process.wait() == 0

    database = sqlite3.connect(tmp_path / "data" / "pursuit.db")

    def column(query):
        return sorted(row[0] for row in database.execute(query))

    assert column("PRAGMA integrity_check") == ["ok"]
    assert column("SELECT id FROM jobs") == sorted(id for each in clients for id in each.jobs)
    assert column("SELECT id FROM blobs") == column(
        "SELECT blob FROM arrays UNION ALL SELECT solution FROM jobs "
        "UNION ALL SELECT progress FROM jobs"
    )
    files = sorted(path.name for path in (tmp_path / "data" / "blobs").iterdir())
    assert files == column("SELECT id FROM blobs WHERE data IS NULL")
    print(f"{KILLS} kills, {len(column('SELECT id FROM jobs'))} jobs",
          f"({len(column('SELECT id FROM jobs WHERE attempt > 1'))} interrupted),",
          f"{len(column('SELECT name FROM arrays'))} arrays",
          f"({sum(client.resumed for client in clients)} resumed)")
