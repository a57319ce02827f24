"""A noise whose size drifts along the series.

The log of the relative size is linear between K knots. Their heights are `variation` times a
standard walk: entry 0 of z is their sum, and entry k is the step up to knot k in units of √(6/K).
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import kernel, view
from wavepos.kernels.lines.learned import displace
from wavepos.kernels.lines.ram import acceptance
from wavepos.kernels.lines.tally import SIZE, count_move
from wavepos.kernels.lines.waveforms import Waveforms, add_scaled, dot, waveform
from wavepos.kernels.noise.likelihood import (
    NoiseLaw,
    NoiseState,
    gain_of_sizes,
    take_weights,
    write_resized,
)


class KnotTable(NamedTuple):
    """The knots, of which there may be none."""

    hats: Waveforms  # each knot's share of the points about it
    mass: np.ndarray  # its sum over the observed points
    heights: np.ndarray  # the matrix from z to the heights
    variation_slot: int
    variation_index: int  # among the learned parameters, or −1
    first_slot: int  # of z
    learned: bool  # whether z is


@kernel
def variation_of(knots: KnotTable, noise: NoiseState) -> float:
    """Return `variation`, which is 0 if there are no knots."""
    return noise.parameters[knots.variation_slot] if knots.mass.size else 0.0


@view
def walk_of(knots: KnotTable, noise: NoiseState) -> np.ndarray:
    """Return z."""
    return noise.parameters[knots.first_slot : knots.first_slot + knots.mass.size]


@kernel
def height(knots: KnotTable, noise: NoiseState, k: int) -> float:
    """Return the log of the relative size at knot `k`."""
    return variation_of(knots, noise) * dot(knots.heights[k], walk_of(knots, noise))


@kernel
def log_jacobian(knots: KnotTable, noise: NoiseState) -> float:
    """Return the sum of the log weights of the observed points."""
    result = 0.0
    for k in range(knots.mass.size if variation_of(knots, noise) else 0):
        log_size = height(knots, noise, k)
        # Far out the weights overflow, and would no longer pay for their Jacobian.
        result -= log_size * knots.mass[k] if abs(log_size) < 100 else math.inf
    return result


@kernel
def write_weights(knots: KnotTable, noise: NoiseState, change: float, z: np.ndarray) -> None:
    """Make the trial's weights the current ones, once `variation` × the walk gains `change` × z."""
    if change == 0:
        return
    weight = noise.trial.weight
    for i in range(weight.size):
        weight[i] = 0.0
    for k in range(knots.mass.size):
        add_scaled(weight[knots.hats.start[k] :], dot(knots.heights[k], z), waveform(knots.hats, k))
    write_resized(weight, noise.current.weight, weight, change)


@kernel
def move_knot(
    knots: KnotTable, law: NoiseLaw, noise: NoiseState, rng: np.random.Generator, k: int
) -> float:
    """Raise or lower one knot, which changes the sum and two steps; return the chance."""
    count, z = knots.mass.size, walk_of(knots, noise)
    variation, step = noise.parameters[knots.variation_slot], math.sqrt(6 / count)
    # About 2.4 conditional sds: each point and each step tells something of the height.
    precision = 0.6 * knots.mass[k] + 2 / (variation * step) ** 2
    rise = 2.4 * rng.standard_normal() / math.sqrt(precision)
    lift = rise / variation
    before = lift / step if k > 0 else 0.0
    after = -lift / step if k + 1 < count else 0.0
    following = min(k + 1, count - 1)
    log_ratio = -lift * (z[0] + lift / 2) - before * (z[k] + before / 2)
    log_ratio -= after * (z[following] + after / 2)

    start, hat = knots.hats.start[k], waveform(knots.hats, k)
    probability = acceptance(log_ratio + gain_of_sizes(law, noise, start, hat, rise))
    if rng.random() < probability:
        take_weights(law, noise, start, hat.size)
        z[0] += lift
        z[k] += before
        z[following] += after
    return probability


@kernel
def update_sizes(
    knots: KnotTable, law: NoiseLaw, noise: NoiseState, rng: np.random.Generator, tally: np.ndarray
) -> None:
    """Move each knot, and then `variation` with the heights held still."""
    count = knots.mass.size
    if noise.parameters[knots.variation_slot] == 0:  # then the data say nothing of z
        for k in range(count):
            noise.parameters[knots.first_slot + k] = rng.standard_normal()
        return
    for k in range(count):
        count_move(tally, SIZE, move_knot(knots, law, noise, rng, k))
    if knots.variation_index < 0:
        return
    z, before = walk_of(knots, noise), variation_of(knots, noise)
    distance = 1.7 * rng.standard_normal() / math.sqrt(count)
    log_ratio = displace(law.learned, noise.parameters, knots.variation_index, distance)
    shrink = before / noise.parameters[knots.variation_slot]
    log_ratio += count * math.log(shrink) + (1 - shrink * shrink) * dot(z, z) / 2
    if rng.random() < acceptance(log_ratio):
        add_scaled(z, shrink - 1, z)
    else:
        noise.parameters[knots.variation_slot] = before
