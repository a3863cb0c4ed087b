"""Each prior's transform W, in NumPy, for checking proofs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ._arrays import Array, as_numbers
from .problem import Problem


@dataclass(frozen=True)
class Analysis:
    """W and W*, between a signal in its own shape and its coefficients."""

    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]


def _identity(problem: Problem) -> Analysis:
    return Analysis(np.asarray, np.asarray)


def _dct(problem: Problem) -> Analysis:
    return Analysis(
        lambda x: np.asarray(scipy.fft.dctn(x, norm="ortho")),
        lambda c: np.asarray(scipy.fft.idctn(c, norm="ortho")),
    )


def _basis(problem: Problem) -> Analysis:
    assert problem.basis is not None
    W = as_numbers(problem.basis, "basis")
    return Analysis(lambda x: W @ x.ravel(), lambda c: W.conj().T @ c.ravel())


PRIORS: dict[str, Callable[[Problem], Analysis]] = {"l1": _identity, "dct": _dct, "basis": _basis}
