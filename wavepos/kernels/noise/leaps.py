"""A leap to any shape of `FlexibleNoise`.

Much the same law can be written in several ways: as a steep rise, say, or as jitter with clean
points. No path of single changes leads from one to another. So a leap draws all the extras
afresh, from one of a few guides that tuning has fitted. Under a guide each extra is zero, or
logistic on its unbounded scale.
"""

import math

import numpy as np

from wavepos.kernels.compiling.jit import kernel
from wavepos.kernels.lines.learned import Learned, bounded, log_prior, unbounded
from wavepos.kernels.noise.flexible import JITTER, RATE, VARIATION
from wavepos.kernels.noise.likelihood import Guides


@kernel
def leaps(learned: Learned, index: int) -> bool:
    """Return whether a learned parameter is an extra of the law's shape."""
    return learned.spike[index] > 0 and learned.slot[index] != VARIATION


@kernel
def unit_of(learned: Learned, parameters: np.ndarray, index: int) -> float:
    """Return the unit in which it does not change as the noise is stretched."""
    return 1 / parameters[RATE] if learned.slot[index] == JITTER else 1.0


@kernel
def _log_weight(learned: Learned, parameters: np.ndarray, guides: Guides) -> float:
    """Return the log of the extras' prior density over that of the guides together."""
    result, proposed = 0.0, 0.0
    for index in range(learned.slot.size):
        if leaps(learned, index) and parameters[learned.slot[index]] == 0:
            result += math.log(learned.spike[index])
        elif leaps(learned, index):
            result += math.log(1 - learned.spike[index]) + log_prior(learned, parameters, index)
    for row in range(guides.fitted[0] if result > -math.inf else 0):
        density = 1.0
        for index in range(learned.slot.size):
            value = parameters[learned.slot[index]] / unit_of(learned, parameters, index)
            if leaps(learned, index) and value == 0:
                density *= 1 - guides.chance[row, index]
            elif leaps(learned, index):
                distance = abs(unbounded(learned, index, value) - guides.centre[row, index])
                odds = math.exp(-distance / guides.scale[row, index])
                density *= guides.chance[row, index] / guides.scale[row, index]
                density *= odds / (1 + odds) ** 2
        proposed += density
    return result - math.log(proposed) if result > -math.inf else result


@kernel
def leap(
    learned: Learned, parameters: np.ndarray, guides: Guides, rng: np.random.Generator
) -> float:
    """Draw the extras; return the log ratio of priors and proposals."""
    before = _log_weight(learned, parameters, guides)
    row = int(rng.random() * guides.fitted[0])
    for index in range(learned.slot.size):
        if leaps(learned, index):
            drawn = rng.logistic(guides.centre[row, index], guides.scale[row, index])
            value = bounded(learned, index, drawn) * unit_of(learned, parameters, index)
            parameters[learned.slot[index]] = value * (rng.random() < guides.chance[row, index])
    return _log_weight(learned, parameters, guides) - before
