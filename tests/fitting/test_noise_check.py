import numpy as np
import pytest
from harness import exact, glance
from scipy import stats

import wavepos as wp

SIGNAL = 100 + 5 * np.sin(np.linspace(0, 6, 256))


def fit_of(errors, **options):
    return exact(SIGNAL + errors, draws=100, tune=150, chains=2, **options)


def notices(fit):
    return " ".join(fit._results.notices)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (wp.ExponentialNoise(), stats.expon()),
        (wp.LognormalNoise(), stats.lognorm(0.8)),
        (wp.LomaxNoise(), stats.lomax(1.5)),
        (wp.GammaNoise(), stats.gamma(2)),
        (wp.HalfNormalNoise(), stats.halfnorm()),
    ],
    ids=lambda each: type(each).__name__,
)
def test_each_noise_finds_the_signal_and_passes_on_its_own_data(noise, law):
    fit = fit_of(law.rvs(256, random_state=0), noise=noise)
    assert np.sqrt(np.mean((fit.mean - SIGNAL) ** 2)) < law.median() / 2
    assert min(fit.noise_check.predictive_p_values.values()) > 0.01
    assert not notices(fit)


def test_the_papers_check_matches_scipy(boston_fit):
    check, residuals = boston_fit.noise_check, boston_fit.residuals
    expected = stats.kstest(residuals, stats.expon(scale=residuals.mean()).cdf)
    assert check.estimates["rate"] == pytest.approx(1 / residuals.mean(), rel=1e-4)
    assert check.ks_statistic == pytest.approx(expected.statistic, abs=1e-4)
    assert check.ks_p_value == pytest.approx(expected.pvalue, rel=0.01)


def test_a_heavy_tail_is_noticed():
    assert "LomaxNoise" in notices(fit_of(stats.lomax(1.2).rvs(256, random_state=0)))


def test_a_wrong_fixed_rate_is_noticed():
    errors = stats.expon().rvs(256, random_state=0)
    assert "shape of" in notices(fit_of(errors, noise=wp.ExponentialNoise(0.2)))


def test_the_wrong_side_is_noticed():
    errors = -stats.expon().rvs(256, random_state=0)
    assert "side=" in notices(fit_of(errors))
    assert not notices(fit_of(errors, side="upper"))


def test_correlated_noise_is_noticed():
    errors = stats.expon().rvs(64, random_state=0).repeat(4)
    assert "correlated" in notices(fit_of(errors, prior=wp.BetaPrior(m=1e-3, r=2)))


@pytest.mark.parametrize(("side", "sign", "word"), [("lower", 1, "below"), ("upper", -1, "above")])
def test_a_timeout_code_is_noticed(side, sign, word):
    y = SIGNAL + stats.expon().rvs(256, random_state=0)
    y[[5, 90]] = -3
    assert f"2 of the points ({-3 * sign}) lie far {word}" in notices(glance(sign * y, side=side))
