"""Finds the points that stand so far above their neighbours that they may be peaks of f."""

import numpy as np

from wavepos.kernels.state import Peaks
from wavepos.kernels.waveforms import Waveforms
from wavepos.series.grid import Series
from wavepos.series.measures import without_peaks
from wavepos.wavelets.layout import Layout

MOST_PEAKS = 64
#: In typical residuals. A lower peak comes and goes by ordinary moves.
LOWEST_PEAK = 5


def find_peaks(layout: Layout, rows: Waveforms, series: Series, noise_size: float) -> Peaks:
    """Return the highest points of the series, with the columns of W that raise each one alone."""
    data, sign, seen = series.folded, series.sign, np.flatnonzero(series.observed)
    height = (data - without_peaks(data, 5))[seen]
    highest = np.argsort(-height, kind="stable")[: 0 if series.sites.repeated else MOST_PEAKS]
    points = seen[highest[height[highest] > LOWEST_PEAK * noise_size]]

    fine = layout.level >= max(layout.levels[-1] - 1, 0)
    coefficients, shares, gauges = [np.empty(0, dtype=np.int64)], [np.empty(0)], [np.empty(0)]
    for point in points:
        over = np.flatnonzero((rows.start <= point) & (point < rows.start + rows.length))
        share = sign * rows.pool[rows.offset[over] + point - rows.start[over]]
        over, share = over[np.abs(share) > 1e-3], share[np.abs(share) > 1e-3]
        coefficients.append(over)
        shares.append(share)
        gauges.append(fine[over] * share / ((share[fine[over]] ** 2).sum() or 1.0))
    first = np.cumsum([each.size for each in shares])
    return Peaks(points, first, *(np.hstack(each) for each in (coefficients, shares, gauges)))
