"""Feasible starting points, under the data and apart from one another."""

import numpy as np

from wavepos.basis import WaveletBasis
from wavepos.posterior import Posterior
from wavepos.series import without_peaks

#: A longer series would take thousands of sweeps to shed the noise in a start.
LONGEST_NOISY_START = 4096


def envelope(basis: WaveletBasis, data: np.ndarray, window: int, margin: np.ndarray) -> np.ndarray:
    """Return θ of a curve `margin` under `data`, without peaks narrower than `window`."""
    return basis._empirical(without_peaks(data, window) - margin)


def feasible_start(
    posterior: Posterior,
    values: np.ndarray,
    data: np.ndarray,
    rng: np.random.Generator | None = None,
) -> np.ndarray:
    """Return a centred θ of finite density, at random if there is an `rng`.

    Chains differ in which peaks they begin by taking for noise, so R-hat can see whether
    they ever change their minds.
    """
    basis, sign = posterior.signal.basis, posterior.likelihood.sign
    seen = ~np.isnan(posterior.likelihood.y)
    data, size = np.where(seen, data, np.nan), posterior.noise_size
    # Under a power tail any spike is cheap as noise, and one that starts in f is slow to leave.
    windows = (5, 7, 9) if posterior.heavy_tailed else (1, 2, 3)
    window, margin = windows[-1], np.array(size / 2)
    if rng is not None:
        window, margin = windows[rng.integers(3)], size * rng.uniform(0.1, 1.0, data.size)

    guide = data
    if data.size > LONGEST_NOISY_START:
        floor = without_peaks(data, 7)
        guide = np.where(data - floor > np.log(data.size) * size, data, floor)

    # The second try suits a noise with a bounded support.
    for theta in (
        sign * envelope(basis, guide, window, margin),
        sign * envelope(basis, data, 1, np.array(size)),
    ):
        theta = _within_slab(posterior, theta, values)
        residuals = (data - sign * basis.synthesize(theta))[seen]
        drop = max(0.0, 0.1 * size - residuals.min())
        theta -= sign * drop * basis._constant
        if is_feasible(posterior, theta, values, data):
            return theta
    raise ValueError(
        f"The supports of {posterior.signal.prior} and {posterior.likelihood.noise} leave no "
        "feasible point for these data. Widen the slab's support, or let it be learned."
    )


def is_feasible(
    posterior: Posterior, theta: np.ndarray, values: np.ndarray, data: np.ndarray
) -> bool:
    """Return whether the centred `theta` has a finite density."""
    signal, likelihood = posterior.signal, posterior.likelihood
    residuals = (data - likelihood.sign * signal.basis.synthesize(theta))[~np.isnan(likelihood.y)]
    on_spike = (theta == 0) & (signal.flat > 0)
    return bool(
        (residuals > 0).all()
        and np.isfinite(posterior.noise_density(residuals, values)).all()
        and np.isfinite(posterior.slab_logp(theta, values)[~on_spike]).all()
    )


def _within_slab(posterior: Posterior, theta: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Replace each detail that the slab does not allow with one that it does."""
    reach = posterior.reach_of_details()
    for candidate in (0.7 * theta, np.sign(theta) * reach / 2, reach, -reach, None):
        outside = ~np.isfinite(posterior.slab_logp(theta, values))
        if not outside.any():
            break
        theta = np.where(outside, 0.0 if candidate is None else candidate, theta)
    return theta
