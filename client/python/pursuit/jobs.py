"""Durable solves, which outlive this process and restarts of their server."""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from numpy.typing import ArrayLike

from . import _api
from ._progress import Progress, reporting
from .client import Server, client_for
from .errors import Error
from .problem import Problem, split
from .result import Collector, Result, Stats, stats_from


@dataclass(frozen=True)
class JobInfo:
    """`state` is "queued", "running", "done", "cancelled" or "failed". `status` is its result's.

    `place` is that of a queued job in the queue, from 1. Only `Job.info` gives it.
    """

    id: str
    name: str
    state: str
    status: str | None
    description: str
    created: datetime
    attempts: int
    stats: Stats | None
    error: str
    place: int | None = None


def _info_from(job: _api.Message) -> JobInfo:
    return JobInfo(
        job.id,
        job.name,
        _api.word("JobState", job.state),
        _api.word("SolveStatus", job.status) if job.status else None,
        job.description,
        datetime.fromtimestamp(job.create_time.seconds, timezone.utc),
        job.attempts,
        stats_from(job.stats) if job.HasField("stats") else None,
        job.error,
        job.waiting.place or None,
    )


class Job:
    """A handle, which any process can make from the job's id."""

    def __init__(self, id: str, server: Server = None, problem: Problem | None = None) -> None:
        self.id, self._client, self._problem = id, client_for(server), problem

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._client.address}>"

    def info(self) -> JobInfo:
        return _info_from(self._client.call("GetJob", id=self.id).job)

    def cancel(self) -> None:
        """Stops the job. Its last iterate becomes its result."""
        self._client.call("CancelJob", id=self.id)

    def delete(self) -> None:
        self._client.call("DeleteJob", id=self.id)

    def result(self, progress: Progress = False) -> Result:
        """Waits for the end, through lost connections. Ctrl-C leaves the job running.

        `progress` is as for `solve`: a function that returns True cancels the job.
        """
        job = self._client.call("GetJob", id=self.id).job
        request = {"id": self.id, "omit_progress": not progress, "from_iteration": 0}

        def attempt() -> Collector:
            collector = Collector()
            with self._client.stream("WatchJob", **request) as responses:
                for response in responses:
                    collector.add(response)
                    if response.HasField("job"):
                        job.CopyFrom(response.job)
                    elif response.HasField("progress"):
                        request["from_iteration"] = response.progress.stats.iteration + 1
                        if report(stats_from(response.progress.stats)):
                            self.cancel()
            return collector

        with reporting(progress, job.tolerance) as report:
            collector = self._client.retry(attempt)
        if collector.message is None:
            raise Error(f"job {self.id} has no result: {job.error or 'it was cancelled first'}")
        return collector.finish(self._problem)


def submit(
    A: Any,
    b: ArrayLike,
    model: str = "bp",
    *,
    server: Server = None,
    name: str = "",
    request_id: str | None = None,
    **settings: Any,
) -> Job:
    """As `solve`, but returns once the job is stored. The same `request_id` gives the same job.

    A job on the private server ends with this process.
    """
    problem, options = split(A, b, model, settings)
    client = client_for(server)
    request = {"problem": problem.describe(client), "options": options.describe(client)}
    # With an id of its own, a retry cannot make a second job.
    job = client.call("SubmitJob", name=name, request_id=request_id or uuid.uuid4().hex, **request)
    return Job(job.job.id, client, problem)


def list_jobs(
    server: Server = None, *, states: Iterable[str] = (), name_contains: str = ""
) -> Iterator[JobInfo]:
    """The caller's jobs, the newest first."""
    client, token = client_for(server), None
    words = [states] if isinstance(states, str) else states
    numbers = [_api.number("JobState", "a state", state) for state in words]
    while token != "":
        page = client.call(
            "ListJobs", states=numbers, name_contains=name_contains, page_token=token
        )
        yield from map(_info_from, page.jobs)
        token = page.next_page_token
