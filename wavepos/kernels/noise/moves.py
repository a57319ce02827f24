"""A noise's part in a sweep: its learned parameters, together with the level of f."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import entry_point, kernel
from wavepos.kernels.driver import Turn
from wavepos.kernels.lines.learned import displace
from wavepos.kernels.lines.levels import Share, exists, level_change, raise_level
from wavepos.kernels.lines.ram import JOINT_TARGET, acceptance, adapt_shape, propose
from wavepos.kernels.lines.tally import LEAP, NOISE, SHAPE, count_move
from wavepos.kernels.lines.waveforms import add_scaled, copy, total
from wavepos.kernels.noise.extras import ALL, TURNS, propose_shape
from wavepos.kernels.noise.likelihood import (
    NoiseLaw,
    NoiseState,
    begin_trial,
    evaluate,
    log_likelihood,
    reset_to_trial,
    take_trial,
)
from wavepos.kernels.noise.sizes import (
    KnotTable,
    log_jacobian,
    update_sizes,
    variation_of,
    walk_of,
    write_weights,
)

#: In place of a slot: all the parameters, by RAM.
BLOCK = ALL - 1


class NoiseMover(NamedTuple):
    """One noise in one chain."""

    law: NoiseLaw
    noise: NoiseState
    knots: KnotTable
    level: list[Share]  # lowers its residuals by 1, and no other noise's
    shape: np.ndarray  # RAM's S for the parameters and that level
    adapted: np.ndarray  # how often
    vectors: np.ndarray  # room for three
    tally: np.ndarray  # the chain's
    moves: int  # how many of RAM's in a row
    shape_moves: int  # and how many of a flexible law's shape
    period: int  # they are made once in this many sweeps
    settling: int  # and not before this many, in tuning


@kernel
def _propose(mover: NoiseMover, rng: np.random.Generator) -> tuple[float, float]:
    """Change the parameters by RAM; return how far f is to rise, and the log ratio so far."""
    learned, parameters = mover.law.learned, mover.noise.parameters
    unit, move, log_ratio = mover.vectors[0], mover.vectors[1], 0.0
    propose(mover.shape, rng, unit, move)
    for index in range(learned.slot.size):
        if parameters[learned.slot[index]] == 0 and learned.spike[index]:
            # Or S would grow without end there.
            add_scaled(move[index:], -unit[index], mover.shape[index][index:])
            unit[index] = 0.0
    if not exists(mover.level):
        move[-1] = unit[-1] = 0.0
    for index in range(learned.slot.size):
        log_ratio += displace(learned, parameters, index, move[index])
    return move[-1], log_ratio


@kernel
def move_noise(mover: NoiseMover, rng: np.random.Generator, slot: int, tune: bool) -> None:
    """Move the noise's parameters and the level of f together, by RAM or at one `slot`.

    A lower f and a larger noise explain the data about equally well, so neither moves far alone.
    """
    law, noise, knots = mover.law, mover.noise, mover.knots
    learned, saved, variation = law.learned, mover.vectors[2], variation_of(knots, noise)
    before = log_likelihood(law, noise) + log_jacobian(knots, noise)
    for index in range(learned.slot.size):
        saved[index] = noise.parameters[learned.slot[index]]
    if slot != BLOCK:  # a shape that moves f leaves the weights, so they may set its unit
        rise, log_ratio = propose_shape(law, noise, rng, slot)
        rise *= exists(mover.level) * law.data.size / total(noise.current.weight, law.data.size)
    else:
        rise, log_ratio = _propose(mover, rng)
    if log_ratio > -math.inf:
        begin_trial(law, noise, rise)
        write_weights(knots, noise, variation_of(knots, noise) - variation, walk_of(knots, noise))
        log_ratio += evaluate(law, noise, noise.trial) + log_jacobian(knots, noise)
        log_ratio += level_change(mover.level, rise) - before

    probability = acceptance(log_ratio)
    count_move(mover.tally, NOISE if slot == BLOCK else LEAP if slot == ALL else SHAPE, probability)
    if rng.random() < probability:
        take_trial(law, noise)
        raise_level(mover.level, rise)
    else:
        for index in range(learned.slot.size):
            noise.parameters[learned.slot[index]] = saved[index]
    if tune and slot == BLOCK:
        mover.adapted[0] += 1
        excess = probability - JOINT_TARGET
        adapt_shape(mover.shape, mover.vectors[0], mover.vectors[1], excess, mover.adapted[0])


@entry_point
def sweep_noise(mover: NoiseMover, rng: np.random.Generator, turn: Turn) -> None:
    """Move all that is learned of the noise."""
    if turn.sweep % mover.period or (turn.tune and turn.sweep < mover.settling):
        return
    for move in range(mover.moves + mover.shape_moves):
        slot = BLOCK if move < mover.moves else TURNS[int(rng.random() * TURNS.size)]
        move_noise(mover, rng, slot, turn.tune)
    if mover.knots.learned:
        update_sizes(mover.knots, mover.law, mover.noise, rng, mover.tally)


@entry_point
def begin_residuals(mover: NoiseMover, rng: np.random.Generator, turn: Turn) -> None:
    """Start the residuals afresh, before any term is entered, so that no rounding piles up."""
    copy(mover.noise.current.value, mover.law.data, mover.law.data.size)
    copy(mover.noise.current.weight, mover.law.weight, mover.law.data.size)


@entry_point
def finish_residuals(mover: NoiseMover, rng: np.random.Generator, turn: Turn) -> None:
    """Work out their densities, once all terms are."""
    law, noise, knots = mover.law, mover.noise, mover.knots
    begin_trial(law, noise, 0.0)
    write_weights(knots, noise, variation_of(knots, noise), walk_of(knots, noise))
    reset_to_trial(law, noise)
