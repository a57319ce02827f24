"""The four test signals of Donoho and Johnstone, and noisy samples of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavepos.support.arguments import whole_number

SIGNAL_SD = 7.0
NOISES = ("exponential", "lognormal")

_POSITIONS = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.40, 0.44, 0.65, 0.76, 0.78, 0.81])


def _bumps(x: np.ndarray) -> np.ndarray:
    heights = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
    widths = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000
    return np.sum(heights / (1 + np.abs(x[:, None] - _POSITIONS) / widths) ** 4, axis=1)


def _blocks(x: np.ndarray) -> np.ndarray:
    heights = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
    return np.sum(heights * (1 + np.sign(x[:, None] - _POSITIONS)) / 2, axis=1)


def _doppler(x: np.ndarray) -> np.ndarray:
    return np.sqrt(x * (1 - x)) * np.sin(2.1 * np.pi / (x + 0.05))


def _heavisine(x: np.ndarray) -> np.ndarray:
    return 4 * np.sin(4 * np.pi * x) - np.sign(x - 0.3) - np.sign(0.72 - x)


SIGNALS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "bumps": _bumps,
    "blocks": _blocks,
    "doppler": _doppler,
    "heavisine": _heavisine,
}


@dataclass(frozen=True, eq=False)
class Sample:
    """A simulated series and the truth behind it.

    Attributes
    ----------
    x, f, y : ndarray
        The grid, the signal on it, and the signal plus noise.
    noise : {"exponential", "lognormal"}
        The law of y − f.
    noise_parameter : float
        The exponential's rate, or the σ of LN(0, σ).
    noise_mean : float
        The expected value of y − f.
    """

    x: np.ndarray
    f: np.ndarray
    y: np.ndarray
    noise: str
    noise_parameter: float
    noise_mean: float


def signal(name: str, n: int) -> np.ndarray:
    """Evaluate a test signal at x = 1/n, 2/n, ..., 1 and scale it to standard deviation 7.

    Parameters
    ----------
    name : {"bumps", "blocks", "doppler", "heavisine"}
        The signal, by the formulas in section 5 of Sousa and Garcia, who take them from
        Donoho and Johnstone (1995).
    n : int
        The number of points.

    Returns
    -------
    ndarray
        The n values. Their sample standard deviation (divisor n − 1) is 7.
    """
    if name not in SIGNALS:
        raise ValueError(f"Unknown signal {name!r}. Choose from {', '.join(SIGNALS)}.")
    f = SIGNALS[name](_grid(whole_number("n", n, 2)))
    return f * (SIGNAL_SD / f.std(ddof=1))


_scaled_signal = signal  # inside `simulate`, an argument takes the name


def simulate(
    signal: str,
    n: int,
    snr: float,
    noise: str = "exponential",
    random_seed: int | np.random.Generator | None = None,
) -> Sample:
    """Add positive noise of standard deviation s = 7 / snr to a test signal.

    Exponential noise has rate 1 / s. Lognormal noise is LN(0, σ) with
    exp(σ²) = (1 + √(1 + 4s²)) / 2, which solves (exp(σ²) − 1) exp(σ²) = s².

    Parameters
    ----------
    signal : {"bumps", "blocks", "doppler", "heavisine"}
        The test signal.
    n : int
        The number of points.
    snr : float
        The signal's standard deviation over the noise's.
    noise : {"exponential", "lognormal"}
        The law of the noise.
    random_seed : int or Generator, optional
        The same seed gives the same sample.

    Returns
    -------
    Sample
        With fields ``x``, ``f``, ``y``, ``noise``, ``noise_parameter`` and ``noise_mean``.
    """
    if noise not in NOISES:
        raise ValueError(f"Unknown noise {noise!r}. Choose from {', '.join(NOISES)}.")
    if not 0 < snr < np.inf:
        raise ValueError(f"snr must be positive and finite, not {snr!r}.")
    f = _scaled_signal(signal, n)
    rng = np.random.default_rng(random_seed)
    sd = SIGNAL_SD / snr
    if noise == "exponential":
        parameter, mean = 1 / sd, sd
        errors = rng.exponential(sd, n)
    else:
        parameter = np.sqrt(np.log((1 + np.sqrt(1 + 4 * sd**2)) / 2))
        mean = np.exp(parameter**2 / 2)
        errors = rng.lognormal(0, parameter, n)
    return Sample(_grid(n), f, f + errors, noise, float(parameter), float(mean))


def _grid(n: int) -> np.ndarray:
    return np.arange(1, n + 1) / n
