"""RAM moves of the learned parameters of the prior and of the noise."""

import math

import numpy as np

from wavepos.kernels.extras import propose_shape
from wavepos.kernels.jit import kernel
from wavepos.kernels.learned import displace
from wavepos.kernels.likelihood import begin_trial, evaluate, log_likelihood, take_trial
from wavepos.kernels.prior import Coefficients, Prior, gather, log_pattern, log_slab
from wavepos.kernels.ram import JOINT_TARGET, Widths, acceptance, adapt_shape, adapt_width, propose
from wavepos.kernels.sizes import log_jacobian, update_sizes, write_weights
from wavepos.kernels.state import State, Target
from wavepos.kernels.waveforms import add_scaled, total


@kernel
def update_prior(
    prior: Prior, own: Coefficients, widths: Widths, rng: np.random.Generator, tune: bool
) -> None:
    """Move each learned parameter of the prior by itself."""
    learned, band, counts = prior.learned, -1, (0, 0, 0, 0)
    for index in range(learned.slot.size):
        if learned.band[index] != band:
            band = learned.band[index]
            counts = gather(prior, own, own.theta, band)
        slot = learned.slot[index]
        current, log_ratio = own.parameters[slot], 0.0
        for sign in (-1.0, 1.0):
            if sign > 0:
                distance = widths.width[index] * rng.standard_normal()
                log_ratio += displace(learned, own.parameters, index, distance)
            if slot < prior.slab_row[0]:
                log_ratio += sign * log_pattern(prior, own, band, counts)
            else:
                log_ratio += sign * log_slab(prior, own, band, counts[0])
        probability = acceptance(log_ratio)
        if rng.random() >= probability:
            own.parameters[slot] = current
        if tune:
            adapt_width(widths, index, probability)


@kernel
def move_noise(
    target: Target, state: State, rng: np.random.Generator, reshaping: bool, tune: bool
) -> None:
    """Move the noise's parameters and the height of f together, by RAM or to a new shape.

    A lower f and a larger noise explain the data about equally well, so neither moves far alone.
    """
    likelihood, noise, tuning = target.likelihood, state.noise, state.tuning
    learned, scaling = likelihood.learned, state.coefficients.theta[: target.prior.band_start[0]]
    unit, move, saved = state.scratch.vectors[0], state.scratch.vectors[1], state.scratch.vectors[2]
    before = log_likelihood(likelihood, noise) + log_jacobian(target.knots, noise)
    variation = noise.parameters[target.knots.variation_slot] if target.knots.mass.size else 0.0
    for index in range(learned.slot.size):
        saved[index] = noise.parameters[learned.slot[index]]
    if reshaping:
        rise, log_ratio = propose_shape(likelihood, noise, rng)
    else:
        propose(tuning.noise_shape, rng, unit, move)
        for index in range(learned.slot.size):
            if saved[index] == 0 and learned.spike[index]:  # or S would grow without end there
                add_scaled(move[index:], -unit[index], tuning.noise_shape[index][index:])
                unit[index] = 0.0
        rise, log_ratio = move[learned.slot.size], 0.0
        for index in range(learned.slot.size):
            log_ratio += displace(learned, noise.parameters, index, move[index])
    lift = target.lift * rise
    if log_ratio > -math.inf:
        begin_trial(likelihood, noise, rise)
        if target.knots.mass.size and variation != noise.parameters[target.knots.variation_slot]:
            write_weights(target.knots, noise)
        log_ratio += evaluate(likelihood, noise, noise.trial) + log_jacobian(target.knots, noise)
        pull = total(scaling, scaling.size) + scaling.size * lift / 2
        log_ratio -= before + lift * pull / target.prior.scaling_sd**2

    probability = acceptance(log_ratio)
    if rng.random() < probability:
        take_trial(likelihood, noise)
        for k in range(scaling.size):
            scaling[k] += lift
    else:
        for index in range(learned.slot.size):
            noise.parameters[learned.slot[index]] = saved[index]
    if tune and not reshaping:
        tuning.clock[1] += 1
        adapt_shape(tuning.noise_shape, unit, move, probability - JOINT_TARGET, tuning.clock[1])


@kernel
def update_noise(target: Target, state: State, rng: np.random.Generator, tune: bool) -> None:
    """Move all that is learned of the noise."""
    for move in range(state.tuning.noise_moves + state.tuning.shape_moves):
        move_noise(target, state, rng, move >= state.tuning.noise_moves, tune)
    if target.knots.learned:
        update_sizes(target.knots, target.likelihood, state.noise, rng)
