"""What a Python caller waits for around the solver: in its own process, and through a server."""

import contextlib
import itertools
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator

import grpc
import numpy as np
import sklearn.linear_model

import pursuit
import pursuit.sklearn

from . import ours
from .ours import TOLERANCE, Answer, Array, Bench
from .report import Section, against, duration, figure, timed

TURNS = 15


def regression(m: int, n: int, seed: int = 0) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    return A, A @ ours.spikes(rng, n, min(m, n) // 10) + 0.1 * rng.standard_normal(m)


def race(A: Array, b: Array, intercept: bool) -> tuple[list[str], float]:
    """The cells of a row, and scikit-learn's time over our estimator's."""
    mu = 0.1 * np.abs(A.T @ (b - intercept * b.mean())).max()
    seconds, result = ours.solve(A, b, "lasso", mu=mu, intercept=intercept)

    def error(fit: Array) -> float:
        residual = A @ fit[1:] + fit[0] - b
        return ours.error_of(fit[1:], residual, b, mu, "lasso", result.stats.lower_bound)

    def fitted(estimator: type, tol: float) -> Answer:
        model = estimator(mu / len(b), fit_intercept=intercept, tol=tol, max_iter=10**5)
        return timed(lambda: model.fit(A, b))[0], np.r_[model.intercept_, model.coef_]

    estimator, fit = fitted(pursuit.sklearn.Lasso, TOLERANCE)
    if error(fit) > 2 * TOLERANCE:
        raise RuntimeError("the estimator solved another problem")
    tolerances = 10.0 ** -np.arange(2, 10)
    peer = ours.loosest(lambda tol: fitted(sklearn.linear_model.Lasso, tol), tolerances, error)[0]
    cells = [ours.waited(seconds, result), duration(estimator), against(peer, estimator)]
    return cells, peer / estimator


def in_process() -> Section:
    section = Section(
        "One call from Python",
        "The lasso on a Gaussian matrix, with μ at a tenth of its largest. The last two columns "
        "are `Lasso.fit` of `pursuit.sklearn` at a tolerance of 1e-6, and of scikit-learn at the "
        "loosest (in steps of 10) that brings its objective within 2e-6. Both get the same array.",
        ["matrix", "order", "intercept", "`pursuit.solve`", "Pursuit's `Lasso`", "scikit-learn's"],
    )
    for m, n in (1000, 10_000), (200_000, 100):
        (A, b), ratios = regression(m, n), []
        for by_rows, intercept in itertools.product((True, False), (False, True)):
            cells, ratio = race(A if by_rows else np.asfortranarray(A), b, intercept)
            layout = ["C" if by_rows else "Fortran", "yes" if intercept else "no"]
            section.rows.append([f"{m}×{n}", *layout, *cells])
            ratios.append(ratio)
        section.headline(f"Lasso.fit, {m}×{n}: scikit-learn", ratios)
    return section


@contextlib.contextmanager
def bare_stream() -> Iterator[Callable[[Array], object]]:
    """Yields what sends an array to a server that drops it."""

    def pieces(A: Array) -> Iterator[bytes]:
        data = A.reshape(-1).view(np.uint8).data
        # An UploadArrayRequest's field `data`, of a million bytes.
        return (b"\x2a\xc0\x84\x3d" + data[at : at + 10**6] for at in range(0, len(data), 10**6))

    command = [str(ours.BIN / "service_bench"), "echo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sink:
        try:
            assert sink.stdout is not None
            with grpc.insecure_channel(sink.stdout.readline().split()[2]) as channel:
                upload = channel.stream_unary("/pursuit.v1.PursuitService/UploadArray")
                yield lambda A: upload(pieces(A))
        finally:
            sink.kill()


def through_a_server(bench: Bench) -> Section:
    section = Section(
        "A new matrix through a server",
        "The first lasso on a matrix of 80 MB, from Python to a server on loopback with a data "
        "folder. The bare stream sends the same bytes from Python, in pieces of 1 MB, to a gRPC "
        f"server in C++ that drops them. They take turns on {TURNS} matrices. The first row also "
        "pays for the new server's connection and fresh memory.",
        ["", "solve", "less the solver's time", "bare stream", "in bare streams"],
    )
    turns = []
    with bare_stream() as send:
        for seed in range(TURNS):
            A, b = regression(1000, 10_000, seed)
            start = time.perf_counter()
            result = pursuit.solve(A, b, "lasso", mu_ratio=0.1, server=bench.address)
            solved = time.perf_counter()
            send(A)
            seconds = solved - start
            turns.append([seconds, seconds - result.stats.seconds, time.perf_counter() - solved])
    for name, times in ("the first", turns[0]), ("the median", np.median(turns, axis=0)):
        section.rows.append([name, *map(duration, times), figure(times[1] / times[2])])
    return section


def run(bench: Bench) -> list[Section]:
    warnings.simplefilter("ignore")
    return [in_process(), through_a_server(bench)]
