"""The likelihood: where the wall is, and what a change of f costs.

A move asks how far it may go and what that gains, and then takes the change or leaves it.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.intrinsics import call_density, density_at, larger
from wavepos.kernels.compiling.jit import kernel, vector_loop, view
from wavepos.kernels.lines.learned import Learned
from wavepos.kernels.lines.waveforms import (
    add_scaled,
    copy,
    dot,
    feasible_interval,
    total,
    write_sum,
)
from wavepos.kernels.noise.elementary import exp

#: The residual of a point with no observation: no move uses it up, and densities skip it.
UNOBSERVED = 1e280
#: Jitter is cut off at this many sds, so that a soft wall is only a shifted hard one.
JITTER_CUT = 5.0
#: A density runs on whole vectors of this many points, so the arrays have that much to spare.
LANES = 8
#: The most laws that a noise may leap to.
MOST_GUIDES = 6
#: Farther out a weight would overflow, and no longer pay for its Jacobian.
FARTHEST_WEIGHT = 1e120


class NoiseLaw(NamedTuple):
    """A noise law and its data. The residuals are ``data`` less the terms, sides folded in."""

    data: np.ndarray
    weight: np.ndarray  # one over each row's relative size, as far as that is known
    counts: np.ndarray  # 1 where a row has a density, and else 0
    observed: int
    density: int
    memoryless: bool  # the log density is a straight line
    size: float  # a typical residual times its weight
    unrounded: int  # the density before rounding
    jitter_slot: int  # −1 unless the law is flexible
    cut: float  # how many sds of jitter the wall lies under f
    stretches: bool  # whether every parameter in the units of y is learned
    half_step: np.ndarray  # of each point of rounded data
    wall_only: np.ndarray  # whether a point bounds f and says no more; empty if none does
    limits: np.ndarray  # the least and the most residual that bounds on f leave; empty without
    tightness: np.ndarray  # one over the square of the room between a point and those bounds
    learned: Learned


class Residuals(NamedTuple):
    """What is known of each point."""

    value: np.ndarray
    weight: np.ndarray  # one over the noise's relative size
    logp: np.ndarray  # of value × weight, unless the law is memoryless


class Guides(NamedTuple):
    """Laws to leap to: a row for each, with an entry for each learned parameter."""

    chance: np.ndarray  # that it is not zero
    centre: np.ndarray
    scale: np.ndarray
    fitted: np.ndarray  # how many rows are


class NoiseState(NamedTuple):
    """A chain's noise parameters and residuals, with room for a trial."""

    parameters: np.ndarray
    rate: np.ndarray  # the slope of a memoryless log density
    wall: np.ndarray  # how far below zero each residual may go
    current: Residuals
    trial: Residuals
    probes: np.ndarray  # room to integrate the law
    guides: Guides  # of its leaps


@view
def arrays(residuals: Residuals) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values, the weights and the log densities."""
    return residuals.value, residuals.weight, residuals.logp


@kernel
def reflecting_share(law: NoiseLaw) -> float:
    """Return the share of moves that should reflect. Only on a straight line do nearly all pass."""
    return 0.9 if law.memoryless else 0.35


@kernel
def interval_along(
    law: NoiseLaw, noise: NoiseState, start: int, shape: np.ndarray
) -> tuple[float, float]:
    """Return the range of multiples of `shape` that the walls let f gain, from `start` on."""
    value = noise.current.value[start:]
    low, high = feasible_interval(value, noise.wall[start:], shape)
    if not law.limits.size:
        return low, high
    down, up = _between_limits(value, law.limits[0][start:], law.limits[1][start:], shape)
    return max(low, down), min(high, up)


@vector_loop
def _between_limits(
    value: np.ndarray, least: np.ndarray, most: np.ndarray, shape: np.ndarray
) -> tuple[float, float]:
    down = up = 1e-300
    for i in range(shape.size):
        near, far = shape[i] / (value[i] - least[i]), shape[i] / (value[i] - most[i])
        up = larger(up, larger(near, far))
        down = larger(down, larger(-near, -far))
    return -1 / down, 1 / up


@kernel
def gain_along(
    law: NoiseLaw, noise: NoiseState, start: int, shape: np.ndarray, mass: float, change: float
) -> float:
    """Return what the log likelihood gains with ``change * shape``, inside that range."""
    if law.memoryless:
        return noise.rate[0] * mass * change
    write_sum(noise.trial.value, noise.current.value[start:], -change, shape)
    # Many moves of a place cross a wall, which is far cheaper to see than a density is to work out.
    if _overshoot(noise.trial.value[: shape.size], noise.wall[start:]) > 0:
        return -math.inf
    return _gain(law, noise, noise.trial.value, noise.current.weight[start:], start, shape.size)


@vector_loop
def _overshoot(value: np.ndarray, wall: np.ndarray) -> float:
    result = 0.0
    for i in range(value.size):
        result = larger(result, -value[i] - wall[i])
    return result


@kernel
def _gain(
    law: NoiseLaw,
    noise: NoiseState,
    values: np.ndarray,
    weights: np.ndarray,
    start: int,
    size: int,
) -> float:
    logp, padded = noise.trial.logp, (size + LANES - 1) & -LANES
    _write_logp(law, noise, values, weights, logp, start, padded)
    return total(logp, size) - total(noise.current.logp[start:], size)


@kernel
def _write_logp(
    law: NoiseLaw,
    noise: NoiseState,
    value: np.ndarray,
    weight: np.ndarray,
    logp: np.ndarray,
    start: int,
    size: int,
) -> None:
    """Fill in the log densities of residuals that stand for the points from `start` on."""
    half = law.half_step[start:]
    call_density(law.density, value, weight, half, size, noise.parameters, logp)
    if law.wall_only.size:
        wall_only, cut = law.wall_only[start:], wall_depth(law, noise)
        for i in range(size):
            inside = (value[i] + half[i]) * weight[i] > -cut
            logp[i] = (0.0 if inside else -math.inf) if wall_only[i] else logp[i]
    if law.limits.size:
        least, most = law.limits[0][start:], law.limits[1][start:]
        for i in range(size):
            logp[i] = logp[i] if (least[i] < value[i]) & (value[i] < most[i]) else -math.inf


@kernel
def wall_depth(law: NoiseLaw, noise: NoiseState) -> float:
    """Return how far under zero the noise may go, where its weight is 1 and before rounding."""
    return law.cut * noise.parameters[law.jitter_slot] if law.cut else 0.0


@kernel
def take_along(
    law: NoiseLaw, noise: NoiseState, start: int, shape: np.ndarray, change: float
) -> None:
    """Make the change that `gain_along` last weighed."""
    add_scaled(noise.current.value[start:], -change, shape)
    if not law.memoryless:
        copy(noise.current.logp[start:], noise.trial.logp, shape.size)


@vector_loop
def write_resized(out: np.ndarray, weight: np.ndarray, shape: np.ndarray, change: float) -> None:
    """Write the weights after the log of the noise's size has gained ``change * shape``."""
    for i in range(shape.size):
        out[i] = weight[i] * exp(-change * shape[i])


@kernel
def gain_of_sizes(
    law: NoiseLaw, noise: NoiseState, start: int, shape: np.ndarray, change: float
) -> float:
    """Return what the log likelihood gains with such a change from `start` on."""
    weight = noise.trial.weight
    write_resized(weight, noise.current.weight[start:], shape, change)
    for i in range(shape.size):
        if not 1 / FARTHEST_WEIGHT < weight[i] < FARTHEST_WEIGHT:
            return -math.inf
    gain = _gain(law, noise, noise.current.value[start:], weight, start, shape.size)
    return gain - change * dot(shape, law.counts[start:])


@kernel
def take_weights(law: NoiseLaw, noise: NoiseState, start: int, size: int) -> None:
    """Make the change that `gain_of_sizes` last weighed."""
    copy(noise.current.weight[start:], noise.trial.weight, size)
    copy(noise.current.logp[start:], noise.trial.logp, size)
    _place_wall(law, noise, start, size)


@kernel
def write_slopes(
    law: NoiseLaw, noise: NoiseState, room: np.ndarray, step: float, out: np.ndarray
) -> None:
    """Write what each row's log density gains as f rises, where it has that `room` to its wall.

    It is taken one to two steps farther out, where it is finite even if it is not at the wall.
    """
    size, weight, trial = law.data.size, noise.current.weight, noise.trial
    for steps in (2.0, 1.0):
        copy(out, trial.logp, size)
        for i in range(size):
            trial.value[i] = room[i] - noise.wall[i] + steps * step / weight[i]
        _write_logp(law, noise, trial.value, weight, trial.logp, 0, size)
    for i in range(size):
        slope = (trial.logp[i] - out[i]) * weight[i] / step
        out[i] = slope if abs(slope) < math.inf else 0.0


@kernel
def headroom(residuals: Residuals, point: int) -> float:
    """Return how far f may rise at one point, until it meets the data."""
    return residuals.value[point]


@kernel
def begin_trial(law: NoiseLaw, noise: NoiseState, rise: float) -> None:
    """Make the trial the current state with f raised by `rise`."""
    trial, current = noise.trial, noise.current
    copy(trial.weight, current.weight, law.data.size)
    for i in range(law.data.size):
        trial.value[i] = current.value[i] - rise


@kernel
def evaluate(law: NoiseLaw, noise: NoiseState, residuals: Residuals) -> float:
    """Return the log likelihood under the present parameters, less the weights' Jacobian."""
    size, value, logp = law.data.size, residuals.value, residuals.logp
    if not law.memoryless:
        _write_logp(law, noise, value, residuals.weight, logp, 0, size)
        return total(logp, size)
    for i in range(size):
        residual = value[i] if value[i] > 0 else math.nan
        logp[i] = 0.0 if residual > UNOBSERVED / 2 else residual
    for i in range(size if law.wall_only.size else 0):
        logp[i] *= 1 - law.wall_only[i]
    mean = total(logp, size) / law.observed
    return law.observed * density_at(law.density, (mean,), noise.parameters)[0]


@kernel
def log_likelihood(law: NoiseLaw, noise: NoiseState) -> float:
    """Return the same for the chain as it stands."""
    if law.memoryless:
        return evaluate(law, noise, noise.current)
    return total(noise.current.logp, law.data.size)


@kernel
def _place_wall(law: NoiseLaw, noise: NoiseState, start: int, size: int) -> None:
    if law.jitter_slot >= 0:
        cut, half = wall_depth(law, noise), law.half_step[start:]
        wall, weight = noise.wall[start:], noise.current.weight[start:]
        for i in range(size):
            wall[i] = half[i] + cut / weight[i]


@kernel
def take_trial(law: NoiseLaw, noise: NoiseState) -> None:
    """Keep the trial, once `evaluate` has weighed it."""
    copy(noise.current.value, noise.trial.value, law.data.size)
    take_weights(law, noise, 0, law.data.size)
    size = law.size
    near, far = density_at(law.density, (size, 2 * size), noise.parameters)
    noise.rate[0] = (near - far) / size


@kernel
def reset_to_trial(law: NoiseLaw, noise: NoiseState) -> None:
    """Keep a trial that is feasible, though rounding may have carried it just through the wall."""
    value, wall = noise.trial.value, noise.wall
    take_weights(law, noise, 0, law.data.size)
    for i in range(law.data.size):
        value[i] = max(abs(value[i] + wall[i]), 1e-12 * wall[i] + 1e-280) - wall[i]
    evaluate(law, noise, noise.trial)
    take_trial(law, noise)
