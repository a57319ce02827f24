"""The kernels and the PyMC graph hold one posterior, for every built-in noise and prior."""

from dataclasses import replace

import numba
import numpy as np
import pymc as pm
import pytest
from harness import posterior_of
from pymc.model.transform.conditioning import remove_value_transforms

import wavepos as wp
from wavepos.kernels.intrinsics import density_at
from wavepos.kernels.joint import log_posterior
from wavepos.kernels.likelihood import log_likelihood
from wavepos.kernels.prior import gather, log_pattern, log_slab
from wavepos.kernels.sizes import log_jacobian
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.modelling.model import model_of
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import Chains, joint_walk
from wavepos.sampling.free import FreeChain
from wavepos.sampling.target import new_state, target_of
from wavepos.series.grid import Series

Y = np.where(np.arange(20) == 7, np.nan, np.random.default_rng(0).gamma(2, size=20))
NOISES = [getattr(wp, name) for name in wp.__all__ if name.endswith("Noise") and name != "Noise"]


@numba.njit
def log_hyperprior(learned, parameters):
    """On the latent scale, but for the constant width of each flat stretch."""
    result = 0.0
    for i, slot in enumerate(learned.slot):
        slab = density_at(learned.density[i], (parameters[slot],), parameters[learned.row[i] :])[0]
        zero = learned.spike[i] > 0 and parameters[slot] == 0
        result += np.log(learned.spike[i]) if zero else np.log1p(-learned.spike[i]) + slab
    return result


@numba.njit
def log_parameters(target, state):
    steps = state.noise.parameters[target.knots.first_slot :][: target.knots.mass.size]
    result = log_hyperprior(target.prior.learned, state.coefficients.parameters)
    result += log_hyperprior(target.likelihood.learned, state.noise.parameters)
    return result - (steps**2).sum() / 2


@numba.njit
def log_on_basis(target, state, joint):
    return log_posterior(target, state, joint, state.coefficients.theta)


@numba.njit
def log_free(target, state, flat):
    """From the residuals' densities as the moves have kept them."""
    prior, own = target.prior, state.coefficients
    result = log_likelihood(target.likelihood, state.noise) + log_jacobian(
        target.knots, state.noise
    )
    for band in range(prior.reach.size):
        counts = gather(prior, own, own.theta, band)
        result += log_pattern(prior, own, band, counts) + log_slab(prior, own, band, counts[0])
        result -= (counts[3] - counts[0]) * np.log(2 * flat[prior.band_start[band]])
    return result - own.theta[0] ** 2 / (2 * prior.scaling_sd**2)


def comparison(posterior, modelled):
    """Returns a function of a state: the model's log density, less the parameters' priors."""
    model = remove_value_transforms(model_of(modelled, np.arange(Y.size)))
    logp, (prior, likelihood) = model.compile_logp(mode="FAST_COMPILE"), posterior
    rng = np.random.default_rng(1)

    def compare(target, state, **shapes):
        noise, own = state.noise.parameters, state.coefficients
        point = likelihood.named(noise, rng) | prior.table.named(own.parameters) | shapes
        point["theta_latent"] = prior.to_latent(own.theta, rng)
        flats = [
            law.flat
            for name, law in likelihood.settings.items()
            if getattr(law, "spike", 0) and noise[likelihood.table.slots[name]] == 0
        ]
        value = logp({each.name: point[each.name] for each in model.free_RVs})
        return value + np.log(2 * np.array(flats)).sum() - log_parameters(target, state)

    return compare


def on_basis(posterior, modelled):
    chains, rng = Chains(posterior, [np.random.default_rng(0)], 12), np.random.default_rng(1)
    chains.sample(40)
    compare, target, found = comparison(posterior, modelled), target_of(posterior), []
    for theta, *parameters, _ in zip(*(each[0] for each in chains.draws), strict=True):
        state, joint = new_state(posterior, target, theta), joint_walk(posterior, theta, rng)
        state.coefficients.parameters[:], state.noise.parameters[:] = parameters
        found.append(compare(target, state) - log_on_basis(target, state, joint))
    assert np.isfinite(found).all() and np.ptp(chains.draws.noise[0, :, 0]) > 0
    return np.ptp(found)


def on_free_waveforms(posterior, modelled):
    chain, compare = FreeChain(posterior, np.random.default_rng(0)), comparison(posterior, modelled)
    smooth, found, laws = posterior.prior.layout.smooth, [], set()
    for _ in range(40):
        _, shapes = chain.run(1, 50, True)
        given = {"theta_place": shapes.place[0, smooth], "theta_width": shapes.width[0, smooth]}
        kernel = log_free(chain.target, chain.state, posterior.prior.flat)
        found.append(compare(chain.target, chain.state, **given) - kernel)
        laws.add(tuple(chain.state.noise.parameters[:6]))
    assert np.isfinite(found).all() and len(laws) > 30
    return np.ptp(found)


@pytest.mark.parametrize("prior", [wp.LogisticPrior, wp.BetaPrior])
@pytest.mark.parametrize("noise", NOISES)
def test_they_differ_by_a_constant(noise, prior):
    posterior = posterior_of(-Y, wp.WaveletBasis(20, "db2", 2), noise(), prior(), "upper")
    # PyTensor folds small constants in single precision.
    assert on_basis(posterior, posterior) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "boundary", "rounded"),
    [
        (wp.FlexibleNoise(edge=True), "open", False),
        (wp.FlexibleNoise(edge=True), "periodic", True),
        (wp.FlexibleNoise(), "open", True),
        (wp.GammaNoise(), "periodic", False),
    ],
    ids=repr,
)
def test_they_do_for_free_waveforms(noise, boundary, rounded):
    series = Series.of(-np.round(Y, 0 if rounded else 9), -1.0)
    posterior = Posterior.free(noise, wp.LogisticPrior(), series, boundary)
    assert series.step == rounded and on_free_waveforms(posterior, posterior) < 1e-5


@pytest.mark.slow
def test_they_do_for_a_monotone_signal_with_a_resolution():
    series = Series.of(Y - 2 * np.arange(Y.size), 1.0).constrained(3, -1)
    posterior = Posterior.free(wp.FlexibleNoise(edge=True), None, series, "open")
    assert on_free_waveforms(posterior, posterior) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "y"),
    [
        (wp.FlexibleNoise(edge=True), np.maximum(Y - 1.5, 0)),
        (wp.FlexibleNoise(), np.maximum(Y - 1.5, 0)),
        (wp.FlexibleNoise(rise=pm.Uniform.dist(0.3, 3)), Y**3),
        (wp.FlexibleNoise(edge=True), np.array([float(f"{8 + each:.2g}") for each in Y**2])),
    ],
    ids=["atom", "centred atom", "piled", "two steps"],
)
def test_they_do_under_ties_and_any_rise(noise, y):
    posterior = Posterior.free(noise, None, Series.of(y, 1.0), "open")
    assert on_free_waveforms(posterior, posterior) < 1e-5


@pytest.mark.parametrize("noise", [wp.FlexibleNoise(), wp.ExponentialNoise()], ids=repr)
def test_they_do_where_some_rows_are_only_walls(noise):
    rows, y = np.array([3, 4, 12]), Y + 3 * (np.arange(Y.size) > 8)
    series = Series.of(y, 1.0).without(rows, "open").walled(y - 2, rows)
    posterior = Posterior.bind(bind_noise(noise, series), wp.WaveletBasis(20, "db2", 2), None)
    assert on_basis(posterior, posterior) < 1e-5
    # Without them, the sampler goes where the model has no density.
    bare = bind_noise(noise, replace(series, walls=None))
    with pytest.raises(AssertionError):
        on_basis(posterior._replace(likelihood=bare), posterior)


def test_another_prior_on_the_rate_does_not():
    laws = [wp.ExponentialNoise(pm.Gamma.dist(2, each)) for each in (2, 2.1)]
    assert on_basis(*(posterior_of(Y, wp.WaveletBasis(20), each) for each in laws)) > 1e-3
    free = (Posterior.free(each, None, Series.of(Y, 1.0), "open") for each in laws)
    assert on_free_waveforms(*free) > 1e-3
