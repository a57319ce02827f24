"""Feasible starting points, under the data and apart from one another."""

from typing import NamedTuple

import numpy as np

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.modelling.posterior import Posterior
from wavepos.series.measures import without_peaks

#: A longer series would take thousands of sweeps to shed the noise in a start.
LONGEST_NOISY_START = 4096


class Conditions(NamedTuple):
    """What θ must suit: the residuals of θ = 0, and the parameters of both laws."""

    data: np.ndarray
    prior: np.ndarray
    noise: np.ndarray


def feasible_start(
    posterior: Posterior, rng: np.random.Generator | None = None, given: Conditions | None = None
) -> np.ndarray:
    """Return a centred θ of finite density, at random if there is an `rng`.

    Chains differ in which peaks they begin by taking for noise, so R-hat can see whether
    they ever change their minds.
    """
    prior, likelihood = posterior
    given = given or Conditions(likelihood.data(), prior.table.start, likelihood.table.start)
    layout, sign, seen = prior.layout, likelihood.series.sign, likelihood.series.observed
    data, size = np.where(seen, given.data, np.nan), likelihood.size
    # Under a power tail any spike is cheap as noise, and one that starts in f is slow to leave.
    windows = (5, 7, 9) if likelihood.heavy_tailed else (1, 2, 3)
    window, margin = windows[-1], np.array(size / 2)
    if rng is not None:
        window, margin = windows[rng.integers(3)], size * rng.uniform(0.1, 1.0, data.size)

    guide = data
    if data.size > LONGEST_NOISY_START:
        floor = without_peaks(data, 7)
        guide = np.where(data - floor > np.log(data.size) * size, data, floor)

    # The second try suits a noise with a bounded support.
    for curve in (without_peaks(guide, window) - margin, data - size):
        theta = _within_slab(prior, sign * layout.empirical(curve), given.prior)
        residuals = (data - sign * layout.synthesize(theta))[seen]
        theta -= sign * max(0.0, 0.1 * size - residuals.min()) * layout.constant
        if is_feasible(posterior, theta, given):
            return theta
    raise ValueError(
        f"The supports of {prior.family} and {likelihood.noise} leave no "
        "feasible point for these data. Widen the slab's support, or let it be learned."
    )


def is_feasible(posterior: Posterior, theta: np.ndarray, given: Conditions) -> bool:
    """Return whether the centred `theta` has a finite density."""
    prior, likelihood = posterior
    residuals = given.data - likelihood.series.sign * prior.layout.synthesize(theta)
    allowed = prior.slab_allows(theta, given.prior) | ((theta == 0) & (prior.flat > 0))
    return likelihood.allows(residuals, given.noise) and bool(allowed.all())


def _within_slab(prior: CoefficientPrior, theta: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Replace each detail that the slab does not allow with one that it does."""
    reach = prior.reach[prior.layout.band]
    for candidate in (0.7 * theta, np.sign(theta) * reach / 2, reach, -reach, 0.0):
        allowed = prior.slab_allows(theta, parameters)
        if allowed.all():
            break
        theta = np.where(allowed, theta, candidate)
    return theta
