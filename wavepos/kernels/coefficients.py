"""Passes over the coefficients: which lines to move along."""

import math

import numpy as np

from wavepos.kernels.jit import kernel
from wavepos.kernels.line import Line, move_along
from wavepos.kernels.state import (
    State,
    Target,
    has_active_parent,
    is_active,
    log_densities,
    spike_weight,
)
from wavepos.kernels.waveforms import add_scaled, dot, under, waveform

#: The least chance that a zero is offered a jump in one sweep.
LEAST_ATTEMPT = 0.05
#: A line with followers is worth its cost when they cancel this share of the lead's energy.
LEAST_OVERLAP = 0.2


@kernel
def noise_rate(target: Target, state: State) -> float:
    """Return the rate of a memoryless noise."""
    distance = target.noise_size
    near, far = log_densities(state, target.noise_density, 0, distance, 2 * distance)
    return (near - far) / distance


@kernel
def slab_odds(target: Target, state: State, k: int) -> float:
    """Return the prior odds of the slab for `k`, given its parent and its children."""
    level = target.level[k]
    if level < 0:
        return math.inf
    off = spike_weight(target, state, level, has_active_parent(target, state.theta, k))
    on = 1 - off
    for side in range(2):
        child = target.children[k, side]
        if child >= 0:
            with_k = spike_weight(target, state, level + 1, True)
            without = spike_weight(target, state, level + 1, False)
            if with_k != without:
                on *= with_k if state.theta[child] == 0 else 1 - with_k
                off *= without if state.theta[child] == 0 else 1 - without
    return on / off


@kernel
def jump_odds(target: Target, state: State, rng: np.random.Generator, k: int) -> float:
    """Return the odds that a jump of `k` must use, or 0 to pass it by.

    Most zeros stay zero, so they are tried only about as often as the prior would free them.
    Dividing the odds by that chance keeps the jump reversible.
    """
    odds = slab_odds(target, state, k)
    attempt = min(1.0, max(odds, LEAST_ATTEMPT))
    return odds / attempt if is_active(target, state, k) or rng.random() < attempt else 0.0


@kernel
def update_singly(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Move each coefficient by itself, coarse to fine."""
    rate, rows = noise_rate(target, state), target.waveforms
    for k in range(state.theta.size):
        odds = jump_odds(target, state, rng, k)
        if odds > 0:
            line = Line(k, rows.start[k], waveform(rows, k), rate * target.mass[k], 0, k, 1.0)
            move_along(target, state, rng, line, odds, tune)


@kernel
def extend_cholesky(gram: np.ndarray, state: State, count: int, member: int) -> float:
    """Write `member`'s row under the factor of the `count` chosen; return its energy left over."""
    factor, row = state.factor, state.factor[count]
    for i in range(count):
        row[i] = (gram[member, state.chosen[i]] - dot(row[:i], factor[i][:i])) / factor[i, i]
    remainder = gram[member, member] - dot(row[:count], row[:count])
    remainder = max(remainder, 1e-12 * gram[member, member])
    row[count] = math.sqrt(remainder)
    return remainder


@kernel
def choose_followers(target: Target, state: State, count: int, remainder: float) -> int:
    """Set the followers that best cancel the newest row of the factor; return their number."""
    weights, overlaps = state.weights, target.overlaps
    for i in range(count):
        weights[i] = -state.factor[count, i]
    for i in range(count - 1, -1, -1):
        weights[i] /= state.factor[i, i]
        add_scaled(weights[:i], -weights[i], state.factor[i][:i])
    kept = 0
    for i in range(count):
        member = state.chosen[i]
        # Dropping the slight ones keeps the line short.
        if weights[i] ** 2 * overlaps.gram[member, member] > 0.01 * remainder:
            state.followers[kept], weights[kept] = overlaps.members[member], weights[i]
            kept += 1
    return kept


@kernel
def superpose_line(target: Target, state: State, k: int, followers: int) -> tuple[int, int, float]:
    """Add up the lead and its followers in ``state.line``; return its ends and its mass."""
    rows = target.waveforms
    start, stop, mass = rows.start[k], rows.start[k] + rows.length[k], target.mass[k]
    for j in state.followers[:followers]:
        start, stop = min(start, rows.start[j]), max(stop, rows.start[j] + rows.length[j])
    state.line[start:stop] = 0.0
    add_scaled(under(rows, k, state.line), 1.0, waveform(rows, k))
    for i in range(followers):
        j = state.followers[i]
        add_scaled(under(rows, j, state.line), state.weights[i], waveform(rows, j))
        mass += state.weights[i] * target.mass[j]
    return start, stop, mass


@kernel
def update_jointly(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Move each cut coefficient while the active ones before it cancel what they can of it.

    This is Gram-Schmidt on the observed points. A line depends only on which earlier members
    are active, which a move along it does not change.
    """
    rate, gram, count = noise_rate(target, state), target.overlaps.gram, 0
    for member in range(target.overlaps.members.size):
        k = target.overlaps.members[member]
        odds = jump_odds(target, state, rng, k)
        if odds == 0:
            continue
        remainder = extend_cholesky(gram, state, count, member)
        if remainder < (1 - LEAST_OVERLAP) * gram[member, member]:
            followers = choose_followers(target, state, count, remainder)
            start, stop, mass = superpose_line(target, state, k, followers)
            tuner, stretch = state.theta.size + member, 1 / math.sqrt(remainder)
            line = Line(k, start, state.line[start:stop], rate * mass, followers, tuner, stretch)
            move_along(target, state, rng, line, odds, tune)
        if is_active(target, state, k):
            state.chosen[count] = member
            count += 1
