"""The default call's error on simulated series, beside a rolling filter that is tuned on f."""

import numpy as np

import wavepos as wp
from benchmarks import cases
from benchmarks.scoring import best_opening, coverage, error, fit_of, geometric_mean
from wavepos.study.signals import SIGNALS, simulate

REPLICATES = range(5)


def groups():
    """Yield each row's name, its series, and whether f is the jitter's centre or is offset."""
    # `bands` has the other noises at 256 points.
    for n, noises in ((256, ("jitter", "spikes")), (64, list(cases.NOISES)[:4])):
        for noise in noises:
            series = [
                cases.series(each, noise, r, n=n) for each in cases.SIGNALS for r in REPLICATES
            ]
            soft = noise in ("jitter", "spikes")
            yield f"{noise}, {n}", series, "offset" if soft else ""
            if soft:
                yield f"{noise}, {n}, centred", series, "centred"
    for shape in cases.BUSY:
        yield shape, [cases.busy(shape, r) for r in REPLICATES], "offset" * (shape == "walk")
    for n in (64, 256, 1024):
        series = [simulate(each, n, 3, random_seed=r) for each in SIGNALS for r in REPLICATES]
        yield f"the paper's, {n}", series, ""


def run():
    """Yield a row for each group of series."""
    yield "Series", "RMSE", "Best opening", "Coverage", "R-hat", "Converged"
    for name, series, reading in groups():
        rows = []
        for each in series:
            fit = fit_of(each.y, noise=wp.FlexibleNoise() if reading == "centred" else None)
            offset = np.mean(fit.mean - each.f) * (reading == "offset")
            errors = error(fit.mean - offset, each.f), best_opening(each.y, each.f)
            agreed = fit.converged
            rows.append((*errors, coverage(fit, each.f), np.quantile(fit.r_hat, 0.9), agreed))
        ours, theirs, held, r_hat, agreed = np.transpose(rows)
        yield (
            name,
            *(f"{geometric_mean(each):.3f}" for each in (ours, theirs)),
            "" if reading == "offset" else f"{held.mean():.3f}",
            f"{np.median(r_hat):.2f}",
            f"{agreed.sum():.0f} of {agreed.size}",
        )
