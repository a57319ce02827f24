"""A jump that turns a one-point peak from noise into signal, or back.

A peak in f needs several coefficients at once. Moved one at a time they must pass through
states that have paid for the coefficients and gained nothing yet, which may never happen.
"""

import math

import numpy as np

from wavepos.kernels.coefficients import slab_odds
from wavepos.kernels.jit import kernel
from wavepos.kernels.line import prior_change
from wavepos.kernels.parameters import log_likelihood
from wavepos.kernels.ram import acceptance
from wavepos.kernels.state import State, Target, log_density
from wavepos.kernels.waveforms import add_scaled, copy, under, waveform

#: The sd of a newborn coefficient about its share of the peak, in typical residuals.
JITTER = 0.7
#: How many such sds count as near zero.
NEAR = 2.5


@kernel
def log_normal(distance: float, sd: float) -> float:
    """Return the log density of N(0, sd²)."""
    return -0.5 * (distance / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


@kernel
def birth_chance(share: float, jitter: float) -> float:
    """Return the chance that a zero takes up its share of the peak: high if that is large."""
    return share**2 / (share**2 + (NEAR * jitter) ** 2)


@kernel
def death_chance(value: float, jitter: float) -> float:
    """Return the chance that a coefficient moved to `value` drops to zero: high if it is near."""
    return 0.9 / (1 + (value / (NEAR * jitter)) ** 4)


@kernel
def shift_coefficient(
    target: Target, state: State, rng: np.random.Generator, k: int, share: float, jitter: float
) -> float:
    """Add `share` to coefficient `k`, maybe across the spike; return its part of the log ratio."""
    current, level = state.theta[k], target.level[k]
    moved = current + share
    odds = slab_odds(target, state, k)
    if odds == math.inf:
        log_ratio = prior_change(target, state, k, moved)
    elif current == 0:
        if rng.random() >= birth_chance(share, jitter):
            return 0.0
        error = jitter * rng.standard_normal()
        moved += error
        log_ratio = math.log(odds * death_chance(error, jitter) / birth_chance(share, jitter))
        log_ratio += log_density(state, target.slab_density, target.slab_row[level], moved)
        log_ratio -= log_normal(error, jitter)
    elif rng.random() < death_chance(moved, jitter):
        log_ratio = -math.log(odds * death_chance(moved, jitter) / birth_chance(share, jitter))
        log_ratio -= log_density(state, target.slab_density, target.slab_row[level], current)
        log_ratio += log_normal(moved, jitter)
        moved = 0.0
    else:
        log_ratio = math.log(
            (1 - death_chance(current, jitter)) / (1 - death_chance(moved, jitter))
        )
        log_ratio += prior_change(target, state, k, moved)
    state.theta[k] = moved
    return log_ratio


@kernel
def peak_height(target: Target, state: State, peak: int) -> float:
    """Return how much of a one-point peak the finest coefficients hold."""
    peaks, height = target.peaks, 0.0
    for entry in range(peaks.first[peak], peaks.first[peak + 1]):
        height += peaks.gauge[entry] * state.theta[peaks.coefficient[entry]]
    return height


@kernel
def log_rise(target: Target, left_over: float) -> float:
    """Return the log density of proposing a rise that leaves this much of the residual."""
    size = target.noise_size
    return -left_over / size - math.log(size) if left_over > 0 else -math.inf


@kernel
def jump_peak(target: Target, state: State, rng: np.random.Generator) -> None:
    """Raise f at one point to just under the data, or flatten it. Each undoes the other."""
    peaks, size = target.peaks, target.noise_size
    peak = int(rng.random() * peaks.point.size)
    point, first, last = peaks.point[peak], peaks.first[peak], peaks.first[peak + 1]
    jitter, spread = JITTER * size * 2.0 ** (2 * rng.random() - 1), size * 4.0 ** rng.random()
    rising = rng.random() < 0.5
    if rising:
        left_over = size * rng.standard_exponential()
        change, log_ratio = state.residuals[point] - left_over, -log_rise(target, left_over)
    else:
        error = spread * rng.standard_normal()
        change, log_ratio = error - peak_height(target, state, peak), -log_normal(error, spread)
    if (change > 0) != rising or abs(change) < 2 * size:
        return

    trial, saved = state.trial_residuals[: state.residuals.size], state.saved
    copy(trial, state.residuals)
    for entry in range(first, last):
        k = peaks.coefficient[entry]
        saved[k] = state.theta[k]
        log_ratio += shift_coefficient(target, state, rng, k, change * peaks.share[entry], jitter)
        if state.theta[k] != saved[k]:
            shape = waveform(target.waveforms, k)
            add_scaled(under(target.waveforms, k, trial), saved[k] - state.theta[k], shape)
    if rising:
        log_ratio += log_normal(peak_height(target, state, peak) - change, spread)
    else:
        log_ratio += log_rise(target, trial[point] + change)
    log_ratio -= log_likelihood(target, state, state.residuals, state.logp)
    log_ratio += log_likelihood(target, state, trial, state.trial_logp)

    if rng.random() < acceptance(log_ratio):
        copy(state.residuals, trial)
        copy(state.logp, state.trial_logp[: trial.size])
    else:
        for k in peaks.coefficient[first:last]:
            state.theta[k] = saved[k]
