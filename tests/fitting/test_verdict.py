"""One verdict: a fit warns exactly when it has not converged, and says what that may cost."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from harness import denoise, glance

import wavepos as wp
from wavepos.fitting.checking.convergence import FREE, Verdict
from wavepos.fitting.running.effort import PATIENCE, Effort

T = np.arange(60)
E = np.random.default_rng(0).exponential(size=T.size)


def caught(y, random_seed=0, **options):
    with warnings.catch_warnings(record=True, action="always") as found:
        fit = wp.denoise(y, random_seed=random_seed, progressbar=False, **options)
    return fit, [str(each.message) for each in found if each.category is wp.ConvergenceWarning]


@pytest.mark.parametrize("chains", [2, 4, 16])
def test_frozen_chains_that_are_far_apart_draw_the_warning(chains):
    """Under this noise, a chain keeps whichever of the tall spikes it began with, if any."""
    y = pd.Series(E + 500 * (T % 6 < 2))
    y.attrs["unit"] = "ms"
    short = {"noise": wp.LomaxNoise(1, 1), "chains": chains, "tune": 10, "draws": 50}
    for own in ({"shifts": 1, "wavelet": "haar", "sampler": "ram"}, {}):
        for seed in range(20):  # the first whose chains are apart is judged
            fit, texts = caught(y, max_sweeps=0, random_seed=seed, **short, **own)
            means = fit.idata.posterior["f"].mean("draw").to_numpy()
            if np.ptp(means, axis=0).max() > 100:
                break
        [text] = texts
        assert np.ptp(means, axis=0).max() > 100 and not fit.converged
        assert "converged    NO" in repr(fit) and fit.warnings[-1] == text
        worst = float(re.search(r"by ([\d,.]+) ms at worst", text)[1].replace(",", ""))
        assert worst > 2 * means.std(axis=0).max() / np.sqrt(chains)


@pytest.mark.parametrize("chains", [2, 4, 16])
def test_one_chain_apart_at_a_few_points_is_seen_but_not_chance_or_a_blip(chains):
    f = np.random.default_rng(0).normal(size=(chains, 200, 100))
    assert Verdict.of(f, {}).meets(FREE)
    f[0, :4, 10:13] += 1000
    assert Verdict.of(f, {}).meets(FREE)
    f[0, 4:, 10:13] += 1000
    verdict = Verdict.of(f, {})
    assert FREE.met_by(verdict.f) and not verdict.meets(FREE) and verdict.apart[10:13].all()


@pytest.mark.parametrize(
    ("options", "converged"),
    [
        ({}, True),
        ({"chains": 1, "max_sweeps": 0}, False),
        ({"draws": 5, "tune": 20}, False),
        ({"ess": 400, "max_sweeps": 0}, False),
        ({"shifts": 1, "ess": 20, "draws": 200}, True),
    ],
    ids=str,
)
def test_it_warns_exactly_when_it_has_not_converged(options, converged):
    fit, texts = caught(T / 10 + E, noise=wp.ExponentialNoise(), **options)
    assert fit.converged == converged and len(texts) == (not converged)
    assert all(re.search("Pass (draws|max_sweeps)=|at least 2 chains", each) for each in texts)


def test_the_advice_works():
    _, [text] = caught(T / 10 + E, noise=wp.ExponentialNoise(), draws=8, max_sweeps=0)
    advice = {name: int(value) for name, value in re.findall(r"(\w+)=([\d_]+)", text)}
    assert caught(T / 10 + E, noise=wp.ExponentialNoise(), **advice)[0].converged


def test_a_chain_owes_nothing_to_the_others():
    y = 8 * np.sin(T / 3) + E + 30 * (T % 17 < 2)
    few, many = (glance(y, chains=each).idata.posterior["f"] for each in (1, 4))
    np.testing.assert_array_equal(few[0], many[0])


def test_a_higher_ess_keeps_more_draws_and_lifts_the_budget_under_max_sweeps():
    def planned(ess, max_sweeps=None):
        return Effort.plan(256, None, 1000, 4, None, "sweep", 1, max_sweeps, ess).for_rows(256)

    usual, high, capped = planned(None), planned(400), planned(4000, 3000)
    assert (usual.limits.r_hat, high.limits.r_hat) == (1.1, 1.01) and high.draws == 1000
    assert usual.limits.aim == usual.limits and high.limits.aim.share == 0.99
    verdict = Verdict.of(np.random.default_rng(0).normal(size=(4, 250, 30)), {})
    assert high.budget(256, False, verdict) == 10 * usual.budget(256, False, verdict)
    assert capped.first_sweeps <= capped.budget(256, False, verdict) == 3000
    with pytest.raises(ValueError, match="ess must be"):
        planned(0)


def test_a_run_goes_on_as_long_as_it_needs_and_less_if_it_is_stuck():
    def spent(y, **options):
        fit = denoise(y, **options, tune=100, max_sweeps=None)
        return fit.converged, fit.idata.posterior.attrs["sweeps"]

    plain = spent(E, noise=wp.ExponentialNoise())
    stuck = spent(100 * np.sin(np.arange(256) / 3) + np.random.default_rng(0).exponential(size=256))
    first = 60 + 250
    assert plain[0] and plain[1] < stuck[1] and not stuck[0]
    assert PATIENCE / 8 * first < stuck[1] < PATIENCE / 2 * first


@pytest.mark.slow
@pytest.mark.thorough
def test_one_argument_gives_a_fit_that_arviz_accepts():
    fit = denoise(wp.datasets.boston_marathon(), ess=400, max_sweeps=None)
    summary = fit.summary(["f", "rate", "tail", "jitter", "clean", "variation", "rise"])
    # ArviZ prints two decimals, and its ESS is within 2% of ours.
    assert fit.converged and summary["r_hat"].max().round(2) <= 1.01
    assert summary["ess_bulk"].min() >= 400 / 1.02
