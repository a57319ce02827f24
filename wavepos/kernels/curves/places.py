"""Moves of the places and the widths of free waveforms."""

import math

import numpy as np

from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.curves.neighbours import (
    Free,
    assemble,
    choose_neighbours,
    factorise,
    has_room,
    inner_product,
    pick_likeness,
    set_waveform,
    steps_around,
    stretch_of,
)
from wavepos.kernels.curves.slots import draw_waveform, put_in, take_out
from wavepos.kernels.lines.line import Line, metropolis
from wavepos.kernels.lines.prior import height_density, slab_odds
from wavepos.kernels.lines.ram import acceptance
from wavepos.kernels.lines.tally import PLACE, SHIFT, count_move
from wavepos.kernels.lines.views import direction, gain_along, take_along
from wavepos.kernels.lines.waveforms import copy, waveform

#: In a sweep, for each waveform: the moves of a place or a width. Some also try another kind.
RESHAPES, OTHER_KIND = 3, 0.25


@kernel
def redraw(free: Free, k: int, row: int) -> None:
    """Write `row` from its place and width, as slot `k` would hold it."""
    band = free.term.prior.band[k]
    draw_waveform(
        free.slots,
        free.contents,
        free.term.waveforms,
        row,
        band,
        k - free.term.prior.band_start[band],
    )


@kernel
def shift_step(free: Free, rng: np.random.Generator, k: int) -> int:
    """Try to move step `k` to a gap nearby; return where it is. A band's odds are all the same."""
    theta, rows = free.term.own.theta, free.term.waveforms
    before, after = steps_around(free, k)
    distance = int(16 ** (rng.random() ** 2))
    other = k + distance if rng.random() < 0.5 else k - distance
    end = after if after >= 0 else free.slots.steps
    if not (before < other < end and has_room(free, other)):
        return k
    start, stop = rows.start[min(k, other)], rows.start[max(k, other)]
    along = direction(free.term, start, rows.pool[: stop - start])
    change = theta[k] if other < k else -theta[k]
    if rng.random() >= acceptance(gain_along(free.term, along, change)):
        return k
    take_along(free.term, along, change)
    theta[other], theta[k] = theta[k], 0.0
    return other


@kernel
def slot_nearby(free: Free, rng: np.random.Generator, k: int) -> int:
    """Propose a place and a width near slot `k`'s; return their slot, or −1 if there is none.

    They are left in the spare row. The proposal is symmetric in the centre and the log width.
    """
    slots, contents, prior = free.slots, free.contents, free.term.prior
    band, stride = prior.band[k], 0.5 * (2 * slots.least_stride) ** rng.random()
    kind, cell = slots.kind[band], slots.cell[band]
    if slots.alike[kind, 0] and rng.random() < OTHER_KIND:
        kind = slots.alike[kind, 1 + int(slots.alike[kind, 0] * rng.random())]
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
def reshape(free: Free, rng: np.random.Generator, k: int) -> int:
    """Try to exchange waveform `k` for one nearby; return the slot that then holds it.

    Let w and w′ be the old and the new waveform, each less what the neighbours make up of it. The
    height h becomes g·h, where g = ±‖w‖/‖w′‖ has the sign of w·w′, so that this part keeps its
    energy, and f gains h(g·w′ − w). The neighbours are chosen by the stretch that both cover, so
    the way back has the same ones and the factor 1/g. They shift in proportion to h, which is a
    shear, so the Jacobian is |g|.
    """
    prior, own, contents, rows = free.term.prior, free.term.own, free.contents, free.term.waveforms
    other, spare, factor = slot_nearby(free, rng, k), own.theta.size, free.fit.factor
    if other < 0 or (other != k and own.theta[other] != 0):
        return k
    redraw(free, other, spare)
    set_waveform(free, 0, k)
    set_waveform(free, 1, spare)
    (start, stop), (new_start, new_stop) = stretch_of(free.fit, 0), stretch_of(free.fit, 1)
    start, stop = min(start, new_start), max(stop, new_stop)
    levels, size = choose_neighbours(free, start, stop, pick_likeness(rng))
    set_waveform(free, size, spare)
    free.term.ridge[spare] = free.term.ridge[other]
    set_waveform(free, size + 1, k)
    factorise(free, levels, size, 2)
    new, old, shared = factor[size], factor[size + 1], inner_product(free.fit, size, size + 1)
    for j in range(size):
        shared -= new[j] * old[j]
    growth = math.copysign(math.sqrt(old[size + 1] / new[size]), shared)
    for j in range(size):
        new[j] -= old[j] / growth
    new[size], new[size + 1] = 1.0, -1 / growth
    start, stop, followers = assemble(free, free.term.scratch, levels, size, 2, k)

    height, own.theta[k] = own.theta[k], 0.0
    odds = slab_odds(prior, own, other) / slab_odds(prior, own, k) if other != k else 1.0
    # A slot's chance is spread over its cell, and `growth` is the Jacobian.
    odds *= abs(growth) * free.slots.cell[prior.band[k]] / free.slots.cell[prior.band[other]]
    log_ratio = math.log(odds) + height_density(prior, own, other, growth * height)
    log_ratio -= height_density(prior, own, k, height)
    along = direction(free.term, start, free.term.scratch.line[start:stop])
    line = Line(other, along, followers, 0, 1.0, 0.0)
    metropolis(free.term, rng, line, growth * height, log_ratio)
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
def update_places(free: Free, rng: np.random.Generator) -> None:
    """Move waveforms picked at random. These moves keep their number, so it may set the moves'."""
    contents = free.contents
    for _ in range(RESHAPES * contents.used[0]):
        k = contents.active[int(rng.random() * contents.used[0])]
        smooth = k >= free.slots.first_smooth
        if smooth or 0 < k < free.slots.steps:
            take_out(contents, k)
            key = contents.key[k]
            other = reshape(free, rng, k) if smooth else shift_step(free, rng, k)
            put_in(contents, other)
            moved = other != k or contents.key[k] != key
            count_move(free.term.tally, PLACE if smooth else SHIFT, 1.0 * moved)
