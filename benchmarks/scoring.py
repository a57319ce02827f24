"""Fits and their scores."""

import numpy as np
from scipy.ndimage import grey_opening, uniform_filter1d

import wavepos as wp

WINDOWS = 1, 2, 3, 5, 7, 11, 15, 21, 31, 45, 63


def fit_of(y, x=None, **options):
    """Return a seeded fit on one core."""
    return wp.denoise(y, x, **({"random_seed": 0, "progressbar": False, "cores": 1} | options))


def error(estimate, f):
    """Return the root mean squared error."""
    return np.sqrt(np.mean((estimate - f) ** 2))


def coverage(fit, f):
    """Return the share of `f` inside the 90% band."""
    lower, upper = fit.interval(0.9)
    return np.mean((lower <= f) & (f <= upper))


def best_opening(y, f):
    """Return the least RMSE of a smoothed opening, over its two windows and its height."""
    openings = (grey_opening(y, window) for window in WINDOWS)
    return min(np.std(uniform_filter1d(each, size) - f) for each in openings for size in WINDOWS)


def geometric_mean(values):
    """Return the geometric mean."""
    return np.exp(np.mean(np.log(list(values))))
