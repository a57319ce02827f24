"""Moves along a line in θ, inside the interval that the walls leave."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.intrinsics import call_density
from wavepos.kernels.jit import kernel
from wavepos.kernels.ram import acceptance, adapt_width
from wavepos.kernels.state import State, Target, is_active, log_densities, log_density
from wavepos.kernels.waveforms import add_scaled, copy, feasible_interval, total, write_sum

#: The share of moves that reflect. Only under memoryless noise are nearly all accepted.
REFLECTED_IF_MEMORYLESS, REFLECTED_OTHERWISE = 0.9, 0.35


class Line(NamedTuple):
    """A direction: coefficient `k` leads, and ``state.followers`` change in proportion."""

    k: int
    start: int
    shape: np.ndarray  # what a unit change of the lead adds to the signal, from `start` on
    slope: float  # of the log likelihood along the line, if the noise is memoryless
    followers: int  # how many
    tuner: int  # the line's place in state.widths
    stretch: float  # a factor on that width


@kernel
def prior_change(target: Target, state: State, k: int, proposal: float) -> float:
    """Return the change in log prior from one non-zero value of coefficient `k` to another."""
    current, level = state.theta[k], target.level[k]
    if level < 0:
        return (current - proposal) * (current + proposal) / (2 * target.scaling_sd**2)
    row = target.slab_row[level]
    before, after = log_densities(state, target.slab_density, row, current, proposal)
    return after - before


@kernel
def metropolis(
    target: Target,
    state: State,
    rng: np.random.Generator,
    line: Line,
    proposal: float,
    log_ratio: float,
) -> float:
    """Complete `log_ratio` with the followers and the likelihood, then accept or reject."""
    change, size = proposal - state.theta[line.k], line.shape.size
    for i in range(line.followers):
        k = state.followers[i]
        log_ratio += prior_change(target, state, k, state.theta[k] + state.weights[i] * change)
    residuals, logp = state.residuals[line.start :][:size], state.logp[line.start :][:size]
    trial, trial_logp = state.trial_residuals[:size], state.trial_logp[:size]
    if target.memoryless:
        log_ratio += line.slope * change
    else:
        write_sum(trial, residuals, -change, line.shape)
        log_ratio += call_density(target.noise_density, trial, state.values, trial_logp)
        log_ratio -= total(logp)

    probability = acceptance(log_ratio)
    if rng.random() < probability:
        state.theta[line.k] = proposal
        for i in range(line.followers):
            state.theta[state.followers[i]] += state.weights[i] * change
        add_scaled(residuals, -change, line.shape)
        if not target.memoryless:
            copy(logp, trial_logp)
    return probability


@kernel
def window(low: float, high: float, middle: float, half_width: float) -> tuple[float, float]:
    """Return the start and length of the part of ``middle ± half_width`` inside the interval."""
    start = max(low, middle - half_width)
    return start, min(high, middle + half_width) - start


@kernel
def jump_spike(
    target: Target,
    state: State,
    rng: np.random.Generator,
    line: Line,
    interval: tuple[float, float],
    odds: float,
) -> None:
    """Jump from zero to a uniform point of the interval within reach, or back."""
    (low, high), current, level = interval, state.theta[line.k], target.level[line.k]
    if current != 0 and not (low < 0 < high and abs(current) < target.reach[level]):
        return
    start, length = window(low, high, 0.0, target.reach[level])
    value = current if current != 0 else start + length * rng.random()
    # The way back to zero is certain, so only the proposal's density 1/length enters.
    log_birth = math.log(odds * length)
    log_birth += log_density(state, target.slab_density, target.slab_row[level], value)
    proposal, log_ratio = (value, log_birth) if current == 0 else (0.0, -log_birth)
    metropolis(target, state, rng, line, proposal, log_ratio)


@kernel
def slide(
    target: Target,
    state: State,
    rng: np.random.Generator,
    line: Line,
    interval: tuple[float, float],
    tune: bool,
) -> None:
    """Move a non-zero lead by a reflection in its interval, or by RAM.

    Reflections travel where fresh draws would diffuse. RAM's uniform proposal is cut to the
    interval: where the density is flat its width outgrows it, and the move is a fresh draw.
    """
    (low, high), current = interval, state.theta[line.k]
    width = state.widths[line.tuner] * line.stretch
    # The interval is the same from every point of the line, so it may choose the move.
    share = REFLECTED_IF_MEMORYLESS if target.memoryless else REFLECTED_OTHERWISE
    reflecting = high - low < 4 * width and rng.random() < share
    if reflecting:
        proposal, log_ratio = low + high - current, 0.0
    else:
        start, length = window(low, high, current, width)
        proposal = start + length * rng.random()
        # The walls may cut the way back shorter or longer than the way out.
        log_ratio = math.log(length / window(low, high, proposal, width)[1])
    log_ratio += prior_change(target, state, line.k, proposal)
    probability = metropolis(target, state, rng, line, proposal, log_ratio)
    state.tally[0] += probability
    state.tally[1] += 1
    if tune and not reflecting:
        adapt_width(state.widths, state.updates, line.tuner, probability)


@kernel
def move_along(
    target: Target, state: State, rng: np.random.Generator, line: Line, odds: float, tune: bool
) -> None:
    """Try a jump between spike and slab at the given odds, then move within the slab."""
    down, up = feasible_interval(state.residuals[line.start :][: line.shape.size], line.shape)
    interval = state.theta[line.k] + down, state.theta[line.k] + up
    if target.level[line.k] >= 0:
        jump_spike(target, state, rng, line, interval, odds)
    if is_active(target, state, line.k):
        slide(target, state, rng, line, interval, tune)
