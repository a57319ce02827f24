"""The default fit is one posterior: its model, its verdict and its pictures come from its draws."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from harness import LARGEST_Z, denoise, glance
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import wavepos as wp
from wavepos.fitting.checking.diagnostics import diagnose

RNG = np.random.default_rng(0)
Y, SCATTERED = RNG.exponential(size=40), np.round(RNG.random(40) ** 2, 2)


class LaplacePrior(wp.Prior):
    def slab(self, scale):
        return pm.Laplace.dist(0, scale)


class BoundedNoise(wp.Noise):
    def distribution(self, scale):
        return pm.Uniform.dist(0, scale)


def evaluated(fit, name, draws=3):
    """A variable of the model, worked out from the free variables of some draws."""
    model, posterior = fit.model, fit.idata.posterior.isel(chain=0)
    function = pm.compile(
        model.free_RVs, model[name], mode="FAST_COMPILE", on_unused_input="ignore"
    )
    points = ([posterior[each.name].to_numpy()[i] for each in model.free_RVs] for i in range(draws))
    return np.array([function(*point) for point in points]), posterior[name][:draws]


def test_the_result_is_the_draws_of_its_model(default_fit):
    fit, posterior = default_fit, default_fit.idata.posterior
    np.testing.assert_allclose(fit.mean, posterior["f"].mean(("chain", "draw")))
    assert {each.name for each in fit.model.unobserved_RVs} == set(posterior.data_vars)
    for name in ("f", "theta", "noise_size", "tail", "jitter", "clean", "rise", "onset"):
        np.testing.assert_allclose(*evaluated(fit, name, 40), 1e-9, 1e-9)
    np.testing.assert_allclose(
        fit.inclusion, (posterior["theta"][..., 1:] != 0).mean(("chain", "draw"))
    )
    assert (posterior["f"].to_numpy() < fit.y).all() and not fit.warnings


def test_the_printed_figures_are_arvizs(default_fit):
    summary = default_fit.summary(["f"])
    np.testing.assert_allclose(default_fit.r_hat, summary["r_hat"], 1e-3)  # rounding breaks ties
    r_hat, ess = summary["r_hat"].quantile(0.9), summary["ess_bulk"].quantile(0.1)
    assert f"R-hat {r_hat:.2f} and ESS {ess:.0f} at nine points in ten" in repr(default_fit)
    assert default_fit.converged and r_hat <= 1.1 and ess >= 40


@given(st.integers(2, 4), st.integers(30, 200), st.floats(-0.5, 0.99), st.booleans())
def test_the_diagnostics_are_arvizs(chains, draws, memory, spiked):
    x = signal.lfilter(
        [1], [1, -memory], np.random.default_rng(draws).normal(size=(3, chains, draws))
    )
    x = np.moveaxis(np.maximum(x, np.median(x)) if spiked else x, 0, -1)
    data, found = xr.Dataset({"x": (("chain", "draw", "quantity"), x)}), diagnose(x)
    np.testing.assert_allclose(found.r_hat, az.rhat(data)["x"], 2e-3)
    np.testing.assert_allclose(found.ess, az.ess(data, method="bulk")["x"], 0.02)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"x": SCATTERED, "side": "upper"},
        {"noise": wp.LomaxNoise(), "prior": wp.BetaPrior(), "boundary": "periodic"},
        {"noise": wp.FlexibleNoise(rate=1, variation=0.3, jitter=pm.Gamma.dist(2, 20))},
        {"noise": BoundedNoise(scale=1.5), "prior": LaplacePrior()},
        {"y": 1e4 * SCATTERED + Y, "x": SCATTERED},
        {"y": np.where(np.arange(40) % 13 == 0, np.nan, np.round(3 * Y))},
        {"y": Y + 30 * (abs(np.arange(40) - 20) < 3), "resolution": 12},
        {"y": np.maximum(Y - 0.5, 0), "noise": wp.FlexibleNoise(rise=0.5)},
        {"y": Y - np.arange(40) ** 1.5, "monotone": "decreasing", "resolution": 8},
    ],
    ids=[
        "scattered",
        "periodic",
        "centred",
        "subclasses",
        "steep",
        "rounded",
        "walls",
        "atom",
        "monotone",
    ],
)
def test_every_draw_has_a_likelihood(options):
    fit = glance(**({"y": Y} | options))
    assert "free waveforms" in repr(fit)
    np.testing.assert_allclose(*evaluated(fit, "f"), 1e-9, 1e-9)
    logs = pm.compute_log_likelihood(
        fit.idata,
        model=fit.model,
        extend_inferencedata=False,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    assert (
        logs["y"].shape == (2, 60, fit._problem.series.observed.sum())
        and np.isfinite(logs["y"]).all()
    )


@pytest.mark.slow
@pytest.mark.thorough
def test_its_model_predicts_data_like_those_it_saw(default_fit):
    fit, f = default_fit, default_fit.idata.posterior["f"].to_numpy()
    drawn = pm.sample_posterior_predictive(fit.idata, fit.model, random_seed=0, progressbar=False)
    fresh, seen = drawn.posterior_predictive["y"].to_numpy() - f, fit.y - f
    assert fresh.min() > 0
    # Draw by draw, the quantiles of fresh noise and of the residuals differ only by chance.
    gaps = np.subtract(*(np.quantile(each, [0.1, 0.5, 0.9], axis=-1) for each in (fresh, seen)))
    assert (np.abs(gaps.mean(axis=(1, 2))) < gaps.std(axis=(1, 2)) / 2).all()


@pytest.mark.parametrize(
    "options",
    [
        {"shifts": 1},
        {"wavelet": "db2"},
        {"primary_level": 1},
        {"sampler": "ram"},
        {"prior": wp.LogisticPrior(r=2)},
        {"prior": wp.LogisticPrior(alpha=[0.5, 0.7, 0.9])},
    ],
)
def test_naming_a_basis_asks_for_the_exact_posterior(options):
    fit = glance(Y, **options)
    assert "shifts=1" in repr(fit)
    assert {each.name for each in fit.model.unobserved_RVs} == set(fit.idata.posterior.data_vars)


def test_joined_ends_carry_f_across_the_seam():
    f = 5 * np.sin(2 * np.pi * np.arange(100) / 100 + 1)
    y = np.where(np.arange(100) < 85, f + np.random.default_rng(0).exponential(0.3, 100), np.nan)
    joined, apart = (
        denoise(y, boundary=each).idata.posterior["f"][..., -1] for each in ("periodic", "open")
    )
    assert abs(joined.mean() - f[-1]) < LARGEST_Z * joined.std() and joined.std() < apart.std() / 2


def test_laws_that_cannot_reach_the_data_are_refused():
    with pytest.raises(ValueError, match="no feasible point"):
        glance(Y, prior=wp.BetaPrior(m=0.01), noise=BoundedNoise(scale=0.1))


@pytest.mark.parametrize("noise", [wp.ExponentialNoise(), BoundedNoise(scale=1.5)], ids=repr)
def test_joined_ends_start_under_rounded_data_whose_ends_differ(noise):
    y = np.round(np.linspace(10, 6, 40) + 0.6 * Y)
    assert (glance(y, boundary="periodic", noise=noise).interval()[1] < y).all()


def test_each_kind_of_move_is_counted(noisy_sine, tmp_path):
    fit = denoise(noisy_sine[1], draws=50, tune=200)
    stats = fit.idata.sample_stats
    tries, rates = stats["tries"], stats["acceptances"].sum("draw") / stats["tries"].sum("draw")
    assert {"height", "birth", "death", "place", "glide", "shape", "leap"} < set(tries.move.values)
    assert "carry" not in tries.move and (tries.sel(move="noise") == 4 * 6).all()
    assert abs(rates.sel(move="noise").mean() - 0.234) < 0.1
    born, died = (stats["acceptances"].sel(move=each).sum() for each in ("birth", "death"))
    assert abs(born - died) < 4.5 * np.sqrt(born + died) < born
    fit.save(tmp_path / "fit.nc")
    assert wp.load(tmp_path / "fit.nc").idata.sample_stats["tries"].equals(tries)
