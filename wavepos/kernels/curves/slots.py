"""The slots of the free waveforms: what each may hold, and what it holds in one chain.

θ has the height of f, then a step for each gap between nodes, a line, and the smooth kinds octave
by octave. A band is one kind in one octave.
"""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.intrinsics import to_bits
from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.curves.kinds import add_waveform
from wavepos.kernels.lines.waveforms import Waveforms, waveform


class Slots(NamedTuple):
    """What the slots may hold. Lengths are shares of the series' range."""

    x: np.ndarray  # of each point
    nodes: np.ndarray  # where f is reported
    steps: int  # the slots of the steps, with the height as the first: one for each node, or 1
    first_smooth: int  # the first slot with a place and a width
    line: np.ndarray  # the line at the nodes
    kind: np.ndarray  # of each band
    before: np.ndarray  # whether that kind reaches the first point
    after: np.ndarray  # and the last
    levels_off: np.ndarray  # and whether it is level there
    alike: np.ndarray  # for each kind, how many others it may turn into, and which
    cell: np.ndarray  # the length of a band's cells
    half: np.ndarray  # its least half-width
    band_at: np.ndarray  # by kind and octave, or −1
    margin: int  # cells beyond each end: 1, or 0 if the ends are joined
    sign: float  # the side, which is folded into the waveforms
    offer: np.ndarray  # the least rate at which a sweep offers each slot a waveform
    offered: np.ndarray  # its sum over the slots before each
    plateaus: np.ndarray  # pairs of steps that are offered together
    rises: np.ndarray  # what the data jump by at the first of each pair
    least_stride: float  # of a change of place or width, as a share of the width
    spacing: float  # the least distance between two steps


class Contents(NamedTuple):
    """What the slots hold. The waveforms are the term's, with two spare rows."""

    place: np.ndarray  # from 0 to 1 across the cell
    width: np.ndarray  # from 0 to 1 up the octave
    active: np.ndarray  # the slots in use, in rising order
    used: np.ndarray  # how many
    key: np.ndarray  # tells a waveform from every other
    level_from: np.ndarray  # the point where a ramp has done rising; −1 for another kind
    f: np.ndarray  # at the nodes, as last reported


@kernel
def scramble(first: int, second: int) -> int:
    """Return a hash of two integers, as in SplitMix64."""
    mixed = (first * -0x61C8864680B583EB) ^ second
    mixed = (mixed ^ (mixed >> 30)) * -0x40A7B892E31B1A47
    mixed = (mixed ^ (mixed >> 27)) * -0x6B2FB644ECCEEE15
    return mixed ^ (mixed >> 31)


@kernel
def rank(ordered: np.ndarray, size: int, value: float) -> int:
    """Return how many of the first `size` entries are under `value`."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def take_out(contents: Contents, k: int) -> None:
    """Strike slot `k` off the list of those in use."""
    active = contents.active
    contents.used[0] -= 1
    for i in range(rank(active, contents.used[0], k), contents.used[0]):
        active[i] = active[i + 1]


@kernel
def put_in(contents: Contents, k: int) -> None:
    """Add slot `k` to that list."""
    active, i = contents.active, contents.used[0]
    while i > 0 and active[i - 1] > k:
        active[i] = active[i - 1]
        i -= 1
    active[i] = k
    contents.used[0] += 1


@kernel
def extent(slots: Slots, contents: Contents, k: int, band: int, cell: int) -> tuple[float, float]:
    """Return the centre and the half-width of row `k`, as the `cell`-th slot of `band`."""
    centre = (cell - slots.margin + contents.place[k]) * slots.cell[band]
    return centre, slots.half[band] * 2 ** contents.width[k]


@kernel
def stretch_under(
    slots: Slots, x: np.ndarray, band: int, centre: float, half: float
) -> tuple[int, int]:
    """Return the first of `x` where such a waveform is not zero, and the one after the last."""
    start = 0 if slots.before[band] else rank(x, x.size, centre - half)
    return start, x.size if slots.after[band] else rank(x, x.size, centre + half)


@kernel
def draw_waveform(
    slots: Slots, contents: Contents, rows: Waveforms, k: int, band: int, cell: int
) -> None:
    """Write that row."""
    (centre, half), size = extent(slots, contents, k, band, cell), slots.x.size
    wraps = int(slots.margin == 0 and not half <= centre <= 1 - half)
    start, stop = (0, size) if wraps else stretch_under(slots, slots.x, band, centre, half)
    rows.start[k], rows.length[k] = start, stop - start
    contents.level_from[k] = rank(slots.x, size, centre + half) if slots.levels_off[band] else -1
    out = waveform(rows, k)
    for i in range(out.size):
        out[i] = 0.0
    for lap in range(-wraps, wraps + 1):
        add_waveform(out, slots.x[start:], slots.kind[band], centre + lap, half, slots.sign)
    contents.key[k] = scramble(scramble(band, to_bits(centre)), to_bits(half))
