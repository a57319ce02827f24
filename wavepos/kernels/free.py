"""The default's sampler: sweeps over waveforms that are born, slide, stretch and die."""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.heights import update_heights
from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.likelihood import reset_to_trial
from wavepos.kernels.neighbours import Free
from wavepos.kernels.parameters import update_noise, update_prior
from wavepos.kernels.places import is_smooth, redraw, update_places
from wavepos.kernels.plateaus import update_plateaus
from wavepos.kernels.reference import refer
from wavepos.kernels.sizes import write_weights
from wavepos.kernels.slots import RAMP, add_waveform, extent, put_in, rank
from wavepos.kernels.state import Draws, State, Target, record
from wavepos.kernels.waveforms import add_scaled, copy, superpose, total

#: The prior's parameters move once in this many sweeps.
PERIOD = 4


class Shapes(NamedTuple):
    """What a chain keeps beside its `Draws`, a row for each."""

    place: np.ndarray
    width: np.ndarray
    f: np.ndarray  # centred


@kernel
def refresh(target: Target, state: State, free: Free) -> None:
    """Work out all that follows from θ, the places and the widths."""
    theta, contents, noise = state.coefficients.theta, free.contents, state.noise
    contents.used[0] = 0
    for k in range(theta.size):
        if theta[k] != 0 or target.prior.band[k] < 0:
            put_in(contents, k)
            if is_smooth(target, free, k):
                redraw(target, free, k, k)
    for i in range(free.fit.known_keys.size):  # the weights may have changed
        free.fit.known_keys[i] = 0
    copy(noise.trial.value, target.likelihood.data, target.likelihood.data.size)
    superpose(free.rows, theta, -1.0, noise.trial.value)
    if not free.slots.margin:  # joined ends tilt every step, so that it closes
        rise = total(theta[1:], free.slots.nodes.size - 1)
        add_scaled(noise.trial.value, free.slots.sign * rise, free.slots.x)
    write_weights(target.knots, noise)
    reset_to_trial(target.likelihood, noise)


@kernel
def record_shapes(target: Target, state: State, free: Free, shapes: Shapes, row: int) -> None:
    """Write out the places, the widths and f, which has no part of any covariates."""
    slots, contents, prior = free.slots, free.contents, target.prior
    theta, nodes, f = state.coefficients.theta, slots.nodes, shapes.f[row]
    copy(shapes.place[row], contents.place, shapes.place.shape[1])
    copy(shapes.width[row], contents.width, shapes.width.shape[1])
    for i in range(f.size):
        f[i] = theta[i] + (f[i - 1] if i else 0.0)
    if slots.margin:
        add_scaled(f, theta[f.size], slots.line)
    else:
        add_scaled(f, theta[0] - f[-1], nodes)
    for k in contents.active[: contents.used[0]]:
        if is_smooth(target, free, k):
            band = prior.band[k]
            centre, half = extent(slots, contents, k, band, k - prior.band_start[band])
            for turn in range(slots.margin - 1, 2 - slots.margin):
                start = rank(nodes, f.size, centre + turn - half)
                stop = (
                    f.size
                    if slots.kind[band] >= RAMP
                    else rank(nodes, f.size, centre + turn + half)
                )
                part = f[start:stop]
                add_waveform(part, nodes[start:], slots.kind[band], centre + turn, half, theta[k])


@entry_point
def run_free(
    target: Target,
    state: State,
    free: Free,
    rng: np.random.Generator,
    sweeps: int,
    tune: bool,
    draws: Draws,
    shapes: Shapes,
) -> None:
    """Fill each row of `draws` and `shapes` with the state after `sweeps` more sweeps."""
    target, state, free = refer(target), refer(state), refer(free)
    refresh(target, state, free)
    for row in range(draws.acceptance.size):
        for _ in range(sweeps):
            update_heights(target, state, free, rng, tune)
            update_plateaus(target, state, free, rng)
            update_places(target, state, free, rng)
            state.tuning.clock[0] += 1
            if state.tuning.clock[0] % PERIOD == 0:
                update_prior(target.prior, state.coefficients, state.tuning.prior, rng, tune)
            update_noise(target, state, rng, tune)
        record(state, draws, row)
        record_shapes(target, state, free, shapes, row)
