"""Shifted bases of a short series."""

import numpy as np
import pytest
from harness import glance

import wavepos as wp


@pytest.mark.parametrize("length", [32, 64])
def test_eight_shifts_are_eight_bases(length):
    y = 30.0 * (np.arange(length) > 10) + np.random.default_rng(0).exponential(size=length)
    fit = glance(y, noise=wp.ExponentialNoise(), shifts=8, draws=4, tune=4, chains=1)
    # A model's f at one fixed θ tells its basis from any other.
    signals = {
        tuple(
            model["f"].eval({model["theta"]: np.cos(np.arange(size))}, mode="FAST_COMPILE").round(9)
        )
        for model in (each.model for each in fit.per_shift)
        for size in [len(model.coords["coefficient"])]
    }
    assert len(signals) == 8
