"""`denoise` on the series that people have."""

import itertools
import threading

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from harness import assert_close, denoise, exact, glance, mean_and_error
from numba.core import event

import wavepos as wp
from wavepos.fitting.checking.convergence import BASIS
from wavepos.fitting.checking.diagnostics import diagnose
from wavepos.fitting.running import effort
from wavepos.kernels.driver import Program

NOISES = [wp.ExponentialNoise, wp.LognormalNoise, wp.LomaxNoise, wp.GammaNoise, wp.HalfNormalNoise]


def test_boston_converges_on_one_basis(boston_fit):
    assert boston_fit.converged and not boston_fit.warnings
    summary = boston_fit.summary(["f", "rate"])
    assert summary["r_hat"].max() <= 1.01 and summary["ess_bulk"].min() >= 400
    assert 0.3 < summary.loc["rate", "mean"] < 0.7  # f has not swallowed the noise
    assert {"alpha", "tau", "theta"} < set(boston_fit.idata.posterior.data_vars)


@pytest.mark.slow
@pytest.mark.thorough
def test_boston_as_in_the_paper():
    y = wp.datasets.boston_marathon()
    paper = {"wavelet": "sym10", "primary_level": 3, "boundary": "periodic", "max_sweeps": None}
    fit = denoise(y, noise=wp.ExponentialNoise(4), prior=wp.LogisticPrior(5, r=2), **paper)
    assert fit.converged
    # Under a flat prior on the level, the least of n residuals is exponential with rate 4n.
    least = (y.to_numpy() - fit.idata.posterior["f"].to_numpy()).min(axis=-1, keepdims=True)
    assert (least > 0).all()
    assert_close(4 * y.size * least, 1, 0, precision=0.06)
    assert fit.inclusion.shape == (56,) and (fit.inclusion[:8] == 1).all()


@pytest.mark.parametrize("length", [8, 12, 101, 1000])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_any_length(length, boundary):
    y = np.random.default_rng(0).exponential(size=length)
    fit = glance(y, boundary=boundary)
    assert (glance(y, boundary=boundary, noise=wp.ExponentialNoise()).interval()[1] < y).all()
    lower, upper = fit.interval()
    assert fit.mean.shape == (length,) and (lower < upper).all()
    np.testing.assert_array_equal(fit.residuals, y - fit.mean)


@pytest.mark.parametrize(
    "convert",
    [list, tuple, np.int32, np.uint8, np.float32, pd.Series, lambda y: pd.Series(y, dtype="Int64")],
)
def test_any_container(convert):
    y = np.random.default_rng(0).integers(0, 50, 12).astype(float)
    given = convert(y)
    fit = glance(given)
    assert fit.mean.dtype == np.float64
    np.testing.assert_array_equal(fit.mean, glance(y).mean)
    np.testing.assert_array_equal(np.asarray(given, dtype=float), y)


def test_every_way_to_mark_a_gap(noisy_sine):
    f, y = noisy_sine
    gap = (np.arange(48) >= 20) & (np.arange(48) < 25)
    fit = denoise(np.where(gap, np.nan, y))
    width = np.subtract(*fit.interval()[::-1])
    assert np.isfinite(fit.mean).all() and np.abs(fit.mean - f)[gap].max() < 1.5
    assert width[gap].mean() > np.subtract(*denoise(y).interval()[::-1])[gap].mean()
    np.testing.assert_array_equal(np.isnan(fit.residuals), gap)
    expected = glance(np.where(gap, np.nan, y)).mean
    for marked in (
        np.ma.array(y, mask=gap),
        np.where(gap, None, y).tolist(),
        pd.Series(y, dtype="Float64").mask(gap),
    ):
        np.testing.assert_array_equal(glance(marked).mean, expected)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e9), (1e-3, 1e9)])
@pytest.mark.parametrize("noise", [wp.ExponentialNoise(), wp.LognormalNoise()], ids=repr)
def test_units_do_not_matter(noisy_sine, noise, factor, offset):
    y, options = noisy_sine[1], {"noise": noise, "draws": 4000}
    plain = exact(y, **options).idata.posterior["f"].to_numpy()
    moved = exact(factor * y + offset, **options, random_seed=1).idata.posterior["f"].to_numpy()
    assert_close((moved - offset) / factor, *mean_and_error(plain), precision=0.1)


def test_both_ends_of_a_ramp():
    ramp = np.linspace(0, 100, 200)
    fit = denoise(ramp + np.random.default_rng(0).exponential(size=200))
    assert np.abs(fit.mean - ramp)[[0, -1]].max() < 0.3  # the data are off by 0.7 and 0.9


@pytest.mark.parametrize("noise", NOISES)
def test_rounded_data_neither_hang_nor_collapse(noise):
    f = 20 + np.sin(np.arange(100) / 15)
    y = np.round(f + np.random.default_rng(0).exponential(0.8, 100))
    fit = exact(y, noise=noise(), draws=200, tune=200)
    assert np.std(fit.mean - f) < min(np.std(y - f), np.std(f))  # the data, and a level line
    assert fit.residuals.mean() > 0.3 and np.median(np.subtract(*fit.interval()[::-1])) > 0.02


def test_a_prior_of_the_users_own_on_each_parameter(noisy_sine):
    noise = wp.ExponentialNoise(rate=pm.InverseGamma.dist(400, 800))
    prior = wp.LogisticPrior(pm.Uniform.dist(7, 8), alpha=pm.Beta.dist([900, 1, 1], [100, 1, 1]))
    posterior = exact(noisy_sine[1], noise=noise, prior=prior).idata.posterior
    assert posterior["rate"].mean() == pytest.approx(2, abs=0.3)
    assert 7 < posterior["tau"].min() < posterior["tau"].max() < 8
    assert posterior["alpha"].sel(level=3).mean() == pytest.approx(0.9, abs=0.01)


def test_a_lopsided_beta_slab_leans_its_way():
    y = np.where(np.arange(32) // 8 == 1, np.nan, np.random.default_rng(0).exponential(size=32))
    prior = wp.BetaPrior(a=6, b=2, m=1, alpha=0)
    fit = exact(y, prior=prior, wavelet="haar", primary_level=1, boundary="periodic")
    unseen = fit.idata.posterior["theta"].to_numpy()[..., 20:24]  # the finest, inside the gap
    assert_close(unseen, (6 - 2) / (6 + 2), 0, precision=0.01)


@pytest.mark.slow
@pytest.mark.thorough
def test_shifts_are_pooled_and_judged_apart(noisy_sine):
    fit = exact(noisy_sine[1], shifts=3, max_sweeps=None)
    means = [each.mean for each in fit.per_shift]
    np.testing.assert_allclose(fit.mean, np.mean(means, axis=0))
    assert fit.converged and fit.idata is fit.per_shift[0].idata
    # Across bases the chains would disagree.
    together = np.concatenate([each.idata.posterior["f"] for each in fit.per_shift])
    assert diagnose(together).r_hat.max() > 1.01


@pytest.mark.parametrize("sampler", ["sweep", "ram"])
def test_a_seed_gives_the_same_draws_on_any_cores(noisy_sine, sampler):
    one, two, other = (
        glance(noisy_sine[1], sampler=sampler, cores=cores, random_seed=seed).idata.posterior
        for cores, seed in ((1, 5), (2, 5), (2, 6))
    )
    assert one.equals(two) and not one.equals(other)


def test_a_short_run_is_lengthened_within_its_budget(noisy_sine):
    sweeps = [
        exact(noisy_sine[1], draws=110, tune=10, max_sweeps=budget).idata.posterior.attrs["sweeps"]
        for budget in (0, 12_000)
    ]
    assert sweeps[0] == 120 * 16 < sweeps[1] <= 12_000


def test_the_warning_names_the_stretch_and_the_cure():
    y = wp.datasets.boston_marathon()
    with pytest.warns(wp.ConvergenceWarning, match=r"at (19|20)\d\d to .* max_sweeps=") as caught:
        fit = wp.denoise(
            y,
            noise=wp.ExponentialNoise(),
            shifts=1,
            draws=150,
            tune=50,
            max_sweeps=0,
            random_seed=0,
            progressbar=False,
        )
    assert not fit.converged and fit.warnings[-1] == str(caught[-1].message)


def test_frozen_chains_have_not_converged():
    assert BASIS.failing(diagnose(np.ones((4, 1000, 1)))).all()


def test_the_same_fit_on_new_data_compiles_nothing(noisy_sine, monkeypatch):
    glance(noisy_sine[1])
    monkeypatch.setattr(pytensor.graph.fg.FunctionGraph, "__init__", None)
    with event.install_recorder("numba:compile") as recorder:
        glance(3 * noisy_sine[1][::-1] + 1)
    assert not recorder.buffer


def test_an_interrupt_stops_every_thread(noisy_sine, monkeypatch):
    calls, run = itertools.count(), Program.run

    def interrupted(*arguments):
        run(*arguments)
        if next(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Program, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        exact(noisy_sine[1], tune=10**5, cores=2)
    assert next(calls) < 50
    assert not any(each.name.startswith("wavepos") for each in threading.enumerate())


def test_a_long_series_says_what_it_thinned(noisy_sine, monkeypatch):
    monkeypatch.setattr(effort, "COMFORTABLE_BYTES", 1.3e6)
    fit = exact(noisy_sine[1])
    assert fit.idata.posterior.sizes["draw"] == 200 and "1 in 5" in fit.warnings[0]


def test_huge_spikes_stay_out_of_a_floor():
    floor = np.repeat([200.0, 208.0, 203.0], 100)
    y = floor + np.random.default_rng(0).pareto(2, 300)
    y[[40, 41, 150, 250, 251, 252]] += [160, 90, 120, 70, 130, 50]
    fit = denoise(y, noise=wp.LomaxNoise(), draws=100)
    errors = fit.idata.posterior["f"].mean("draw").to_numpy() - floor  # of every chain
    # The posterior has room for the run of three in f.
    assert errors[:, :240].max() < 5 and (np.median(np.abs(errors), axis=1) < 0.3).all()
    # On a basis some chains begin with a run of spikes in f. One that keeps it must show.
    fit = exact(y, noise=wp.LomaxNoise(), draws=100, tune=150, chains=6)
    errors = fit.idata.posterior["f"].mean("draw").to_numpy() - floor
    kept = errors > 5
    assert (np.median(np.abs(errors), axis=1) < 0.3).all()
    assert not kept.all(axis=0).any() and (fit.r_hat[kept.any(axis=0)] > 1.01).all()


@pytest.mark.parametrize("options", [{}, {"shifts": 1}])
def test_a_noise_with_no_parameters(noisy_sine, options):
    class Fixed(wp.Noise):
        def distribution(self):
            return pm.Exponential.dist(1.0)

    assert not glance(noisy_sine[1], noise=Fixed(), **options).noise_check.estimates
