"""Samples the posterior on each of a few bases until it converges."""

from dataclasses import replace

import numpy as np

from wavepos.ensemble.member import Length
from wavepos.ensemble.pilot import simplest_law, softness
from wavepos.fitting.convergence import Diagnostics, diagnose, disagreement, plainly_unconverged
from wavepos.fitting.effort import Effort
from wavepos.fitting.noise_check import check_noise
from wavepos.fitting.packing import as_idata
from wavepos.fitting.results import BasisResults, Request
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import Chains
from wavepos.support.progress import Stages
from wavepos.wavelets.basis import WaveletBasis


def fit_exactly(
    request: Request,
    bases: list[WaveletBasis],
    effort: Effort,
    rng: np.random.Generator,
    stages: Stages,
) -> tuple[Noise, list[BasisResults]]:
    """Return the noise law that was sampled, and the posterior on each basis."""
    *rngs, of_pilot = rng.spawn(len(bases) + 1)
    likelihood, parts = _settle_law(request, effort, of_pilot), []
    for number, (basis, own) in enumerate(zip(bases, rngs, strict=True), start=1):
        stages.suffix = f", basis {number} of {len(bases)}" if len(bases) > 1 else ""
        parts.append(_fit_basis(request, likelihood, basis, effort, own, stages))
    return likelihood.noise, parts


def _settle_law(request: Request, effort: Effort, rng: np.random.Generator) -> Likelihood:
    """Return the one law of all the chains. A flexible one loses its needless extras."""
    full, half = bind_noise(request.noise, request.series), max(8, min(600, effort.tune))
    law = simplest_law(full, None, Length(half, half, min(half, 40)), rng)
    # A light tail ends somewhere, and these chains start far from the data.
    tail = {"tail": np.maximum(law.initial["tail"], 0)} if "tail" in law.initial else {}
    return replace(law, initial=law.initial | tail)


def _fit_basis(
    request: Request,
    likelihood: Likelihood,
    basis: WaveletBasis,
    effort: Effort,
    rng: np.random.Generator,
    stages: Stages,
) -> BasisResults:
    """Run the chains of one posterior, and judge them and the noise law."""
    # As `Fit.model` will bind it, with no knowledge of the pilot.
    prior = Posterior.bind(bind_noise(likelihood.noise, request.series), basis, request.prior).prior
    rngs, budget = (
        rng.spawn(effort.chains),
        effort.budget(request.series.y.size, likelihood.memoryless),
    )
    chains = Chains(
        Posterior(prior, likelihood),
        rngs,
        effort.draws,
        effort.sampler,
        effort.cores,
        stages.advance,
    )
    f, own, noise = _sample_until_converged(chains, effort, budget, stages)

    theta, details = chains.draws.theta, basis.level >= 0
    inclusion = (theta != 0).mean(axis=(0, 1))
    check = check_noise(likelihood, f, chains.draws.noise, prior.detail_share(inclusion))
    f = request.constrain(request.series.restore(f))
    theta = prior.centred_coefficients(f) if request.monotone or request.width else theta
    variables = likelihood.named(chains.draws.noise) | prior.table.named(chains.draws.prior)
    variables |= prior.both_forms(theta, rng) | {"f": f}
    advice = effort.advice(max(budget, chains.sweeps_done))
    return BasisResults(
        basis=basis,
        idata=as_idata(request, basis, variables, chains.draws.acceptance, chains.sweeps_done),
        diagnostics=own,
        disagreement=disagreement(own, noise, request.observations.positions(), advice),
        noise_check=check,
        inclusion=inclusion[details],
        softness=softness(likelihood),
    )


def _sample_until_converged(
    chains: Chains, effort: Effort, budget: int, stages: Stages
) -> tuple[np.ndarray, Diagnostics, dict[str, Diagnostics]]:
    """Double the run until it converges, or until one more doubling would pass `budget` sweeps."""
    (prior, likelihood), spacing = chains.posterior, effort.spacing
    stages.begin("Sampling", effort.chains * effort.first_sweeps)
    chains.tune(effort.tune, effort.tuning_spacing)
    chains.sample(spacing)
    while True:
        f = prior.basis.synthesize(chains.draws.theta)
        spacing *= 2
        last = not effort.can_converge or chains.sweeps_done + effort.extension(spacing) > budget
        if last or not plainly_unconverged(f):
            stages.begin("Checking convergence")
            scalars = likelihood.table.named(chains.draws.noise).items()
            noise = {name: diagnose(each[..., None]) for name, each in scalars if each.ndim == 2}
            own = diagnose(f)
            if last or not any(each.failing.any() for each in (own, *noise.values())):
                return f, own, noise
        del f  # so that two copies are never held
        stages.begin("Sampling further", effort.chains * effort.extension(spacing))
        chains.extend(spacing)
