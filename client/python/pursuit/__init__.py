"""Proved sparse recovery: `pursuit.solve(A, b, model="lasso", mu=0.1).x`.

With no `server`, a solve runs in this process, and a job on a private server that ends with it.
Drop-in calls are in `pursuit.spgl1` and `pursuit.sklearn`.
"""

from .algebra import Along, Operator, block_diag, hstack, vstack
from .client import Client, Upload
from .errors import AccessDenied, Error, InvalidInput, LimitExceeded, NotFound, Unavailable
from .errors import NotProvedWarning
from .images import Blur, Fourier, Mask
from .jobs import Job, JobInfo, list_jobs, submit, submit_classify, submit_path
from .operators import DCT, DFT, Diagonal, Hadamard, Identity, Matrix, Sample, as_operator
from .paths import CrossValidation, Path, path
from .problem import Options, Prior, Problem
from .proof import Proof
from .recognition import Alignment, Placement, Recognition, align, classify
from .result import Outcome, Result, Stats
from .scanners import NUFFT, Radon, estimate_coils
from .solving import apply, info, solve
from .wavelets import Wavelet

__all__ = [
    "AccessDenied",
    "Alignment",
    "Along",
    "Blur",
    "Client",
    "CrossValidation",
    "DCT",
    "DFT",
    "Diagonal",
    "Error",
    "Fourier",
    "Hadamard",
    "Identity",
    "InvalidInput",
    "Job",
    "JobInfo",
    "LimitExceeded",
    "Mask",
    "Matrix",
    "NUFFT",
    "NotFound",
    "NotProvedWarning",
    "Operator",
    "Options",
    "Outcome",
    "Path",
    "Placement",
    "Prior",
    "Problem",
    "Proof",
    "Radon",
    "Recognition",
    "Result",
    "Sample",
    "Stats",
    "Unavailable",
    "Upload",
    "Wavelet",
    "align",
    "apply",
    "as_operator",
    "block_diag",
    "classify",
    "estimate_coils",
    "hstack",
    "info",
    "list_jobs",
    "path",
    "solve",
    "submit",
    "submit_classify",
    "submit_path",
    "vstack",
]
