"""Finds readings on the wrong side of the signal: codes for a timeout, and lone glitches."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from wavepos.series.grid import Series
from wavepos.series.measures import roughness

#: A lone reading is held against this many on either side.
NEIGHBOURS = 12
#: In sizes of the noise: how far it must lie beyond them all, and a code beyond all other values.
LEAST_DEPTH, LEAST_CODE_DEPTH = 0.6, 2.0


def find_strays(series: Series) -> np.ndarray:
    """Return the rows that cannot be the signal plus noise."""
    rows = np.flatnonzero(series.observed)
    coded = _codes(series.sign * series.y[rows], series.folded[rows], series.step)
    rest = rows[~coded]
    lone = rest[_lone_dips(series.folded[rest], series.sites.node[rest], series.step)]
    strays = np.union1d(rows[coded], lone)
    left = np.delete(series.y, strays)
    return strays if np.unique(left[~np.isnan(left)]).size > 2 else strays[:0]


def _codes(y: np.ndarray, folded: np.ndarray, step: float) -> np.ndarray:
    """Mark the lowest value if it recurs exactly, far under the rest."""
    coded = y == y.min()
    rest = folded[~coded]
    if rest.size < 6 or not 1 < coded.sum() < 0.6 * y.size:
        return np.zeros(y.size, dtype=bool)
    above, size = np.sort(y[~coded]), roughness(rest)
    gap = above[0] - y.min()
    # Zero or less under positive data is a sign in itself, so the edge need only be sharp.
    if y.min() <= 0 < above[0] and gap > 10 * (above[coded.sum() // 4] - above[0]):
        size /= 4
    # Rounded data repeat their lowest value too, but one step under the next.
    return coded & (gap > max(LEAST_CODE_DEPTH * size, 2.5 * step))


def _lone_dips(y: np.ndarray, node: np.ndarray, step: float) -> np.ndarray:
    """Mark points far under their neighbours, but for one other stray, where those are level."""
    if y.size <= NEIGHBOURS + 2:
        return np.zeros(y.size, dtype=bool)
    if (np.diff(node) == 0).any():
        return _lone_on_a_node(y, node, step)
    count = min(2 * NEIGHBOURS + 1, y.size)
    first = np.clip(np.arange(y.size) - NEIGHBOURS, 0, y.size - count)
    bends = np.pad(np.abs(np.diff(y, 2)), 1, mode="edge")
    size = np.maximum(median_filter(bends, count, mode="mirror") / 1.3, roughness(y))
    # Only a dip under both neighbours can be one, and few are.
    beside = np.minimum(np.append(y[1], y[:-1]), np.append(y[1:], y[-2]))
    dips = np.flatnonzero(beside - y > LEAST_DEPTH * size)
    lowest = np.sort(sliding_window_view(y, count)[first[dips]], axis=1)
    # Under jitter, or where the signal itself falls into the dip, the lowest are far apart.
    bar = LEAST_DEPTH * size[dips] + 3 * (lowest[:, 6] - lowest[:, 2]) + 1.5 * step
    alone, paired = lowest[:, 1] - y[dips] > bar, lowest[:, 2] - y[dips] > 2 * bar
    found = np.zeros(y.size, dtype=bool)
    found[dips[alone | paired]] = True
    return found


def _lone_on_a_node(y: np.ndarray, node: np.ndarray, step: float) -> np.ndarray:
    """Mark the lowest row of a node if it lies far under enough others. They are sorted."""
    first = np.flatnonzero(np.diff(node, prepend=-1))
    first = first[np.diff(first, append=y.size) > NEIGHBOURS]
    found = np.zeros(y.size, dtype=bool)
    spread = y[first + NEIGHBOURS] - y[first + 1]
    found[first] = y[first + 1] - y[first] > 3 * spread + 1.5 * step
    return found


def stray_notice(series: Series, strays: np.ndarray, left_out: bool) -> str | None:
    """Name the strays, and say what becomes of them."""
    if not strays.size:
        return None
    values, counts = np.unique(series.y[strays], return_counts=True)
    named = ", ".join(f"{value:g}" for value in values[np.argsort(-counts, kind="stable")][:3])
    beyond, past = ("below", "under") if series.sign > 0 else ("above", "over")
    fate = (
        "They were left out of the fit; a hard wall, as in ExponentialNoise(), keeps them."
        if left_out
        else f"The signal has to pass {past} every point."
    )
    return (
        f"{strays.size} of the points ({named}) lie far {beyond} those around them. {fate} If "
        "these are codes for a timeout or a missing value, replace them with NaN (--missing on "
        "the command line)."
    )
