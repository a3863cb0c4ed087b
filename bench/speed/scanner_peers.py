"""Runs SigPy, ducc0 or ASTRA for the scanner benchmarks, in an interpreter that has them.

usage: scanner_peers.py NAME FILE.npz   It replaces the file's inputs by the peer's results.
"""

import importlib
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Results = dict[str, Any]


def best_time(call: Callable[[], Any]) -> float:
    times = []
    for _ in range(7):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def ducc0(package: Any, points: Any, x: Any, exact: Any, error: Any) -> Results:
    """At the loosest tolerance that is as accurate on the first points, whose sums are `exact`."""
    common = {"coord": 2 * np.pi * points, "nthreads": 1}

    def scratch(epsilon: float) -> Any:
        return package.nufft.u2nu(grid=x, forward=True, epsilon=epsilon, **common)

    for epsilon in 10.0 ** np.arange(-6, -12, -0.25):
        y = scratch(epsilon)
        own = np.linalg.norm(y[: len(exact)] / x.size**0.5 - exact) / np.linalg.norm(exact)
        if own <= error:
            break
    plan = package.nufft.plan(nu2u=False, grid_shape=x.shape, epsilon=epsilon, **common)
    back = np.empty_like(x)

    def pair() -> None:
        plan.u2nu(grid=x, forward=True, out=y)
        plan.nu2u(points=y, forward=False, out=back)

    return {"pair": best_time(pair), "scratch": best_time(lambda: scratch(epsilon)), "error": own}


def astra(package: Any, degrees: Any, x: Any, detectors: Any) -> Results:
    """Its `linear` projector is Joseph's method."""
    rays = package.create_proj_geom("parallel", 1.0, int(detectors), np.radians(degrees))
    pixels = package.create_vol_geom(*x.shape)
    A = package.OpTomo(package.create_projector("linear", rays, pixels))
    image = x.astype(np.float32)
    return {"pair": best_time(lambda: A.BP(A.FP(image))), "sinogram": A.FP(image)}


def sigpy(package: Any, b: Any, coils: Any, weight: Any, penalty: Any, inner: Any, counts: Any,
          mask: Any = None, points: Any = None) -> Results:
    """ADMM's iterates at these counts. Its own total variation is anisotropic, so this has another
    proximal map."""

    class Isotropic(package.prox.Prox):
        def _prox(self, step: float, u: Any) -> Any:
            length = np.maximum(np.linalg.norm(u, axis=0), np.float32(1e-30))
            return u * np.maximum(0, 1 - np.float32(step * weight) / length)

    coord = None if points is None else (points * coils.shape[1:]).astype(np.float32)
    A = importlib.import_module("sigpy.mri").linop.Sense(coils, coord=coord, weights=mask)
    A(A.H(b))  # This compiles its kernels.
    G = package.linop.FiniteDifference(A.ishape)
    start = time.perf_counter()
    app = package.app.LinearLeastSquares(
        A, b, proxg=Isotropic(G.oshape), G=G, solver="ADMM", rho=float(penalty),
        max_cg_iter=int(inner), max_iter=int(counts[-1]), show_pbar=False,
    )
    seconds, iterates = [], []
    for iteration in range(1, counts[-1] + 1):
        app.alg.update()
        if iteration in counts:
            seconds.append(time.perf_counter() - start)
            iterates.append(app.x.copy())
    return {"seconds": seconds, "iterates": iterates}


def main(name: str, path: str) -> None:
    peers: dict[str, Callable[..., Results]] = {"ducc0": ducc0, "astra": astra, "sigpy": sigpy}
    try:
        package = importlib.import_module(name)
    except ImportError:
        return np.savez(path)
    np.savez(path, **peers[name](package, **np.load(path)))


if __name__ == "__main__":
    main(*sys.argv[1:])
