"""Calls that live and die with their connection."""

import contextlib
from typing import Any

from google.protobuf.json_format import MessageToDict
from numpy.typing import ArrayLike

from ._arrays import Array, Assembly, as_numbers
from ._caller import callers_in, stream_work
from ._keywords import checks_keywords
from ._progress import Progress, reporting
from .client import Server, service_for
from .errors import NotFound
from .operators import as_operator
from .problem import split
from .result import Collector, Result, stats_from


def solve(
    A: Any,
    b: ArrayLike,
    model: str = "bp",
    *,
    progress: Progress = False,
    server: Server = None,
    name: str = "",
    **settings: Any,
) -> Result:
    """Recovers a sparse x from b ≈ Ax, and proves it.

    A is a NumPy or SciPy sparse matrix, an `Operator`, an `Upload` or a LinearOperator. Several
    columns of b are a batch. `settings` are the fields of `Problem` and `Options`, such as mu.
    `progress` is True for a tqdm bar, or a function of `Stats`, which can return True to stop the
    solve with its last iterate. `server` is "HOST:PORT" or a `Client`.
    """
    problem, options = split(A, b, model, settings, solve)
    service, collector, solve_id = service_for(server), Collector(), ""
    request = {"problem": problem.describe(service), "options": options.describe(service)}
    with reporting(progress, options.tol) as report:
        with stream_work(service, "Solve", problem.A, name=name, **request) as responses:
            for response in responses:
                solve_id = solve_id or response.solve_id
                collector.add(response)
                if response.HasField("result"):
                    report(stats_from(response.result.stats))
                elif response.HasField("progress") and report(stats_from(response.progress.stats)):
                    with contextlib.suppress(NotFound):  # It has just ended by itself.
                        service.call("StopSolve", solve_id=solve_id)
    return collector.finish(problem)


@checks_keywords
def apply(A: Any, x: ArrayLike, *, adjoint: bool = False, server: Server = None) -> Array:
    """Ax or A*x on the service's kernels. `A @ x` computes the same in NumPy."""
    service, A = service_for(server), as_operator(A)
    request = {"operator": A.describe(service), "input": service.send(as_numbers(x, "x"))}

    def attempt() -> Array:
        with stream_work(service, "Apply", A, adjoint=adjoint, **request) as responses:
            product = Assembly(next(responses))
            for response in responses:
                product.add(response.chunk)
        return product.finish()["output"]

    # An exception of the caller's code must not pass for a lost server.
    return attempt() if callers_in(A) else service.retry(attempt)


@checks_keywords
def info(server: Server = None) -> dict[str, Any]:
    """The service's version, kernels, methods and limits."""
    response = service_for(server).call("GetServerInfo")
    described: dict[str, Any] = MessageToDict(response, preserving_proto_field_name=True)
    # JSON spells 64-bit numbers as text, and leaves zeros out.
    limits = response.limits
    return described | {
        "limits": {f.name: getattr(limits, f.name) for f in limits.DESCRIPTOR.fields}
    }
