"""The paper's sampler: RAM over all coefficients at once."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.parameters import (
    gather,
    log_likelihood,
    log_pattern,
    log_slab,
    update_noise,
    update_prior,
)
from wavepos.kernels.ram import JOINT_TARGET, acceptance, adapt_shape, propose
from wavepos.kernels.state import State, Target, record, refresh
from wavepos.kernels.waveforms import copy, dot, superpose


class Joint(NamedTuple):
    """The walk's own state. It moves the latent z, of which θ = sign(z) max(|z| − flat, 0)."""

    latent: np.ndarray
    flat: np.ndarray
    shape: np.ndarray
    unit: np.ndarray
    move: np.ndarray
    trial: np.ndarray


@kernel
def log_posterior(target: Target, state: State, joint: Joint, theta: np.ndarray) -> float:
    """Return the log density of a latent vector that maps to `theta`, up to a constant."""
    residuals = state.trial_residuals[: target.data.size]
    copy(residuals, target.data)
    superpose(target.waveforms, theta, -1.0, residuals)
    result = log_likelihood(target, state, residuals, state.trial_logp)
    if not result > -math.inf:
        return -math.inf
    scaling = theta[: target.level_start[0]]
    result -= dot(scaling, scaling) / (2 * target.scaling_sd**2)
    for level in range(target.reach.size):
        counts = gather(target, state, theta, level)
        result += log_pattern(target, state, level, counts)
        result += log_slab(target, state, level, counts[0])
        zeros = counts[3] - counts[0]
        if zeros:  # the spike's mass is spread over the flat stretch
            result -= zeros * math.log(2 * joint.flat[target.level_start[level]])
    return result


@kernel
def iterate(
    target: Target, state: State, joint: Joint, rng: np.random.Generator, logp: float, tune: bool
) -> float:
    """Take one RAM move from a point of log density `logp`, and return the new log density."""
    propose(joint.shape, rng, joint.unit, joint.move)
    for k in range(joint.latent.size):
        latent = joint.latent[k] + joint.move[k]
        joint.trial[k] = latent - min(max(latent, -joint.flat[k]), joint.flat[k])
    proposed = log_posterior(target, state, joint, joint.trial)
    probability = acceptance(proposed - logp)
    if rng.random() < probability:
        logp = proposed
        copy(state.theta, joint.trial)
        for k in range(joint.latent.size):
            joint.latent[k] += joint.move[k]
    state.clock[0] += 1
    state.tally[0] += probability
    state.tally[1] += 1
    if tune:
        # The paper counts the start as iteration 1.
        adapt_shape(
            joint.shape, joint.unit, joint.move, probability - JOINT_TARGET, state.clock[0] + 1
        )
    return logp


@entry_point
def run_joint(
    target: Target,
    state: State,
    joint: Joint,
    rng: np.random.Generator,
    iterations: int,
    tune: bool,
    thetas: np.ndarray,
    values: np.ndarray,
    acceptances: np.ndarray,
) -> None:
    """Fill each row of the last three arrays with the state after `iterations` more moves."""
    for draw in range(thetas.shape[0]):
        logp = log_posterior(target, state, joint, state.theta)
        for _ in range(iterations):
            logp = iterate(target, state, joint, rng, logp, tune)
        update_prior(target, state, rng, tune)
        if target.learned.noise_count:
            refresh(target, state)
            update_noise(target, state, rng, tune)
            scaling = target.level_start[0]
            copy(joint.latent[:scaling], state.theta[:scaling])
        record(state, thetas[draw], values[draw], acceptances[draw:])
