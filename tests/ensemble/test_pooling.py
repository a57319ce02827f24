"""The pooled estimate as an ArviZ result, and its windows."""

import joblib
import numpy as np
import pymc as pm
import pytest
from distributed import Client, LocalCluster
from harness import denoise, glance
from hypothesis import given
from hypothesis import strategies as st

import wavepos as wp
from wavepos.ensemble import pool, windows
from wavepos.series.grid import Series

Y = np.random.default_rng(0).exponential(size=40)


@pytest.fixture
def narrow_windows(monkeypatch):
    monkeypatch.setattr(windows, "WIDEST", 160)
    monkeypatch.setattr(windows, "OVERLAP", 48)


def test_the_result_is_its_draws_and_theta_gives_them(pooled_fit):
    posterior = pooled_fit.idata.posterior
    np.testing.assert_allclose(pooled_fit.mean, posterior["f"].mean(("chain", "draw")))
    theta = posterior["theta"].to_numpy()
    np.testing.assert_allclose(pooled_fit._parts[0].basis.synthesize(theta), posterior["f"])
    assert {each.name for each in pooled_fit.model.unobserved_RVs} == set(posterior.data_vars)
    assert pooled_fit.converged and "pooled" in repr(pooled_fit)
    assert 0 < pooled_fit.inclusion.mean() < 0.5 and len(pooled_fit.per_shift) == 1
    np.testing.assert_allclose(pooled_fit.r_hat, pooled_fit.summary(["f"])["r_hat"])


def test_its_model_predicts_from_it(pooled_fit):
    fit = pooled_fit
    drawn = pm.sample_posterior_predictive(
        fit.idata, model=fit.model, random_seed=0, progressbar=False
    )
    noise = drawn.posterior_predictive["y"].to_numpy() - fit.idata.posterior["f"].to_numpy()
    assert noise.mean() == pytest.approx(fit.residuals.mean(), rel=0.25)


@pytest.mark.parametrize(
    ("options", "pooled"),
    [
        ({"noise": wp.LomaxNoise(), "prior": wp.BetaPrior(), "boundary": "periodic"}, True),
        ({"noise": wp.FlexibleNoise(rate=1, variation=0.3, jitter=pm.Gamma.dist(2, 20))}, True),
        ({"shifts": 1}, False),
        ({"wavelet": "db2"}, False),
        ({"primary_level": 1}, False),
        ({"sampler": "ram"}, False),
        ({"prior": wp.LogisticPrior(r=2)}, False),
        ({"prior": wp.LogisticPrior(alpha=[0.5, 0.7, 0.9])}, False),
    ],
)
def test_naming_a_basis_asks_for_the_exact_posterior(options, pooled):
    fit = glance(Y, **options)
    assert ("pooled" in repr(fit)) == pooled
    assert {each.name for each in fit.model.unobserved_RVs} == set(fit.idata.posterior.data_vars)


def test_repeats_that_disagree_run_longer_and_then_name_the_stretch(monkeypatch):
    first = glance(Y).idata.posterior.attrs["sweeps"]
    monkeypatch.setattr(pool, "relative_error", lambda f: 1.0 * (np.arange(40) // 10 == 2))
    fit = glance(Y, max_sweeps=None)
    assert fit.idata.posterior.attrs["sweeps"] == 3 * first
    assert not fit.converged and "at 20 to 29" in fit.warnings[-1]


def test_the_error_sees_one_chain_apart_and_not_chance():
    f = np.random.default_rng(0).normal(size=(4, 100, 30))
    assert pool.relative_error(f).max() < pool.LARGEST_ERROR / 4
    f[:2, :, 10:20] += 20
    assert pool.relative_error(f)[15] > pool.LARGEST_ERROR


@given(st.integers(8, 20_000), st.integers(0, 20_000), st.integers(0, 9000))
def test_windows_cover_every_node_and_none_is_long(length, start, gap):
    y = np.cos(np.arange(length))
    y[4 + start : min(4 + start + gap, length - 4)] = np.nan
    whole = np.full((3, length), np.nan)
    for window in windows.cut(Series.of(y, 1.0)):
        assert window.nodes.size <= windows.WIDEST + 1
        windows.paste(whole, window, np.tile(window.nodes, (3, 1)), np.array([0, 0.5, 0.999]))
    np.testing.assert_allclose(whole, np.tile(np.arange(length), (3, 1)))


def test_windows_do_not_depend_on_the_workers(narrow_windows, tmp_path):
    y = np.random.default_rng(0).exponential(size=600) * np.linspace(1, 9, 600)
    y[200:400] = np.nan
    one, two = (glance(y, cores=cores) for cores in (1, 2))
    assert one.idata.posterior.equals(two.idata.posterior) and np.isfinite(one.mean).all()
    assert {each.name for each in one.model.unobserved_RVs} == set(one.idata.posterior.data_vars)
    one.save(tmp_path / "fit.nc")
    assert wp.load(tmp_path / "fit.nc").to_frame().equals(one.to_frame())


def test_a_very_long_series_keeps_f_and_the_noise_alone(narrow_windows, monkeypatch, tmp_path):
    monkeypatch.setattr("wavepos.fitting.pooled.LONGEST_EXACT", 200)
    glance(np.random.default_rng(0).exponential(size=300)).save(tmp_path / "fit.nc")
    fit = wp.load(tmp_path / "fit.nc")
    assert "theta" not in fit.idata.posterior and "rate" in fit.summary().index
    assert np.isfinite(fit.to_frame()).all(axis=None) and "pooled" in repr(fit)
    with pytest.raises(ValueError, match="keeps no coefficients"):
        _ = fit.inclusion


@pytest.mark.slow
def test_windows_run_on_dask_too(narrow_windows):
    y = np.random.default_rng(0).exponential(size=300)
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        apart = glance(y, cores=2)
    np.testing.assert_array_equal(apart.mean, glance(y, cores=1).mean)


@pytest.mark.slow
@pytest.mark.thorough
def test_the_band_holds_at_the_joins_as_it_does_elsewhere(narrow_windows):
    f = 5 * np.sin(np.arange(6000) / 25)
    y = f + np.random.default_rng(0).exponential(size=f.size)
    lower, upper = denoise(y, noise=wp.ExponentialNoise(), chains=2, draws=100).interval()
    held = (lower <= f) & (f <= upper)
    parts = windows.cut(Series.of(y, 1.0))[1:]
    gaps = [held[each.nodes[:48]].mean() - held[each.nodes[56:104]].mean() for each in parts]
    assert abs(np.mean(gaps)) < 3 * np.std(gaps) / np.sqrt(len(gaps))
