"""What a user does with a fit: look at it, save it, and open it again."""

import shutil

import arviz as az
import h5netcdf
import matplotlib.dates
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from harness import ROOT, glance
from matplotlib.figure import Figure

import wavepos as wp
from wavepos.support.compat import to_groups

Y = np.random.default_rng(0).exponential(size=12)
DAYS = pd.date_range("2024-03-25", periods=14, tz="Europe/Paris", name="day").delete([4, 5])


@pytest.fixture(scope="module")
def fit():
    return glance(pd.Series(Y, DAYS, name="<b>ms</b> $x^$"), shifts=2, noise=wp.LomaxNoise(shape=3))


def draw_all(fit):
    figure = Figure()
    axes = figure.subplots(6)
    assert fit.plot(ax=axes[0]) is axes[0] and fit.plot_residuals(ax=axes[1]) is axes[1]
    for kind, ax in zip(
        ("empirical", "estimated", "difference", "inclusion"), axes[2:], strict=True
    ):
        assert fit.plot_coefficients(kind, ax=ax) is ax
    figure.draw_without_rendering()
    return axes


def test_the_plots_show_the_fit_under_the_users_names_and_dates(fit):
    signal, _, coefficients, *_ = draw_all(fit)
    np.testing.assert_array_equal(np.delete(signal.lines[1].get_ydata(), [4, 5]), fit.mean)
    assert (signal.get_xlabel(), signal.get_ylabel()) == ("day", "<b>ms</b> $x^$")
    for ax in (signal, coefficients):
        assert abs(matplotlib.dates.num2date(ax.get_xlim()[0]) - DAYS[0]) < pd.Timedelta("2D")


def test_the_band_is_the_quantiles_of_the_draws(boston_fit):
    expected = boston_fit.idata.posterior["f"].quantile([0.25, 0.75], ("chain", "draw"))
    np.testing.assert_allclose(boston_fit.interval(0.5), expected)
    with pytest.raises(ValueError, match="between 0 and 1"):
        boston_fit.interval(90)


def test_the_repr_is_useful_and_keeps_text_as_text(fit):
    assert "LomaxNoise(shape=3.0)" in repr(fit) and "converged    NO" in repr(fit)
    assert "&lt;b&gt;ms" in fit._repr_html_() and "<b>" not in fit._repr_html_()


def test_a_saved_fit_comes_back_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = wp.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame(), check_freq=False)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert (repr(loaded), loaded.noise_check) == (repr(fit), fit.noise_check)
    for ours, theirs in zip(fit.per_shift, loaded.per_shift, strict=True):
        for name, group in to_groups(ours.idata).items():
            xr.testing.assert_identical(to_groups(theirs.idata)[name], group)
    assert loaded.model.named_vars.keys() == fit.model.named_vars.keys()
    draw_all(loaded)
    loaded.save(tmp_path / "fit.nc")  # nothing holds the file open
    plain = az.from_netcdf(tmp_path / "fit.nc")
    np.testing.assert_array_equal(plain.posterior["f"], fit.idata.posterior["f"])


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(12),
        pd.Index(np.linspace(1, 0, 12), name="depth"),
        pd.Index(list("abcdéfghijkl")),
        pd.Index(np.arange(12) // 2),
        pd.period_range("2020Q1", periods=12, freq="Q"),
        pd.date_range("2024-01-01 00:00:00.000000001+05:30", periods=12, freq="1001ns"),
        pd.to_timedelta(np.arange(12), "min"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_kind_of_position_is_saved_and_drawn(index, tmp_path):
    glance(pd.Series(Y, index)).save(tmp_path / "fit.nc")
    loaded = wp.load(tmp_path / "fit.nc")
    assert loaded.x.equals(index) and (loaded.x.dtype, loaded.x.name) == (index.dtype, index.name)
    assert len(loaded.summary(["f"])) == index.nunique()
    draw_all(loaded)


def test_a_fit_opens_without_the_users_code(tmp_path):
    class Private(wp.Prior):
        def slab(self, scale):
            return pm.Laplace.dist(0, scale)

    fit = glance(Y, prior=Private(), noise=wp.ExponentialNoise(pm.Gamma.dist(2, 2)))
    fit.save(tmp_path / "fit.nc")
    loaded = wp.load(tmp_path / "fit.nc")
    np.testing.assert_array_equal(loaded.interval(), fit.interval())
    draw_all(loaded)
    with pytest.raises(ValueError, match=r"Private\(\) cannot be rebuilt"):
        _ = loaded.model


@pytest.mark.parametrize("writer", ["pymc5", "pymc6"])
def test_files_of_format_1_still_open(writer):
    path = ROOT / "tests" / "saved" / f"format_1_{writer}"
    loaded = wp.load(path.with_suffix(".nc"))
    expected = pd.read_csv(path.with_suffix(".csv"), index_col=0)
    np.testing.assert_allclose(loaded.to_frame(), expected, rtol=1e-12)
    pd.testing.assert_index_equal(loaded.x.as_unit("s"), DAYS.as_unit("s"))
    assert len(loaded.per_shift) == 2 and "scale" in loaded.summary().index
    assert "scale" in loaded.model.named_vars
    draw_all(loaded)


@pytest.mark.parametrize(("version", "noise"), [(2, "tail=0.1"), (3, "tail=0.1, edge=True")])
def test_a_default_fit_of_a_later_format_still_opens(version, noise, tmp_path):
    path = ROOT / "tests" / "saved" / f"format_{version}_pymc6"
    loaded = wp.load(path.with_suffix(".nc"))
    expected = pd.read_csv(path.with_suffix(".csv"), index_col=0)
    np.testing.assert_allclose(loaded.to_frame(), expected, rtol=1e-9)
    np.testing.assert_allclose(loaded.predict(expected.index)["mean"], expected["mean"])
    assert f"FlexibleNoise({noise})" in repr(loaded) and "increasing" in repr(loaded)
    assert {each.name for each in loaded.model.unobserved_RVs} == set(loaded.idata.posterior)
    draw_all(loaded)
    loaded.save(tmp_path / "again.nc")
    assert wp.load(tmp_path / "again.nc").model.named_vars.keys() == loaded.model.named_vars.keys()


def test_the_model_of_format_3_still_gives_its_draws():
    loaded = wp.load(ROOT / "tests" / "saved" / "format_3_pymc6.nc")
    model, draw = loaded.model, loaded.idata.posterior.isel(chain=0, draw=0)
    given = {each: draw[each.name].to_numpy() for each in model.free_RVs}
    for name in ("f", "jitter", "onset"):
        found = model[name].eval(given, mode="FAST_COMPILE", on_unused_input="ignore")
        np.testing.assert_allclose(found, draw[name], 1e-9)


def test_a_fit_with_terms_of_format_4_still_opens():
    path = ROOT / "tests" / "saved" / "format_4_pymc6"
    loaded = wp.load(path.with_suffix(".nc"))
    expected = pd.read_csv(path.with_suffix(".csv"), index_col=0)
    at = {name: expected.pop(name).to_numpy() for name in ("host", "load")}
    np.testing.assert_allclose(loaded.quantile(0.1), expected.pop("tenth"), rtol=1e-9)
    np.testing.assert_allclose(loaded.to_frame()[expected.columns], expected, rtol=1e-9)
    np.testing.assert_allclose(loaded.predict(expected.index, at=at)["mean"], expected["mean"])
    assert list(loaded.components) == ["trend", "season", "host", "load"]
    assert {each.name for each in loaded.model.unobserved_RVs} == set(loaded.idata.posterior)
    loaded.plot_components()


def test_a_bad_file_gets_a_clear_error(fit, tmp_path):
    good, bad = tmp_path / "good.nc", tmp_path / "bad.nc"
    fit.save(good)
    for content in (good.read_bytes()[:-500], b"", b"year,time\n"):
        bad.write_bytes(content)
        with pytest.raises(ValueError, match="truncated, damaged or of another kind"):
            wp.load(bad)
    fit.idata.to_netcdf(bad, engine="h5netcdf")
    with pytest.raises(ValueError, match=r"not written by Fit\.save"):
        wp.load(bad)
    shutil.copy(good, bad)
    with h5netcdf.File(bad, "a") as file:
        file["wavepos"].attrs["format"] = 99
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        wp.load(bad)
