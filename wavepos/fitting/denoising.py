"""The one call for the common case."""

from dataclasses import replace
from typing import Any

import numpy as np

from wavepos.fitting.effort import Effort
from wavepos.fitting.exact import fit_exactly
from wavepos.fitting.findings import (
    dependence,
    describe,
    doubts,
    learns_all,
    misfits,
    precision_notice,
    rounding_notice,
)
from wavepos.fitting.fit import Fit
from wavepos.fitting.free import fit_freely
from wavepos.fitting.results import BasisResults, Request, Results
from wavepos.fitting.shape_check import dip_notice, direction_notice, resolution_notice
from wavepos.laws.flexible import FlexibleNoise
from wavepos.laws.noises import ExponentialNoise, Noise
from wavepos.laws.priors import Prior, checked_prior, depends_on_levels
from wavepos.series.bursts import find_bursts
from wavepos.series.grid import Series
from wavepos.series.positions import Observations
from wavepos.series.resolution import width_in_nodes
from wavepos.series.strays import find_huge, find_strays, stray_notice
from wavepos.support.arguments import one_of, sign_of
from wavepos.support.notices import ConvergenceWarning, WaveposWarning, warn
from wavepos.support.progress import Stages, progress_bar
from wavepos.support.seeds import generator_of
from wavepos.wavelets.choice import choose_bases

DIRECTIONS = {"increasing": 1, "decreasing": -1, None: 0}
OPEN_ENDS = "A monotone f cannot come back to its start, so its ends were left open."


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
    resolution: Any = None,
    monotone: str | None = None,
    shifts: int | None = None,
    sampler: str = "sweep",
    draws: int | None = None,
    tune: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    ess: int | None = None,
    max_sweeps: int | None = None,
    random_seed: int | np.random.Generator | np.random.RandomState | None = None,
    progressbar: bool = True,
) -> Fit:
    """Find the signal f in y = f + e, where the noise e is one-sided and independent.

    The model is f(x) = a + Σ θₖ ψₖ((x − placeₖ)/widthₖ): a line, and steps, ramps, bumps, cusps and
    wavelets of any place and width, with a prior α δ₀ + (1 − α) g on each height. The run is
    doubled until it reaches `ess` at nine points in ten, or the budget is spent.

    A call that names `wavelet`, `primary_level`, `shifts` or ``sampler="ram"``, or whose prior has
    `r` or a value for each level, gets an exact fit of the paper's f = Wᵀθ instead, for an
    orthonormal wavelet transform W. It must reach `ess` at every point.

    Parameters
    ----------
    y : array_like or pandas.Series
        At least 8 numbers. NaN, None and masked values are unobserved points. Durations are
        fitted in seconds, and times in seconds after the earliest.
    x : array_like, optional
        Numbers or datetimes: regular, scattered or repeated, in any order. By default a Series'
        index. Positions skipped on a regular grid become gaps.
    noise : Noise, optional
        By default ``FlexibleNoise(edge=True)``, so that no point lies beyond f. With `resolution`
        it is ``FlexibleNoise()``, and with ``sampler="ram"`` it is ``ExponentialNoise()``.
    prior : Prior, optional
        By default ``LogisticPrior()``, with everything learned.
    wavelet : str, optional
        An orthogonal PyWavelets wavelet. If an exact fit names none, it gets "haar" for steps or
        narrow peaks, and else "sym4".
    primary_level : int, optional
        The coarsest level of details, J₀. If an exact fit names none, it gets 4; more above 4,096
        points, and less for a series that is short or has a long gap.
    boundary : {"open", "periodic"}
        Whether the two ends are unrelated or joined.
    side : {"lower", "upper"}
        With "upper", y = f − e.
    resolution : float, str or timedelta, optional
        f has no waveform narrower than this, and no two steps closer; narrower peaks, bursts and
        dips are left out. It is in x's units, or in points if there is no x; for times, a duration
        such as "10min".
    monotone : {"increasing", "decreasing"}, optional
        f is made of waveforms that all go that way. In an exact fit, each draw is projected.
    shifts : int, optional
        Run this many shifted bases to convergence, and pool their draws equally.
    sampler : {"sweep", "ram"}
        "ram" is the paper's joint sampler, which converges only on very short series.
    draws : int, optional
        Draws kept by each chain: by default 250, or 1,000 in an exact fit, and fewer if they
        would take over 0.8 GB.
    tune : int
        Draws spent on tuning by each exact chain. The default's first run grows in proportion.
    chains : int
    cores : int, optional
        Threads. By default one for each core. The result does not depend on it.
    ess : int, optional
        The bulk ESS to reach, with R-hat ≤ 1 + 4/ess: by default 40, or 400 in an exact fit. A
        higher one keeps more draws and lifts the budget, so ``ess=400`` gives a fit to publish.
    max_sweeps : int, optional
        The budget of each chain for longer runs.
    random_seed : int, numpy.random.Generator or numpy.random.RandomState, optional
    progressbar : bool

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If `Fit.converged` is false.
    WaveposWarning
        If the noise law plainly does not fit, or the data look other than they should.
    """
    observations, pinned = Observations.read(y, x), depends_on_levels(prior)
    if wavelet is not None or primary_level is not None or sampler == "ram" or pinned:
        shifts = 1 if shifts is None else shifts
    effort = Effort.plan(
        observations.length, draws, tune, chains, shifts, sampler, cores, max_sweeps, ess
    )
    if noise is None:
        noise = ExponentialNoise() if sampler == "ram" else FlexibleNoise(edge=resolution is None)
    one_of("boundary", boundary, ("open", "periodic"))
    if monotone is not None:
        one_of("monotone", monotone, ("increasing", "decreasing"))
    width = 0 if resolution is None else width_in_nodes(resolution, observations.positions())
    direction = DIRECTIONS[monotone] if shifts is None else 0
    unjoined = OPEN_ENDS if direction and boundary == "periodic" else None
    boundary = "open" if unjoined else boundary
    series, left_out = _prepare(observations, side, boundary, noise, width)
    series = series.constrained(width, direction)
    request = Request(observations, series, noise, checked_prior(prior), monotone)
    if shifts is not None:
        bases = choose_bases(series, wavelet, primary_level, boundary, shifts, pinned=pinned)
    # These come first, so that the user can stop a fit that is not worth waiting for.
    notices = _warn(observations.notice, unjoined, *left_out, rounding_notice(series, noise))
    notices += _warn(precision_notice(series), effort.notice)

    with progress_bar(progressbar) as bar:
        stages, rng = Stages(bar), generator_of(random_seed)
        if shifts is None:
            parts = [fit_freely(request, boundary, effort, rng, stages)]
        else:
            parts = fit_exactly(request, bases, effort, rng, stages)
        stages.finish()

    notices += _warn(*_review(parts[0], request))
    parts = [_with_findings(part, request) for part in parts]
    fit = Fit(Results(observations, series, parts, noise, request.prior, notices, monotone))
    if not fit.converged:
        warn(fit.warnings[-1], ConvergenceWarning, stacklevel=2)
    return fit


def _prepare(
    observations: Observations, side: str, boundary: str, noise: Noise, width: int
) -> tuple[Series, list[str | None]]:
    """Return the series without the points that the fit sets aside, and notices of them."""
    (y, sites, remainder), sign = observations.rows(side), sign_of(side)
    huge, notice = find_huge(y, sign)
    y[huge] = np.nan
    series, forgiving = (
        Series.of(y, sign, sites, remainder, boundary),
        isinstance(noise, FlexibleNoise),
    )
    strays = find_strays(series)
    notices = [notice, stray_notice(series, strays, forgiving)]
    if forgiving:
        series = series.without(strays, boundary)
    if width:
        peaks, dips = find_bursts(series, width)
        notices.append(dip_notice(dips, series, observations.positions()))
        series = series.without(np.append(peaks, dips), boundary).walled(y, peaks)
    return series, notices


def _with_findings(part: BasisResults, request: Request) -> BasisResults:
    """Put what a flexible noise was found to be into the part's check."""
    text = describe(request.noise, part.idata.posterior, request.series, request.observations.unit)
    return part._replace(noise_check=replace(part.noise_check, findings=text))


def _review(part: BasisResults, request: Request) -> list[str | None]:
    """Return what the user should be told of a fit."""
    series, noise, posterior = request.series, request.noise, part.idata.posterior
    check, positions = part.noise_check, request.observations.positions()
    mean = posterior["f"].to_numpy()[:, :20].mean(axis=(0, 1))
    notices, followed = misfits(check, noise, series), dependence(check, noise, series)
    against = request.monotone and direction_notice(series, mean, positions, request.monotone)
    if against or series.width:  # with the peaks set aside, two-sided noise is no surprise
        return [*notices, against or followed]
    if notices and learns_all(noise):  # then only a coarser f can help
        followed = " ".join(filter(None, [notices.pop(), followed]))
    notices += doubts(noise, posterior, series)
    return [*notices, resolution_notice(series, mean, positions, followed)]


def _warn(*notices: str | None) -> list[str]:
    found = [notice for notice in notices if notice]
    for notice in found:
        warn(notice, WaveposWarning, stacklevel=3)
    return found
