"""Feasible starting points, under the data and apart from one another."""

from typing import NamedTuple

import numpy as np

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.modelling.posterior import Posterior
from wavepos.series.measures import without_peaks
from wavepos.support.seeds import chain_number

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

    Chains take turns in which peaks they begin by taking for noise, so R-hat can see whether
    they ever change their minds.
    """
    prior, likelihood = posterior
    given = given or Conditions(likelihood.data(), prior.table.start, likelihood.table.start)
    layout, sign, seen = prior.layout, likelihood.series.sign, likelihood.series.observed
    data, size = likelihood.series.sites.lowest(np.where(seen, given.data, np.nan)), likelihood.size
    # Under a power tail a lone spike is nearly always noise, and is slow to leave f. A run is not.
    windows = (9, 2, 5, 2) if likelihood.heavy_tailed else (3, 1, 2)
    window, margin = windows[0], np.array(size / 2)
    if rng is not None:
        window = windows[chain_number(rng) % len(windows)]
        margin = size * rng.uniform(0.1, 1.0, data.size)

    guide = data
    if data.size > LONGEST_NOISY_START:
        floor = without_peaks(data, 7)
        guide = np.where(data - floor > np.log(data.size) * size, data, floor)

    # The second try suits a noise with a bounded support.
    for curve in (without_peaks(guide, window) - margin, data - size):
        theta = _within_slab(prior, sign * layout.empirical(curve), given.prior)
        f = layout.synthesize(theta)[likelihood.series.sites.node]
        least = (given.data - sign * f)[likelihood.series.bounding].min()
        theta -= sign * max(0.0, 0.1 * size - least) * layout.constant
        if is_feasible(posterior, theta, given):
            return theta
    raise infeasible(posterior)


def infeasible(posterior: Posterior) -> ValueError:
    """Return the error for laws under which no start was found."""
    return ValueError(
        f"The supports of {posterior.prior.family} and {posterior.likelihood.noise} leave no "
        "feasible point for these data. Widen the slab's support, or let it be learned."
    )


def is_feasible(posterior: Posterior, theta: np.ndarray, given: Conditions) -> bool:
    """Return whether the centred `theta` has a finite density."""
    prior, likelihood = posterior
    series = likelihood.series
    residuals = given.data - series.sign * prior.layout.synthesize(theta)[series.sites.node]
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
