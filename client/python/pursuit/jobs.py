"""Solves, paths and classifications that outlive this process and restarts of their server."""

import math
import numbers
import uuid
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any, Generic, TypeVar

from numpy.typing import ArrayLike

from . import _api
from ._keywords import checks_keywords
from ._progress import Progress, reporting
from .client import Client, Server, Upload, client_for
from .errors import Error, InvalidInput
from .operators import as_operator
from .paths import Path, PathCollector, path_request
from .problem import Problem, names_of, split
from .recognition import Recognition, RecognitionCollector, classify_request
from .result import Collector, Result, Stats, stats_from

T = TypeVar("T")

_COLLECTORS = {"solve": Collector, "path": PathCollector, "classify": RecognitionCollector}


@dataclass(frozen=True)
class JobInfo:
    """`state` is "queued", "running", "done", "cancelled" or "failed". `status` is its result's.

    `place` is that of a queued job in the queue, from 1. Only `Job.info` gives it. `kind` is
    "solve", "path" or "classify", whose `parts` are problems, points or queries.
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
    kind: str = "solve"
    parts: int = 0
    parts_done: int = 0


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
        _api.word("JobKind", job.kind) if job.kind else "solve",
        job.parts,
        job.parts_done,
    )


def _number_from(word: str) -> float:
    try:
        return int(word)
    except ValueError:
        return float(word)


@checks_keywords
class Job(Generic[T]):
    """A handle, which any process can make from the job's id."""

    def __init__(
        self: "Job[Any]", id: str, server: Server = None, problem: Problem | None = None
    ) -> None:
        self.id, self._client, self._problem = id, client_for(server), problem
        self._classes: dict[str, Any] = {}
        self._names: list[Hashable] | None = None

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._client.address}>"

    def info(self) -> JobInfo:
        return _info_from(self._client.call("GetJob", id=self.id).job)

    def cancel(self) -> None:
        """Stops the job. Its last iterate, or the parts that it has finished, are its result."""
        self._client.call("CancelJob", id=self.id)

    def delete(self) -> None:
        self._client.call("DeleteJob", id=self.id)

    def result(self, progress: Progress = False) -> T:
        """Waits for the end, through lost connections. Ctrl-C leaves the job running.

        It returns what `solve`, `path` or `classify` would.
        `progress` is as for `solve`: a function that returns True cancels the job.
        """
        job = self._client.call("GetJob", id=self.id).job
        request = {"id": self.id, "omit_progress": not progress, "from_iteration": 0}
        kind = _info_from(job).kind
        if kind not in _COLLECTORS:
            raise Error(f"job {self.id} is of the kind {kind}, which needs a newer package")

        def attempt() -> Any:
            collector: Any = _COLLECTORS[kind]()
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
        if (collector.message if kind == "solve" else collector.summary) is None:
            raise Error(f"job {self.id} has no result: {job.error or 'it was cancelled first'}")
        if kind == "classify":
            read: Any = _number_from if collector.summary.numeric_labels else str
            classes = {word: read(word) for word in collector.summary.classes}
            return collector.finish(self._classes or classes)
        return collector.finish(self._problem if kind == "solve" else self._names)


def _submit(client: Client, name: str, request_id: str | None, **request: Any) -> str:
    # With an id of its own, a retry cannot make a second job.
    request_id = request_id or uuid.uuid4().hex
    return client.call("SubmitJob", name=name, request_id=request_id, **request).job.id


def submit(
    A: Any,
    b: ArrayLike,
    model: str = "bp",
    *,
    server: Server = None,
    name: str = "",
    request_id: str | None = None,
    **settings: Any,
) -> Job[Result]:
    """As `solve`, but returns once the job is stored. The same `request_id` gives the same job.

    A job on the private server ends with this process.
    """
    problem, options = split(A, b, model, settings, submit)
    client = client_for(server)
    request = {"problem": problem.describe(client), "options": options.describe(client)}
    return Job(_submit(client, name, request_id, **request), client, problem)


def submit_path(
    A: Any,
    b: ArrayLike,
    *,
    server: Server = None,
    name: str = "",
    request_id: str | None = None,
    **settings: Any,
) -> Job[Path]:
    """`path` as a job. The other arguments are as for `submit`."""
    client, A = client_for(server), as_operator(A)
    request = path_request(client, A, b, **settings)
    job: Job[Path] = Job(_submit(client, name, request_id, path=request), client)
    job._names = names_of(A)
    return job


def submit_classify(
    train: ArrayLike | Upload,
    labels: Iterable[Hashable],
    queries: ArrayLike,
    *,
    server: Server = None,
    name: str = "",
    request_id: str | None = None,
    **settings: Any,
) -> Job[list[Recognition]]:
    """`classify` as a job. The other arguments are as for `submit`.

    The returned handle gives the labels back as they are. One made from the id gives numbers as
    numbers, and any other labels as their `str`.
    """
    client, classes = client_for(server), dict[Hashable, str]()
    words = [classes.setdefault(label, str(label)) for label in labels]
    if len(set(words)) < len(classes):
        raise InvalidInput("labels has different values with the same str: make their texts differ")
    task = {
        "request": classify_request(client, train, words, queries, **settings),
        "numeric_labels": all(map(_is_decimal, classes)),
    }
    job: Job[list[Recognition]] = Job(_submit(client, name, request_id, classify=task), client)
    job._classes = {word: label for label, word in classes.items()}
    return job


def _is_decimal(label: Hashable) -> bool:
    """Whether it is a number that its `str` gives back, unlike True or a fraction."""
    try:
        return isinstance(label, numbers.Real) and math.isfinite(_number_from(str(label)))
    except ValueError:
        return False


@checks_keywords
def list_jobs(
    server: Server = None, *, states: Iterable[str] = (), name_contains: str = ""
) -> Iterator[JobInfo]:
    """The caller's jobs, the newest first."""
    client, token = client_for(server), None
    words = [states] if isinstance(states, str) else states
    values = [_api.number("JobState", "a state", state) for state in words]
    while token != "":
        page = client.call(
            "ListJobs", states=values, name_contains=name_contains, page_token=token
        )
        yield from map(_info_from, page.jobs)
        token = page.next_page_token
