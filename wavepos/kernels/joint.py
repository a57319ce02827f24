"""The paper's sampler: RAM over all coefficients at once."""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.jit import entry_point, kernel
from wavepos.kernels.likelihood import evaluate
from wavepos.kernels.parameters import update_noise, update_prior
from wavepos.kernels.prior import gather, log_pattern, log_slab
from wavepos.kernels.ram import JOINT_TARGET, acceptance, adapt_shape, propose
from wavepos.kernels.reference import refer
from wavepos.kernels.state import Draws, State, Target, count_move, record, refresh, try_theta
from wavepos.kernels.waveforms import copy, dot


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
    prior, own = target.prior, state.coefficients
    result = try_theta(target, state, theta)
    result += evaluate(target.likelihood, state.noise, state.noise.trial)
    if not result > -math.inf:
        return -math.inf
    scaling = theta[: prior.band_start[0]]
    result -= dot(scaling, scaling) / (2 * prior.scaling_sd**2)
    for band in range(prior.reach.size):
        counts = gather(prior, own, theta, band)
        result += log_pattern(prior, own, band, counts)
        result += log_slab(prior, own, band, counts[0])
        zeros = counts[3] - counts[0]
        if zeros:  # the spike's mass is spread over the flat stretch
            result -= zeros * math.log(2 * joint.flat[prior.band_start[band]])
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
        copy(state.coefficients.theta, joint.trial, joint.trial.size)
        for k in range(joint.latent.size):
            joint.latent[k] += joint.move[k]
    clock = state.tuning.clock
    clock[0] += 1
    count_move(state.tuning, probability)
    if tune:
        # The paper counts the start as iteration 1.
        adapt_shape(joint.shape, joint.unit, joint.move, probability - JOINT_TARGET, clock[0] + 1)
    return logp


@entry_point
def run_joint(
    target: Target,
    state: State,
    joint: Joint,
    rng: np.random.Generator,
    iterations: int,
    tune: bool,
    draws: Draws,
) -> None:
    """Fill each row of `draws` with the state after `iterations` more moves."""
    target, state = refer(target), refer(state)
    for row in range(draws.acceptance.size):
        logp = log_posterior(target, state, joint, state.coefficients.theta)
        for _ in range(iterations):
            logp = iterate(target, state, joint, rng, logp, tune)
        update_prior(target.prior, state.coefficients, state.tuning.prior, rng, tune)
        if target.likelihood.learned.slot.size or target.knots.learned:
            refresh(target, state)
            update_noise(target, state, rng, tune)
            scaling = target.prior.band_start[0]
            copy(joint.latent, state.coefficients.theta, scaling)
        record(state, draws, row)
