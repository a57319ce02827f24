"""A curve's part in a sweep: its waveforms are born, slide, stretch and die."""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import entry_point
from wavepos.kernels.curves.heights import update_heights
from wavepos.kernels.curves.kinds import add_waveform
from wavepos.kernels.curves.neighbours import Free, set_level
from wavepos.kernels.curves.places import redraw, update_places
from wavepos.kernels.curves.plateaus import update_plateaus
from wavepos.kernels.curves.slots import extent, put_in, stretch_under
from wavepos.kernels.driver import Turn
from wavepos.kernels.lines.parameters import update_prior
from wavepos.kernels.lines.views import direction, enter, enter_waveforms, return_rows, take_rows
from wavepos.kernels.lines.waveforms import add_scaled, total, waveform
from wavepos.kernels.sums.board import Place, is_due, is_picked, lay

#: The prior's parameters move once in this many sweeps.
PERIOD = 4


class CurveOnBoard(NamedTuple):
    """A curve, and its place in the moves of all terms together."""

    free: Free
    place: Place


@entry_point
def prepare_curve(free: Free, rng: np.random.Generator, turn: Turn) -> None:
    """Work out all that follows from θ, the places and the widths, and enter the curve."""
    term, slots, contents, theta = free.term, free.slots, free.contents, free.term.own.theta
    contents.used[0] = 0
    for k in range(theta.size):
        slots.offered[k + 1] = slots.offered[k] + slots.offer[k]
        if theta[k] != 0 or term.prior.band[k] < 0:
            put_in(contents, k)
            if k >= slots.first_smooth:
                redraw(free, k, k)
    for i in range(free.fit.known_keys.size):  # the weights may have changed
        free.fit.known_keys[i] = 0
    take_rows(term)
    enter_waveforms(term)
    if not slots.margin:  # joined ends tilt every step, so that it closes
        tilt = direction(term, 0, slots.x)
        enter(term, tilt, tilt.mean, -slots.sign * total(theta[1:], slots.steps - 1))
    return_rows(term)


@entry_point
def sweep_curve(free: Free, rng: np.random.Generator, turn: Turn) -> None:
    """Make each kind of move."""
    take_rows(free.term)
    update_heights(free, rng, turn.tune)
    update_plateaus(free, rng)
    update_places(free, rng)
    return_rows(free.term)
    if turn.sweep % PERIOD == 0:
        update_prior(free.term, rng, turn.tune)


@entry_point
def report_curve(free: Free, rng: np.random.Generator, turn: Turn) -> None:
    """Write out the curve at its nodes, before any mean is taken off."""
    slots, contents, prior = free.slots, free.contents, free.term.prior
    theta, nodes, f = free.term.own.theta, slots.nodes, free.contents.f
    for i in range(f.size):
        f[i] = (theta[i] if i < slots.steps else 0.0) + (f[i - 1] if i else 0.0)
    if slots.margin:
        add_scaled(f, theta[slots.steps], slots.line)
    else:
        add_scaled(f, theta[0] - f[-1], nodes)
    for k in contents.active[: contents.used[0]]:
        if k >= slots.first_smooth:
            band = prior.band[k]
            centre, half = extent(slots, contents, k, band, k - prior.band_start[band])
            for lap in range(slots.margin - 1, 2 - slots.margin):
                start, stop = stretch_under(slots, nodes, band, centre + lap, half)
                part = f[start:stop]
                add_waveform(part, nodes[start:], slots.kind[band], centre + lap, half, theta[k])


@entry_point
def lay_curve(given: CurveOnBoard, rng: np.random.Generator, turn: Turn) -> None:
    """Lay the waveforms in use on the board."""
    free, place, contents = given.free, given.place, given.free.contents
    first, wanted = int(free.term.share.size > 0), place.room  # centring cancels the height
    for i in range(first, contents.used[0] if is_due(place.board, turn) else 0):
        if is_picked(place, rng, wanted, contents.used[0] - i):
            k = row = contents.active[i]
            rows, wanted = free.term.waveforms, wanted - 1
            if k < free.slots.steps:
                set_level(free, 0, k, -1, -1)
                rows, row = free.fit.columns, 0
            lay(place, k, direction(free.term, rows.start[row], waveform(rows, row)))
