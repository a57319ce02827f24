"""The default sampler: sweeps over the coefficients, with the parameters in between."""

import numpy as np

from wavepos.kernels.coefficients import update_jointly, update_singly
from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.parameters import update_noise, update_prior
from wavepos.kernels.peaks import jump_peak
from wavepos.kernels.state import State, Target, record, refresh

#: A start has no zeros. Parameters that saw it would learn a dense prior, and keep it dense.
SETTLING_SWEEPS = 600
#: The dearer moves are made once in this many sweeps.
PERIOD = 4
PEAK_JUMPS = 4


@kernel
def sweep(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Make each kind of move. Every one keeps the posterior by itself."""
    update_singly(target, state, rng, tune)
    for _ in range(min(PEAK_JUMPS, target.peaks.point.size)):
        jump_peak(target, state, rng)
    state.clock[0] += 1
    if state.clock[0] % PERIOD == 0:
        update_jointly(target, state, rng, tune)
        if not tune or state.clock[0] >= SETTLING_SWEEPS:
            update_prior(target, state, rng, tune)
            if target.learned.noise_count:
                update_noise(target, state, rng, tune)


@entry_point
def run_sweeps(
    target: Target,
    state: State,
    rng: np.random.Generator,
    sweeps: int,
    tune: bool,
    thetas: np.ndarray,
    values: np.ndarray,
    acceptances: np.ndarray,
) -> None:
    """Fill each row of the last three arrays with the state after `sweeps` more sweeps."""
    refresh(target, state)
    for draw in range(thetas.shape[0]):
        for _ in range(sweeps):
            sweep(target, state, rng, tune)
        record(state, thetas[draw], values[draw], acceptances[draw:])
