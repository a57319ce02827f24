"""The default's sampler: sweeps over waveforms that are born, slide, stretch and die."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.likelihood import gain_along, reset_to_trial, take_along
from wavepos.kernels.line import Line, metropolis, move_along
from wavepos.kernels.neighbours import (
    Free,
    assemble,
    choose_neighbours,
    factorise,
    inner_product,
    set_level,
    set_waveform,
    steps_around,
    stretch_of,
)
from wavepos.kernels.parameters import update_noise, update_prior
from wavepos.kernels.prior import slab_density, slab_odds
from wavepos.kernels.ram import acceptance
from wavepos.kernels.reference import refer
from wavepos.kernels.sizes import write_weights
from wavepos.kernels.slots import (
    BUMP,
    RAMP,
    add_waveform,
    draw_waveform,
    extent,
    put_in,
    rank,
    take_out,
)
from wavepos.kernels.state import Draws, State, Target, record
from wavepos.kernels.waveforms import add_scaled, copy, superpose, total, waveform

#: The share of moves with no followers, which are cheap.
ALONE = 0.2
#: A slot is offered a waveform this many times as often as the prior would fill it, or more.
PRIOR_OFFERS = 0.7
#: In a sweep, for each waveform: the moves of a place or a width. Some also try another kind.
RESHAPES, OTHER_KIND = 2, 0.25
#: The prior's parameters move once in this many sweeps.
PERIOD = 4


class Shapes(NamedTuple):
    """What a chain keeps beside its `Draws`, a row for each."""

    place: np.ndarray
    width: np.ndarray
    f: np.ndarray  # centred


@kernel
def pick_likeness(rng: np.random.Generator) -> float:
    """Return how like a waveform its followers must be. At 1 it moves alone."""
    u = rng.random()
    return 1.0 if u < ALONE else 0.25 * 0.125**u


@kernel
def redraw(target: Target, free: Free, k: int, row: int) -> None:
    """Write `row` from its place and width, as slot `k` would hold it."""
    band = target.prior.band[k]
    draw_waveform(
        free.slots, free.contents, free.rows, row, band, k - target.prior.band_start[band]
    )


@kernel
def is_smooth(target: Target, free: Free, k: int) -> bool:
    """Return whether slot `k` has a place and a width."""
    return target.prior.band[k] >= 0 and free.slots.kind[target.prior.band[k]] >= BUMP


@kernel
def move_height(
    target: Target,
    state: State,
    free: Free,
    rng: np.random.Generator,
    k: int,
    offer: float,
    tune: bool,
) -> None:
    """Try the birth or the death of slot `k`, then move its height if it has one."""
    prior, own, rows, fit = target.prior, state.coefficients, free.rows, free.fit
    band, step, side = prior.band[k], k < free.slots.nodes.size, 1.0
    if own.theta[k] != 0 or band < 0:
        take_out(free.contents, k)
    elif is_smooth(target, free, k):
        free.contents.place[k], free.contents.width[k] = rng.random(), rng.random()
        redraw(target, free, k, k)
    set_waveform(free, 0, k)
    start, stop = stretch_of(fit, 0)
    before = after = -1
    if step:  # it raises the level after it, or lowers the level before
        before, after = steps_around(free, k)
        start, stop = rows.start[max(before, 0)], rows.start[after] if after >= 0 else stop
        side = -1.0 if k > 0 and rng.random() < 0.5 else 1.0
    likeness = pick_likeness(rng)
    if k == 0 and not free.slots.margin:  # between joined ends it has no level of its own
        after, likeness = -1, 1.0
    levels, size = choose_neighbours(free, start, stop, likeness)
    if step:
        set_level(free, size, k if side > 0 else before, after if side > 0 else k, -2)
    else:
        set_waveform(free, size, k)
    factorise(free, levels, size, 1)
    stretch = 1 / math.sqrt(fit.factor[size, size])
    fit.factor[size, size] = 1.0
    for j in range(size + 1):
        fit.factor[size, j] *= side
    start, stop, followers = assemble(free, state.scratch, levels, size, 1, k)

    # A jump reaches anywhere from about as far as the data allow to as far as the slab does.
    tuner = band if band >= 0 else prior.reach.size + max(0, k + 1 - prior.band_start[-1])
    near = 3 * stretch
    reach = near * max(1.0, 4 * prior.reach[band] / near) ** rng.random()
    line = Line(k, start, state.scratch.line[start:stop], 0.0, followers, tuner, stretch, reach)
    move_along(target, state, rng, line, slab_odds(prior, own, k) / offer, tune)
    if own.theta[k] != 0 or band < 0:
        put_in(free.contents, k)


@kernel
def update_heights(
    target: Target, state: State, free: Free, rng: np.random.Generator, tune: bool
) -> None:
    """Visit each slot in use, and offer a waveform to a few of the others.

    Dividing a slot's odds by the chance of that offer keeps births and deaths in balance.
    """
    own = state.coefficients
    for k in range(own.theta.size):
        band = target.prior.band[k]
        offer = min(1.0, free.slots.offer[k] + PRIOR_OFFERS * (1 - own.parameters[band]))
        if own.theta[k] != 0 or band < 0 or rng.random() < offer:
            move_height(target, state, free, rng, k, offer, tune)


@kernel
def shift_step(target: Target, state: State, free: Free, rng: np.random.Generator, k: int) -> int:
    """Try to move step `k` to a gap nearby; return where it is. A band's odds are all the same."""
    theta, rows = state.coefficients.theta, free.rows
    before, after = steps_around(free, k)
    distance = int(16 ** (rng.random() ** 2))
    other = k + distance if rng.random() < 0.5 else k - distance
    if not before < other < (after if after >= 0 else free.slots.nodes.size):
        return k
    start, stop = rows.start[min(k, other)], rows.start[max(k, other)]
    shape, change = rows.pool[: stop - start], theta[k] if other < k else -theta[k]
    gain = gain_along(target.likelihood, state.noise, start, shape, 0.0, change)
    if rng.random() >= acceptance(gain):
        return k
    take_along(target.likelihood, state.noise, start, shape, change)
    theta[other], theta[k] = theta[k], 0.0
    return other


@kernel
def slot_nearby(target: Target, free: Free, rng: np.random.Generator, k: int) -> int:
    """Propose a place and a width near slot `k`'s; return their slot, or −1 if there is none.

    They are left in the spare row. The proposal is symmetric in the centre and the log width.
    """
    slots, contents, prior = free.slots, free.contents, target.prior
    band, stride = prior.band[k], 0.5 * (2 * slots.least_stride) ** rng.random()
    kind, cell = slots.kind[band], slots.cell[band]
    if kind != RAMP and rng.random() < OTHER_KIND:
        kind = BUMP + (kind - BUMP + 1 + int(2 * rng.random())) % 3
    growth = stride * rng.standard_normal()
    centre = (k - prior.band_start[band] - slots.margin + contents.place[k]) * cell
    centre += (
        0.4
        * stride
        * rng.standard_normal()
        * slots.half[band]
        * 2 ** (contents.width[k] + growth / 2)
    )
    octaves = math.floor(contents.width[k] + growth)
    level = round(-math.log2(slots.half[band])) - octaves
    band = slots.band_at[kind, level] if 0 <= level < slots.band_at.shape[1] else -1
    if band < 0:
        return -1
    along = (centre if slots.margin else centre % 1) / slots.cell[band] + slots.margin
    contents.place[-2], contents.width[-2] = along % 1, contents.width[k] + growth - octaves
    other = prior.band_start[band] + math.floor(along)
    return other if prior.band_start[band] <= other < prior.band_start[band + 1] else -1


@kernel
def reshape(target: Target, state: State, free: Free, rng: np.random.Generator, k: int) -> int:
    """Try to exchange waveform `k` for one nearby; return the slot that then holds it.

    The height changes so that the part which the neighbours cannot make up keeps its energy.
    """
    prior, own, contents, rows = target.prior, state.coefficients, free.contents, free.rows
    other, spare, factor = slot_nearby(target, free, rng, k), own.theta.size, free.fit.factor
    if other < 0 or (other != k and own.theta[other] != 0):
        return k
    redraw(target, free, other, spare)
    set_waveform(free, 0, k)
    set_waveform(free, 1, spare)
    (start, stop), (new_start, new_stop) = stretch_of(free.fit, 0), stretch_of(free.fit, 1)
    start, stop = min(start, new_start), max(stop, new_stop)
    levels, size = choose_neighbours(free, start, stop, pick_likeness(rng))
    set_waveform(free, size, spare)
    free.fit.ridge[spare] = free.fit.ridge[other]
    set_waveform(free, size + 1, k)
    factorise(free, levels, size, 2)
    new, old, shared = factor[size], factor[size + 1], inner_product(free.fit, size, size + 1)
    for j in range(size):
        shared -= new[j] * old[j]
    growth = math.copysign(math.sqrt(old[size + 1] / new[size]), shared)
    for j in range(size):
        new[j] -= old[j] / growth
    new[size], new[size + 1] = 1.0, -1 / growth
    start, stop, followers = assemble(free, state.scratch, levels, size, 2, k)

    height, own.theta[k] = own.theta[k], 0.0
    odds = slab_odds(prior, own, other) / slab_odds(prior, own, k) if other != k else 1.0
    # A slot's chance is spread over its cell, and `growth` is the Jacobian.
    odds *= abs(growth) * free.slots.cell[prior.band[k]] / free.slots.cell[prior.band[other]]
    log_ratio = math.log(odds) + slab_density(prior, own, other, growth * height)
    log_ratio -= slab_density(prior, own, k, height)
    line = Line(other, start, state.scratch.line[start:stop], 0.0, followers, 0, 1.0, 0.0)
    metropolis(target, state, rng, line, growth * height, log_ratio)
    if own.theta[other] == 0:
        own.theta[k] = height
        return k
    contents.place[other], contents.width[other] = contents.place[spare], contents.width[spare]
    rows.start[other], rows.length[other] = rows.start[spare], rows.length[spare]
    copy(waveform(rows, other), waveform(rows, spare), rows.length[spare])
    contents.key[other], contents.level_from[other] = (
        contents.key[spare],
        contents.level_from[spare],
    )
    return other


@kernel
def update_places(target: Target, state: State, free: Free, rng: np.random.Generator) -> None:
    """Move waveforms picked at random. These moves keep their number, so it may set the moves'."""
    contents = free.contents
    for _ in range(RESHAPES * contents.used[0]):
        k = contents.active[int(rng.random() * contents.used[0])]
        smooth = is_smooth(target, free, k)
        if smooth or 0 < k < free.slots.nodes.size:
            take_out(contents, k)
            if smooth:
                put_in(contents, reshape(target, state, free, rng, k))
            else:
                put_in(contents, shift_step(target, state, free, rng, k))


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
                    if slots.kind[band] == RAMP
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
            update_places(target, state, free, rng)
            state.tuning.clock[0] += 1
            if state.tuning.clock[0] % PERIOD == 0:
                update_prior(target.prior, state.coefficients, state.tuning.prior, rng, tune)
            update_noise(target, state, rng, tune)
        record(state, draws, row)
        record_shapes(target, state, free, shapes, row)
