"""Feasible starting points, under the data and apart from one another."""

from typing import NamedTuple

import numpy as np

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.modelling.posterior import Posterior
from wavepos.series.measures import without_peaks
from wavepos.support.seeds import chain_number

#: A longer series would take thousands of sweeps to shed the noise in a start.
LONGEST_NOISY_START = 4096
#: A sparse start keeps this many typical residuals from the wall, and uses this much of a soft one.
CLEARANCE, SOFT_WALL_USED = 0.02, 0.6
PRESSES = 8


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
        least = np.nanmin(data - sign * layout.synthesize(theta))
        theta -= sign * max(0.0, 0.1 * size - least) * layout.constant
        if is_feasible(posterior, theta, given):
            return theta
    raise ValueError(
        f"The supports of {prior.family} and {likelihood.noise} leave no "
        "feasible point for these data. Widen the slab's support, or let it be learned."
    )


def sparse_start(posterior: Posterior, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a centred θ with few non-zero details, and the noise's parameters to go with it.

    From there a chain arrives in a tenth of the sweeps that it needs from a noisy curve.
    """
    prior, likelihood = posterior
    layout, series, size = prior.layout, likelihood.series, likelihood.size
    given = Conditions(likelihood.data(), prior.table.start, likelihood.table.start)
    sizes = likelihood.sizes(given.noise)
    wall = series.edge + likelihood.step / 2 + SOFT_WALL_USED * likelihood.wall(given.noise) * sizes
    floor = likelihood.floor(rng) - size * sizes * rng.uniform(0.1, 0.5)
    theta = layout.empirical(floor)
    least = size * sizes[layout.nearest_node]
    theta[(layout.level >= 0) & (np.abs(theta) < least * rng.uniform(0.7, 1.5))] = 0
    # Press down where the wall is crossed. Lowering all of f instead would take long to undo.
    for _ in range(PRESSES):
        room = np.fmin(wall - layout.synthesize(theta) - CLEARANCE * size * sizes, 0)
        if (room > -0.1 * size * sizes).all():
            break
        press = layout.coefficients_at_nodes(room)
        theta += 1.5 * press * ((theta != 0) | (np.abs(press) > 0.1 * least))
    theta = _within_slab(prior, series.sign * theta, given.prior) * (theta != 0)
    room = wall - series.sign * layout.synthesize(theta) - CLEARANCE * size * sizes
    theta += series.sign * min(0.0, np.nanmin(room)) * layout.constant
    given = given._replace(noise=likelihood.reaching(likelihood.data(layout.synthesize(theta))))
    if not is_feasible(posterior, theta, given):
        theta = feasible_start(posterior, rng, given)
    return theta, given.noise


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
