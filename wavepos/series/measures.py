"""Rough measures of a series, which need no model."""

import numpy as np
from scipy.ndimage import grey_opening

#: The median absolute second difference of exponential noise, in means.
MEDIAN_BEND = 1.3
#: A line is taken out if it rises by this many sizes of the noise. The prior copes with less.
STEEP_RISE = 100
#: Rounding to less than this share of the noise's size changes nothing that can be seen.
FINEST_STEP = 0.15
#: With this share of points equal to the one before, the values cannot be taken as exact.
MOST_TIES = 0.1


def without_peaks(y: np.ndarray, window: int) -> np.ndarray:
    """Return `y` with every peak that is narrower than `window` observed points cut off."""
    seen, flattened = ~np.isnan(y), y.copy()
    flattened[seen] = grey_opening(y[seen], size=window, mode="nearest")
    return flattened


def roughness(y: np.ndarray) -> float:
    """Guess the size of the noise from second differences, which a smooth signal hardly moves.

    The guess is about the mean for exponential noise.
    """
    observed = y[~np.isnan(y)]
    bends, gaps = np.abs(np.diff(observed, 2)), np.diff(np.sort(observed))
    least = 1e-13 * np.ptp(observed)
    if (bends <= least).mean() > 0.5 and (bends > least).any():
        # Rounding, or a stuck reading, hides the noise at most points.
        return float(np.quantile(bends[bends > least], 0.25) / 2)
    # It also hides noise that is smaller than the gap between distinct values.
    hidden = gaps[gaps > 0].min() / 2 if gaps.any() and not gaps.all() else 0.0
    return float(max(np.median(bends) / MEDIAN_BEND, hidden, least))


def rounding_step(y: np.ndarray, size: float) -> float:
    """Return what `y` is rounded to, or 0 if that is nothing beside noise of this `size`."""
    observed = y[~np.isnan(y)]
    distances = observed - observed.min()
    # The second differences show the step of a series too steep to repeat a value.
    for gaps in (np.diff(np.unique(observed)), np.abs(np.diff(observed, 2))):
        gaps = gaps[gaps > FINEST_STEP * size]
        if gaps.size:
            step = np.median(gaps[gaps < 1.5 * gaps.min()])
            counts = np.diff(distances) / step
            if (np.abs(counts - np.rint(counts)) < 0.02 * min(1, size / step)).mean() > 0.98:
                return float(step)
    return 2 * FINEST_STEP * size if (np.diff(observed) == 0).mean() > MOST_TIES else 0.0


def steep_slope(x: np.ndarray, y: np.ndarray) -> float:
    """Return the slope of a steep line under `y`, or 0 if there is none. Steps do not sway it."""
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    if y.size < 4:
        return 0.0
    lag = max(1, y.size // 64)
    rises, runs = y[lag:] - y[:-lag], x[lag:] - x[:-lag]
    slope = np.median(rises / runs)
    stretches = np.array_split(np.arange(y.size), int(np.clip(y.size // 8, 3, 16)))
    for _ in range(3):
        left = y - slope * x
        lows = np.array([each[left[each].argmin()] for each in stretches])
        pairs = np.hstack([[lows[:-apart], lows[apart:]] for apart in (1, 2, 3)])
        slope += np.median(np.diff(left[pairs], axis=0) / np.diff(x[pairs], axis=0))
    steep = abs(slope) * np.ptp(x) > STEEP_RISE * roughness(y - slope * x)
    straight = np.median(np.abs(rises - slope * runs)) < 0.7 * np.median(np.abs(rises))
    return float(slope) if steep and straight else 0.0
