import matplotlib
import numpy as np
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def noisy_sine():
    """A signal and a series over it, with unit exponential noise."""
    f = 5 * np.sin(np.linspace(0, 6, 48))
    y = f + np.random.default_rng(0).exponential(size=f.size)
    y.flags.writeable = False
    return f, y


@pytest.fixture(scope="session")
def boston_fit():
    import wavepos as wp

    y, noise = wp.datasets.boston_marathon(), wp.ExponentialNoise()
    return wp.denoise(y, noise=noise, shifts=1, random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def default_fit():
    import wavepos as wp

    return wp.denoise(wp.datasets.boston_marathon(), random_seed=1, progressbar=False)
