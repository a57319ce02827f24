"""The kernels and the PyMC graph hold one posterior, for every built-in noise and prior."""

import numba
import numpy as np
import pymc as pm
import pytest
from harness import posterior_of
from pymc.model.transform.conditioning import remove_value_transforms

import wavepos as wp
from wavepos.kernels.intrinsics import density_at
from wavepos.kernels.joint import log_posterior
from wavepos.modelling.model import model_of
from wavepos.sampling.chains import Chains, joint_walk
from wavepos.sampling.target import new_state, target_of

Y = np.where(np.arange(20) == 7, np.nan, np.random.default_rng(0).gamma(2, size=20))
NOISES = [getattr(wp, name) for name in wp.__all__ if name.endswith("Noise") and name != "Noise"]


@numba.njit
def log_hyperprior(learned, parameters):
    result = 0.0
    for slot, density, row in zip(learned.slot, learned.density, learned.row):  # noqa: B905
        result += density_at(density, (parameters[slot],), parameters[row:])[0]
    return result


@numba.njit
def log_kernel(target, state, joint):
    own = state.coefficients
    result = log_posterior(target, state, joint, own.theta)
    steps = state.noise.parameters[target.knots.first_slot :][: target.knots.mass.size]
    result -= (steps**2).sum() / 2
    result += log_hyperprior(target.prior.learned, own.parameters)
    return result + log_hyperprior(target.likelihood.learned, state.noise.parameters)


def differences(posterior, modelled):
    chains, rng = Chains(posterior, [np.random.default_rng(0)], 12), np.random.default_rng(1)
    chains.sample(40)
    model = remove_value_transforms(model_of(modelled, np.arange(Y.size)))
    logp, target, found = model.compile_logp(mode="FAST_COMPILE"), target_of(posterior), []
    for theta, *parameters, _ in zip(*(each[0] for each in chains.draws), strict=True):
        state, joint = new_state(posterior, target, theta), joint_walk(posterior, theta, rng)
        state.coefficients.parameters[:], state.noise.parameters[:] = parameters
        point = {
            name: row[table.slots[name]]
            for table, row in zip(posterior.tables, parameters, strict=True)
            for name in table.learned
        }
        found.append(
            logp(point | {"theta_latent": joint.latent}) - log_kernel(target, state, joint)
        )
    assert np.isfinite(found).all() and np.ptp(chains.draws.noise[0, :, 0]) > 0
    return np.ptp(found)


@pytest.mark.parametrize("prior", [wp.LogisticPrior, wp.BetaPrior])
@pytest.mark.parametrize("noise", NOISES)
def test_they_differ_by_a_constant(noise, prior):
    posterior = posterior_of(-Y, wp.WaveletBasis(20, "db2", 2), noise(), prior(), "upper")
    # PyTensor folds small constants in single precision.
    assert differences(posterior, posterior) < 1e-5


def test_another_prior_on_the_rate_does_not():
    laws = (wp.ExponentialNoise(pm.Gamma.dist(2, each)) for each in (2, 2.1))
    assert differences(*(posterior_of(Y, wp.WaveletBasis(20), each) for each in laws)) > 1e-3
