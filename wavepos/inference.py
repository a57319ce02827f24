"""Samples one posterior until it converges, and packs the draws as PyMC would."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from wavepos.chains import Chains
from wavepos.compat import from_groups
from wavepos.convergence import Diagnostics, diagnose, plainly_unconverged
from wavepos.effort import Effort


class Outcome(NamedTuple):
    """The draws of f by chain and draw, and the diagnostics of f and of each noise parameter."""

    f: np.ndarray
    signal: Diagnostics
    noise: dict[str, Diagnostics]


def sample_until_converged(
    chains: Chains, effort: Effort, budget: int, announce: Callable[[str, int], None]
) -> Outcome:
    """Double the run until it converges, or until one more doubling would pass `budget` sweeps."""
    posterior, spacing = chains.posterior, effort.spacing
    names = [name for name in posterior.learned if name in posterior.likelihood.settings]
    announce("Sampling", effort.first_sweeps)
    chains.tune(effort.tune, effort.tuning_spacing)
    chains.sample(spacing)
    while True:
        f = posterior.signal.basis.synthesize(chains.draws.theta)
        spacing *= 2
        last = not effort.can_converge or chains.sweeps_done + effort.extension(spacing) > budget
        if last or not plainly_unconverged(f):
            announce("Checking convergence", 0)
            f += posterior.signal.centre
            noise = {
                name: diagnose(chains.draws.values[..., [posterior.slots[name]]]) for name in names
            }
            signal = diagnose(f)
            if last or not any(each.failing.any() for each in (signal, *noise.values())):
                return Outcome(f, signal, noise)
        del f  # so that two copies are never held
        announce("Sampling further", effort.extension(spacing))
        chains.extend(spacing)


def as_idata(chains: Chains, f: np.ndarray, positions: np.ndarray) -> Any:
    """Return the groups, variables and dimensions that ``pm.sample`` gives for the same model.

    The chains' own array of θ is taken over, so they cannot be run further.
    """
    posterior, (theta, values, acceptance) = chains.posterior, chains.draws
    signal, y = posterior.signal, posterior.likelihood.y
    latent = np.empty_like(theta)
    for chain, rng in enumerate(chains.rngs):
        latent[chain] = signal.to_latent(theta[chain], rng)
    theta += signal.centre * signal.basis._constant

    axes = ("chain", "draw")
    variables = {
        name: ((*axes, "level")[: 2 + slots.ndim], values[..., slots])
        for name, slots in posterior.slots.items()
        if name in posterior.learned
    }
    variables["theta_latent"] = ((*axes, "coefficient"), latent)
    variables["theta"] = ((*axes, "coefficient"), theta)
    variables["f"] = ((*axes, "position"), f)
    samples = {axis: np.arange(size) for axis, size in zip(axes, f.shape, strict=False)}
    coordinates = {"position": positions, "coefficient": np.arange(signal.basis.size)}
    if any("level" in dims for dims, _ in variables.values()):
        coordinates["level"] = np.array(signal.basis.levels)
    attributes = {
        "inference_library": "pymc",
        "inference_library_version": pm.__version__,
        "sweeps": chains.sweeps_done,
    }
    seen = ~np.isnan(y)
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
