"""The default sampler: sweeps over the coefficients, with the parameters in between."""

import numpy as np

from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.parameters import update_noise, update_prior
from wavepos.kernels.passes import update_singly, update_with_followers
from wavepos.kernels.peaks import jump_peak
from wavepos.kernels.reference import refer
from wavepos.kernels.state import Draws, State, Target, record, refresh

#: The dearer moves are made once in this many sweeps.
PERIOD = 4


@kernel
def sweep(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Make each kind of move. Every one keeps the posterior by itself."""
    clock = state.tuning.clock
    update_singly(target, state, rng, tune)
    for _ in range(target.peaks.jumps):
        jump_peak(target, state, rng)
    clock[0] += 1
    if clock[0] % PERIOD == 0:
        update_with_followers(target, state, rng, tune)
        if not tune or clock[0] >= state.tuning.settling:
            update_prior(target.prior, state.coefficients, state.tuning.prior, rng, tune)
            update_noise(target, state, rng, tune)


@entry_point
def run_sweeps(
    target: Target, state: State, rng: np.random.Generator, sweeps: int, tune: bool, draws: Draws
) -> None:
    """Fill each row of `draws` with the state after `sweeps` more sweeps."""
    target, state = refer(target), refer(state)
    refresh(target, state)
    for row in range(draws.acceptance.size):
        for _ in range(sweeps):
            sweep(target, state, rng, tune)
        record(state, draws, row)
