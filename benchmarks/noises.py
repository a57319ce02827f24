"""The default call under the noise and the positions that real series have."""

import itertools

import numpy as np

from benchmarks import cases
from benchmarks.scoring import coverage, error, fit_of, geometric_mean

HEADER = ("RMSE", "Coverage", "Not converged", "Other warnings", "90% intervals that hold")
#: The parameters of FlexibleNoise, where it is the very law.
TRUTHS = {
    "exponential": {"rate": 1},
    "Lomax": {"rate": 1, "tail": 1 / 1.5},
    "jitter": {"rate": 1, "jitter": 0.3},
    "rounded": {"rate": 1},
    "spikes": {"rate": 1 / 30, "jitter": 0.5, "clean": 0.85},
}


def scores(noise, positions, replicates):
    """Return one row's figures, over the four signals."""
    rows, held = [], dict.fromkeys(TRUTHS.get(noise, ()), 0)
    for signal, replicate in itertools.product(cases.SIGNALS, range(replicates)):
        x, y, f = cases.series(signal, noise, replicate, positions)
        fit = fit_of(y, x)
        failed = not fit.converged
        rows.append((error(fit.mean, f), coverage(fit, f), failed, len(fit.warnings) > failed))
        for name in held:
            lower, upper = np.quantile(fit.idata.posterior[name], [0.05, 0.95])
            held[name] += lower <= TRUTHS[noise][name] <= upper
    errors, covered, *warned = np.transpose(rows)
    counts = (f"{each.sum():.0f} of {each.size}" for each in warned)
    return (
        f"{geometric_mean(errors):.3f}",
        f"{covered.mean():.2f}",
        *counts,
        ", ".join(f"{name} {count}" for name, count in held.items()),
    )


def by_noise():
    """Yield a row for each noise."""
    yield "Noise", *HEADER
    for noise in cases.NOISES:
        yield noise, *scores(noise, "regular", 5)


def by_positions():
    """Yield a row for each kind of position, under exponential noise."""
    yield "Positions", *HEADER
    for positions in ("uniform", "clustered", "repeated"):
        yield positions, *scores("exponential", positions, 3)


def traps():
    """Yield two series that mislead a single basis, and how often the rate's interval is right."""
    yield "Measure", "Result"
    followed, held = [], []
    for seed in range(100):
        fit = fit_of(10 + np.random.default_rng(seed).exponential(size=64))
        lower, upper = np.quantile(fit.idata.posterior["rate"], [0.05, 0.95])
        followed.append(fit.mean.max() > 12)
        held.append(lower < 1 < upper)
    yield "Fits of 10 + E, n = 64, that follow a lone draw by over 2", f"{sum(followed)} of 100"
    yield "Their 90% intervals that hold the rate", f"{sum(held)} of 100"
    t = np.arange(256)
    f = 0.05 * t - 500 * (t >= 100)
    fits = (fit_of(f + np.random.default_rng(seed).exponential(size=256)) for seed in range(8))
    yield (
        "Coverage on a drift with a clock reset",
        f"{np.mean([coverage(each, f) for each in fits]):.2f}",
    )
