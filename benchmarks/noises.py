"""The default call at the positions that real series have, and on series that mislead."""

import itertools

import numpy as np

from benchmarks import cases
from benchmarks.scoring import coverage, error, fit_of, geometric_mean


def by_positions():
    """Yield a row for each kind of position, over the four signals under exponential noise."""
    yield "Positions", "RMSE", "Coverage", "Converged"
    for positions in ("uniform", "clustered", "repeated"):
        rows = []
        for signal, replicate in itertools.product(cases.SIGNALS, range(3)):
            x, y, f = cases.series(signal, "exponential", replicate, positions)
            fit = fit_of(y, x)
            rows.append((error(fit.mean, f), coverage(fit, f), fit.converged))
        errors, covered, agreed = np.transpose(rows)
        count = f"{agreed.sum():.0f} of {agreed.size}"
        yield positions, f"{geometric_mean(errors):.3f}", f"{covered.mean():.2f}", count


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


def changes():
    """Yield how often a smooth signal gets a change, and a true step lies in its interval."""
    yield "Noise", "Roots with a change", "Steps in their interval", "Other changes"
    for noise in cases.NOISES:
        false, held, listed = [], [], 0
        for replicate in range(10):
            false.append(len(fit_of(cases.series("root", noise, replicate).y).changes()) > 0)
            _, y, f = cases.series("stairs", noise, replicate)
            found, steps = fit_of(y).changes(), np.flatnonzero(np.diff(f)) + 1
            held += [((found["x_lower"] <= i) & (i <= found["x_upper"])).any() for i in steps]
            listed += len(found)
        yield noise, f"{sum(false)} of 10", f"{sum(held)} of {len(held)}", str(listed - sum(held))
