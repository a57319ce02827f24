"""The default's band holds however the noise rises from the floor, and the fit says how it does."""

import numpy as np
import pytest
from harness import denoise, notices

T = np.arange(200)
F = 3 * np.sin(T / 40) + 4 * (T > 120)
NOISES = {
    "piles up on": lambda rng: rng.gamma(0.55, 2, T.size),
    "begins sharply at": lambda rng: (
        rng.exponential(0.03, T.size) + (rng.random(T.size) < 0.5) * rng.exponential(2, T.size)
    ),
    "rises softly from": lambda rng: rng.rayleigh(1, T.size),
}


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize("words", NOISES)
def test_the_band_holds_and_the_rise_is_named(words):
    fits = [denoise(F + NOISES[words](np.random.default_rng(seed))) for seed in range(8)]
    held = [np.mean((lower <= F) & (upper >= F)) for lower, upper in (f.interval() for f in fits)]
    # One series' coverage has an sd of about 0.15, as its points share a few waveforms.
    assert np.mean(held) > 0.9 - 3 * 0.15 / np.sqrt(len(held))
    assert sum(f"the noise {words} the floor" in repr(fit) for fit in fits) > len(fits) / 2
    assert not any(map(notices, fits))
