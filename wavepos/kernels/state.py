"""What the kernels read, and what they change."""

from typing import Any, NamedTuple

import numpy as np

from wavepos.kernels.jit import kernel
from wavepos.kernels.likelihood import Likelihood, Noise, reset_to_trial
from wavepos.kernels.prior import Coefficients, Prior
from wavepos.kernels.ram import Widths
from wavepos.kernels.sizes import Knots, write_weights
from wavepos.kernels.waveforms import Waveforms, copy, superpose


class Overlaps(NamedTuple):
    """Coefficients whose waveforms are not orthogonal on the observed points."""

    members: np.ndarray
    gram: np.ndarray


class Peaks(NamedTuple):
    """Short runs of points that may be peaks of f, each with the entries of θ that raise it."""

    jumps: int  # how many a sweep tries
    point: np.ndarray  # each run's highest
    first: np.ndarray  # where each run's entries begin, then their number
    coefficient: np.ndarray
    share: np.ndarray  # what the coefficient gains when the peak gains 1 at that point
    gauge: np.ndarray  # weights that read the peak's height off θ


class Target(NamedTuple):
    """A posterior, and the tables of its moves."""

    prior: Prior
    likelihood: Likelihood
    knots: Knots
    waveforms: Waveforms
    lift: float  # what to add to every scaling coefficient to lower all residuals by 1
    overlaps: Any = None  # a basis' Overlaps
    peaks: Any = None  # and its Peaks


class Tuning(NamedTuple):
    """What a chain adapts, and what it counts."""

    lines: Widths  # for each coefficient, then each overlap
    prior: Widths
    noise_shape: np.ndarray  # RAM's S for the noise parameters and the height of f
    clock: np.ndarray  # sweeps done, and adaptations of that S
    tally: np.ndarray  # the sum of acceptance probabilities, and their number
    settling: int  # sweeps of tuning before the parameters begin to move
    noise_moves: int  # how many in a row
    shape_moves: int  # and how many of a flexible law's shape


class Scratch(NamedTuple):
    """Room for the moves to work."""

    saved: np.ndarray  # coefficients to restore after a rejection
    vectors: np.ndarray  # three, as long as the noise's shape
    line: np.ndarray  # the waveform of a lead with its followers
    followers: np.ndarray
    weights: np.ndarray  # how far each follows
    chosen: np.ndarray  # the active overlaps so far
    factor: np.ndarray  # the Cholesky factor of their Gram matrix


class State(NamedTuple):
    """One chain."""

    coefficients: Coefficients
    noise: Noise
    tuning: Tuning
    scratch: Scratch


class Draws(NamedTuple):
    """What chains keep. The kernels fill a row for each draw."""

    theta: np.ndarray  # centred
    prior: np.ndarray
    noise: np.ndarray
    acceptance: np.ndarray


@kernel
def try_theta(target: Target, state: State, theta: np.ndarray) -> float:
    """Make the residuals of `theta` the trial; return the log Jacobian of its weights."""
    copy(state.noise.trial.value, target.likelihood.data, target.likelihood.data.size)
    superpose(target.waveforms, theta, -1.0, state.noise.trial.value)
    return write_weights(target.knots, state.noise)


@kernel
def refresh(target: Target, state: State) -> None:
    """Work out the residuals afresh from θ, so that rounding errors do not pile up."""
    try_theta(target, state, state.coefficients.theta)
    reset_to_trial(target.likelihood, state.noise)


@kernel
def count_move(tuning: Tuning, probability: float) -> None:
    """Add a move to the mean acceptance."""
    tuning.tally[0] += probability
    tuning.tally[1] += 1


@kernel
def record(state: State, draws: Draws, row: int) -> None:
    """Write out one draw, with the mean acceptance since the last."""
    copy(draws.theta[row], state.coefficients.theta, draws.theta.shape[1])
    copy(draws.prior[row], state.coefficients.parameters, draws.prior.shape[1])
    copy(draws.noise[row], state.noise.parameters, draws.noise.shape[1])
    tally = state.tuning.tally
    draws.acceptance[row], tally[0], tally[1] = tally[0] / tally[1], 0.0, 0.0
