"""Finds the points that stand so far above their neighbours that they may be peaks of f."""

import numpy as np

from wavepos.basis import WaveletBasis
from wavepos.kernels.state import Peaks
from wavepos.series import without_peaks

MOST_PEAKS = 64


def find_peaks(basis: WaveletBasis, data: np.ndarray, sign: float, noise_size: float) -> Peaks:
    """Return the highest points of `data`, with the columns of W that raise each one alone."""
    seen = np.flatnonzero(~np.isnan(data))
    height = (data - without_peaks(data, 5))[seen]
    highest = np.argsort(-height, kind="stable")[:MOST_PEAKS]
    points = seen[highest[height[highest] > 5 * noise_size]]

    rows = basis._waveforms
    fine = basis.level >= max(basis.levels[-1] - 1, 0)
    coefficients, shares, gauges = [np.empty(0, dtype=np.int64)], [np.empty(0)], [np.empty(0)]
    for point in points:
        over = np.flatnonzero((rows.start <= point) & (point < rows.start + rows.length))
        share = sign * rows.pool[rows.offset[over] + point - rows.start[over]]
        over, share = over[np.abs(share) > 1e-3], share[np.abs(share) > 1e-3]
        coefficients.append(over)
        shares.append(share)
        gauges.append(fine[over] * share / (share[fine[over]] ** 2).sum())
    first = np.cumsum([each.size for each in shares])
    return Peaks(points, first, *(np.hstack(each) for each in (coefficients, shares, gauges)))
