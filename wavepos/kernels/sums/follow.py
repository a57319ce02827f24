"""Moves of a noise whose size varies, which f follows.

The data fix the bulk of such a noise more tightly than its edge. So a new shape or new sizes need
an f that keeps a quantile where it was, and that is another change at each row. The heights on the
board make it up by least squares. The way back asks for just the opposite, so this is a shear.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.lines.ram import acceptance
from wavepos.kernels.lines.tally import FOLLOW, count_move
from wavepos.kernels.lines.waveforms import add_scaled, copy, dot
from wavepos.kernels.noise.extras import ALL, TURNS, propose_shape, quantiles
from wavepos.kernels.noise.flexible import RATE, VARIATION
from wavepos.kernels.noise.likelihood import begin_trial, evaluate, log_likelihood, take_trial
from wavepos.kernels.noise.moves import NoiseMover
from wavepos.kernels.noise.sizes import log_jacobian, walk_of, write_weights
from wavepos.kernels.sums.board import (
    Board,
    add_heights,
    gain_of_change,
    gain_of_heights,
    take_change,
    to_heights,
    to_rows,
    whiten,
)

#: A move is of one parameter, or of the whole walk of the knots.
WALK = ALL - 1
MENU = np.array([*TURNS, VARIATION, VARIATION, *[WALK] * 6])
#: The longest stride of that walk, in standard errors of the noise's log size.
STRIDE = 3.0


class Following(NamedTuple):
    """A noise that has knots, and room for its moves."""

    board: Board
    which: int  # among the board's noises
    saved: np.ndarray  # its parameters
    stride: np.ndarray  # a change of the walk
    heights: np.ndarray  # and of those on the board


@kernel
def _stroll(mover: NoiseMover, rng: np.random.Generator, stride: np.ndarray) -> None:
    """Move the walk by a Crank–Nicolson step, which keeps its prior; write the change."""
    z, variation = walk_of(mover.knots, mover.noise), mover.noise.parameters[VARIATION]
    fresh = min(1.0, STRIDE * 0.2 ** rng.random() / (variation * math.sqrt(mover.law.observed)))
    for k in range(stride.size):
        stride[k] = (math.sqrt(1 - fresh**2) - 1) * z[k] + fresh * rng.standard_normal()
    add_scaled(z, 1.0, stride)


@kernel
def _make_up(given: Following, rise: float, anchor: float) -> None:
    """Find the heights that keep a quantile which falls by `rise`, to `anchor`, at weight 1."""
    board, noise = given.board, given.board.noises[given.which].noise
    first, last = board.first[given.which], board.first[given.which + 1]
    pull, weight = board.change[first:last], board.weight[first:]
    for i in range(pull.size):
        before, after = (anchor + rise) / noise.current.weight[i], anchor / noise.trial.weight[i]
        pull[i] = weight[i] * (before - after)
    for j in range(board.laid[0]):
        given.heights[j] = dot(pull, board.columns[j][first:])
    whiten(board, given.heights)
    to_heights(board, given.heights, given.heights)
    to_rows(board, given.heights, board.change)
    add_scaled(noise.trial.value, -1.0, board.change[first:last])


@kernel
def follow(given: Following, rng: np.random.Generator) -> None:
    """Try one such move. The board's factor must be that of its own weights."""
    board, mover = given.board, given.board.noises[given.which]
    law, noise, knots, parameters = mover.law, mover.noise, mover.knots, mover.noise.parameters
    slot, variation = MENU[int(rng.random() * MENU.size)], parameters[VARIATION]
    if (variation == 0 and slot != VARIATION) or (slot == WALK and not knots.learned):
        return
    before, anchor = log_likelihood(law, noise) + log_jacobian(knots, noise), 0.0
    copy(given.saved, parameters, parameters.size)
    rise, log_ratio = (0.0, 0.0) if slot == WALK else propose_shape(law, noise, rng, slot)
    if log_ratio > -math.inf:
        begin_trial(law, noise, 0.0)
        if slot == WALK:
            _stroll(mover, rng, given.stride)
            write_weights(knots, noise, variation, given.stride)
        else:
            write_weights(knots, noise, parameters[VARIATION] - variation, walk_of(knots, noise))
        if slot in (WALK, VARIATION):
            anchor = quantiles(law, noise, 0.5 * 0.2 ** (rng.random() ** 2))[0] / parameters[RATE]
        _make_up(given, rise, anchor)
        log_ratio += evaluate(law, noise, noise.trial) + log_jacobian(knots, noise) - before
    if log_ratio > -math.inf:
        log_ratio += gain_of_heights(board, given.heights) + gain_of_change(board, given.which)
    probability = acceptance(log_ratio)
    count_move(mover.tally, FOLLOW, probability)
    if rng.random() < probability:
        take_trial(law, noise)
        take_change(board, given.which)
        add_heights(board, given.heights, 1.0)
    else:
        copy(parameters, given.saved, parameters.size)
