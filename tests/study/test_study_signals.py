import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from wavepos.study import signal, simulate


@pytest.mark.parametrize("name", ["bumps", "blocks", "doppler", "heavisine"])
def test_signal_matches_pywavelets_at_sd_7(name):
    expected = pywt.data.demo_signal(name, 256)
    assert_allclose(signal(name, 256), 7 * expected / expected.std(ddof=1), atol=1e-10)


@pytest.mark.parametrize("snr", [3, 9])
@pytest.mark.parametrize("noise", ["exponential", "lognormal"])
def test_noise_has_the_stated_law(noise, snr):
    sample = simulate("blocks", 4096, snr, noise, random_seed=0)
    parameter = sample.noise_parameter
    law = stats.lognorm(parameter) if noise == "lognormal" else stats.expon(scale=1 / parameter)
    assert law.std() == pytest.approx(7 / snr)
    assert law.mean() == pytest.approx(sample.noise_mean)
    assert stats.kstest(sample.y - sample.f, law.cdf).pvalue > 0.001
    assert_array_equal(sample.x, np.arange(1, 4097) / 4096)


def test_seed_fixes_the_sample():
    first, again, other = (simulate("bumps", 32, 3, "lognormal", seed).y for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("humps", 32, 3), "Unknown signal"),
        (("bumps", 1, 3), "n must be"),
        (("bumps", 32, 0), "snr must be"),
        (("bumps", 32, 3, "normal"), "Unknown noise"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(*arguments)
