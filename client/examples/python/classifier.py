"""Fits a logistic classifier to 500 features, of which 5 matter. Cross-validation picks μ."""

import matplotlib.pyplot as plt
import numpy as np

import pursuit

rng = np.random.default_rng(0)
truth = np.zeros(500)
truth[:5] = [2, -2, 1.5, -1.5, 1]
X = rng.standard_normal((1300, 500))
labels = rng.random(1300) < 1 / (1 + np.exp(-(X @ truth + 0.5)))
train, test = slice(300), slice(300, None)

path = pursuit.path(
    X[train], labels[train], loss="logistic", intercept=True, standardize=True, count=30, folds=5
)
scores = path.validation
assert scores is not None

# The sparsest model within one standard error of the best.
chosen = scores.sparsest
predicted = X[test] @ path.x[:, chosen] + path.intercept[chosen] > 0
accuracy = np.mean(predicted == labels[test])
print(f"features {np.flatnonzero(path.x[:, chosen])}, test accuracy {accuracy:.0%}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.8), layout="constrained")
left.plot(path.mu, path.x[5:].T, color="0.8", linewidth=0.5)
left.plot(path.mu, path.x[:5].T)
left.set(title="coefficients (the true five in colour)")
right.errorbar(path.mu, scores.error, scores.standard_error)
right.set(title="held-out deviance")
for axes in left, right:
    axes.axvline(path.mu[chosen], color="black", linestyle=":")
    axes.set(xscale="log", xlabel="μ")
figure.savefig("classifier.png", dpi=80)
