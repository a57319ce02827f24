"""The line of a free waveform: itself, less what its neighbours can make up.

That is a least-squares fit over the data. It rests only on the other waveforms' places and on
fixed weights, so it is the same line from every point of it, and every move along it can be undone.

With the neighbours as the columns of N and the lead as w, the line is w − Nc. Here
(NᵀN + R)c = Nᵀw under the weights, and R holds the priors' precisions. That system's Cholesky
factor, with one more row for w, has L⁻¹Nᵀw there and the energy left over on its diagonal. So
`factorise` gives the line's scale, and `assemble` gets c by one back substitution.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import inline, kernel
from wavepos.kernels.curves.slots import Contents, Slots, rank, scramble
from wavepos.kernels.lines.mover import Mover, Scratch
from wavepos.kernels.lines.waveforms import Waveforms, add_scaled, under, waveform, weighted_dot

#: The share of moves with no followers, which are cheap.
ALONE = 0.2
#: The fit costs the cube of the smooth neighbours. Levels are orthogonal, and so are cheaper.
MOST_SMOOTH, MOST_LEVELS = 12, 40


class Regression(NamedTuple):
    """Room for the fit. Its columns are the levels, the smooth neighbours and one or two leads."""

    weight: np.ndarray  # of each point
    columns: Waveforms
    key: np.ndarray
    raises: np.ndarray  # the slot that gains what a column does
    lowers: np.ndarray  # the step that ends a level, and loses as much; or −1
    factor: np.ndarray  # the Cholesky factor of the columns' Gram matrix
    known_keys: np.ndarray  # inner products, remembered by a hash of the pair
    known: np.ndarray
    change: np.ndarray  # for each slot; zero between uses
    overlap: np.ndarray  # of each smooth waveform in use with the lead


class Free(NamedTuple):
    """A curve of free waveforms in one chain."""

    term: Mover
    slots: Slots
    contents: Contents
    fit: Regression


@kernel
def set_level(free: Free, column: int, first: int, last: int, spare: int) -> None:
    """Make a column the level of f from step `first` to step `last`, or to the end if that is −1.

    Between joined ends it may wrap round, or be tilted. Then it is written in a `spare` row.
    """
    fit, rows, slots = free.fit, free.term.waveforms, free.slots
    start, stop = rows.start[first], rows.start[last] if last >= 0 else slots.x.size
    fit.key[column], fit.raises[column], fit.lowers[column] = scramble(start, stop), first, last
    offset, tilt, wraps = 0, int(first > 0) - int(last >= 0), 0 <= last < first
    if not slots.margin and (tilt or wraps):
        offset, fit.key[column] = rows.offset[spare], scramble(fit.key[column], tilt)
        for i in range(slots.x.size):
            inside = int(i >= start) - int(i >= stop) + int(wraps)
            rows.pool[offset + i] = slots.sign * (inside - tilt * slots.x[i])
        start, stop = 0, slots.x.size
    fit.columns.start[column], fit.columns.length[column] = start, stop - start
    fit.columns.offset[column] = offset


@kernel
def taken_back(free: Free, k: int) -> tuple[int, int]:
    """Return the step that ends the ramp in row `k`, or −1, and the length that is left."""
    rows, contents = free.term.waveforms, free.contents
    for i in range(contents.used[0] if contents.level_from[k] >= 0 else 0):
        step = contents.active[i]
        if step >= free.slots.steps:
            break
        if step > 0 and rows.start[step] >= contents.level_from[k]:
            return step, rows.start[step] - rows.start[k]
    return -1, rows.length[k]


@kernel
def set_waveform(free: Free, column: int, k: int) -> None:
    """Make a column the waveform in row `k`. The next step, if any, takes a ramp back."""
    fit, rows, (last, length) = free.fit, free.term.waveforms, taken_back(free, k)
    fit.columns.start[column], fit.columns.length[column] = rows.start[k], length
    fit.columns.offset[column] = rows.offset[k]
    fit.key[column] = scramble(free.contents.key[k], length)
    fit.raises[column], fit.lowers[column] = k, last


@kernel
def steps_around(free: Free, k: int) -> tuple[int, int]:
    """Return the steps in use before and after step `k`, which is not listed; −1 for none."""
    active, count = free.contents.active, free.contents.used[0]
    i = rank(active, count, k)
    after = active[i] if i < count and active[i] < free.slots.steps else -1
    return active[i - 1] if i > 0 else -1, after


@kernel
def has_room(free: Free, k: int) -> bool:
    """Return whether step `k`, which is not listed, keeps its distance from those in use."""
    slots, active = free.slots, free.contents.active
    for i in range(1, rank(active, free.contents.used[0], slots.steps)):
        distance = abs(slots.nodes[active[i]] - slots.nodes[k])
        if (distance if slots.margin else min(distance, 1 - distance)) < slots.spacing:
            return False
    return True


@kernel
def pick_likeness(rng: np.random.Generator) -> float:
    """Return how like a waveform its followers must be. At 1 it moves alone."""
    u = rng.random()
    return 1.0 if u < ALONE else 0.25 * 0.125**u


@kernel
def count_over(values: np.ndarray, limit: float) -> int:
    """Return how many exceed it."""
    count = 0
    for i in range(values.size):
        count += values[i] > limit
    return count


@kernel
def choose_neighbours(free: Free, start: int, stop: int, likeness: float) -> tuple[int, int]:
    """Set the columns that overlap a stretch by that much; return the levels' number, and all."""
    active, count, rows = free.contents.active, free.contents.used[0], free.term.waveforms
    steps, size = rank(active, count, free.slots.steps), free.slots.x.size
    levels, joined = 0, not free.slots.margin and steps > 1
    for i in range(int(joined), steps if likeness < 1 else 0):
        last = active[i + 1] if i + 1 < steps else active[1] if joined else -1
        first, end = rows.start[active[i]], rows.start[last] if last >= 0 else size
        shared, length = min(stop, end) - max(start, first), end - first
        if 0 <= last < active[i]:
            shared, length = max(0, stop - first) + max(0, end - start), length + size
        if shared > likeness * length and levels < MOST_LEVELS:
            set_level(free, levels, active[i], last, -1)
            levels += 1
    overlap, size = free.fit.overlap[: count - steps if likeness < 1 else 0], levels
    for i in range(overlap.size):
        k, overlap[i] = active[steps + i], 0.0
        if rows.start[k] < stop and rows.start[k] + rows.length[k] > start:
            length = taken_back(free, k)[1]
            shared = min(stop, rows.start[k] + length) - max(start, rows.start[k])
            overlap[i] = shared * abs(shared) / max(1, (stop - start) * length)
    while count_over(overlap, likeness) > MOST_SMOOTH:
        likeness *= 1.5
    for i in range(overlap.size):
        if overlap[i] > likeness:
            set_waveform(free, size, active[steps + i])
            size += 1
    return levels, size


@inline
def inner_product(fit: Regression, i: int, j: int) -> float:
    """Return that of two columns. Most pairs last for many moves, so it is seldom worked out."""
    begins, columns = fit.columns.start, fit.columns
    start = max(begins[i], begins[j])
    stop = min(begins[i] + columns.length[i], begins[j] + columns.length[j])
    if stop <= start:
        return 0.0
    key = fit.key[i] + fit.key[j]
    place = (key >> 8) & (fit.known.size - 1)
    if fit.known_keys[place] != key:
        first = columns.pool[columns.offset[i] + start - begins[i] :]
        second = columns.pool[columns.offset[j] + start - begins[j] :]
        fit.known_keys[place] = key
        fit.known[place] = weighted_dot(fit.weight[start:stop], first, second)
    return fit.known[place]


@kernel
def stretch_of(fit: Regression, column: int) -> tuple[int, int]:
    """Return the first row of data under a column, and the one after its last."""
    return fit.columns.start[column], fit.columns.start[column] + fit.columns.length[column]


@kernel
def factorise(free: Free, levels: int, size: int, leads: int) -> None:
    """Write the factor of `size` columns. Each lead's diagonal is the energy that they leave it."""
    fit, factor = free.fit, free.fit.factor
    for i in range(size + leads):
        energy = inner_product(fit, i, i)
        energy += 1e-9 * energy + free.term.ridge[fit.raises[i]]
        for j in range(min(i, size) if i >= levels else 0):
            entry = inner_product(fit, i, j)
            for each in range(j if j >= levels else 0):
                entry -= factor[i, each] * factor[j, each]
            factor[i, j] = entry = entry * factor[j, j]
            energy -= entry * entry
        factor[i, i] = 1 / math.sqrt(energy) if i < size else energy  # inverted once, not often


@kernel
def assemble(
    free: Free, scratch: Scratch, levels: int, size: int, leads: int, lead: int
) -> tuple[int, int, int]:
    """Write the line and its followers to `scratch`; return its ends, and their number.

    The leads' multiples must stand in the first lead's row of the factor, from its diagonal on.
    """
    fit, columns, share = free.fit, free.fit.columns, free.fit.factor[size]
    for i in range(size - 1, -1, -1):
        share[i] *= -fit.factor[i, i]
        for j in range(i if i >= levels else 0):
            share[j] += share[i] * fit.factor[i, j]
    start, stop = free.slots.x.size, 0
    for i in range(size + leads):
        start = min(start, columns.start[i])
        stop = max(stop, columns.start[i] + columns.length[i])
        fit.change[fit.raises[i]] += share[i]
        fit.change[fit.lowers[i]] -= share[i]
        wraps = not free.slots.margin and 0 <= fit.lowers[i] < fit.raises[i]
        fit.change[0] += share[i] if wraps else 0.0
    fit.change[lead] = fit.change[-1] = fit.change[-2] = 0.0
    line = scratch.line[start:stop]
    for i in range(line.size):
        line[i] = 0.0
    count = 0
    for i in range(size + leads):
        add_scaled(under(columns, i, scratch.line), share[i], waveform(columns, i))
        for k in (fit.raises[i], fit.lowers[i], 0):
            if fit.change[k] != 0:
                scratch.followers[count], scratch.weights[count] = k, fit.change[k]
                count += 1
            fit.change[k] = 0.0
    return start, stop, count
