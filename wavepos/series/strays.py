"""Finds codes on the wrong side of the signal, such as a timeout that is logged as 0."""

import numpy as np

from wavepos.series.grid import Series
from wavepos.series.measures import roughness

#: In sizes of the noise: how far a code must lie beyond all other values.
LEAST_CODE_DEPTH = 2.0


def find_strays(series: Series) -> np.ndarray:
    """Return the rows that hold a code. A lone extreme is no code, but data."""
    rows = np.flatnonzero(series.observed)
    coded = _codes(series.sign * series.y[rows], series.folded[rows], series.step)
    return rows[coded] if np.unique(series.y[rows]).size > 3 else rows[:0]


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


def stray_notice(series: Series, strays: np.ndarray, left_out: bool) -> str | None:
    """Name the strays, and say what becomes of them."""
    if not strays.size:
        return None
    beyond, past = ("below", "under") if series.sign > 0 else ("above", "over")
    fate = (
        "They were left out of the fit; a hard wall, as in ExponentialNoise(), keeps them."
        if left_out
        else f"The signal has to pass {past} every point."
    )
    return (
        f"{strays.size} of the points ({series.y[strays[0]]:g}) lie far {beyond} those around "
        f"them. {fate} If these are codes for a timeout or a missing value, replace them with NaN "
        "(--missing on the command line)."
    )
