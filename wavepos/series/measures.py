"""Rough measures of a series, which need no model."""

import numpy as np
from scipy.ndimage import grey_opening

#: The median absolute second difference of exponential noise, in means.
MEDIAN_BEND = 1.3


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
    bends = np.abs(np.diff(observed, 2))
    # Rounding hides noise that is smaller than the gap between distinct values.
    resolution = np.diff(np.unique(observed)).min()
    return float(max(np.median(bends) / MEDIAN_BEND, resolution / 2, 1e-9 * np.ptp(observed)))
