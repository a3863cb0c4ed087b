"""Reconstructs a scan with 8 coils from a third of its lines, with estimated sensitivities."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
n = 96
v, u = np.meshgrid(np.linspace(-1, 1, n), np.linspace(-1, 1, n), indexing="ij")
truth = 1.0 * (np.hypot(u / 0.7, v / 0.9) < 1) - 0.6 * (np.hypot(u / 0.62, v / 0.82) < 1)
truth += 0.4 * (np.hypot(u - 0.2, v + 0.3) < 0.2) + 0.3 * (np.hypot(u + 0.3, v - 0.1) < 0.08)
truth -= 0.3 * (np.hypot(u / 0.3, (v - 0.45) / 0.1) < 1)

# Coils on a ring. The sum of their squared magnitudes is 1, as that of estimated maps is.
places = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None]
maps = np.exp(-np.abs(u + 1j * v - places) ** 2 + 1j * (u * places.imag - v * places.real))
maps /= np.linalg.norm(maps, axis=0)

# Every fifth line, and the 16 at the centre, from which the maps are estimated.
mask = np.zeros((n, n), bool)
mask[::5] = mask[n // 2 - 8 : n // 2 + 8] = True
noise = rng.standard_normal(maps.shape) + 1j * rng.standard_normal(maps.shape)
kspace = pursuit.Fourier(mask, coils=maps) @ truth + 0.005 * mask * noise

A = pursuit.Fourier(mask, coils=pursuit.estimate_coils(kspace))
zero_filled = A.adjoint(kspace)
result = pursuit.solve(A, kspace, "lasso", mu_ratio=0.002, prior="tv")
print(result)

figure, row = plt.subplots(1, 3, figsize=(8, 3), layout="constrained")
images = {"truth": truth, "zero-filled": zero_filled, "total variation": result.x}
for axes, (title, image) in zip(row, images.items()):
    axes.imshow(np.abs(image), cmap="gray", interpolation="nearest", vmin=0, vmax=1)
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("multicoil_mri.png", dpi=80)
