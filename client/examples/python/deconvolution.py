"""Finds the echoes of a known pulse in a noisy trace, where some of them overlap."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
n, sigma = 500, 0.02
truth = np.zeros(n)
truth[[60, 150, 162, 260, 340, 354, 440]] = [1, 0.8, -0.6, -1, 0.5, 0.9, -0.4]

t = np.arange(-20, 21)
pulse = np.exp(-((t / 6) ** 2)) * np.cos(0.6 * t)
A = pursuit.Blur(pulse, "zero", shape=(n,))
b = A @ truth + sigma * rng.standard_normal(n)

# Noise alone rarely correlates with a shifted pulse by more than this.
mu = sigma * float(np.linalg.norm(pulse)) * np.sqrt(2 * np.log(n))
result = pursuit.solve(A, b, "lasso", mu=mu)
print(result, f"echoes at {np.flatnonzero(np.abs(result.x) > 0.2)}", sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
left.plot(b, linewidth=0.8)
left.set(title="trace")
right.plot(result.x, linewidth=0.8)
right.plot(np.flatnonzero(truth), truth[truth != 0], ".", label="truth")
right.set(title="lasso")
right.legend(loc="lower left")
figure.savefig("deconvolution.png", dpi=80)
