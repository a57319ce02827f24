"""The spike-and-slab prior. A band is a level of details, counted from 0 at the coarsest."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.intrinsics import call_density, density_at
from wavepos.kernels.jit import kernel
from wavepos.kernels.learned import Learned
from wavepos.kernels.waveforms import total


class Prior(NamedTuple):
    """The tree of coefficients, and where the prior's parameters are."""

    scaling_sd: float
    band: np.ndarray  # of each coefficient, and −1 for a scaling coefficient
    band_start: np.ndarray  # the first coefficient of each band, then their number
    parent: np.ndarray  # −1 for none
    children: np.ndarray  # two a coefficient, −1 for none
    reach: np.ndarray  # how far from zero a jump may land, for each band
    density: int  # the slab's
    slab_row: np.ndarray  # where each band's slab parameters begin
    learned: Learned
    slopes: np.ndarray  # covariates' come last in θ, in band −1: each one's density and its row


class Coefficients(NamedTuple):
    """A chain's θ and its prior's parameters, which begin with every α and then every ρ."""

    theta: np.ndarray
    parameters: np.ndarray
    gathered: np.ndarray  # room for one band's non-zero values
    gathered_logp: np.ndarray


@kernel
def spike_weight(prior: Prior, own: Coefficients, band: int, parent_active: bool) -> float:
    """Return the prior probability that a coefficient is zero."""
    alpha = own.parameters[band]
    return alpha * (1 - own.parameters[prior.reach.size + band]) if parent_active else alpha


@kernel
def is_active(prior: Prior, own: Coefficients, k: int) -> bool:
    """Return whether coefficient `k` is off the spike. A scaling coefficient has no spike."""
    return own.theta[k] != 0 or prior.band[k] < 0


@kernel
def has_active_parent(prior: Prior, theta: np.ndarray, k: int) -> bool:
    """Return whether coefficient `k` has a parent that is not zero."""
    return prior.parent[k] >= 0 and theta[prior.parent[k]] != 0


@kernel
def slab_odds(prior: Prior, own: Coefficients, k: int) -> float:
    """Return the prior odds of the slab for `k`, given its parent and its children."""
    band = prior.band[k]
    if band < 0:
        return math.inf
    off = spike_weight(prior, own, band, has_active_parent(prior, own.theta, k))
    on = 1 - off
    for side in range(2):
        child = prior.children[k, side]
        if child >= 0:
            with_k = spike_weight(prior, own, band + 1, True)
            without = spike_weight(prior, own, band + 1, False)
            if with_k != without:
                on *= with_k if own.theta[child] == 0 else 1 - with_k
                off *= without if own.theta[child] == 0 else 1 - without
    return on / off


@kernel
def slab_density(prior: Prior, own: Coefficients, k: int, value: float) -> float:
    """Return the slab's log density for detail `k`."""
    return density_at(prior.density, (value,), own.parameters[prior.slab_row[prior.band[k]] :])[0]


@kernel
def prior_change(prior: Prior, own: Coefficients, k: int, proposal: float) -> float:
    """Return the change in log prior from one non-zero value of coefficient `k` to another."""
    current, band = own.theta[k], prior.band[k]
    if k < prior.band_start[0]:
        return (current - proposal) * (current + proposal) / (2 * prior.scaling_sd**2)
    density, row = prior.density, prior.slab_row[band]
    if band < 0:
        slope = k - prior.band_start[-1]
        density, row = prior.slopes[slope, 0], prior.slopes[slope, 1]
    before, after = density_at(density, (current, proposal), own.parameters[row:])
    return after - before


@kernel
def gather(
    prior: Prior, own: Coefficients, theta: np.ndarray, band: int
) -> tuple[int, int, int, int]:
    """Set a band's non-zero values aside, and count its coefficients.

    Returns the numbers that are non-zero, that have an active parent, that are both, and all.
    """
    first, last = prior.band_start[band], prior.band_start[band + 1]
    active = favoured = both = 0
    for k in range(first, last):
        parent_active, nonzero = has_active_parent(prior, theta, k), theta[k] != 0
        own.gathered[active] = theta[k]
        active += nonzero
        favoured += parent_active
        both += nonzero and parent_active
    return active, favoured, both, last - first


@kernel
def log_binomial(spike: float, active: int, count: int) -> float:
    """Return the log probability of one pattern of `active` non-zeros among `count`."""
    result = active * math.log(1 - spike) if active else 0.0
    return result + ((count - active) * math.log(spike) if count > active else 0.0)


@kernel
def log_pattern(
    prior: Prior, own: Coefficients, band: int, counts: tuple[int, int, int, int]
) -> float:
    """Return the log prior probability of a band's zeros, given their parents."""
    active, favoured, both, count = counts
    result = log_binomial(spike_weight(prior, own, band, True), both, favoured)
    spike = spike_weight(prior, own, band, False)
    return result + log_binomial(spike, active - both, count - favoured)


@kernel
def log_slab(prior: Prior, own: Coefficients, band: int, active: int) -> float:
    """Return the slab's log density of the values that `gather` set aside."""
    row = own.parameters[prior.slab_row[band] :]
    values = own.gathered
    call_density(prior.density, values, values, values, active, row, own.gathered_logp)
    return total(own.gathered_logp, active)
