"""The slots of the free waveforms: what each may hold, and what it holds in one chain.

θ has the height of f, then a step for each gap between nodes, a line, the smooth kinds octave by
octave, and last the slopes of any covariates. A band is one kind in one octave.
"""

from typing import Any, NamedTuple

import numpy as np

from wavepos.kernels.intrinsics import larger, to_bits
from wavepos.kernels.jit import inline, kernel, vector_loop
from wavepos.kernels.waveforms import Waveforms, waveform

#: Those from RAMP on end higher than they begin.
STEP, LINE, BUMP, CUSP, WAVELET, RAMP, SIGMOID = range(7)


@inline
def bump(u: Any, inside: Any) -> Any:
    """Return (1 − u²)⁴. Here and below `inside` is max(1 − |u|, 0), and tensors will do."""
    square = inside * (2 - inside)
    return (square * square) * (square * square)


@inline
def cusp(u: Any, inside: Any) -> Any:
    """Return (1 − |u|)³, which has one corner."""
    return inside * inside * inside


@inline
def wavelet(u: Any, inside: Any) -> Any:
    """Return the sixth derivative of (1 − u²)¹⁰, scaled to 1 at 0. It has six vanishing moments."""
    square, v = inside * (2 - inside), u * u
    return (square * square) * (square * square) * (1 - v * (45 - v * (255 - v * 323)))


@inline
def ramp(u: Any, inside: Any) -> Any:
    """Return a straight rise from 0 at u = −1 to 1 at u = 1, and level on either side."""
    return inside / 2 + (u > 0) * (1 - inside)


def sigmoid(u: Any, inside: Any) -> Any:
    """Return a rise from 0 to 1 along two parabolas. Sums of them make any rising spline."""
    return ramp(u, inside * inside)


FORMULAS = {BUMP: bump, CUSP: cusp, WAVELET: wavelet, RAMP: ramp, SIGMOID: sigmoid}


class Slots(NamedTuple):
    """What the slots may hold. Lengths are shares of the series' range."""

    x: np.ndarray  # of each observed row
    nodes: np.ndarray  # where f is reported. There are as many steps, if the height is the first
    line: np.ndarray  # the line at the nodes
    kind: np.ndarray  # of each band
    cell: np.ndarray  # its cells' length
    half: np.ndarray  # its least half-width
    band_at: np.ndarray  # by kind and octave, or −1
    margin: int  # cells beyond each end: 1, or 0 if the ends are joined
    sign: float  # the side, which is folded into the waveforms
    offer: np.ndarray  # the least chance that a sweep offers each slot a waveform
    plateaus: np.ndarray  # pairs of steps that are offered together
    rises: np.ndarray  # what the data jump by at the first of each pair
    least_stride: float  # of a change of place or width, as a share of the width
    spacing: float  # the least distance between two steps


class Contents(NamedTuple):
    """What the slots hold. The waveforms are the target's, with two spare rows."""

    place: np.ndarray  # from 0 to 1 across the cell
    width: np.ndarray  # from 0 to 1 up the octave
    active: np.ndarray  # the slots in use, in rising order
    used: np.ndarray  # how many
    key: np.ndarray  # tells a waveform from every other
    level_from: np.ndarray  # the row of data where a ramp has done rising; −1 for another kind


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


@vector_loop
def add_waveform(
    out: np.ndarray, x: np.ndarray, kind: int, centre: float, half: float, height: float
) -> None:
    """Add a waveform of that centre and half-width to `out`."""
    for i in range(out.size):
        u = (x[i] - centre) * (1 / half)
        inside = larger(1 - abs(u), 0.0)
        smooth = bump(u, inside) if kind == BUMP else wavelet(u, inside)
        rise = ramp(u, inside if kind == RAMP else inside * inside)
        out[i] += height * (rise if kind >= RAMP else cusp(u, inside) if kind == CUSP else smooth)


@kernel
def extent(slots: Slots, contents: Contents, k: int, band: int, cell: int) -> tuple[float, float]:
    """Return the centre and the half-width of row `k`, as the `cell`-th slot of `band`."""
    centre = (cell - slots.margin + contents.place[k]) * slots.cell[band]
    return centre, slots.half[band] * 2 ** contents.width[k]


@kernel
def draw_waveform(
    slots: Slots, contents: Contents, rows: Waveforms, k: int, band: int, cell: int
) -> None:
    """Write that row."""
    (centre, half), size = extent(slots, contents, k, band, cell), slots.x.size
    wraps = int(slots.margin == 0 and not half <= centre <= 1 - half)
    start = 0 if wraps else rank(slots.x, size, centre - half)
    stop, rises = size if wraps else rank(slots.x, size, centre + half), slots.kind[band] >= RAMP
    rows.start[k], rows.length[k] = start, (size if rises else stop) - start
    contents.level_from[k], out = stop if rises else -1, waveform(rows, k)
    for i in range(out.size):
        out[i] = 0.0 if i < stop - start else slots.sign
    for turn in range(-wraps, wraps + 1):
        add_waveform(
            out[: stop - start], slots.x[start:], slots.kind[band], centre + turn, half, slots.sign
        )
    contents.key[k] = scramble(scramble(band, to_bits(centre)), to_bits(half))
