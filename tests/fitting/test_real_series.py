"""The default call on the inputs that people really have."""

import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from harness import denoise, glance, notices, sample
from matplotlib.figure import Figure
from scipy import signal

import wavepos as wp

T = np.arange(128)
E = np.random.default_rng(0).exponential(size=T.size)
WAVE = 3 * np.sin(T / 20)


def error(fit, f):
    return np.sqrt(np.mean((fit.mean - f) ** 2))


def coverage(fit, f):
    lower, upper = fit.interval()
    return np.mean((lower <= f) & (f <= upper))


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [{}, {"noise": wp.ExponentialNoise(), "shifts": 1}, {"noise": wp.LomaxNoise(), "shifts": 1}],
    ids=["default", "exponential", "Lomax"],
)
@pytest.mark.parametrize(("n", "slope"), [(32, 1e6), (128, 1e4)])
def test_a_steep_slope_costs_no_accuracy(n, slope, options):
    flat, steep = (denoise(each * T[:n] + E[:n], draws=200, **options) for each in (0, slope))
    assert error(steep, slope * T[:n]) < max(2 * error(flat, 0), 4 / n)
    assert error(flat, 0) < E[:n].mean()  # the least that a line through the middle is off by
    if options:
        posterior = steep.idata.posterior.isel(chain=0, draw=0)
        f = steep._parts[0].basis.synthesize(posterior["theta"].to_numpy())
        np.testing.assert_allclose(f, posterior["f"], 0, 0.01)


def test_epoch_nanoseconds_are_centred_as_whole_numbers():
    f = 1_700_000_000 * 10**9 + T * 10**6
    fit = denoise(f + (50 * E).astype(np.int64))
    assert np.abs(fit.mean.astype(np.int64) - f).max() <= 256
    assert fit.idata.posterior["rate"].mean() == pytest.approx(1 / 50, rel=0.3)
    assert len(notices(fit)) == 1 and "only multiples of 256" in said(fit)


@pytest.mark.parametrize("container", [pd.Series, pd.Index, list, np.asarray])
def test_durations_and_times_are_fitted_in_seconds(container):
    seconds = np.round(100 + E[:16], 3)
    durations = pd.to_timedelta(np.rint(1000 * seconds), "ms")
    fit = glance(container(durations))
    np.testing.assert_allclose(fit.y, seconds)
    assert "y (seconds)" in repr(fit)
    fit = glance(container(pd.Timestamp("2024-01-01") + durations))
    np.testing.assert_allclose(fit.y, seconds - seconds.min(), atol=1e-9)
    assert "seconds after 2024-01-01 00:01:40" in repr(fit)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3])
def test_timeouts_logged_as_zero_are_named(share):
    y = 20 + 5 * E
    y[np.random.default_rng(1).permutation(T.size)[: round(share * T.size)]] = 0
    fit = denoise(y, draws=100, tune=400)
    assert "(0) lie far below" in said(fit) and "NaN" in said(fit)
    missing = denoise(np.where(y == 0, np.nan, y), draws=100, tune=400)
    np.testing.assert_array_equal(fit.mean, missing.mean)
    assert "(0) lie far below" in said(glance(y, noise=wp.ExponentialNoise()))


@pytest.mark.parametrize("stray", [-100, 0, 10, 14])
def test_f_dips_to_a_lone_extreme_and_there_alone(stray):
    fit = denoise(np.where(T == 50, stray, 20 + 5 * E), max_sweeps=None)
    assert fit.mean[50] < stray and "lie far below" not in said(fit)
    assert fit.mean[T != 50].min() > 20 - 5 and np.median(np.abs(fit.mean - 20)) < 0.5


@pytest.mark.slow
@pytest.mark.thorough
def test_symmetric_noise_gives_its_edge_or_else_its_centre_and_says_so():
    y = 10 + 0.03 * np.random.default_rng(0).normal(size=89)
    edge, centre = denoise(y, max_sweeps=None), denoise(y, noise=wp.FlexibleNoise(), chains=16)
    assert (edge.interval()[1] < y).all() and np.quantile(edge.residuals, 0.05) < 2 * 0.03
    assert f"f lies {np.median(edge.residuals):.2g} under" in repr(edge) and not notices(edge)
    # So few points leave room for small delays, which take f some way down from the centre.
    assert coverage(centre, 10) == 1 and np.mean(centre.mean - edge.mean) > 0.03 / 2
    assert "FlexibleNoise(edge=True)" in said(centre)


def test_a_sharp_edge_is_the_signal():
    assert error(denoise(WAVE + np.random.default_rng(0).uniform(0, 2, T.size)), WAVE) < 0.3


def test_coarse_rounding_is_named_and_does_not_collapse_the_band():
    fit = denoise(np.floor(5 + 0.5 * E))
    assert "rounded to steps of 1" in said(fit) and "tail" not in said(fit)
    lower, upper = fit.interval()
    assert coverage(fit, 5) > 0.9 and 0.02 < np.median(upper - lower) < 1


def test_a_step_that_grows_with_the_value_is_allowed_for_and_saved(tmp_path):
    f = np.where(T < 64, 97.0, 103.4)
    denoise([float(f"{each:.3g}") for each in f + E]).save(tmp_path / "fit.nc")
    fit = wp.load(tmp_path / "fit.nc")
    assert coverage(fit, f) > 0.9 and "rounded to 0.1, or more coarsely" in repr(fit)
    assert fit.mean[-1] > np.min(fit.y[64:]) and fit._problem.series.steps[-1] == 1


@pytest.mark.parametrize("options", [{}, {"noise": wp.LomaxNoise(), "shifts": 1}], ids=str)
@pytest.mark.parametrize("value", [1e20, np.finfo(float).max])
def test_one_huge_delay_changes_nothing(value, options, tmp_path):
    huge, missing = (glance(np.where(T == 30, y, WAVE + E), **options) for y in (value, np.nan))
    np.testing.assert_array_equal(huge.mean, missing.mean)
    assert "1 of the points" in said(huge) and "1 set aside" in repr(huge)
    huge.save(tmp_path / "fit.nc")
    assert wp.load(tmp_path / "fit.nc").plot(Figure().subplots()).get_ylim()[1] < 30


@pytest.mark.slow
@pytest.mark.thorough
def test_it_sets_no_scale_in_a_model_of_ones_own():
    y = np.where(T == 30, 1e20, WAVE + E)
    with pm.Model() as model:
        wp.one_sided("y", wp.free_wavelets("f", data=y), wp.LomaxNoise(), observed=y)
    f = sample(model, 100, tune=100, chains=1).posterior["f"].mean(("chain", "draw"))
    assert np.abs(f - WAVE).max() < 1


def test_a_stuck_reading_does_not_collapse_the_band():
    lower, upper = denoise(np.where((T > 30) & (T < 90), 0.8, E)).interval()
    assert np.median((upper - lower)[31:90]) > 0.02


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize("shape", [3, 6])
def test_where_small_delays_are_rare_the_fit_says_so(shape):
    fit = denoise(WAVE + np.random.default_rng(0).gamma(shape, 1, T.size))
    assert "Small delays are rare" in repr(fit) and np.std(fit.mean - WAVE) < np.sqrt(shape) / 3


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize("memory", [0.6, 0.9])
def test_correlated_noise_is_named(memory):
    """With a long memory f takes most of it in, and about one series in five draws no warning."""
    delays = (np.random.default_rng(seed).exponential(size=256) for seed in range(5))
    fits = (denoise(signal.lfilter([1], [1, -memory], each), chains=2) for each in delays)
    named = (each for each in fits if "correlated" in said(each))
    assert len(list(itertools.islice(named, 3))) == 3


def test_spikes_among_clean_points_are_found_and_described():
    rng = np.random.default_rng(0)
    spikes = (rng.random(T.size) < 0.2) * rng.exponential(30, T.size)
    fit = denoise(WAVE + rng.normal(0, 0.3, T.size) + spikes, noise=wp.FlexibleNoise())
    assert error(fit, WAVE) < 0.15 and not notices(fit)
    assert fit.idata.posterior["clean"].mean() == pytest.approx((spikes == 0).mean(), abs=0.08)
    assert "Spikes hit" in fit.noise_check.findings and fit.noise_check.findings in repr(fit)


def test_a_size_that_drifts_is_followed():
    size = 0.1 * 30 ** (T / T[-1])
    found = denoise(WAVE + size * E).idata.posterior["noise_size"].median(("chain", "draw"))
    assert np.abs(np.log(found / size)).mean() < 0.4


def test_plain_noise_gets_the_plain_law():
    posterior = denoise(WAVE + E).idata.posterior
    assert all(posterior[name].median() == 0 for name in ("tail", "jitter", "clean", "variation"))


def test_times_left_as_text_are_pointed_out():
    times = pd.date_range("2026", periods=16, freq="min")
    assert "pd.to_datetime" in said(glance(pd.Series(E[:16], times.astype(str))))
    assert "pd.to_datetime" not in said(glance(pd.Series(E[:16], [f"1.2.{i}0" for i in T[:16]])))


def test_a_clock_reset_is_covered():
    f = 0.05 * T - 500 * (T >= 50)
    fit = denoise(f + E)
    lower, upper = fit.interval()
    assert coverage(fit, f) > 0.85 and np.median(upper - lower) < 1
