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
#: Jitter is cut off at this many sds, so that a soft wall is only a shifted hard one.
JITTER_CUT = 5.0
#: A density runs on whole vectors of this many points, so the arrays have that much to spare.
LANES = 8


class Likelihood(NamedTuple):
    """A noise law and its data. The residuals are ``data`` − Wᵀθ, with the side folded in."""

    data: np.ndarray
    observed: int
    mass: np.ndarray  # each waveform's sum over the observed points
    density: int
    memoryless: bool  # the log density is a straight line
    size: float  # a typical residual
    unrounded: int  # the density before rounding
    jitter_slot: int  # −1 unless the law is flexible
    cut: float  # how many sds of jitter the wall lies under f
    stretches: bool  # whether every parameter in the units of y is learned
    half_step: np.ndarray  # of each point of rounded data
    wall_only: np.ndarray  # whether a point bounds f and says no more; empty if none does
    learned: Learned


class Residuals(NamedTuple):
    """What is known of each point."""

    value: np.ndarray
    weight: np.ndarray  # one over the noise's relative size
    logp: np.ndarray  # of value × weight, unless the law is memoryless


class Noise(NamedTuple):
    """A chain's noise parameters and residuals, with room for a trial."""

    parameters: np.ndarray
    rate: np.ndarray  # the slope of a memoryless log density
    wall: np.ndarray  # how far below zero each residual may go
    current: Residuals
    trial: Residuals
    probes: np.ndarray  # room to integrate the law


@kernel
def reflecting_share(likelihood: Likelihood) -> float:
    """Return the share of moves that should reflect. Only on a straight line do nearly all pass."""
    return 0.9 if likelihood.memoryless else 0.35


@kernel
def interval_along(noise: Noise, start: int, shape: np.ndarray) -> tuple[float, float]:
    """Return the range of multiples of `shape` that the wall lets f gain, from `start` on."""
    return feasible_interval(noise.current.value[start:], noise.wall[start:], shape)


@kernel
def gain_along(
    likelihood: Likelihood, noise: Noise, start: int, shape: np.ndarray, mass: float, change: float
) -> float:
    """Return what the log likelihood gains with ``change * shape``, inside that range."""
    if likelihood.memoryless:
        return noise.rate[0] * mass * change
    write_sum(noise.trial.value, noise.current.value[start:], -change, shape)
    return _gain(
        likelihood, noise, noise.trial.value, noise.current.weight[start:], start, shape.size
    )


@kernel
def _gain(
    likelihood: Likelihood,
    noise: Noise,
    values: np.ndarray,
    weights: np.ndarray,
    start: int,
    size: int,
) -> float:
    logp, padded = noise.trial.logp, (size + LANES - 1) & -LANES
    _write_logp(likelihood, noise, Residuals(values, weights, logp), start, padded)
    return total(logp, size) - total(noise.current.logp[start:], size)


@kernel
def _write_logp(
    likelihood: Likelihood, noise: Noise, residuals: Residuals, start: int, size: int
) -> None:
    """Fill in the log densities of residuals that stand for the points from `start` on."""
    (value, weight, logp), half = residuals, likelihood.half_step[start:]
    call_density(likelihood.density, value, weight, half, size, noise.parameters, logp)
    if likelihood.wall_only.size:
        wall_only, cut = likelihood.wall_only[start:], _cut(likelihood, noise)
        for i in range(size):
            inside = (value[i] + half[i]) * weight[i] > -cut
            logp[i] = (0.0 if inside else -math.inf) if wall_only[i] else logp[i]


@kernel
def _cut(likelihood: Likelihood, noise: Noise) -> float:
    return likelihood.cut * noise.parameters[likelihood.jitter_slot] if likelihood.cut else 0.0


@kernel
def take_along(
    likelihood: Likelihood, noise: Noise, start: int, shape: np.ndarray, change: float
) -> None:
    """Make the change that `gain_along` last weighed."""
    add_scaled(noise.current.value[start:], -change, shape)
    if not likelihood.memoryless:
        copy(noise.current.logp[start:], noise.trial.logp, shape.size)


@kernel
def gain_of_weights(likelihood: Likelihood, noise: Noise, start: int, size: int) -> float:
    """Return the gain, less the Jacobian, if the first `size` trial weights apply from `start`."""
    return _gain(likelihood, noise, noise.current.value[start:], noise.trial.weight, start, size)


@kernel
def take_weights(likelihood: Likelihood, noise: Noise, start: int, size: int) -> None:
    """Make the change that `gain_of_weights` last weighed."""
    copy(noise.current.weight[start:], noise.trial.weight, size)
    copy(noise.current.logp[start:], noise.trial.logp, size)
    _place_wall(likelihood, noise, start, size)


@kernel
def headroom(residuals: Residuals, point: int) -> float:
    """Return how far f may rise at one point, until it meets the data."""
    return residuals.value[point]


@kernel
def begin_trial(likelihood: Likelihood, noise: Noise, rise: float) -> None:
    """Make the trial the current state with f raised by `rise`."""
    trial, current = noise.trial, noise.current
    copy(trial.weight, current.weight, likelihood.data.size)
    for i in range(likelihood.data.size):
        trial.value[i] = current.value[i] - rise


@kernel
def evaluate(likelihood: Likelihood, noise: Noise, residuals: Residuals) -> float:
    """Return the log likelihood under the present parameters, less the weights' Jacobian."""
    size, value, logp = likelihood.data.size, residuals.value, residuals.logp
    if not likelihood.memoryless:
        _write_logp(likelihood, noise, Residuals(value, residuals.weight, logp), 0, size)
        return total(logp, size)
    for i in range(size):
        residual = value[i] if value[i] > 0 else math.nan
        logp[i] = 0.0 if residual > UNOBSERVED / 2 else residual
    for i in range(size if likelihood.wall_only.size else 0):
        logp[i] *= 1 - likelihood.wall_only[i]
    mean = total(logp, size) / likelihood.observed
    return likelihood.observed * density_at(likelihood.density, (mean,), noise.parameters)[0]


@kernel
def log_likelihood(likelihood: Likelihood, noise: Noise) -> float:
    """Return the same for the chain as it stands."""
    if likelihood.memoryless:
        return evaluate(likelihood, noise, noise.current)
    return total(noise.current.logp, likelihood.data.size)


@kernel
def _place_wall(likelihood: Likelihood, noise: Noise, start: int, size: int) -> None:
    if likelihood.jitter_slot >= 0:
        cut, half = _cut(likelihood, noise), likelihood.half_step[start:]
        wall, weight = noise.wall[start:], noise.current.weight[start:]
        for i in range(size):
            wall[i] = half[i] + cut / weight[i]


@kernel
def take_trial(likelihood: Likelihood, noise: Noise) -> None:
    """Keep the trial, once `evaluate` has weighed it."""
    copy(noise.current.value, noise.trial.value, likelihood.data.size)
    take_weights(likelihood, noise, 0, likelihood.data.size)
    size = likelihood.size
    near, far = density_at(likelihood.density, (size, 2 * size), noise.parameters)
    noise.rate[0] = (near - far) / size


@kernel
def reset_to_trial(likelihood: Likelihood, noise: Noise) -> None:
    """Keep a trial that is feasible, though rounding may have carried it just through the wall."""
    value, wall = noise.trial.value, noise.wall
    take_weights(likelihood, noise, 0, likelihood.data.size)
    for i in range(likelihood.data.size):
        value[i] = max(abs(value[i] + wall[i]), 1e-12 * wall[i] + 1e-280) - wall[i]
    evaluate(likelihood, noise, noise.trial)
    take_trial(likelihood, noise)
