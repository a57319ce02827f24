"""Classical soft-threshold rules, the rivals of the Bayesian estimate.

Each rule chooses one threshold λ and maps every detail coefficient d of the periodic transform
to sign(d) max(|d| − λ, 0). Below, m is the number of those coefficients, and σ is 1.4826 times
their median absolute deviation about the median, as in R's wavethresh.

The rules assume noise of mean zero. Under positive noise, pass ``noise_mean`` or the estimate is
too high by that much.
"""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy.special import ndtr

from wavepos.support.arguments import whole_number
from wavepos.wavelets.basis import orthonormal_wavelet

__all__ = ["cross_validation", "false_discovery_rate", "sure", "universal"]


def universal(
    y: ArrayLike, *, noise_mean: float = 0.0, wavelet: str = "sym10", primary_level: int = 3
) -> np.ndarray:
    """Estimate f with the universal threshold of Donoho and Johnstone (1994), λ = σ √(2 log m).

    Parameters
    ----------
    y : array_like
        Equally spaced observations, all finite. Their number is a power of two.
    noise_mean : float
        Subtracted from `y` first.
    wavelet : str
        The PyWavelets name of an orthonormal wavelet.
    primary_level : int
        The coarsest level to shrink. The ``2**primary_level`` scaling coefficients are kept.

    Returns
    -------
    ndarray
        The estimate of f: float64, as long as `y`.
    """
    transform = _decompose(_centred(y, noise_mean), wavelet, primary_level)
    return transform.shrink(_universal_threshold(transform.details))


def cross_validation(
    y: ArrayLike, *, noise_mean: float = 0.0, wavelet: str = "sym10", primary_level: int = 3
) -> np.ndarray:
    """Estimate f with the two-fold cross-validated threshold of Nason (1996).

    The even points are denoised and interpolated to predict the odd ones, and the reverse. The
    threshold with the least squared error, from a grid between zero and the universal threshold,
    suits n / 2 points. Dividing it by √(1 − log 2 / log n) carries it over to n. R's wavethresh
    interpolates the left-out data instead of the fit, and can choose a very different threshold.

    The parameters and the result are those of `universal`. Each half needs a level to shrink,
    so `y` has at least ``2**(primary_level + 2)`` points.
    """
    values = _centred(y, noise_mean)
    transform = _decompose(values, wavelet, primary_level, least_levels=2)
    even, odd = values[::2], values[1::2]
    even_half, odd_half = (_decompose(half, wavelet, primary_level) for half in (even, odd))

    def prediction_error(threshold: float) -> float:
        from_even, from_odd = even_half.shrink(threshold), odd_half.shrink(threshold)
        odd_error = odd - (from_even + np.roll(from_even, -1)) / 2
        even_error = even - (from_odd + np.roll(from_odd, 1)) / 2
        return np.sum(odd_error**2 + even_error**2)

    # A grid, because the error can have several local minima.
    best = min(np.linspace(0, _universal_threshold(transform.details), 51), key=prediction_error)
    return transform.shrink(best / np.sqrt(1 - 1 / np.log2(values.size)))


def false_discovery_rate(
    y: ArrayLike, *, noise_mean: float = 0.0, wavelet: str = "sym10", primary_level: int = 3
) -> np.ndarray:
    """Estimate f with the false discovery rate threshold of Abramovich and Benjamini (1996).

    Sort the p-values 2 Φ(−|d| / σ) upwards and find the last k with p₍ₖ₎ ≤ 0.05 k / m. Then λ is
    that coefficient's |d|. When there is no such k, every detail is set to zero.

    The parameters and the result are those of `universal`.
    """
    transform = _decompose(_centred(y, noise_mean), wavelet, primary_level)
    return transform.shrink(_discovery_threshold(transform.details))


def sure(
    y: ArrayLike, *, noise_mean: float = 0.0, wavelet: str = "sym10", primary_level: int = 3
) -> np.ndarray:
    """Estimate f with the SURE threshold of Donoho and Johnstone (1995), one for all levels.

    λ minimizes Stein's unbiased risk estimate, mσ² − 2σ² #{|d| ≤ λ} + Σ min(|d|, λ)², between
    zero and the universal threshold. That estimate is too noisy when the signal is sparse, so λ is
    the universal threshold if Σ d² / (mσ²) ≤ 1 + (log₂ m)^(3/2) / √m.

    The parameters and the result are those of `universal`.
    """
    transform = _decompose(_centred(y, noise_mean), wavelet, primary_level)
    return transform.shrink(_sure_threshold(transform.details))


def _noise_scale(details: np.ndarray) -> float:
    return 1.4826 * float(np.median(np.abs(details - np.median(details))))


def _universal_threshold(details: np.ndarray) -> float:
    return _noise_scale(details) * np.sqrt(2 * np.log(details.size))


def _discovery_threshold(details: np.ndarray) -> float:
    scale = _noise_scale(details)
    if scale == 0:
        return 0.0
    sizes = np.sort(np.abs(details))[::-1]
    ranks = np.arange(1, sizes.size + 1)
    discoveries = sizes[2 * ndtr(-sizes / scale) <= 0.05 * ranks / sizes.size]
    return discoveries.min(initial=sizes[0])


def _sure_threshold(details: np.ndarray) -> float:
    variance, count = _noise_scale(details) ** 2, details.size
    if np.mean(details**2) <= variance * (1 + np.log2(count) ** 1.5 / np.sqrt(count)):
        return _universal_threshold(details)
    # The risk rises between one |d| and the next, so its minimum is at zero or at one of them.
    candidates = np.append(0, np.sort(np.abs(details)))
    zeroed = np.arange(candidates.size)
    clipped_squares = np.cumsum(candidates**2) + (count - zeroed) * candidates**2
    risk = variance * (count - 2 * zeroed) + clipped_squares
    return candidates[np.argmin(risk[candidates <= _universal_threshold(details)])]


class _Transform(NamedTuple):
    wavelet: pywt.Wavelet
    scaling: np.ndarray
    levels: list[np.ndarray]  # coarse to fine

    @property
    def details(self) -> np.ndarray:
        return np.concatenate(self.levels)

    def shrink(self, threshold: float) -> np.ndarray:
        """Return the series whose details are these, soft-thresholded."""
        shrunk = [level - np.clip(level, -threshold, threshold) for level in self.levels]
        return pywt.waverec([self.scaling, *shrunk], self.wavelet, "periodization")


def _decompose(
    values: np.ndarray, wavelet: str, primary_level: int, least_levels: int = 1
) -> _Transform:
    filters = orthonormal_wavelet(wavelet)
    primary_level = whole_number("primary_level", primary_level, 0)
    if values.size.bit_length() <= primary_level + least_levels:
        raise ValueError(
            f"y has {values.size} points, and with primary_level={primary_level} this rule needs "
            f"{2 ** (primary_level + least_levels)}. Lower primary_level or give a longer series."
        )
    # `pywt.wavedec` would warn of boundary effects, though a periodic transform stays orthonormal.
    scaling, levels = values, []
    while scaling.size > 2**primary_level:
        scaling, level = pywt.dwt(scaling, filters, "periodization")
        levels.append(level)
    return _Transform(filters, scaling, levels[::-1])


def _centred(y: ArrayLike, noise_mean: float) -> np.ndarray:
    """Check `y` and return y − noise_mean as a new array: PyWavelets refuses read-only ones."""
    values = np.asarray(y)
    if values.dtype.kind not in "iuf":
        raise ValueError(f"y must hold real numbers only, but its dtype is {values.dtype}.")
    if values.ndim != 1:
        raise ValueError(f"y must be one-dimensional, but its shape is {values.shape}.")
    if values.size.bit_count() != 1:
        raise ValueError(
            f"The classical rules need a length that is a power of two, and y has {values.size} "
            "points. Trim the series, or use wavepos.denoise, which takes any length."
        )
    if np.ma.is_masked(y) or not np.isfinite(values).all():
        raise ValueError("y has NaN, infinite or masked values. The classical rules allow no gaps.")
    if not isinstance(noise_mean, Real) or not np.isfinite(noise_mean):
        raise ValueError(f"noise_mean must be a finite number, not {noise_mean!r}.")
    return values.astype(np.float64) - noise_mean
