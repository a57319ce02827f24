"""Holds draws to an independent answer, within their Monte Carlo error."""

import functools
import json
import warnings
from pathlib import Path

import arviz as az
import numba
import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

import wavepos as wp
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.modelling.posterior import Posterior
from wavepos.series.grid import Series
from wavepos.support.arguments import sign_of

ROOT = Path(__file__).parents[1]
EXACT = {
    (case["noise"]["family"], case["prior"]["family"]): case
    for case in json.loads((ROOT / "tests/reference/exact_posteriors.json").read_text())
}
# Each test makes a few dozen comparisons, so chance alone passes this once in thousands.
LARGEST_Z = 4.5
# The draws among which a calibration ranks the truth.
RANKED = 49


def settings_of(case, alpha=None):
    alpha = case["prior"]["alpha"] if alpha is None else alpha
    exponential, logistic = (
        case[key]["family"] in ("exponential", "logistic") for key in ("noise", "prior")
    )
    return {
        "noise": wp.ExponentialNoise(rate=1) if exponential else wp.LognormalNoise(0.8, scale=1),
        "prior": wp.LogisticPrior(tau=1, alpha=alpha) if logistic else wp.BetaPrior(alpha=alpha),
        "wavelet": "db2",
        "primary_level": 1,
        "boundary": "periodic",
    }


def posterior_of(y, basis, noise=None, prior=None, side="lower"):
    return Posterior.bind(bind_noise(noise, Series.of(y, sign_of(side))), basis, prior)


def denoise(y, x=None, **options):
    """A seeded fit that does not lengthen its run, and keeps its warnings to itself."""
    options = {"random_seed": 0, "progressbar": False, "max_sweeps": 0} | options
    with warnings.catch_warnings(action="ignore", category=wp.WaveposWarning):
        return wp.denoise(y, x, **options)


def notices(fit):
    """The warnings but for that of convergence, which a run that is not lengthened may draw."""
    return fit.warnings if fit.converged else fit.warnings[:-1]


def exact(y, x=None, **options):
    """The same on one basis, by default under exponential noise."""
    return denoise(y, x, **({"shifts": 1, "noise": wp.ExponentialNoise()} | options))


def glance(y, x=None, **options):
    """A fit too short to converge, for tests of everything but the posterior."""
    return denoise(y, x, **({"draws": 60, "tune": 60, "chains": 2} | options))


def sample(model, draws=2000, **options):
    defaults = {"tune": 500, "chains": 4, "cores": 1, "random_seed": 0, "progressbar": False}
    return pm.sample(draws, model=model, compute_convergence_checks=False, **(defaults | options))


def mean_and_error(draws):
    """The mean of draws by chain, draw and quantity, and its Monte Carlo standard error."""
    data = xr.Dataset({"x": (("chain", "draw", "quantity"), np.asarray(draws, dtype=float))})
    with warnings.catch_warnings(action="ignore"):
        error = az.mcse(data, method="mean")["x"].to_numpy()
    return np.mean(draws, axis=(0, 1)), np.nan_to_num(error)


def assert_close(draws, expected, expected_error, precision):
    """Fail on a difference beyond chance, and on a run too noisy to show one."""
    mean, error = mean_and_error(draws)
    error = np.hypot(error, expected_error)
    assert (error < precision).all(), f"too noisy to judge: {error.round(4)}"
    z = (mean - expected) / np.maximum(error, 1e-12)
    assert np.abs(z).max() < LARGEST_Z, f"off by {z.round(1)} standard errors"


def assert_exact(posterior, case):
    f, theta = posterior["f"].to_numpy(), posterior["theta"].to_numpy()
    mean, sd, error = (np.array(case[key]) for key in ("f_mean", "f_sd", "f_mean_se"))
    assert_close(f, mean, error, precision=0.02)
    # To first order this has the sd as its mean. The reference gives no error for an sd, so
    # that of its mean stands in.
    assert_close(((f - mean) ** 2 + sd**2) / (2 * sd), sd, error, precision=0.02)
    assert_close(theta[..., 2:] != 0, case["inclusion"], case["inclusion_se"], precision=0.01)
    assert np.abs(f.mean(axis=(0, 1)) - mean).max() < 0.04
    assert np.abs(f.std(axis=(0, 1)) - sd).max() < 0.04
    assert np.abs((theta[..., 2:] != 0).mean(axis=(0, 1)) - case["inclusion"]).max() < 0.02


def assert_same(first, second, names, precision):
    for name in names:
        one, other = (
            each[name].to_numpy().reshape(*each[name].shape[:2], -1) for each in (first, second)
        )
        assert_close(one, *mean_and_error(other), precision)


def p_values(found):
    """Test each quantity's histogram of ranks, their mean, and how often 88% intervals cover."""
    shape = [stats.chisquare(np.bincount(each // 5, minlength=10)).pvalue for each in found.T]
    z = (found.mean(axis=0) - RANKED / 2) / np.sqrt(((RANKED + 1) ** 2 - 1) / 12 / len(found))
    inside = ((found >= 3) & (found <= RANKED - 3)).sum(axis=0)
    covering = [stats.binomtest(each, len(found), 1 - 6 / (RANKED + 1)).pvalue for each in inside]
    return np.array([shape, 2 * stats.norm.sf(np.abs(z)), covering])


def assert_calibrated(found):
    found = p_values(found)
    assert found.min() > 0.01 / found.size, found.round(4)


@functools.cache
def jitted(kernel):
    """A kernel as compiled code calls it. Called from Python, it would run as Python."""
    return numba.njit(lambda *arguments: kernel(*arguments), error_model="numpy")
