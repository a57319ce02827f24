"""Seasons, covariates and groups in one call: what the result says, and what is refused."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from harness import denoise, glance, notices

import wavepos as wp
from wavepos.laws.graphs import evaluate
from wavepos.sampling.chains import Chains

RNG, ROWS = np.random.default_rng(0), 240
LOG = pd.DataFrame(
    {
        "time": pd.date_range("2026-03-24", periods=ROWS, freq="h", tz="Europe/Paris"),
        "host": RNG.choice(["007", "7", "=a/b $x^$"], ROWS),
        "rate": RNG.random(ROWS),
        "a/b::c": RNG.normal(50, 10, ROWS),
    }
).sample(frac=1, random_state=0)
PARTS = {
    "trend": 20 + 4.0 * (LOG.index >= 100),
    "season": 5.0 * (LOG.time.dt.hour == 9) + 2.0 * LOG.time.dt.hour.between(8, 10),
    "rate": 4 * LOG.rate**2,
    "a/b::c": 0.2 * LOG["a/b::c"],
    "host": LOG.host.map({"007": 0.0, "7": 9.0, "=a/b $x^$": 3.0}),
}
Y = (sum(PARTS.values()) + RNG.exponential(0.2, ROWS)).rename("rtt")
TERMS = [
    wp.Season("1D"),
    wp.Curve(LOG.rate, monotone="increasing", curvature="convex"),
    wp.Linear(LOG["a/b::c"]),
    wp.Groups(LOG.host),
]


@pytest.fixture(scope="module")
def fit():
    return denoise(Y.mask(LOG.index == 3), LOG.time, terms=TERMS, draws=100, tune=400, chains=2)


def test_each_term_is_found_across_a_change_of_the_clocks_and_they_add_up(fit):
    assert list(fit.components) == list(PARTS) and not notices(fit)
    means = {name: each["mean"].to_numpy() for name, each in fit.components.items()}
    np.testing.assert_allclose(sum(means.values()), fit.mean)
    for name, truth in PARTS.items():
        assert np.std(means[name] - truth) < np.std(truth) / 10, name
        assert name == "trend" or abs(means[name][~np.isnan(fit.y)].mean()) < 1e-9
    trend = fit.idata.posterior["trend"].mean(("chain", "draw"))
    np.testing.assert_allclose(means["trend"], trend[LOG.index.to_numpy()])
    assert list(fit.changes()["x"]) == [LOG.time[100]]


def test_each_term_has_a_line_with_its_interval(fit):
    lines = dict(re.findall(r"(?m)^(\S+) +(.*)$", repr(fit)))
    assert re.search(r"swing (6\.9|7\.).*90% .*peak at 09:00 \(90% from", lines["season"])
    assert re.search(r"slope 0\.(19|20).* for each unit \(90%", lines["a/b::c"])
    assert re.search(r"range (8\.9|9\.0).*lowest '007', highest '7'", lines["host"])
    assert "for that row's rate, a/b::c, host (90%" in lines["floor"]
    assert "&#x27;007&#x27;" in fit._repr_html_()


def test_predictions_at_the_rows_are_the_fit(fit):
    found = fit.predict(LOG.time.dt.tz_convert("UTC"), at=LOG.drop(columns="time"))
    np.testing.assert_allclose(found, np.transpose([fit.mean, *fit.interval()]))
    seasonal = fit.components["trend"]["mean"] + fit.components["season"]["mean"]
    np.testing.assert_allclose(fit.predict(LOG.time)["mean"], seasonal)


def test_a_new_group_gets_the_pooled_prior(fit):
    old, new = fit.predict("2026-03-25", at={"host": [7, "new"]}).to_numpy()
    assert new[1] < old[0] - 9 and new[2] > old[0] and old[2] - old[1] < 1


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ({"season": 1}, "may name are: 'rate'"),
        ({"rate": 2}, "'rate'.*outside its range"),
        ({"rate": "high"}, "'rate'.*must hold numbers"),
        ({"rate": [0.5] * 3}, "'rate'.*each of the 2"),
        ({"host": None}, "'host'.*missing"),
        ([0.5], "at must be a dict"),
    ],
)
def test_bad_values_to_predict_at(fit, at, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fit.predict(LOG.time[:2], at=at)


def test_a_table_as_x_is_pointed_to_at(fit):
    with pytest.raises(TypeError, match="go in at="):
        fit.predict(LOG)


def test_with_a_covariate_f_is_drawn_row_by_row(fit):
    [mean] = [each for each in fit.plot().lines if each.get_label() == "posterior mean"]
    assert mean.get_linestyle() == "None"
    np.testing.assert_allclose(np.sort(mean.get_ydata()), np.sort(fit.mean))


def test_the_panels_have_one_scale_and_names_stay_text(fit, tmp_path):
    axes = fit.plot_components()
    assert [each.get_title() for each in axes] == list(PARTS)
    assert np.ptp([np.ptp(each.get_ylim()) for each in axes]) < 1e-9
    assert [each.get_text() for each in axes[-1].get_xticklabels()] == ["007", "=a/b $x^$", "7"]
    for ax in (axes[0], fit.plot(changes=True), fit.plot_residuals(), fit.plot_coefficients()):
        ax.figure.savefig(tmp_path / "picture.png")


def test_it_is_saved_and_opened_whole(fit, tmp_path):
    pickle.loads(pickle.dumps(fit)).save(tmp_path / "fit.nc")
    opened, at = wp.load(tmp_path / "fit.nc"), {"host": "new", "rate": 0.3, "a/b::c": 99}
    assert repr(opened) == repr(fit) and opened.idata.posterior.equals(fit.idata.posterior)
    for read in (
        lambda each: pd.concat(each.components),
        lambda each: each.predict(["2026-03-30 09:00"], at=at),
        lambda each: pd.DataFrame(each.quantile([0.1])),
    ):
        pd.testing.assert_frame_equal(read(opened), read(fit), check_index_type=False)


@pytest.mark.slow
def test_its_model_has_the_variables_of_idata_and_is_swept_whole(fit):
    model, posterior = fit.model, fit.idata.posterior
    dims = {each.name: model.named_vars_to_dims.get(each.name, ()) for each in model.unobserved_RVs}
    assert {name: tuple(each) for name, each in dims.items()} == {
        name: each.dims[2:] for name, each in posterior.items()
    }
    given = {each: posterior[each.name].to_numpy()[1, 7] for each in model.free_RVs}
    for each in model.deterministics:
        value = evaluate(each, given)
        np.testing.assert_allclose(value, posterior[each.name][1, 7], 1e-6, 1e-6, err_msg=each.name)
    assert isinstance(wp.Sweep(model=model), wp.Sweep)


def test_a_step_that_a_reference_explains_is_not_listed():
    rng, t = np.random.default_rng(1), np.arange(120)
    reference = 5.0 * (t >= 40) + rng.normal(0, 1, t.size)
    y = reference + 4.0 * (t >= 90) + rng.exponential(0.3, t.size)
    assert list(denoise(y, terms=[wp.Linear(reference)], tune=300, chains=2).changes()["x"]) == [90]


@pytest.mark.slow
@pytest.mark.thorough
def test_terms_that_explain_nothing_shrink_to_nothing():
    rng, t = np.random.default_rng(2), np.arange(200)
    terms = [wp.Season(10), wp.Curve(rng.random(200)), wp.Linear(rng.random(200)), wp.Groups(t % 7)]
    fit = denoise(3.0 * (t > 70) + rng.exponential(size=200), terms=terms)
    _, *others = (each["mean"].abs().max() for each in fit.components.values())
    assert max(others) < 0.05 and "no clear peak" in repr(fit)


@pytest.mark.slow
def test_the_noise_has_a_size_for_each_group():
    rng, noisy = np.random.default_rng(3), np.arange(200) % 2
    fit = denoise(rng.exponential(0.1 + 2.9 * noisy), terms=[wp.Groups(noisy)])
    depth = fit.quantile(0.5) - fit.mean
    assert 15 < depth[1] / depth[0] < 60 and "-fold with it" in repr(fit)


def test_a_row_that_lacks_a_value_is_left_out_with_a_note():
    load, host = LOG.rate.mask(LOG.index == 5), LOG.host.mask(LOG.index == 6)
    fit = glance(Y, terms=[wp.Linear(load), wp.Groups(host)], noise=wp.ExponentialNoise())
    assert ["'rate'" in fit.warnings[0], "'host'" in fit.warnings[1]] == [True, True]
    for each in (fit.mean, fit.quantile(0.5), fit.components["host"]["upper"], fit.r_hat):
        assert list(np.isnan(each)) == list(LOG.index.isin([5, 6]))


def test_several_seasons_get_names_of_their_own():
    fit = glance(Y, LOG.time, terms=[wp.Season("1D"), wp.Season("60h")], tune=10, draws=5)
    assert list(fit.components) == ["trend", "season_1D", "season_60h"]


def test_a_year_is_a_period_and_a_day_is_a_label_in_any_type():
    months, flag = pd.period_range("2020-01", periods=48, freq="M"), np.arange(48) % 5 == 0
    days = pd.to_datetime("2024-03-01") + pd.to_timedelta(np.arange(48) % 7, "D")
    terms = [wp.Season("1Y"), wp.Groups(days, name="day"), wp.Groups(flag)]
    fit = glance(pd.Series(Y.values[:48], months), terms=terms, tune=10, draws=5)
    found = fit.predict(months[:1], at={"day": "2024-03-01", "groups": 1})
    np.testing.assert_allclose(found["mean"], fit.mean[0])


def test_a_season_is_summed_up_at_the_phases_that_were_seen():
    months = pd.date_range("2010-03-01", periods=96, freq="MS")
    y = 6.0 * (months.month == 7) + np.random.default_rng(0).exponential(0.2, months.size)
    fit = glance(y, months, terms=[wp.Season("1Y")])
    line = re.search(r"swing (\S+) \(90% from \S+ to (\S+)\), peak at (\d+ \w+)", repr(fit))
    assert 5.5 < float(line[1]) <= float(line[2]) < 6.5 and line[3] in ("30 Jun", "1 Jul", "2 Jul")
    days, heights = fit.plot_components()[1].lines[0].get_data()
    assert days[heights.argmax()] == pytest.approx(181, abs=1.5)


def test_a_season_that_is_seen_only_in_office_hours_is_unsure_at_night():
    office = LOG.time.dt.hour.between(7, 17)
    fit = glance(
        (PARTS["season"] + np.random.default_rng(1).exponential(0.2, ROWS))[office],
        LOG.time[office],
        terms=TERMS[:1],
    )
    day, night = np.ptp(fit.predict(["2026-03-26 12:00", "2026-03-26 00:00"]).to_numpy(), axis=1)
    assert day < night


def test_a_groupby_takes_the_columns_of_its_whole_table():
    options = {"draws": 5, "tune": 10, "max_sweeps": 0, "workers": 1, "progressbar": False}
    with warnings.catch_warnings(action="ignore"):
        fits = wp.denoise_many(Y.groupby(LOG.host), terms=[wp.Linear(LOG.rate)], **options)
    assert [list(each.components) for each in fits.values()] == [["trend", "rate"]] * 3


@pytest.fixture
def unsampled(monkeypatch):
    def stop(*_, **__):
        raise StopIteration

    monkeypatch.setattr(Chains, "tune", stop)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([wp.Linear(LOG.index, name="row")], "'row' cannot be told apart from 'trend'"),
        ([wp.Season("1D"), wp.Groups(LOG.time.dt.hour)], "'time' .* from 'season', which"),
        ([wp.Curve(LOG.rate), wp.Groups(LOG.host), wp.Linear(2 * LOG.rate.values)], "from 'rate',"),
        (TERMS, "^$"),
    ],
)
def test_terms_that_cannot_be_told_apart_draw_a_warning(unsampled, terms, words):
    with (
        warnings.catch_warnings(record=True, action="always") as found,
        pytest.raises(StopIteration),
    ):
        wp.denoise(Y, LOG.time, terms=terms, progressbar=False, cores=1)
    ours = [str(each.message) for each in found if each.category is wp.WaveposWarning]
    assert len(ours) < 2 and re.search(words, "".join(ours))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"terms": [wp.Curve(LOG.rate[1:])]}, "'rate'.*each of y's 240 rows, but has 239"),
        ({"terms": [wp.Curve(LOG.rate.sort_index())]}, "'rate'.*another index"),
        ({"terms": [wp.Groups("host")]}, "'groups'.*Pass the column itself"),
        ({"terms": [wp.Linear(LOG.host)]}, "'host'.*the text.*wp.Groups"),
        ({"terms": [wp.Linear(LOG.rate * np.inf)]}, "'rate'.*(infinite|same at every row)"),
        ({"terms": [wp.Linear(np.ones(ROWS))]}, "'linear'.*same at every row"),
        ({"terms": [wp.Curve(LOG.rate > 0.5)]}, "'rate'.*only 2 distinct.*wp.Groups"),
        ({"terms": [wp.Curve(LOG.rate, monotone="up")]}, "'rate'.*monotone must be"),
        ({"terms": [wp.Curve(LOG.rate, period=0.5, curvature="convex")]}, "'rate'.*comes back"),
        ({"terms": [wp.Season("30D")]}, "'season'.*longer than the data"),
        ({"terms": [wp.Season(24)]}, "'season'.*a duration such as '1D'"),
        ({"terms": [wp.Season("2h")]}, "'season'.*2 distinct phases"),
        ({"terms": [wp.Curve(LOG.rate), wp.Linear(LOG.rate)]}, "Two terms are called 'rate'"),
        ({"terms": [wp.Curve(LOG.rate, name="trend")]}, "called 'trend', as x's own"),
        ({"terms": [LOG.rate]}, "terms must be a list of wp.Season"),
        (
            {"terms": [wp.Linear(LOG.rate.where(LOG.index > 9)), wp.Linear(LOG.index < 5)]},
            "'linear' has too few distinct values",
        ),
        ({"terms": [wp.Linear(LOG.rate.where(LOG.index < 4))]}, "Too little is left"),
        ({"terms": TERMS, "shifts": 1}, "need the default free waveforms"),
        ({"weights": -LOG.rate}, "weights must not be negative"),
        ({"weights": LOG.rate[1:]}, "weights must have one value for each"),
        ({"weights": 0 * LOG.rate}, "Too little is left"),
        ({"bounds": (35, None)}, "contradict the bounds.*Lower that bound"),
        ({"bounds": (None, 35), "side": "upper"}, "contradict the bounds.*Raise that bound"),
        ({"bounds": (1, 0)}, "a lower end and then a higher"),
        ({"bounds": 0}, "bounds must be a pair"),
        ({"curvature": "bent"}, "curvature must be"),
    ],
)
def test_bad_input_is_refused_before_sampling(unsampled, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        denoise(Y, LOG.time, cores=1, **options)


def test_too_many_rows_are_refused_at_once(unsampled):
    with pytest.raises(ValueError, match="up to 50,000 rows"):
        denoise(np.arange(50_001.0), terms=[wp.Season(24)], cores=1)


@pytest.mark.parametrize(("side", "bounded"), [("lower", True), ("upper", False)])
def test_effects_that_many_rows_hold_tightly_are_found_at_once(side, bounded):
    rng, t = np.random.default_rng(0), np.arange(2000)
    host, load = rng.integers(20, size=t.size), rng.random(t.size)
    f = 2 * (t > 700) + rng.normal(0, 10, 20)[host] + 40 * load
    y = f + rng.exponential(size=t.size) * (1 if side == "lower" else -1)
    options = {"side": side, "tune": 400, "draws": 20, "chains": 2, "max_sweeps": 0}
    bounds = (f.min() - 0.5, None) if bounded else None
    fit = denoise(y, terms=[wp.Groups(host), wp.Linear(load)], bounds=bounds, **options)
    assert np.sqrt(np.mean((fit.mean - f) ** 2)) < 0.2
