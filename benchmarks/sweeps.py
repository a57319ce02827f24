"""The cost of one sweep: subclasses against built-in laws, and long series against short."""

import time

import numpy as np
import pymc as pm

import wavepos as wp
from wavepos.laws.likelihood import Likelihood
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import Chains
from wavepos.series.grid import Series


class Logistic(wp.Prior):
    """The logistic prior, as a user would write it."""

    def slab(self, scale):
        """Return the slab."""
        return pm.Logistic.dist(0, scale)


class Exponential(wp.Noise):
    """Exponential noise under another name."""

    def distribution(self, rate):
        """Return the law."""
        return pm.Gamma.dist(1, rate)


class Lognormal(wp.Noise):
    """Lognormal noise, as a user would write it."""

    def distribution(self, sigma):
        """Return the law."""
        return pm.LogNormal.dist(0, sigma)


def microseconds(length, family="exponential", noise=None, prior=None):
    """Return the processor time of one sweep on Doppler, the best of five runs."""
    y = wp.study.simulate("doppler", length, 3, family, random_seed=0).y
    posterior = Posterior.bind(
        Likelihood.bind(noise, Series.of(y, 1.0)), wp.WaveletBasis(length), prior
    )
    chains, spacing = Chains(posterior, [np.random.default_rng(0)], 10), max(20, 2**16 // length)
    chains.tune(200, 10)
    times = []
    for _ in range(5):
        start = time.thread_time()
        chains.sample(spacing)
        times.append(time.thread_time() - start)
    return 1e6 * min(times) / (10 * spacing)


def run():
    """Yield each comparison."""
    yield "Sweep", "µs", "Against", "µs", "Ratio"
    short = microseconds(64)
    lognormal = microseconds(64, "lognormal", wp.LognormalNoise(1.1, 1))
    for name, cost, peer, peer_cost in [
        ("Subclassed prior, n = 64", microseconds(64, prior=Logistic()), "built in", short),
        ("Subclassed exponential noise", microseconds(64, noise=Exponential()), "built in", short),
        (
            "Subclassed lognormal noise",
            microseconds(64, "lognormal", Lognormal(sigma=1.1)),
            "built in",
            lognormal,
        ),
        ("n = 16,384", microseconds(16_384), "n = 1,024", microseconds(1024)),
    ]:
        yield name, f"{cost:.1f}", peer, f"{peer_cost:.1f}", f"{cost / peer_cost:.2f}×"
