"""Reconstructs a slice from the X-ray counts of 20 views, beside filtered back projection."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
n, views, photons = 96, 20, 20_000
v, u = np.meshgrid(np.linspace(-1, 1, n), np.linspace(-1, 1, n), indexing="ij")
truth = 0.02 * (np.hypot(u / 0.85, v / 0.7) < 1)
truth += 0.02 * (np.hypot(u + 0.35, v) < 0.18) + 0.01 * (np.hypot(u - 0.1, v - 0.4) < 0.1)
truth -= 0.02 * ((np.abs(u - 0.35) < 0.15) & (np.abs(v + 0.15) < 0.2))

A = pursuit.Radon(np.arange(views) * 180 / views, (n, n))
counts = rng.poisson(photons * np.exp(-(A @ truth)))
sinogram = -np.log(counts / photons)

# The logarithm of a count N has a variance of about 1/N.
sigma = np.sqrt(np.mean(1 / counts))
result = pursuit.solve(A, sinogram, "lasso", mu=sigma * np.sqrt(views), prior="tv", nonneg=True)
print(result)

ramp = np.fft.rfftfreq(4 * n, d=1)
filtered = np.fft.irfft(np.fft.rfft(sinogram, 4 * n) * ramp)[:, :n]
back_projected = A.adjoint(filtered) * np.pi / views

figure, row = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
images = {"truth": truth, "filtered back projection": back_projected, "total variation": result.x}
for axes, (title, image) in zip(row, images.items()):
    axes.imshow(image, cmap="gray", interpolation="nearest", vmin=0, vmax=0.04)
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("ct.png", dpi=80)
