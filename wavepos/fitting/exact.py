"""Samples the posterior on each of a few bases until it converges."""

import numpy as np

from wavepos.fitting.driver import sample_until_agreed
from wavepos.fitting.effort import Effort
from wavepos.fitting.monotone import project
from wavepos.fitting.noise_check import check_noise
from wavepos.fitting.packing import as_idata
from wavepos.fitting.results import BasisResults, Request
from wavepos.laws.flexible_likelihood import bind_noise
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
) -> list[BasisResults]:
    """Return the posterior on each basis."""
    likelihood, parts = bind_noise(request.noise, request.series), []
    for number, (basis, own) in enumerate(zip(bases, rng.spawn(len(bases)), strict=True), start=1):
        stages.suffix = f", basis {number} of {len(bases)}" if len(bases) > 1 else ""
        posterior = Posterior.bind(likelihood, basis, request.prior)
        parts.append(_fit_basis(request, posterior, effort, own, stages))
    return parts


def _fit_basis(
    request: Request, posterior: Posterior, effort: Effort, rng: np.random.Generator, stages: Stages
) -> BasisResults:
    """Run the chains of one posterior, and judge them and the noise law."""
    (prior, likelihood), rngs = posterior, rng.spawn(effort.chains)
    chains = Chains(posterior, rngs, effort.draws, effort.sampler, effort.cores, stages.advance)
    f, verdict = sample_until_agreed(chains, effort, stages)

    theta, basis, sweeps = chains.draws.theta, prior.basis, chains.sweeps_done
    inclusion = (theta != 0).mean(axis=(0, 1))
    check = check_noise(likelihood, f, chains.draws.noise, prior.detail_share(inclusion))
    f = request.series.restore(f)
    if request.monotone:
        theta = prior.centred_coefficients(project(f, request.series, request.monotone))
    variables = likelihood.named(chains.draws.noise, rng) | prior.table.named(chains.draws.prior)
    variables |= prior.both_forms(theta, rng) | {"f": f}
    advice = effort.advice(sweeps)
    return BasisResults(
        basis=basis,
        idata=as_idata(request, variables, chains.draws.acceptance, sweeps, basis.primary_level),
        diagnostics=verdict.f,
        disagreement=verdict.warning(effort.limits, request.observations, advice),
        noise_check=check,
        inclusion=inclusion[basis.level >= 0],
    )
