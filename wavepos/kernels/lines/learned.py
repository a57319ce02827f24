"""The learned parameters of a law, and how one of them is displaced."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.intrinsics import density_at
from wavepos.kernels.compiling.jit import kernel

#: Where a learned parameter lives. It is moved as itself, its log or its logit.
REAL, POSITIVE, UNIT = range(3)


class Learned(NamedTuple):
    """The learned scalars, one entry each."""

    slot: np.ndarray  # its place among the law's parameters
    support: np.ndarray
    band: np.ndarray  # the band of details that it governs
    density: np.ndarray  # the address of its prior
    row: np.ndarray  # where that prior's own parameters begin
    spike: np.ndarray  # the prior probability that it is zero


@kernel
def displace(learned: Learned, parameters: np.ndarray, index: int, distance: float) -> float:
    """Move a learned parameter on its unbounded scale; return the change in its log prior there."""
    before = parameters[learned.slot[index]]
    if before == 0 and learned.spike[index]:
        return 0.0
    after, log_jacobian = before + distance, 0.0
    if learned.support[index] == POSITIVE:
        after, log_jacobian = before * math.exp(distance), distance
    elif learned.support[index] == UNIT:
        growth = math.exp(distance)
        normaliser = 1 - before + before * growth
        after, log_jacobian = before * growth / normaliser, distance - 2 * math.log(normaliser)
    parameters[learned.slot[index]] = after
    old, new = density_at(learned.density[index], (before, after), parameters[learned.row[index] :])
    # A value that rounds onto an end of its support would stay there for ever.
    at_end = after == 0 or (after == 1 and learned.support[index] == UNIT)
    return -math.inf if at_end else new - old + log_jacobian


@kernel
def unbounded(learned: Learned, index: int, value: float) -> float:
    """Return a value of a learned parameter on the scale on which it is moved."""
    if learned.support[index] == REAL:
        return value
    return math.log(value / (1 - value) if learned.support[index] == UNIT else value)


@kernel
def bounded(learned: Learned, index: int, value: float) -> float:
    """Return the inverse of that."""
    if learned.support[index] == REAL:
        return value
    return 1 / (1 + math.exp(-value)) if learned.support[index] == UNIT else math.exp(value)


@kernel
def log_prior(learned: Learned, parameters: np.ndarray, index: int) -> float:
    """Return the log prior density on that scale, leaving any spike aside."""
    value, support = parameters[learned.slot[index]], learned.support[index]
    slope = 1.0 if support == REAL else value * (1 - value) if support == UNIT else value
    row = parameters[learned.row[index] :]
    return density_at(learned.density[index], (value,), row)[0] + math.log(slope)
