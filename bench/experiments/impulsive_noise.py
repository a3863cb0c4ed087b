"""Yang and Zhang, Figure 3.1."""

import numpy as np

from lab import Array, Lab, plots, relative_error, section, table

TITLE = "Which model suits impulsive noise"

# The part of the measurements that is grossly wrong, the white noise's SNR in dB, and the paper's
# finding.
CASES = [
    (0.01, None, "`l1l1` is exact over a range of ν; `bpdn` never is"),
    (0.05, None, "the same, over a narrower range"),
    (0.10, None, "the same, narrower still"),
    (0.01, 40, "`l1l1` is better"),
    (0.05, 40, "`l1l1` is better"),
    (0.10, 40, "`l1l1` is better"),
    (0.00, 30, "`bpdn` worsens past 0.25, and `l1l1` past 0.7"),
    (0.00, 20, "both worsen past 0.7, `l1l1` faster"),
    (0.00, 10, "`bpdn` reaches about 38%, and `l1l1` about 40%"),
]
MODELS = {"bpdn": "delta", "l1l1": "nu"}


def trial(lab: Lab, wrong: float, snr: int | None, values: Array) -> list[list[float]]:
    """The error in percent, for each model and parameter."""
    n = lab.size(1000, 100)
    m = 3 * n // 10
    A, signal = np.linalg.qr(lab.rng.standard_normal((n, m)))[0].T, lab.spikes(n, m // 5)
    b = A @ signal
    if snr is not None:
        noise = lab.rng.standard_normal(m)
        b += noise * np.linalg.norm(b - b.mean()) / np.linalg.norm(noise) / 10 ** (snr / 20)
    signal, b = signal / np.abs(b).max(), b / np.abs(b).max()
    count = round(wrong * m)
    b[lab.rng.choice(m, count, replace=False)] = lab.rng.choice([-1, 1], count)
    return [
        [100 * relative_error(lab.solve(A, b, model, tol=1e-4, **{name: v}).x, signal)
         for v in values]
        for model, name in MODELS.items()
    ]


def run(lab: Lab) -> str:
    trials, values = lab.size(5, 1), np.linspace(0.1, 1, lab.size(10, 2))
    figure, axes = plots(3, 3, 6, sharex=True, sharey="row")
    rows = []
    for (wrong, snr, finding), plot in zip(CASES, axes.flat):
        errors = np.median([trial(lab, wrong, snr, values) for _ in range(trials)], axis=0)
        noise = ", ".join([f"{wrong:.0%} impulses"] * (wrong > 0) + [f"{snr} dB"] * bool(snr))
        for model, curve in zip(MODELS, errors):
            plot.plot(values, curve, ".-", label=model)
        plot.set_title(noise, fontsize=10)
        best = [f"{curve.min():.2f}% at {values[curve.argmin()]:.1f}" for curve in errors]
        rows.append([noise, *best, finding])
    axes[0, 0].legend()
    figure.supxlabel("δ for bpdn, ν for l1l1", fontsize=10)
    figure.supylabel("relative error, %", fontsize=10)
    return section(
        f"""Yang and Zhang, section 3 and Figure 3.1: 60 spikes in 1000 entries, and 300 orthonormal
        Gaussian rows. b is scaled to a largest entry of 1, and impulses set some entries to ±1.
        Errors are medians of {trials} trials, solved by `auto` to a gap of 1e-4.""",
        table(["noise", "least error of `bpdn`, at δ", "of `l1l1`, at ν", "the paper"], rows),
        lab.show(figure, "The error of bpdn and l1l1 against their parameter, for nine noises"),
    )
