"""What the kernels read, and what they change."""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.intrinsics import call_density
from wavepos.kernels.jit import kernel
from wavepos.kernels.waveforms import Waveforms, copy, superpose

#: The residual of a point with no observation: no move uses it up, and densities skip it.
UNOBSERVED = 1e280

#: Where a learned parameter lives. It is moved as itself, its log or its logit.
REAL, POSITIVE, UNIT = range(3)


class Learned(NamedTuple):
    """The learned scalars, one entry each. Those of the noise come first."""

    slot: np.ndarray  # its place in State.values
    support: np.ndarray
    level: np.ndarray  # the detail level that it governs, counted from 0
    density: np.ndarray  # the address of its prior
    row: np.ndarray  # where that prior's parameters begin in State.values
    noise_count: int


class Overlaps(NamedTuple):
    """Coefficients whose waveforms are not orthogonal on the observed points."""

    members: np.ndarray
    gram: np.ndarray


class Peaks(NamedTuple):
    """Points that may be peaks of f, each with the entries of its column of W."""

    point: np.ndarray
    first: np.ndarray  # where each point's entries begin, then their number
    coefficient: np.ndarray
    share: np.ndarray  # what the coefficient gains when f gains 1 at the point alone
    gauge: np.ndarray  # weights that read the peak's height off θ


class Target(NamedTuple):
    """A posterior. Its residuals are ``data`` − Wᵀθ, with the side folded into both."""

    waveforms: Waveforms
    overlaps: Overlaps
    peaks: Peaks
    data: np.ndarray
    observed: int
    mass: np.ndarray  # each waveform's sum over the observed points
    lift: float  # what to add to every scaling coefficient to lower all residuals by 1
    scaling_sd: float
    level: np.ndarray  # of each coefficient, counted from 0, and −1 for a scaling coefficient
    level_start: np.ndarray  # the first coefficient of each detail level, then their number
    parent: np.ndarray  # −1 for none
    children: np.ndarray  # two a coefficient, −1 for none
    reach: np.ndarray  # how far from zero a jump may land, for each level
    noise_density: int  # its parameters begin State.values
    memoryless: bool  # the noise's log density is a straight line
    noise_size: float  # a typical residual
    slab_density: int
    slab_row: np.ndarray  # where each level's slab parameters begin in State.values
    alpha_row: int
    persistence_row: int
    learned: Learned


class State(NamedTuple):
    """One chain: where it is, how it is tuned, and room to work."""

    theta: np.ndarray
    values: np.ndarray  # every parameter of every density, fixed or learned
    residuals: np.ndarray
    logp: np.ndarray  # the noise's log density at each residual, unless it is memoryless
    widths: np.ndarray  # RAM's S for each coefficient, each overlap, then each learned parameter
    updates: np.ndarray  # how often each width has been adapted
    noise_shape: np.ndarray  # RAM's S for the noise parameters and the height of f
    clock: np.ndarray  # sweeps done
    tally: np.ndarray  # the sum of acceptance probabilities, and their number
    trial_residuals: np.ndarray
    trial_logp: np.ndarray
    saved: np.ndarray  # coefficients to restore after a rejection
    pair: np.ndarray  # the points and results of a call to a density on two numbers
    block: np.ndarray  # three vectors as long as noise_shape
    line: np.ndarray  # the waveform of a joint move
    followers: np.ndarray  # the coefficients that it drags along
    weights: np.ndarray  # and how far
    chosen: np.ndarray  # the active overlaps so far
    factor: np.ndarray  # the Cholesky factor of their Gram matrix


@kernel
def log_densities(
    state: State, density: int, row: int, first: float, second: float
) -> tuple[float, float]:
    """Return a log density at two points."""
    state.pair[0], state.pair[1] = first, second
    call_density(density, state.pair[:2], state.values[row:], state.pair[2:])
    return state.pair[2], state.pair[3]


@kernel
def log_density(state: State, density: int, row: int, point: float) -> float:
    """Return a log density at one point."""
    state.pair[0] = point
    return call_density(density, state.pair[:1], state.values[row:], state.pair[2:])


@kernel
def spike_weight(target: Target, state: State, level: int, parent_active: bool) -> float:
    """Return the prior probability that a coefficient is zero."""
    alpha = state.values[target.alpha_row + level]
    return alpha * (1 - state.values[target.persistence_row + level]) if parent_active else alpha


@kernel
def is_active(target: Target, state: State, k: int) -> bool:
    """Return whether coefficient `k` is off the spike. A scaling coefficient has no spike."""
    return state.theta[k] != 0 or target.level[k] < 0


@kernel
def has_active_parent(target: Target, theta: np.ndarray, k: int) -> bool:
    """Return whether coefficient `k` has a parent that is not zero."""
    return target.parent[k] >= 0 and theta[target.parent[k]] != 0


@kernel
def refresh(target: Target, state: State) -> None:
    """Work out the residuals afresh from θ, so that rounding errors do not pile up."""
    copy(state.residuals, target.data)
    superpose(target.waveforms, state.theta, -1.0, state.residuals)
    for i in range(state.residuals.size):
        # Rounding alone can carry a residual just through the wall.
        state.residuals[i] = max(abs(state.residuals[i]), 1e-280)
    if not target.memoryless:
        call_density(target.noise_density, state.residuals, state.values, state.logp)


@kernel
def record(state: State, theta: np.ndarray, values: np.ndarray, acceptance: np.ndarray) -> None:
    """Write out one draw, with the mean acceptance since the last."""
    copy(theta, state.theta)
    copy(values, state.values)
    acceptance[0] = state.tally[0] / state.tally[1]
    state.tally[:] = 0.0
