"""The one call for the common case."""

import warnings
from typing import Any

import joblib
import numpy as np

from wavepos.arguments import one_of, sign_of, whole_number
from wavepos.chains import Chains
from wavepos.choice import choose_bases
from wavepos.convergence import LEAST_ESS, complaint
from wavepos.effort import Effort, default_budget
from wavepos.fit import Fit
from wavepos.inference import as_idata, sample_until_converged
from wavepos.model import posterior_of
from wavepos.noise_check import absorption, check_noise, misfits, stray_points
from wavepos.noises import Noise
from wavepos.notices import ConvergenceWarning, WaveposWarning
from wavepos.positions import Observations
from wavepos.priors import Prior
from wavepos.progress import progress_bar
from wavepos.results import BasisResults, Results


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
    observations, sign = Observations.read(y, x), sign_of(side)
    one_of("sampler", sampler, ("sweep", "ram"))
    effort = Effort.plan(
        observations.length, draws, tune, chains, whole_number("shifts", shifts, 1)
    )
    cores = joblib.cpu_count() if cores is None else whole_number("cores", cores, 1)
    budget = None if max_sweeps is None else whole_number("max_sweeps", max_sweeps, 0)
    values = observations.on_grid()
    bases = choose_bases(values, wavelet, primary_level, boundary, shifts, sign=sign, prior=prior)
    posteriors = [posterior_of(values, basis, noise, prior, side) for basis in bases]
    if budget is None:
        budget = default_budget(values.size, posteriors[0].memoryless, sampler)

    # These come first, so that the user can stop a fit that is not worth waiting for.
    notices = [
        each for each in (observations.notice, stray_points(values, sign), effort.notice) if each
    ]
    for notice in notices:
        warnings.warn(notice, WaveposWarning, stacklevel=2)

    parts: list[BasisResults] = []
    with progress_bar(progressbar) as bar:
        task = bar.add_task("Compiling", total=None)
        for posterior, rng in zip(
            posteriors, np.random.default_rng(random_seed).spawn(shifts), strict=True
        ):
            of_basis = f", basis {len(parts) + 1} of {shifts}" if shifts > 1 else ""

            def announce(stage: str, sweeps: int, of_basis: str = of_basis) -> None:
                sizes = {"total": sweeps * chains, "completed": 0} if sweeps else {}
                bar.update(task, description=stage + of_basis, **sizes)  # type: ignore[arg-type]

            run = Chains(
                posterior,
                rng.spawn(chains),
                effort.draws,
                sampler=sampler,
                cores=cores,
                advance=lambda sweeps: bar.advance(task, sweeps),
            )
            f, signal, noise_diagnostics = sample_until_converged(run, effort, budget, announce)
            advice = _advice(effort, sampler, max(budget, run.sweeps_done))
            parts.append(
                BasisResults(
                    basis=posterior.signal.basis,
                    idata=as_idata(run, f, observations.coordinates()),
                    diagnostics=signal,
                    complaint=complaint(
                        signal, noise_diagnostics, observations.positions(), advice
                    ),
                    noise_check=check_noise(posterior, f, run.draws.values),
                )
            )
        bar.update(task, description="Done")

    noise, prior = posteriors[0].likelihood.noise, posteriors[0].signal.prior
    problems = misfits(parts[0].noise_check, noise)
    problems += absorption(posteriors[0], parts[0].idata.posterior["theta"].to_numpy())
    fit = Fit(Results(observations, parts, noise, prior, side, notices + problems))
    for problem in problems:
        warnings.warn(problem, WaveposWarning, stacklevel=2)
    if not fit.converged:
        warnings.warn(fit.warnings[-1], ConvergenceWarning, stacklevel=2)
    return fit


def _advice(effort: Effort, sampler: str, spent: int) -> str:
    if not effort.can_converge:
        return f"Use at least 2 chains, and well over {LEAST_ESS} draws in all."
    if sampler == "ram":
        return "Use the default sampler='sweep', which mixes far better."
    return (
        f"Pass max_sweeps={4 * spent:_} to run longer. If that does not help, the data may not "
        "tell a narrow peak from noise there: try another noise law, or fix its parameters."
    )
