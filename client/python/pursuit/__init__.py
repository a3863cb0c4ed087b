"""Proved sparse recovery: `pursuit.solve(A, b, model="lasso", mu=0.1).x`.

With no `server`, the first call starts a private pursuit-server, which ends with this process.
Drop-in calls are in `pursuit.spgl1` and `pursuit.sklearn`.
"""

from .client import Client, Upload
from .errors import AccessDenied, Error, InvalidInput, LimitExceeded, NotFound, Unavailable
from .errors import NotProvedWarning
from .images import Blur, Fourier, Mask
from .jobs import Job, JobInfo, list_jobs, submit, submit_classify, submit_path
from .operators import DCT, DFT, Hadamard, Matrix, Operator, Sample
from .paths import CrossValidation, Path, path
from .problem import Options, Problem
from .proof import Proof
from .recognition import Alignment, Placement, Recognition, align, classify
from .result import Outcome, Result, Stats
from .solving import apply, info, solve

__all__ = [
    "AccessDenied",
    "Alignment",
    "Blur",
    "Client",
    "CrossValidation",
    "DCT",
    "DFT",
    "Error",
    "Fourier",
    "Hadamard",
    "InvalidInput",
    "Job",
    "JobInfo",
    "LimitExceeded",
    "Mask",
    "Matrix",
    "NotFound",
    "NotProvedWarning",
    "Operator",
    "Options",
    "Outcome",
    "Path",
    "Placement",
    "Problem",
    "Proof",
    "Recognition",
    "Result",
    "Sample",
    "Stats",
    "Unavailable",
    "Upload",
    "align",
    "apply",
    "classify",
    "info",
    "list_jobs",
    "path",
    "solve",
    "submit",
    "submit_classify",
    "submit_path",
]
