"""How often ``denoise`` converges within its default budget."""

import itertools

import numpy as np

import wavepos as wp
from wavepos.study.bayesian import noise_of
from wavepos.study.plan import SNRS, Series
from wavepos.study.signals import NOISES, SIGNALS

REPLICATES = 3
PRIORS = {
    "paper's": {"prior": wp.LogisticPrior(5, r=2), "wavelet": "sym10", "primary_level": 3},
    "learned": {},
}


def short_series():
    """Yield a row for each noise and prior, over the study's first series at n = 64."""
    yield "Noise", "Prior", "Converged", "Median sweeps", "Failures"
    for noise, (name, options) in itertools.product(NOISES, PRIORS.items()):
        sweeps, failures = [], []
        for signal, snr, replicate in itertools.product(SIGNALS, SNRS, range(REPLICATES)):
            sample = Series(noise, signal, 64, snr, replicate).sample(0)
            fit = wp.denoise(
                sample.y,
                noise=noise_of(sample),
                boundary="periodic",
                random_seed=replicate,
                progressbar=False,
                **options,
            )
            sweeps.append(fit.idata.posterior.attrs["sweeps"])
            if not fit.converged:
                failures.append(f"{signal} SNR {snr} (R-hat {fit.r_hat.max():.2f})")
        converged = f"{len(sweeps) - len(failures)} of {len(sweeps)}"
        yield noise, name, converged, f"{np.median(sweeps):,.0f}", ", ".join(failures)


def long_series():
    """Yield a row for each signal at n = 1,024, SNR 3 and exponential noise, with all defaults."""
    yield "Signal", "R-hat ≤ 1.01", "Worst R-hat", "Converged", "Sweeps"
    for signal in SIGNALS:
        y = Series("exponential", signal, 1024, 3, 0).sample(0).y
        fit = wp.denoise(y, random_seed=0, progressbar=False)
        r_hat, sweeps = fit.r_hat, fit.idata.posterior.attrs["sweeps"]
        yield (
            signal,
            f"{(r_hat <= 1.01).mean():.1%}",
            f"{r_hat.max():.3f}",
            str(fit.converged),
            f"{sweeps:,}",
        )
