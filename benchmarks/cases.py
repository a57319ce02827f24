"""Simulated series with the faults of real ones. Replicates from 100 up are for tuning."""

import zlib
from typing import NamedTuple

import numpy as np
import pywt
from scipy.ndimage import gaussian_filter1d


class Case(NamedTuple):
    """Positions, data and the signal under them."""

    x: np.ndarray
    y: np.ndarray
    f: np.ndarray


def stairs(x):
    """Return four steps of unequal height."""
    return (x[:, None] > [0.17, 0.43, 0.58, 0.86]) @ np.array([1.0, -0.6, 1.1, -0.8])


def spikes(rng, x):
    """Return jitter at every point, and a long delay at about one in seven."""
    jitter, hit = rng.normal(0, 0.5, x.size), rng.random(x.size) < 0.15
    return jitter + hit * rng.exponential(30, x.size)


def idle(rng, x):
    """Return a tiny delay at every point, and a wait at three in five."""
    queued, wait = rng.random(x.size) < 0.6, rng.exponential(1.5, x.size)
    return queued * wait + rng.exponential(0.02, x.size)


SIGNALS = {
    "root": np.sqrt,
    "stairs": stairs,
    "sine with a jump": lambda x: np.sin(7 * x) + np.where(x > 0.62, 0.9, 0),
    "saw": lambda x: np.mod(3.3 * x, 1),
}
NOISES = {
    "exponential": lambda rng, x: rng.exponential(size=x.size),
    "half-normal": lambda rng, x: 1.3 * abs(rng.normal(size=x.size)),
    "Lomax": lambda rng, x: rng.pareto(1.5, x.size) * 1.5,
    "lognormal": lambda rng, x: rng.lognormal(mean=-0.5, sigma=1.2, size=x.size),
    "jitter": lambda rng, x: rng.exponential(size=x.size) + 0.3 * rng.normal(size=x.size),
    "spikes": spikes,
    "varying": lambda rng, x: rng.exponential(size=x.size) * 20 ** np.sin(np.pi * x) ** 2 / 5,
    "rounded": lambda rng, x: rng.exponential(size=x.size),
    "piled": lambda rng, x: 1.7 * rng.standard_gamma(0.6, x.size),
    "soft": lambda rng, x: rng.weibull(1.8, x.size),
    "idle": idle,
}
POSITIONS = {
    "regular": lambda rng, n: np.linspace(0, 1, n),
    "uniform": lambda rng, n: rng.random(n),
    "clustered": lambda rng, n: rng.beta(0.8, 2.5, n),
    "repeated": lambda rng, n: rng.integers(33, size=n) / 32,
}
#: The baseline, the number of peaks, how many of them are Lorentzian, and the noise's sd.
SPECTRA = {
    "Gaussian": (lambda t: 2 + 5 / np.exp(3 * t), 10, 0, 0.02),
    "Lorentzian": (lambda t: 3 + 2 * t + 4 * np.exp(-((t - 0.45) ** 2) / 0.0648), 15, 15, 0.05),
    "mixed": (lambda t: 5 + 3 * t + 1.5 * np.sin(5 * np.pi * t), 20, 10, 0.1),
}
#: Backgrounds, in counts a bin.
COUNTS = {
    "falling": lambda t: 20 + 1000 / np.exp(4 * t),
    "humped": lambda t: 50 + 500 * np.exp(-25 * (t - 0.4) ** 2),
    "gentle": lambda t: 200 + 500 / np.exp(3 * t),
}


def series(signal, noise, replicate, positions="regular", n=256):
    """Return a signal of sd 5 under one of the noises."""
    rng = np.random.default_rng([zlib.crc32(f"{signal} {noise}".encode()), n, replicate])
    x, shape = np.sort(POSITIONS[positions](rng, n)), SIGNALS[signal]
    f = 5 * shape(x) / np.std(shape(np.linspace(0, 1, 4096)))
    y = f + NOISES[noise](rng, x)
    return Case(x, y.round() if noise == "rounded" else y, f)


BUSY = ("walk", "smooth", "daily", "pieces", "zigzag")


def busy(shape, replicate):
    """Return 256 points of a signal of sd 5 with many features, under exponential noise."""
    rng, x = np.random.default_rng([9, BUSY.index(shape), replicate]), np.linspace(0, 1, 256)
    walk, rough = rng.normal(size=x.size).cumsum(), rng.normal(size=x.size + 200)
    corners = np.sort([0, 1, *rng.random(6)])
    smooth, zigzag = (
        gaussian_filter1d(rough, 12)[100:-100],
        np.interp(x, corners, rng.normal(size=8)),
    )
    daily, pieces = (
        np.sin(replicate + 18 * np.pi * x),
        pywt.data.demo_signal("Piece-Regular", x.size),
    )
    f = (walk, smooth, daily, pieces, zigzag)[BUSY.index(shape)]
    f = f * (5 / np.std(f))
    return Case(x, f + rng.exponential(size=x.size), f)


def boundary(shape, replicate):
    """Return 100 points with half-normal noise under a rising "root" or "steps"."""
    x, rng = 1.0 + np.arange(100), np.random.default_rng([1, shape == "root", replicate])
    f = x**0.5 / 2 if shape == "root" else np.repeat([0.5, 1, 2.5, 3.5, 3.5], 20)
    return Case(x, f - abs(rng.normal(size=x.size)), f)


def frontier(shape, replicate):
    """Return 200 scattered points with exponential noise under a "root", or one with a "jump"."""
    rng = np.random.default_rng([2, shape == "root", replicate])
    x = np.sort(rng.random(200))
    f = x**0.5 + np.where((x > 0.5) & (shape == "jump"), 0.5, 0)
    return Case(x, f - rng.exponential(0.2, x.size), f)


def spectrum(kind, replicate):
    """Return 1,000 points with peaks 1 to 10 high and 3 to 15 wide at half height."""
    baseline, count, lorentzian, sd = SPECTRA[kind]
    rng, x = np.random.default_rng([replicate, list(SPECTRA).index(kind)]), np.arange(1000.0)
    centre, width, height = rng.uniform([20, 3, 1], [980, 15, 10], (count, 3)).T
    squares = (2 * (x[:, None] - centre) / width) ** 2
    peaks = np.where(np.arange(count) < lorentzian, 1 / (1 + squares), 0.5**squares) @ height
    f = baseline(x / x[-1])
    return Case(x, f + peaks + rng.normal(0, sd, x.size), f)


def counts(kind, replicate):
    """Return 1,000 Poisson counts under 12 Gaussian peaks, 100 to 1,000 high and 3 to 15 wide."""
    rng, x = np.random.default_rng([5, replicate, list(COUNTS).index(kind)]), np.arange(1000.0)
    centre, width, height = rng.uniform([20, 3, 100], [980, 15, 1000], (12, 3)).T
    f, peaks = COUNTS[kind](x / x[-1]), 0.5 ** ((2 * (x[:, None] - centre) / width) ** 2) @ height
    return Case(x, 1.0 * rng.poisson(f + peaks), f)
