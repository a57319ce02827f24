"""Sums of curves and effects as users write them: what is swept, refused and predicted."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from harness import LARGEST_Z, sample
from pymc.model.transform.optimization import freeze_dims_and_data
from pymc.step_methods.compound import flatten_steps

import wavepos as wp
from wavepos.terms.curve.axis import FINEST_PHASE

RNG, ROWS = np.random.default_rng(0), 96
T, LOAD, HOST = RNG.permutation(ROWS) * 1.0, RNG.random(ROWS), np.arange(ROWS) % 12
PARTS = 20 + T / 50, 3 * np.sin(2 * np.pi * T / 24), RNG.normal(0, 5, 12)[HOST]
Y = sum(PARTS) + RNG.exponential(0.3, ROWS)


def trend(x=T, **options):
    return wp.free_wavelets("trend", x, data=Y, **options)


def spread():
    return pm.HalfNormal("s", 10)


def sliced(model):
    with warnings.catch_warnings(action="error", category=wp.WaveposWarning):
        steps = flatten_steps(wp.Sweep(model=model))
    return {each.name for step in steps if step.name != "sweep" for each in step.vars}


def locations(model, draws=30, name="f"):
    """Draws of a deterministic after as many for tuning, with no compiling but the kernels'."""
    step, point, found = wp.Sweep(model=model, rng=0), model.initial_point(), []
    [f] = model.replace_rvs_by_values([model[name]])
    f = model.compile_fn(f, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    for _ in range(2 * draws):
        point, _ = step.step(point)
        found.append(point)
    return np.array([f(each) for each in found[draws:]])


EFFECTS = {
    "centred": lambda: pm.Normal("a", 0, spread(), shape=12)[HOST],
    "with a mean": lambda: pm.Normal("a", pm.Normal("mean"), spread(), shape=12)[HOST],
    "non-centred": lambda: spread() * pm.Normal("z", shape=12)[HOST],
    "named": lambda: pm.Deterministic("a", pm.Normal("z", shape=12) * spread())[HOST],
    "zero sum": lambda: pm.ZeroSumNormal("a", spread(), shape=12)[HOST],
    "by a precision": lambda: pm.Normal("a", 0, tau=pm.Gamma("tau", 1, 1), shape=12)[HOST],
    "by a logarithm": lambda: pt.exp(pm.Normal("s")) * pm.StudentT("z", 4, shape=12)[HOST],
    "nested": lambda: pm.Normal("a", pm.Normal("b", 0, 5, shape=3)[np.arange(12) % 3], spread())[
        HOST
    ],
    "a table": lambda: pm.Normal("a", 0, spread(), shape=(3, 4))[HOST // 4, HOST % 4],
    "dummies": lambda: np.eye(12)[HOST] @ pm.Normal("a", 0, spread(), shape=12),
    "by a factor": lambda: (5 * np.tri(12) @ pm.Normal("z", shape=12))[HOST],
    "with a reference": lambda: pt.concatenate([[0.0], pm.Normal("a", 0, spread(), shape=11)])[
        HOST
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("way", EFFECTS)
def test_every_way_to_write_effects_is_swept_and_finds_them(way):
    with pm.Model() as model:
        daily = wp.free_wavelets("daily", T, data=Y, period=24, level=False)
        f = pm.Deterministic("f", trend() + daily + EFFECTS[way]())
        wp.one_sided("y", f, observed=Y)
    assert not sliced(model)
    draws = locations(model)
    assert (draws < Y).all() and np.abs(draws.mean(axis=0) - sum(PARTS)).mean() < 0.2


@pytest.mark.slow
def test_a_floor_and_a_ceiling_in_nested_models_share_a_curve():
    signal, delays = PARTS[1] / 3, np.random.default_rng(1).exponential(size=(2, ROWS))
    with pm.Model() as model:
        f = wp.free_wavelets("f", T, data=signal + delays[0], period=24)
        for side, y in {"lower": signal + delays[0], "upper": signal - delays[1]}.items():
            with pm.Model(side):
                wp.one_sided("y", f, observed=y, side=side)
    assert all(wp.Sweep.competence(each, True) for each in model.free_RVs) and not sliced(model)
    draws = locations(model)
    assert ((signal - delays[1] < draws) & (draws < signal + delays[0])).all()
    assert np.abs(draws.mean(axis=0) - signal).mean() < 0.1


class WeibullNoise(wp.Noise):
    def distribution(self, shape, width):
        return pm.Weibull.dist(shape, width)


SIZE = np.geomspace(0.03, 3, 12)[HOST]
SIZES = {
    "known": lambda: WeibullNoise(shape=1, width=SIZE),
    "a rate each": lambda: wp.ExponentialNoise(pm.Gamma("rates", 1, 0.1, shape=12)[HOST]),
    "pooled": lambda: wp.FlexibleNoise(
        pm.LogNormal("r", pm.Normal("m"), spread(), shape=12)[HOST], edge=True
    ),
    "log-linear": lambda: wp.GammaNoise(
        1, 1 / (pm.HalfNormal("c") * pt.exp(pm.Normal("d") * HOST))
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", SIZES)
def test_the_noise_may_have_a_size_for_each_row(way):
    y = PARTS[0] + SIZE * np.random.default_rng(1).exponential(size=ROWS)
    with pm.Model() as model:
        wp.one_sided("y", wp.free_wavelets("f", T, data=y), SIZES[way](), observed=y)
    assert not sliced(model)
    step, point, draws = wp.Sweep(model=model, rng=0), model.initial_point(), []
    for _ in range(200):
        point, _ = step.step(point)
        draws.append(step.chain.noises[0].in_series())
    residuals, sizes = np.median(draws[30:], axis=0)
    assert np.median(np.abs(y - residuals - PARTS[0])) < SIZE.min()
    # Eight rows fix the log of a size to about 0.4, and with one size for all it is off by 1.25.
    assert np.abs(np.log(sizes / SIZE)).mean() < 0.8


@pytest.mark.slow
@pytest.mark.thorough
def test_what_other_steps_move_is_read_again():
    with pm.Model() as model:
        gain, rate = pm.Normal("gain", 0, 5), 1 / (pm.HalfNormal("c") + pm.HalfNormal("d") * LOAD)
        effects = pm.StudentT("a", pm.Gamma("nu", 2, 0.1), sigma=spread(), shape=12)
        daily = wp.free_wavelets("daily", T, data=Y, period=24, level=False)
        f = pm.Deterministic("f", trend() + (2 + pt.tanh(gain)) * daily + effects[HOST])
        wp.one_sided("y", f, wp.ExponentialNoise(rate), observed=Y)
    assert sliced(model) == {"gain", "c_log__", "d_log__", "nu_log__"}
    step, point = flatten_steps(wp.Sweep(model=model, rng=0))[0], model.initial_point()
    logp = model.compile_logp(mode="FAST_COMPILE")
    for gain in (0.0, -1e-3, -2e-3):
        point, _ = step.step(point | {"gain": np.array(gain), "c_log__": np.array(1000 * gain)})
        assert np.isfinite(logp(point))
        np.testing.assert_allclose(
            1 / step.chain.noises[0].weights, (np.exp(1000 * gain) + LOAD)[np.argsort(T)]
        )


def logistic(x):
    low, high, slope = pm.Normal("low", 0, 5), pm.Normal("high", 0, 5), pm.HalfNormal("slope")
    return low + (high - low) / (1 + pt.exp(-slope * x)), None


def faded_basis(x):
    basis = wp.WaveletBasis(ROWS)
    f = basis.synthesize(wp.spike_and_slab("theta", basis, wp.LogisticPrior(1, r=2), data=Y))
    return f * pt.exp(pm.Normal("fading") * x / 100), None


def beside_a_process(x):
    cov = pm.gp.cov.ExpQuad(1, pm.Gamma("length", 2, 2))
    process = pm.gp.Latent(cov_func=cov).prior("g", np.linspace(0, 9, 12)[:, None])
    return pm.Normal("a", 0, 5) + process[HOST], None


def beside_a_scan(x):
    kept = pm.Beta("kept", 2, 2)
    queue = pytensor.scan(
        lambda new, old, kept: new + kept * old,
        pt.as_tensor(x),
        pt.zeros(()),
        kept,
        return_updates=False,
    )
    return pm.Normal("a", 0, 5) + queue / 10, None


AWKWARD = {
    "a Gaussian process": beside_a_process,
    "a scan": beside_a_scan,
    "a term that all but cancels": logistic,
    "an observed covariate": lambda x: (
        pm.Normal("b") * pm.Normal("x", 2, 2, observed=x) + pm.Normal("a"),
        None,
    ),
    "a gain that starts at 1": faded_basis,
    "a scale of either sign": lambda x: (
        pm.Normal("a") + pm.Normal("u", 0, pm.Normal("s", 0.01, 0.3), shape=12)[HOST],
        None,
    ),
    "a square": lambda x: (pm.Normal("a", 0, 5) + 0 * x, 1 / (pm.Normal("c", 1, 0.3) * x) ** 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", AWKWARD)
def test_the_sweep_keeps_the_likelihood_that_the_model_has(way):
    y, x = 2 + np.random.default_rng(1).exponential(size=ROWS), LOAD - 0.5
    with pm.Model() as model:
        location, rate = AWKWARD[way](x)
        wp.one_sided("y", location, wp.ExponentialNoise(1 if rate is None else rate), observed=y)
    own = {each.name for each in model.value_vars} - {
        "slope_log__",
        "fading",
        "c",
        "length_log__",
        "kept_logodds__",
    }
    step = wp.Sweep([each for each in model.value_vars if each.name in own], model=model, rng=0)
    logp, point = model.compile_logp(mode="FAST_COMPILE"), model.initial_point()
    data = model.compile_logp(model["y"], mode="FAST_COMPILE")
    for _ in range(12):
        point, _ = step.step(point)
        point |= {name: each + 1e-3 for name, each in point.items() if name not in own}
    point, _ = step.step(point)
    assert data(point) == pytest.approx(step.chain.noises[0].log_likelihood())
    for _ in range(20):
        point, _ = step.step(point)
        assert np.isfinite(logp(point))


@pytest.mark.parametrize(
    ("location", "words"),
    [
        (lambda: pt.exp(trend() / 10), "'trend_theta_latent'.*not linear"),
        (lambda: (f := trend()) + f[::-1] / 100, "'trend_theta_latent'.*more than one"),
        (lambda: trend() + pt.tanh(pm.Normal("a", shape=12))[HOST], "12 values of 'a'.*not linear"),
        (lambda: trend() + pm.MvNormal("a", np.zeros(12), np.eye(12))[HOST], "'a'.*depend on each"),
        (
            lambda: trend() * pm.Normal("a", 1, shape=12)[HOST],
            "'a'.*multiplies 'trend_theta_latent'",
        ),
    ],
)
@pytest.mark.slow
@pytest.mark.thorough
def test_a_slow_model_says_so_once(location, words):
    with pm.Model():
        wp.one_sided("y", location(), observed=Y)
        with pytest.warns(wp.WaveposWarning, match=words) as caught:
            wp.Sweep(compile_kwargs={"mode": "FAST_COMPILE"})
    assert sum(each.category is wp.WaveposWarning for each in caught) == 1


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: trend(period=24, monotone="increasing"), "comes back to its start"),
        (lambda: trend(period=3), "only 3 distinct phases"),
        (lambda: trend(period=0), "must be positive"),
        (lambda: trend(period="1D"), "a number in x's units"),
        (lambda: trend(curvature="bent"), "curvature.*convex"),
        (lambda: trend(level="no"), "True or False"),
        (lambda: trend(resolution=80), "at most half"),
        (lambda: trend(pm.Normal("x", shape=ROWS)), "cannot depend on a random"),
        (lambda: wp.one_sided("y", trend()[1:], observed=Y), r"as long as the data \(96\)"),
        (
            lambda: wp.one_sided("y", trend(), wp.ExponentialNoise(LOAD[1:]), observed=Y),
            "size must be",
        ),
        (
            lambda: wp.one_sided("y", trend(), wp.GammaNoise(1 + LOAD), observed=Y),
            "shape also changes",
        ),
        (lambda: wp.one_sided("y", trend(), wp.FlexibleNoise(tail=LOAD), observed=Y), "tail also"),
        (lambda: wp.denoise(Y, noise=wp.ExponentialNoise(LOAD)), "single value here"),
    ],
)
def test_bad_input(declare, words):
    with pm.Model(), pytest.raises((TypeError, ValueError), match=words):
        declare()


def test_a_covariate_that_is_missing_under_data_is_named():
    with pm.Model(), pytest.raises(ValueError, match="At row 3 of y"):
        load = np.where(np.arange(ROWS) == 3, np.nan, LOAD)
        wp.one_sided("y", trend() + pm.Normal("b") * load, observed=Y)
        wp.Sweep()


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ({"monotone": "decreasing", "curvature": "concave"}, -1),
        ({"monotone": "decreasing", "curvature": "convex"}, 1),
        ({"monotone": "increasing", "curvature": "convex"}, 1),
        ({"curvature": "concave"}, -1),
    ],
)
def test_every_draw_keeps_its_shape_and_a_mean_of_zero(options, sign):
    x = np.append(LOAD[1:], 9)  # a far-off position must not be drawn nearer
    with pm.Model():
        f = wp.free_wavelets("f", x, wp.LogisticPrior(alpha=0.9), data=Y, level=False, **options)
    draws = pm.draw(f, 20, random_seed=0, mode="FAST_COMPILE")[:, np.argsort(x)]
    slopes = np.diff(draws) / np.diff(np.sort(x))
    assert (sign * np.diff(slopes)).min() > -1e-6 < 0.1 < (sign * np.diff(slopes)).max()
    direction = {"increasing": 1, "decreasing": -1}.get(options.get("monotone"), 0)
    assert (direction * slopes).min() > -1e-6 and np.abs(draws.mean(axis=1)).max() < 1e-9


def test_a_period_may_be_a_duration():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(T, "h")
    with pm.Model():
        f = wp.free_wavelets(
            "f", times, wp.LogisticPrior(alpha=0.9), data=Y, period="1D", resolution="3h"
        )
    days = pm.draw(f, random_seed=0, mode="FAST_COMPILE")[np.argsort(T)].reshape(4, 24)
    assert np.ptp(days) > 0 and (days == days[0]).all()


@pytest.mark.parametrize("other", [1000 * PARTS[2], 1e4 * T], ids=["far hosts", "a steep trend"])
def test_the_noise_is_scaled_by_what_the_terms_leave(other):
    with pm.Model():
        curves = wp.free_wavelets("f", T, data=Y + other)
        curves += wp.free_wavelets("daily", T, data=Y, period=24, level=False)
        y = wp.one_sided("y", curves + EFFECTS["centred"](), observed=Y + other)
    assert 0.1 < y.owner.op.wavepos_block.unit < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("dims", [pytest.param(None, marks=pytest.mark.thorough), "row"])
def test_new_rows_are_predicted(dims):
    held = np.arange(ROWS) % 7 == 3
    y, options = np.where(held, np.nan, Y), {"random_seed": 0, "progressbar": False}
    options["compile_kwargs"] = {"mode": "FAST_COMPILE"}
    with pm.Model() as model:
        t, host = pm.Data("t", T, dims=dims), pm.Data("host", HOST, dims=dims)
        level = wp.free_wavelets("trend", t, data=y, dims=dims)
        daily = wp.free_wavelets("daily", pm.Data("hour", T % 24), data=y, period=24, level=False)
        f = pm.Deterministic(
            "f", level + daily + pm.Normal("a", 0, spread(), shape=12)[host], dims=dims
        )
        noise = wp.FlexibleNoise(pm.LogNormal("r", 1, 0.3, shape=12)[host], 0, edge=True)
        wp.one_sided("y", f, noise, observed=y, dims=dims)
        assert not sliced(freeze_dims_and_data(model))
        idata = sample(model, 40, tune=40, chains=1, compile_kwargs=options["compile_kwargs"])

        def predicted(t, hour, host):
            pm.set_data({"t": t, "hour": hour, "host": host})
            names = ["f", "y", "daily"]
            return pm.sample_posterior_predictive(
                idata, var_names=names, predictions=True, **options
            ).predictions

        assert predicted(T, T % 24, HOST)["y"].shape[-1] == (~held).sum()
        new = predicted(T[held], T[held] + 240, HOST[held])
        np.testing.assert_allclose(new["f"], idata.posterior["f"][..., held], 1e-6)
        noise = new["y"].to_numpy() - new["f"].to_numpy()
        assert noise.min() > 0 and 0.2 < noise.mean() < 0.5
        assert predicted(T[::-1], T, HOST)["y"].shape[-1] == ROWS
        daily = predicted(np.full(3, 0.5), [23, 23.5, -24], [0, 0, 0])["daily"].to_numpy()
        rounding = 24 * FINEST_PHASE * np.ptp(daily, axis=-1)  # of the phases, times the slope
        assert (np.abs(daily[..., 1] - daily[..., ::2].mean(axis=-1)) <= rounding + 1e-12).all()
        with pytest.raises(ValueError, match="set the data back"):
            wp.Sweep()
        with pytest.raises(ValueError, match=r"x of trend are outside the range.*0 to 95"):
            predicted([96.0], [0.0], [0])


@pytest.mark.slow
def test_single_precision_models_are_swept():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        daily = wp.free_wavelets("daily", pm.Data("t", T), data=Y, period=24, level=False)
        f = trend() + daily + EFFECTS["centred"]() + pm.Normal("b") * pm.Data("load", LOAD)
        wp.one_sided("y", pm.Deterministic("f", f), wp.FlexibleNoise(edge=True), observed=Y)
        assert not sliced(model)
        assert np.abs(locations(model).mean(axis=0) - sum(PARTS)).mean() < 0.2


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    ("way", "truth"), [("Normal", 0.0), ("ZeroSumNormal", 0.0), ("non-centred", 5.0)]
)
def test_the_spread_of_500_groups_mixes(way, truth):
    rng, group = np.random.default_rng(2), np.arange(2000) % 500
    t = rng.random(2000)
    y = 2 * t + rng.normal(0, truth, 500)[group] + rng.exponential(size=2000)
    with pm.Model() as model:
        s = spread()
        a = (
            s * pm.Normal("z", shape=500)
            if way == "non-centred"
            else getattr(pm, way)("a", sigma=s, shape=500)
        )
        wp.one_sided(
            "y", pm.Normal("level", 0, 10) + pm.Normal("b", 0, 10) * t + a[group], observed=y
        )
    idata = sample(model, 200, tune=60, chains=2, compile_kwargs={"mode": "FAST_COMPILE"})
    for name, expected in {"s": truth, "b": 2, "level": 0}.items():
        draws = idata.posterior[name]
        assert az.ess(idata, var_names=name)[name] > 30, name
        assert abs(draws.mean() - expected) < LARGEST_Z * draws.std() < 1.5, name
