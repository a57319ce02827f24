"""The births, deaths and heights of free waveforms."""

import math

import numpy as np

from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.curves.neighbours import (
    Free,
    assemble,
    choose_neighbours,
    factorise,
    has_room,
    pick_likeness,
    set_level,
    set_waveform,
    steps_around,
    stretch_of,
)
from wavepos.kernels.curves.places import redraw
from wavepos.kernels.curves.slots import put_in, rank, take_out
from wavepos.kernels.lines.line import Line, move_along
from wavepos.kernels.lines.prior import is_active, slab_odds
from wavepos.kernels.lines.views import direction

#: A slot is offered a waveform this many times as often as the prior would fill it, or more.
PRIOR_OFFERS = 0.3
#: The share of the moves of a height that reach as far as its birth does.
LEAPS = 0.1


@kernel
def line_of(free: Free, k: int, side: float, likeness: float, far: float) -> Line:
    """Return the line of slot `k`, which is not listed.

    A step raises the level after it, or with `side` −1 lowers the level before. As `far` goes from
    0 to 1, a jump's reach goes from about as far as the data allow to as far as the slab does.
    """
    prior, rows, fit = free.term.prior, free.term.waveforms, free.fit
    band, step = prior.band[k], k < free.slots.steps
    set_waveform(free, 0, k)
    start, stop = stretch_of(fit, 0)
    before = after = -1
    if step:
        before, after = steps_around(free, k)
        start, stop = rows.start[max(before, 0)], rows.start[after] if after >= 0 else stop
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
    start, stop, followers = assemble(free, free.term.scratch, levels, size, 1, k)
    tuner = band if band >= 0 else prior.reach.size + k
    near = 3 * stretch
    reach = near * max(1.0, 4 * prior.reach[band] / near) ** far
    along = direction(free.term, start, free.term.scratch.line[start:stop])
    return Line(k, along, followers, tuner, stretch, reach)


@kernel
def move_height(free: Free, rng: np.random.Generator, k: int, offer: float, tune: bool) -> None:
    """Try the birth or the death of slot `k`, then move its height if it has one."""
    prior, own, step = free.term.prior, free.term.own, 0 < k < free.slots.steps
    if is_active(prior, own, k):
        take_out(free.contents, k)
    elif k >= free.slots.first_smooth:
        free.contents.place[k], free.contents.width[k] = rng.random(), rng.random()
        redraw(free, k, k)
    elif step and not has_room(free, k):
        return
    side = -1.0 if step and rng.random() < 0.5 else 1.0
    line = line_of(free, k, side, pick_likeness(rng), rng.random())
    # Under a heavy tail, a waveform that has strayed far from the data feels too little pull to
    # come back by small steps.
    if rng.random() < LEAPS:
        stretch = line.reach / free.term.widths.width[line.tuner]
        line, tune = Line(k, line.along, line.followers, line.tuner, stretch, line.reach), False
    move_along(free.term, rng, line, slab_odds(prior, own, k) / offer, tune)
    if is_active(prior, own, k):
        put_in(free.contents, k)


@kernel
def offers_between(free: Free, first: int, stop: int) -> float:
    """Return the rate of offers to some slots of one band."""
    alpha, offered = free.term.own.parameters[free.term.prior.band[first]], free.slots.offered
    return offered[stop] - offered[first] + PRIOR_OFFERS * (1 - alpha) * (stop - first)


@kernel
def next_offer(free: Free, rng: np.random.Generator, first: int) -> int:
    """Return the next slot that a Poisson process hits, or their number. It draws only once."""
    prior, wait, size = free.term.prior, rng.standard_exponential(), free.term.own.theta.size
    first = max(first, prior.band_start[0])
    while first < size:
        low, high = first, prior.band_start[prior.band[first] + 1]
        if wait < offers_between(free, first, high):
            while low + 1 < high:
                middle = (low + high) // 2
                hit = wait < offers_between(free, first, middle)
                low, high = (low, middle) if hit else (middle, high)
            return low
        wait, first = wait - offers_between(free, first, high), high
    return size


@kernel
def update_heights(free: Free, rng: np.random.Generator, tune: bool) -> None:
    """Visit each slot in use, and offer a waveform to a few of the others.

    Dividing a slot's odds by the chance of that offer keeps births and deaths in balance.
    """
    contents, k, offered = free.contents, -1, -1
    while True:
        offered = offered if offered > k else next_offer(free, rng, k + 1)
        i = rank(contents.active, contents.used[0], k + 1)
        k = min(offered, contents.active[i]) if i < contents.used[0] else offered
        if k == free.term.own.theta.size:
            return
        move_height(free, rng, k, -math.expm1(-offers_between(free, k, k + 1)), tune)
