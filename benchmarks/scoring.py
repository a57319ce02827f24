"""Fits and their scores."""

import numpy as np

import wavepos as wp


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


def geometric_mean(values):
    """Return the geometric mean."""
    return np.exp(np.mean(np.log(list(values))))
