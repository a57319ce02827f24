"""The likelihood: where the wall is, and what a change of f costs.

A move asks how far it may go and what that gains, and then takes the change or leaves it.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.intrinsics import call_density, density_at
from wavepos.kernels.jit import kernel
from wavepos.kernels.learned import Learned
from wavepos.kernels.waveforms import add_scaled, copy, feasible_interval, total, write_sum

#: The residual of a point with no observation: no move uses it up, and densities skip it.
UNOBSERVED = 1e280


class Likelihood(NamedTuple):
    """A noise law and its data. The residuals are ``data`` − Wᵀθ, with the side folded in."""

    data: np.ndarray
    observed: int
    mass: np.ndarray  # each waveform's sum over the observed points
    density: int
    memoryless: bool  # the log density is a straight line
    size: float  # a typical residual
    learned: Learned


class Noise(NamedTuple):
    """A chain's residuals and noise parameters, with room for a trial."""

    parameters: np.ndarray
    rate: np.ndarray  # the slope of a memoryless log density
    residuals: np.ndarray
    logp: np.ndarray  # of each residual, unless the law is memoryless
    trial: np.ndarray
    trial_logp: np.ndarray


@kernel
def reflecting_share(likelihood: Likelihood) -> float:
    """Return the share of moves that should reflect. Only on a straight line do nearly all pass."""
    return 0.9 if likelihood.memoryless else 0.35


@kernel
def interval_along(noise: Noise, start: int, shape: np.ndarray) -> tuple[float, float]:
    """Return the range of multiples of `shape` that the wall lets f gain, from `start` on."""
    return feasible_interval(noise.residuals[start:][: shape.size], shape)


@kernel
def gain_along(
    likelihood: Likelihood, noise: Noise, start: int, shape: np.ndarray, mass: float, change: float
) -> tuple[float, float]:
    """Return the log likelihood with ``change * shape`` and without, but for a constant."""
    if likelihood.memoryless:
        return noise.rate[0] * mass * change, 0.0
    trial = noise.trial[: shape.size]
    write_sum(trial, noise.residuals[start:], -change, shape)
    after = call_density(likelihood.density, trial, noise.parameters, noise.trial_logp)
    return after, total(noise.logp[start:][: shape.size])


@kernel
def take_along(
    likelihood: Likelihood, noise: Noise, start: int, shape: np.ndarray, change: float
) -> None:
    """Make the change that `gain_along` last weighed."""
    add_scaled(noise.residuals[start:][: shape.size], -change, shape)
    if not likelihood.memoryless:
        copy(noise.logp[start:], noise.trial_logp[: shape.size])


@kernel
def headroom(residuals: np.ndarray, point: int) -> float:
    """Return how far f may rise at one point."""
    return residuals[point]


@kernel
def _evaluate(
    likelihood: Likelihood, noise: Noise, residuals: np.ndarray, out: np.ndarray
) -> float:
    if not likelihood.memoryless:
        return call_density(likelihood.density, residuals, noise.parameters, out)
    for i in range(residuals.size):
        residual = residuals[i] if residuals[i] > 0 else math.nan
        out[i] = 0.0 if residual > UNOBSERVED / 2 else residual
    mean = total(out) / likelihood.observed
    return likelihood.observed * density_at(likelihood.density, (mean,), noise.parameters)[0]


@kernel
def _read_rate(likelihood: Likelihood, noise: Noise) -> None:
    size = likelihood.size
    near, far = density_at(likelihood.density, (size, 2 * size), noise.parameters)
    noise.rate[0] = (near - far) / size


@kernel
def log_likelihood(likelihood: Likelihood, noise: Noise) -> float:
    """Return the log likelihood as it stands."""
    return _evaluate(likelihood, noise, noise.residuals, noise.logp)


@kernel
def log_trial(likelihood: Likelihood, noise: Noise) -> float:
    """Return the log likelihood of the trial residuals, under the parameters as they are now."""
    return _evaluate(likelihood, noise, noise.trial, noise.trial_logp)


@kernel
def take_trial(likelihood: Likelihood, noise: Noise) -> None:
    """Keep what `log_trial` last weighed."""
    copy(noise.residuals, noise.trial)
    copy(noise.logp, noise.trial_logp)
    _read_rate(likelihood, noise)


@kernel
def reset_to_trial(likelihood: Likelihood, noise: Noise) -> None:
    """Keep trial residuals that are feasible but for rounding."""
    for i in range(noise.trial.size):
        noise.trial[i] = max(abs(noise.trial[i]), 1e-280)
    log_trial(likelihood, noise)
    take_trial(likelihood, noise)
