"""Each move by itself: from exact draws of the posterior it must lead to exact draws.

A draw of θ from the prior is an exact draw from the posterior of the data that it generates. So
no statistic of (θ, y) may drift under a move, however slowly that move mixes.
"""

from dataclasses import replace

import numba
import numpy as np
import pymc as pm
import pytest
from harness import LARGEST_Z, posterior_of

import wavepos as wp
from wavepos.kernels.passes import update_singly, update_with_followers
from wavepos.kernels.peaks import jump_peak
from wavepos.kernels.state import refresh
from wavepos.laws.densities import density_of
from wavepos.sampling.slopes import Slopes
from wavepos.sampling.target import new_state, target_of
from wavepos.series.grid import Series
from wavepos.wavelets.basis import layout_of
from wavepos.wavelets.peaks import find_peaks

pytestmark = [pytest.mark.slow, pytest.mark.thorough]
BASIS = wp.WaveletBasis(12, "db2", primary_level=2)
ALPHA, PERSISTENCE, TAU, SCALING_SD = np.array([0.6, 0.8]), 0.5, 2.0, 4.0
COVARIATES = np.array([np.linspace(1, 2, 12), np.cos(np.arange(12.0) ** 2)])
#: Series whose peaks fill the jump's table: single points, and a run of four with its parts.
PEAKS = {"peak": np.tile([0, 0, 50.0, 0], 3), "run": np.pad([40, 50.0, 45, 30], (7, 1))}
NOISES = {
    "exponential": (wp.ExponentialNoise(rate=1), lambda rng, shape: rng.exponential(1, shape)),
    "lognormal": (
        wp.LognormalNoise(1.3, 0.5),
        lambda rng, shape: 0.5 * rng.lognormal(0, 1.3, shape),
    ),
}


@numba.njit
def apply(move, target, state, rng, thetas, data):
    for case in range(len(thetas)):
        state.coefficients.theta[:], target.likelihood.data[:] = thetas[case], data[case]
        refresh(target, state)
        for _ in range(60 if move == 2 else 3):
            if move == 0:
                update_singly(target, state, rng, False)
            elif move == 1:
                update_with_followers(target, state, rng, False)
            else:
                jump_peak(target, state, rng)
        thetas[case] = state.coefficients.theta


def drift(move, family, alpha):
    rng, count = np.random.default_rng(3), 60_000
    theta = np.where(BASIS.level < 0, rng.normal(0, SCALING_SD, (count, BASIS.size)), 0)
    for k in np.flatnonzero(BASIS.level >= 0):
        favoured = (layout_of(BASIS).parent[k] >= 0) & (theta[:, layout_of(BASIS).parent[k]] != 0)
        spike = ALPHA[BASIS.level[k] - 2] * (1 - PERSISTENCE * favoured)
        theta[:, k] = rng.logistic(0, TAU, count) * (rng.random(count) > spike)
    noise, draw = NOISES[family]
    matrix, slopes = BASIS.matrix, None
    if move.endswith("slopes"):
        density = density_of(lambda scale: pm.Laplace.dist(1, scale), 1)
        slopes = Slopes(COVARIATES, [(density, row) for row in density.rows([[1, 2]], 2)])
        matrix = np.vstack([matrix, COVARIATES])
        theta = np.hstack([theta, rng.laplace(1, [1, 2], (count, 2))])
    y = theta @ matrix + draw(rng, (count, 12))
    y[:, 5] = np.nan

    prior = wp.LogisticPrior(TAU, alpha, persistence=PERSISTENCE)
    bound = posterior_of(y[0], BASIS, noise, prior)
    posterior = bound._replace(prior=replace(bound.prior, scaling_sd=SCALING_SD))
    target, layout = target_of(posterior, slopes), layout_of(BASIS)
    if move in PEAKS:
        series = Series(PEAKS[move], 1.0, posterior.likelihood.series.sites)
        target = target._replace(peaks=find_peaks(layout, layout.waveforms, series, 1.0))
    moved = theta.copy()
    move = 2 if move in PEAKS else int(move.startswith("followed"))
    apply(
        move,
        target,
        new_state(posterior, target, theta[0, : BASIS.size], slopes),
        rng,
        moved,
        np.nan_to_num(y, nan=1e280),
    )
    assert (moved != theta).any(axis=1).mean() > 0.05

    def statistics(theta):
        residuals = np.delete(y - theta @ matrix, 5, axis=1)
        assert (residuals > 0).all()
        totals = [np.count_nonzero(theta, axis=1), np.abs(theta).sum(axis=1)]
        return np.column_stack([theta != 0, np.abs(theta), np.log(residuals), *totals])

    change = statistics(moved) - statistics(theta)
    return np.abs(change.mean(axis=0) / np.maximum(change.std(axis=0), 1e-9) * np.sqrt(count)).max()


@pytest.mark.parametrize("family", NOISES)
@pytest.mark.parametrize(
    "move", ["singly", "followed", "singly with slopes", "followed with slopes", *PEAKS]
)
def test_the_move_keeps_the_posterior_and_not_a_wrong_one(move, family):
    assert drift(move, family, ALPHA) < LARGEST_Z
    assert drift(move, family, ALPHA - 0.15) > LARGEST_Z
