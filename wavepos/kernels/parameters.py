"""RAM moves of the learned parameters of the prior and of the noise."""

import math

import numpy as np

from wavepos.kernels.intrinsics import call_density
from wavepos.kernels.jit import kernel
from wavepos.kernels.ram import JOINT_TARGET, acceptance, adapt_shape, adapt_width, propose
from wavepos.kernels.state import (
    POSITIVE,
    UNIT,
    UNOBSERVED,
    State,
    Target,
    has_active_parent,
    log_densities,
    log_density,
    spike_weight,
)
from wavepos.kernels.waveforms import copy, total


@kernel
def displace(target: Target, state: State, index: int, distance: float) -> float:
    """Move a learned parameter on its unbounded scale; return the change in its log prior there."""
    learned = target.learned
    before = state.values[learned.slot[index]]
    after, log_jacobian = before + distance, 0.0
    if learned.support[index] == POSITIVE:
        after, log_jacobian = before * math.exp(distance), distance
    elif learned.support[index] == UNIT:
        growth = math.exp(distance)
        normaliser = 1 - before + before * growth
        after, log_jacobian = before * growth / normaliser, distance - 2 * math.log(normaliser)
    state.values[learned.slot[index]] = after
    old, new = log_densities(state, learned.density[index], learned.row[index], before, after)
    # A value that rounds onto an end of its support would stay there for ever.
    at_end = after == 0 or (after == 1 and learned.support[index] == UNIT)
    return -math.inf if at_end else new - old + log_jacobian


@kernel
def gather(
    target: Target, state: State, theta: np.ndarray, level: int
) -> tuple[int, int, int, int]:
    """Put a level's non-zero values in the scratch array, and count its coefficients.

    Returns the numbers that are non-zero, that have an active parent, that are both, and all.
    """
    first, last = target.level_start[level], target.level_start[level + 1]
    active = favoured = both = 0
    for k in range(first, last):
        parent_active, nonzero = has_active_parent(target, theta, k), theta[k] != 0
        state.trial_residuals[active] = theta[k]
        active += nonzero
        favoured += parent_active
        both += nonzero and parent_active
    return active, favoured, both, last - first


@kernel
def log_binomial(spike: float, active: int, count: int) -> float:
    """Return the log probability of one pattern of `active` non-zeros among `count`."""
    result = active * math.log(1 - spike) if active else 0.0
    return result + ((count - active) * math.log(spike) if count > active else 0.0)


@kernel
def log_pattern(
    target: Target, state: State, level: int, counts: tuple[int, int, int, int]
) -> float:
    """Return the log prior probability of a level's zeros, given their parents."""
    active, favoured, both, count = counts
    result = log_binomial(spike_weight(target, state, level, True), both, favoured)
    spike = spike_weight(target, state, level, False)
    return result + log_binomial(spike, active - both, count - favoured)


@kernel
def log_slab(target: Target, state: State, level: int, active: int) -> float:
    """Return the slab's log density of the values that `gather` set aside."""
    parameters = state.values[target.slab_row[level] :]
    values = state.trial_residuals[:active]
    return call_density(target.slab_density, values, parameters, state.trial_logp)


@kernel
def update_prior(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Move each learned parameter of the prior by itself."""
    learned, level, counts = target.learned, -1, (0, 0, 0, 0)
    for index in range(learned.noise_count, learned.slot.size):
        if learned.level[index] != level:
            level = learned.level[index]
            counts = gather(target, state, state.theta, level)
        slot, width = learned.slot[index], state.widths.size - learned.slot.size + index
        of_spike = slot == target.alpha_row + level or slot == target.persistence_row + level
        current, log_ratio = state.values[slot], 0.0
        for sign in (-1.0, 1.0):
            if sign > 0:
                distance = state.widths[width] * rng.standard_normal()
                log_ratio += displace(target, state, index, distance)
            if of_spike:
                log_ratio += sign * log_pattern(target, state, level, counts)
            else:
                log_ratio += sign * log_slab(target, state, level, counts[0])
        probability = acceptance(log_ratio)
        if rng.random() >= probability:
            state.values[slot] = current
        if tune:
            adapt_width(state.widths, state.updates, width, probability)


@kernel
def log_likelihood(target: Target, state: State, residuals: np.ndarray, out: np.ndarray) -> float:
    """Return the noise's log density of all `residuals`; fill `out` unless it is memoryless."""
    if not target.memoryless:
        return call_density(target.noise_density, residuals, state.values, out)
    for i in range(residuals.size):
        residual = residuals[i] if residuals[i] > 0 else math.nan
        out[i] = 0.0 if residual > UNOBSERVED / 2 else residual
    mean = total(out[: residuals.size]) / target.observed
    return target.observed * log_density(state, target.noise_density, 0, mean)


@kernel
def update_noise(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Move the noise's parameters and the height of f together.

    A lower f and a larger noise explain the data about equally well, so neither moves far alone.
    """
    count, points, scaling = target.learned.noise_count, state.residuals.size, target.level_start[0]
    unit, move, saved = state.block[0], state.block[1], state.block[2]
    trial = state.trial_residuals[:points]
    propose(state.noise_shape, rng, unit, move)
    log_ratio = -log_likelihood(target, state, state.residuals, state.logp)
    for index in range(count):
        saved[index] = state.values[target.learned.slot[index]]
        log_ratio += displace(target, state, index, move[index])
    for i in range(points):
        trial[i] = state.residuals[i] - move[count]
    log_ratio += log_likelihood(target, state, trial, state.trial_logp)
    lift = target.lift * move[count]
    log_ratio -= lift * (total(state.theta[:scaling]) + scaling * lift / 2) / target.scaling_sd**2

    probability = acceptance(log_ratio)
    if rng.random() < probability:
        copy(state.residuals, trial)
        copy(state.logp, state.trial_logp[:points])
        for k in range(scaling):
            state.theta[k] += lift
    else:
        for index in range(count):
            state.values[target.learned.slot[index]] = saved[index]
    if tune:
        state.updates[-1] += 1
        adapt_shape(state.noise_shape, unit, move, probability - JOINT_TARGET, state.updates[-1])
