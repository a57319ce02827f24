"""Rough measures of a series, which need no model."""

import numpy as np
from scipy.ndimage import binary_opening, grey_opening, median_filter, uniform_filter1d

from wavepos.series.values import FEWEST_OBSERVED

#: The median absolute second difference of exponential noise, in means.
MEDIAN_BEND = 1.3
#: A line is taken out if it rises by this many sizes of the noise. The prior copes with less.
STEEP_RISE = 100
#: A value this many times as far out as the next is on another scale. Even under a tail as heavy
#: as Cauchy's, the largest of any number of draws is so far out once in as many series.
OTHER_SCALE, MOST_FILL_VALUES = 1000, 5
#: A run of this many points may be a level of f.
SHORTEST_LEVEL = 5
#: Under exponential noise, the closest `FEW` points of a `STRETCH` span six times `CLOSE` sizes.
STRETCH, FEW, CLOSE = 32, FEWEST_OBSERVED, 0.02


def without_peaks(y: np.ndarray, window: int) -> np.ndarray:
    """Return `y` with every peak that is narrower than `window` observed points cut off."""
    seen, flattened = ~np.isnan(y), y.copy()
    flattened[seen] = grey_opening(y[seen], size=window, mode="nearest")
    return flattened


def roughness(y: np.ndarray) -> float:
    """Guess the size of the noise from second differences, which a smooth signal hardly moves.

    The guess is about the mean for exponential noise.
    """
    observed = y[~np.isnan(y) & ~beyond_all(y) & ~beyond_all(-y)]
    bends, gaps = np.abs(np.diff(observed, 2)), np.diff(np.sort(observed))
    least = 1e-13 * np.ptp(observed)
    if (bends <= least).mean() > 0.5 and (bends > least).any():
        # Rounding, or a stuck reading, hides the noise at most points.
        return float(np.quantile(bends[bends > least], 0.25) / 2)
    # It also hides noise that is smaller than the gap between distinct values.
    hidden = gaps[gaps > 0].min() / 2 if gaps.any() and not gaps.all() else 0.0
    return float(max(np.median(bends) / MEDIAN_BEND, hidden, least))


def blur(y: np.ndarray, steps: np.ndarray, size: float) -> float:
    """Return 1, or less if in most stretches of `y` a few points agree far better than `size`."""
    seen = np.flatnonzero(~np.isnan(y))
    stretches = np.array_split(seen, max(1, seen.size // STRETCH))
    ordered = ((np.sort(y[each]), steps[each].min()) for each in stretches)
    ranges = [
        max((own[FEW - 1 :] - own[: 1 - FEW]).min(initial=size), step) for own, step in ordered
    ]
    return float(min(1.0, np.quantile(ranges, 0.75) / (CLOSE * size)))


def local_roughness(y: np.ndarray, window: int, usual: float) -> np.ndarray:
    """Guess the noise's size at each point: `usual`, unless the points about it show otherwise."""
    # Higher differences see less of a peak's own curve.
    bends = np.abs(np.diff(np.pad(y, 2, mode="reflect"), 4))
    logs = np.log(np.maximum(median_filter(bends, window | 1, mode="mirror"), 1e-300))
    logs = uniform_filter1d(np.clip(logs - np.log(max(np.median(bends), 1e-300)), -2, 3), window)
    chance = 2.5 / np.sqrt(window)
    return usual * np.exp(logs - logs.clip(-chance, chance))


def forms_level(marked: np.ndarray) -> bool:
    """Return whether nearly all of the marked points lie in runs."""
    return binary_opening(marked, np.ones(SHORTEST_LEVEL)).sum() > 0.9 * marked.sum()


def beyond_all(y: np.ndarray) -> np.ndarray:
    """Mark the high points that are on another scale than the rest, if they hold only a few values.

    Many distinct values are data, under which the rest is a tight edge.
    """
    seen = ~np.isnan(y)
    values, counts = np.unique(y[seen] / 2, return_counts=True)  # so that no difference overflows
    heights, below = values - values[:1], np.cumsum(counts)
    for first in range(max(2, values.size - MOST_FILL_VALUES), values.size):
        high = y / 2 >= values[first]
        # A run may be a level of f, so it must be farther out still.
        factor = OTHER_SCALE ** (2 if forms_level(high[seen]) else 1)
        if below[first - 1] >= FEWEST_OBSERVED and heights[first] / factor > heights[first - 1]:
            return high
    return np.zeros(y.size, dtype=bool)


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
