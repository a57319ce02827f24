"""The one call for the common case."""

import warnings
from typing import Any

import numpy as np

from wavepos.fitting.effort import Effort
from wavepos.fitting.fit import Fit
from wavepos.fitting.inference import fit_exactly
from wavepos.fitting.noise_check import absorption, misfits, stray_points
from wavepos.fitting.results import BasisResults, Results
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior, depends_on_levels
from wavepos.modelling.posterior import Posterior
from wavepos.series.positions import Observations
from wavepos.support.notices import ConvergenceWarning, WaveposWarning
from wavepos.support.progress import Stages, progress_bar
from wavepos.wavelets.choice import choose_bases


def denoise(
    y: Any,
    x: Any = None,
    *,
    noise: Noise | None = None,
    prior: Prior | None = None,
    wavelet: str | None = None,
    primary_level: int | None = None,
    boundary: str = "open",
    side: str = "lower",
    shifts: int = 1,
    sampler: str = "sweep",
    draws: int | None = None,
    tune: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    max_sweeps: int | None = None,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = True,
) -> Fit:
    """Find the signal f in y = f + e, where the noise e is positive and independent.

    The model is f = Wᵀθ, for an orthonormal wavelet transform W and a prior α δ₀ + (1 − α) g on
    each detail coefficient. The run is doubled until R-hat ≤ 1.01 and bulk ESS ≥ 400 at every
    point of f and for each noise parameter, or until the budget is spent.

    Parameters
    ----------
    y : array_like or pandas.Series
        At least 8 numbers. NaN, None and masked values are unobserved points.
    x : array_like, optional
        Numbers or datetimes, in any order. By default a Series' index. Positions skipped on a
        regular grid become gaps. Irregular ones are used in their order, with a warning.
    noise : Noise, optional
        By default ``ExponentialNoise()``, with the rate learned.
    prior : Prior, optional
        By default ``LogisticPrior()``, with everything learned.
    wavelet : str, optional
        An orthogonal PyWavelets wavelet. By default "haar" if the data are plainly made of steps
        or narrow peaks, and else "sym4".
    primary_level : int, optional
        The coarsest level of details, J₀. By default 4; more above 4,096 points, and less for a
        series that is short or has a long gap. ``print(fit)`` shows both choices.
    boundary : {"open", "periodic"}
        Whether the two ends are unrelated or joined.
    side : {"lower", "upper"}
        With "upper", y = f − e.
    shifts : int
        Pool the draws of f over this many shifted bases. It cuts the error and multiplies
        the time.
    sampler : {"sweep", "ram"}
        "ram" is the paper's joint sampler, which converges only on very short series.
    draws : int, optional
        Draws kept by each chain. By default 1,000, thinned if they would take over 0.8 GB.
    tune : int
        Draws spent on tuning by each chain.
    chains : int
    cores : int, optional
        Threads. By default one for each core. The result does not depend on it.
    max_sweeps : int, optional
        The budget of each chain for longer runs. By default it falls with the length.
    random_seed : int or numpy.random.Generator, optional
    progressbar : bool

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If the chains do not agree when the budget is spent.
    WaveposWarning
        If the noise law plainly does not fit, or the data look other than they should.
    """
    observations = Observations.read(y, x)
    series = observations.on_grid(side)
    effort = Effort.plan(series.y.size, draws, tune, chains, shifts, sampler, cores, max_sweeps)
    pinned = depends_on_levels(prior)
    bases = choose_bases(series, wavelet, primary_level, boundary, shifts, pinned=pinned)
    likelihood = Likelihood.bind(noise, series)
    posteriors = [Posterior.bind(likelihood, basis, prior) for basis in bases]
    # These come first, so that the user can stop a fit that is not worth waiting for.
    early = _warn(observations.notice, stray_points(series), effort.notice)

    rngs = np.random.default_rng(random_seed).spawn(shifts)
    with progress_bar(progressbar) as bar:
        stages = Stages(bar)
        parts: list[BasisResults] = []
        for posterior, rng in zip(posteriors, rngs, strict=True):
            stages.suffix = f", basis {len(parts) + 1} of {shifts}" if shifts > 1 else ""
            parts.append(fit_exactly(posterior, observations, effort, rng, stages))
        stages.finish()

    theta = parts[0].idata.posterior["theta"].to_numpy()
    late = _warn(
        *misfits(parts[0].noise_check, likelihood.noise), *absorption(posteriors[0], theta)
    )
    laws = likelihood.noise, posteriors[0].prior.family
    fit = Fit(Results(observations, parts, *laws, side, early + late))
    if not fit.converged:
        warnings.warn(fit.warnings[-1], ConvergenceWarning, stacklevel=2)
    return fit


def _warn(*notices: str | None) -> list[str]:
    found = [notice for notice in notices if notice]
    for notice in found:
        warnings.warn(notice, WaveposWarning, stacklevel=3)
    return found
