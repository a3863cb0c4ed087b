"""Recovers 60 spikes among 4096 entries from 512 Hadamard measurements."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
n, m, k = 4096, 512, 60
truth = np.zeros(n)
truth[rng.choice(n, k, replace=False)] = rng.standard_normal(k)

# The seed picks the rows and permutes the columns. No matrix is ever formed.
A = pursuit.Hadamard(n, m, seed=1)
b = A @ truth

result = pursuit.solve(A, b, "bp")
print(result, f"largest error: {np.abs(result.x - truth).max():.1e}", sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
left.plot(A.adjoint(b), linewidth=0.5)
left.set(title="least-norm solution")
right.plot(result.x, linewidth=0.8)
right.set(title="basis pursuit")
for axes in left, right:
    axes.plot(np.flatnonzero(truth), truth[truth != 0], ".", color="C1", label="truth")
left.legend(loc="lower right")
figure.savefig("spikes.png", dpi=80)
