"""Moves between the shapes of `FlexibleNoise`, and of its extras to zero and back.

A new shape alone would seldom fit. So the noise is also stretched, and f raised, until two of its
quantiles are where they were. Both depend only on the old shape and the new, so it is a shear.
"""

import math

import numpy as np

from wavepos.kernels.compiling.intrinsics import call_density
from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.lines.learned import Learned, displace, log_prior, unbounded
from wavepos.kernels.noise.edge import balance, usual_rise
from wavepos.kernels.noise.elementary import exp
from wavepos.kernels.noise.flexible import CLEAN, FLAT, JITTER, ONSET, RATE, RISE, TAIL, VARIATION
from wavepos.kernels.noise.leaps import leap
from wavepos.kernels.noise.likelihood import NoiseLaw, NoiseState

#: Distances from the wall at which a law is integrated, in units of its rough size.
GRID = np.geomspace(2e-4, 40, 64)
#: For each slot: a typical value of an extra that is not zero, and its spread on the unbounded
#: scale. They only guide proposals. The jitter is in scales of a delay, and the rise in usual ones.
TYPICAL = np.array([0, 0.1, 0.1, 0.3, 0.15, 1, 8])
SPREAD = np.array([0, 0.35, 1.5, 1.7, 1.0, 0.25, 1.5])
#: In place of a slot: all the extras, in a leap.
ALL = -1
#: The jitter and the rise are slowest to settle, since the level of f goes with them.
TURNS = np.array([RATE, TAIL, CLEAN, VARIATION, ONSET, *[RISE] * 2, *[JITTER] * 4, *[ALL] * 3])
ONES = np.ones(GRID.size)


@kernel
def share_below(mass: np.ndarray, share: float) -> float:
    """Return the place on the grid that has that much of `mass` below it."""
    i = 0
    while share > mass[i] and i < GRID.size - 1:
        share, i = share - mass[i], i + 1
    return GRID[i] * (GRID[1] / GRID[0]) ** (min(1.0, share / (mass[i] + 1e-300)) - 0.5)


@kernel
def quantiles(law: NoiseLaw, noise: NoiseState, anchor: float) -> tuple[float, float]:
    """Return roughly the `anchor` quantile and the spread of the noise, in scales of a delay."""
    parameters, points, mass = noise.parameters, noise.probes[0], noise.probes[1]
    rate, jitter = parameters[RATE], parameters[JITTER]
    clean = parameters[CLEAN] if jitter > 0 else 0.0
    unit, wall = (1 - clean) ** 2 / rate + 3 * jitter, law.cut * jitter
    for i in range(GRID.size):
        points[i] = unit * GRID[i] - wall
    # The flat does not stretch with the rest, so with it the way back would be another shear.
    flat, parameters[FLAT] = parameters[FLAT], 0.0
    call_density(law.unrounded, points, ONES, ONES, GRID.size, parameters, mass)
    parameters[FLAT] = flat
    for i in range(GRID.size):
        mass[i] = exp(mass[i]) * unit * GRID[i] * math.log(GRID[1] / GRID[0])
    low, lower, upper = share_below(mass, anchor), share_below(mass, 0.2), share_below(mass, 0.8)
    return rate * (unit * low - wall) if anchor > 0 else 0.0, rate * unit * (upper - lower)


@kernel
def change_extra(law: NoiseLaw, noise: NoiseState, rng: np.random.Generator, index: int) -> float:
    """Move an extra, or switch it on or off; return the log ratio of priors and proposals."""
    learned, parameters = law.learned, noise.parameters
    slot = learned.slot[index]
    before = parameters[slot]
    if learned.spike[index] == 0 or rng.random() < 0.6:
        distance = 2 * SPREAD[slot] * 0.05 ** rng.random() * rng.standard_normal()
        return displace(learned, parameters, index, distance) if before != 0 else -math.inf
    typical = TYPICAL[slot] / (parameters[RATE] if slot == JITTER else 1.0)
    typical *= usual_rise(parameters[JITTER]) if slot == RISE else 1.0
    if before == 0:
        parameters[slot] = typical
        displace(learned, parameters, index, SPREAD[slot] * rng.standard_normal())
    z = unbounded(learned, index, parameters[slot]) - unbounded(learned, index, typical)
    log_birth = log_prior(learned, parameters, index) + (z / SPREAD[slot]) ** 2 / 2
    log_birth += math.log(math.sqrt(2 * math.pi) * SPREAD[slot] * (1 / learned.spike[index] - 1))
    if before != 0:
        parameters[slot] = 0.0
    return log_birth if before == 0 else -log_birth


@kernel
def far_delay(parameters: np.ndarray) -> float:
    """Return roughly the 95% quantile of a delay, in its own scale."""
    tail, onset = parameters[TAIL], parameters[ONSET] * balance(parameters[CLEAN])
    return onset + (math.expm1(3 * tail) / tail if tail else 3.0)


@kernel
def index_of(learned: Learned, slot: int) -> int:
    """Return the place of a slot among the learned parameters, or −1."""
    index = learned.slot.size - 1
    while index >= 0 and learned.slot[index] != slot:
        index -= 1
    return index


@kernel
def propose_shape(
    law: NoiseLaw, noise: NoiseState, rng: np.random.Generator, slot: int
) -> tuple[float, float]:
    """Change one parameter and its like; return how far f is to rise, and the log ratio so far."""
    learned, parameters = law.learned, noise.parameters
    index, rate = index_of(learned, slot), parameters[RATE]
    if index < 0 and (slot != ALL or not noise.guides.fitted[0]):
        return 0.0, -math.inf
    clean, jittery = parameters[CLEAN], parameters[JITTER] > 0
    # Beside clean points, the delays may change by themselves.
    alone = jittery and clean > 0 and (slot == ONSET or (slot == TAIL and rng.random() < 0.5))
    whole = not alone and (slot in (RATE, TAIL, JITTER, RISE, ALL) or (slot == CLEAN and jittery))
    anchor = 0.0 if rng.random() < 0.25 else min(0.5, 0.015 ** rng.random())
    low, spread = quantiles(law, noise, anchor) if whole else (0.0, far_delay(parameters))
    if slot == RATE:  # only the size changes
        log_ratio, new_low = 0.0, low
        new_spread = spread * math.exp(2 * rng.standard_normal() / math.sqrt(law.observed))
    else:
        if slot == ALL:
            log_ratio = leap(learned, parameters, noise.guides, rng)
        else:
            log_ratio = change_extra(law, noise, rng, index)
        if slot == CLEAN and min(clean, parameters[CLEAN], parameters[ONSET]) > 0:
            keep = math.log(balance(clean) / balance(parameters[CLEAN]))  # the onset where it is
            return 0.0, log_ratio + displace(learned, parameters, index_of(learned, ONSET), keep)
        if not (log_ratio > -math.inf and (whole or alone)):
            return 0.0, log_ratio
        new_low, new_spread = (
            quantiles(law, noise, anchor) if whole else (0.0, far_delay(parameters))
        )
    if law.stretches:
        stretch = math.log(spread / new_spread)
        log_ratio += displace(learned, parameters, index_of(learned, RATE), -stretch)
        if whole and parameters[JITTER] > 0:
            log_ratio += displace(learned, parameters, index_of(learned, JITTER), stretch)
    return low / rate - new_low / parameters[RATE], log_ratio
