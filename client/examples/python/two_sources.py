"""Separates tones from clicks, with a dictionary of cosines and spikes."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
n, sigma = 1024, 0.02
cosines = pursuit.DCT(n).H
spectrum, clicks = np.zeros(n), np.zeros(n)
spectrum[[9, 31, 70]] = [20, -12, 8]
clicks[rng.choice(n, 25, replace=False)] = rng.choice([-1, 1], 25) * rng.uniform(0.5, 1.5, 25)
tones = cosines @ spectrum
b = tones + clicks + sigma * rng.standard_normal(n)

# x holds the cosines' coefficients, and then the spikes'.
dictionary = pursuit.hstack([cosines, pursuit.Identity(n)])
result = pursuit.solve(dictionary, b, "bpdn", sigma=sigma)
found_tones, found_clicks = cosines @ result.x[:n], result.x[n:]
print(result)

figure, row = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True, layout="constrained")
signals = {"mixture": b, "recovered tones": found_tones, "recovered clicks": found_clicks}
for axes, (title, signal) in zip(row, signals.items()):
    axes.plot(signal, linewidth=0.8)
    axes.set(title=title)
figure.savefig("two_sources.png", dpi=80)
