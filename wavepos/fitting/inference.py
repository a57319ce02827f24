"""Samples one posterior until it converges, and packs the draws as PyMC would."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from wavepos.fitting.convergence import Diagnostics, diagnose, disagreement, plainly_unconverged
from wavepos.fitting.effort import Effort
from wavepos.fitting.noise_check import check_noise
from wavepos.fitting.results import BasisResults
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import Chains
from wavepos.series.positions import Observations
from wavepos.support.compat import from_groups
from wavepos.support.progress import Stages


def fit_exactly(
    posterior: Posterior,
    observations: Observations,
    effort: Effort,
    rng: np.random.Generator,
    stages: Stages,
) -> BasisResults:
    """Run the chains of one posterior, and judge them and the noise law."""
    likelihood, rngs = posterior.likelihood, rng.spawn(effort.chains)
    budget = effort.budget(likelihood.series.y.size, likelihood.memoryless)
    chains = Chains(posterior, rngs, effort.draws, effort.sampler, effort.cores, stages.advance)
    f, own, noise = _sample_until_converged(chains, effort, budget, stages)
    advice = effort.advice(max(budget, chains.sweeps_done))
    return BasisResults(
        basis=posterior.prior.basis,
        idata=_as_idata(chains, f, observations.coordinates()),
        diagnostics=own,
        disagreement=disagreement(own, noise, observations.positions(), advice),
        noise_check=check_noise(likelihood, f, chains.draws.noise),
    )


def _sample_until_converged(
    chains: Chains, effort: Effort, budget: int, stages: Stages
) -> tuple[np.ndarray, Diagnostics, dict[str, Diagnostics]]:
    """Double the run until it converges, or until one more doubling would pass `budget` sweeps."""
    (prior, likelihood), spacing = chains.posterior, effort.spacing
    table = likelihood.table
    stages.begin("Sampling", effort.chains * effort.first_sweeps)
    chains.tune(effort.tune, effort.tuning_spacing)
    chains.sample(spacing)
    while True:
        f = prior.basis.synthesize(chains.draws.theta)
        spacing *= 2
        last = not effort.can_converge or chains.sweeps_done + effort.extension(spacing) > budget
        if last or not plainly_unconverged(f):
            stages.begin("Checking convergence")
            likelihood.series.restore(f)
            noise = {
                name: diagnose(chains.draws.noise[..., [table.slots[name]]])
                for name in table.learned
            }
            own = diagnose(f)
            if last or not any(each.failing.any() for each in (own, *noise.values())):
                return f, own, noise
        del f  # so that two copies are never held
        stages.begin("Sampling further", effort.chains * effort.extension(spacing))
        chains.extend(spacing)


def _as_idata(chains: Chains, f: np.ndarray, positions: np.ndarray) -> Any:
    """Return the groups, variables and dimensions that ``pm.sample`` gives for the same model.

    The chains' own array of θ is taken over, so they cannot be run further.
    """
    (prior, likelihood), (theta, _, _, acceptance) = chains.posterior, chains.draws
    latent = np.empty_like(theta)
    for chain, rng in enumerate(chains.rngs):
        latent[chain] = prior.to_latent(theta[chain], rng)
        theta[chain] = prior.restore(theta[chain])

    axes = ("chain", "draw")
    variables = {
        name: ((*axes, "level")[: 2 + slots.ndim], draws[..., slots])
        for law, draws in ((likelihood, chains.draws.noise), (prior, chains.draws.prior))
        for name, slots in law.table.slots.items()
        if name in law.table.learned
    }
    variables["theta_latent"] = ((*axes, "coefficient"), latent)
    variables["theta"] = ((*axes, "coefficient"), theta)
    variables["f"] = ((*axes, "position"), f)
    samples = {axis: np.arange(size) for axis, size in zip(axes, f.shape, strict=False)}
    coordinates = {"position": positions, "coefficient": np.arange(prior.basis.size)}
    if any("level" in dims for dims, _ in variables.values()):
        coordinates["level"] = np.array(prior.basis.levels)
    attributes = {
        "inference_library": "pymc",
        "inference_library_version": pm.__version__,
        "sweeps": chains.sweeps_done,
    }
    y, seen = likelihood.series.y, likelihood.series.observed
    return from_groups(
        {
            "posterior": xr.Dataset(variables, samples | coordinates, attributes),
            "sample_stats": xr.Dataset(
                {"acceptance_rate": (axes, acceptance)}, samples, attributes
            ),
            "observed_data": xr.Dataset(
                {"y": ("observation", y[seen])}, {"observation": positions[seen]}
            ),
        }
    )
