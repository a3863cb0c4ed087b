"""Deblurs a 32×48×48 volume whose blur, like a microscope's, is longest along z."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
z, y, x = np.ogrid[:32, :48, :48]
truth = np.zeros((32, 48, 48))
for depth, column, radius, level in (10, 11, 6, 1.0), (22, 19, 5, 0.6), (15, 36, 8, 0.8):
    truth[(z - depth) ** 2 + (y - 24) ** 2 + (x - column) ** 2 < radius**2] = level

w, v, u = np.ogrid[-6:7, -3:4, -3:4]
psf = np.exp(-((w / 2.5) ** 2 + v**2 + u**2) / 2)
A = pursuit.Blur(psf / psf.sum())
sigma = 0.03
b = A @ truth + sigma * rng.standard_normal(truth.shape)

# The kernel has three axes, so b is one volume, and total variation runs along all three.
result = pursuit.solve(A, b, "bpdn", sigma=sigma, prior="tv")
print(result)

figure, row = plt.subplots(1, 3, figsize=(9, 2.4), layout="constrained")
volumes = {"truth (an x-z slice)": truth, "blurred": b, "total variation": result.x}
for axes, (title, volume) in zip(row, volumes.items()):
    axes.imshow(volume[:, 24], cmap="gray", vmin=0, vmax=1)
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("volume.png", dpi=80)
