"""Series like those that people report, each with its right answer."""

import numpy as np
import pytest
from harness import denoise

pytestmark = [pytest.mark.slow, pytest.mark.thorough]


def farthest(fit, f, where=slice(None)):
    return np.abs(fit.mean - f)[where].max()


def two_speeds(t, delay, jitter, chance):
    """The floor is the foot of the faster of two modes."""
    fit = denoise(100 + 30 * (chance < 0.7) + jitter)
    return farthest(fit, 97.5) < 3 and np.median(fit.mean) < 99


def short_log_with_spikes(t, delay, jitter, chance):
    fit = denoise(20 + delay + 300 * (t % 17 == 5))
    return (fit.residuals >= 0).all() and farthest(fit, 20) < 0.5


def huge_reset(t, delay, jitter, chance):
    f = 6.5e5 * (t >= 80)
    fit = denoise(f + 3e-5 * delay)
    return farthest(fit, f) < 1e-4 and fit.changes()["x"].tolist() == [80]


def seasons_under_cloud(t, delay, jitter, chance):
    """Cloud dims a third of the readings, and there are none in winter."""
    f, summer = 0.55 + 0.3 * np.sin(2 * np.pi * t / 23), t % 23 <= 15
    y = np.where(summer, f * np.minimum(chance / 0.35, 1) + 0.015 * jitter, np.nan)
    return np.std((denoise(y, side="upper").mean - f)[summer]) < 0.08


def rarely_fast(t, delay, jitter, chance):
    """The few fast runs are the floor."""
    return farthest(denoise(100 + 30 * (chance < 0.9) + jitter, resolution=40), 99) < 4


def step_in_an_outage(t, delay, jitter, chance):
    found = denoise(np.where(abs(t - 99.5) < 15, np.nan, 23 + 8 * (t >= 100) + delay)).changes()
    return len(found) == 1 and found["x_lower"][0] <= 90 and found["x_upper"][0] >= 110


def gradual_regression(t, delay, jitter, chance):
    """It is spread over less than the resolution, so it is one change."""
    found = denoise(np.interp(t, [100, 112], [100, 110]) + delay, resolution=30).changes()
    return len(found) == 1 and abs(found["size"][0] - 10) < 2 and 98 <= found["x"][0] <= 114


def correlated_timings(t, delay, jitter, chance):
    lingering = np.convolve(delay, 0.8 ** np.arange(30))[: t.size]
    found = denoise(100 + 10 * (t >= 100) + lingering, resolution=40).changes()
    return len(found) == 1 and abs(found["x"][0] - 100) <= 3


def power_saving(t, delay, jitter, chance):
    """Waiting for a radio to wake makes a sawtooth."""
    fit = denoise(3 + 24 * t % 307 + 2 * delay, resolution=40)
    return farthest(fit, 3) < 30 and fit.changes().empty


def flash_at_the_end(t, delay, jitter, chance):
    f, struck = 100 + 50 * np.exp(-t / 150), (chance < 0.03) | (t == 296)
    flashes = np.convolve(40 * struck, np.exp(-np.arange(60) / 8))[: t.size]
    return farthest(denoise(f + flashes + 2 * jitter, resolution=100), f) < 8


def peak_and_dip(t, delay, jitter, chance):
    f, (peak, dip) = 1 + t / 300, np.exp(-(((t - [[80], [200]]) / 4) ** 2))
    fit = denoise(f + 5 * peak - 2 * dip + 0.02 * jitter, resolution=60)
    return farthest(fit, f, abs(t - 200) > 8) < 0.1 and "Dips" in " ".join(fit.warnings)


LENGTHS = {
    two_speeds: 200,
    short_log_with_spikes: 80,
    huge_reset: 115,
    seasons_under_cloud: 138,
    rarely_fast: 200,
    step_in_an_outage: 200,
    gradual_regression: 200,
    correlated_timings: 200,
    power_saving: 200,
    flash_at_the_end: 300,
    peak_and_dip: 300,
}


@pytest.mark.parametrize(("case", "n"), LENGTHS.items())
def test_a_case_holds_at_four_seeds_of_five(case, n):
    rngs = map(np.random.default_rng, range(5))
    draws = ((rng.exponential(1, n), rng.normal(0, 1, n), rng.uniform(0, 1, n)) for rng in rngs)
    assert sum(case(np.arange(n), *each) for each in draws) >= 4
