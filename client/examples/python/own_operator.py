"""Infers a neuron's spikes from its calcium trace, through an operator that is our own code."""

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.sparse.linalg import LinearOperator

import pursuit


def decay(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each spike raises the trace, which then falls by 5% a sample."""
    return lfilter([1], [1, -0.95], x)


def decay_adjoint(y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The transpose of a causal filter is the same filter, run backwards in time."""
    return decay(y[::-1])[::-1]


rng = np.random.default_rng(0)
n, sigma = 500, 0.05
truth = np.zeros(n)
truth[rng.choice(n - 20, 12, replace=False)] = rng.uniform(0.5, 1.5, 12)
b = decay(truth) + sigma * rng.standard_normal(n)

A = LinearOperator((n, n), matvec=decay, rmatvec=decay_adjoint, dtype=float)
result = pursuit.solve(A, b, "lasso", mu=0.5, nonneg=True)
print(result)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
left.plot(b, linewidth=0.8)
left.set(title="calcium trace")
right.plot(result.x, linewidth=0.8)
right.plot(np.flatnonzero(truth), truth[truth != 0], ".", label="truth")
right.set(title="nonnegative lasso")
right.legend(loc="upper center")
figure.savefig("own_operator.png", dpi=80)
