"""The sampler of free waveforms, against answers that owe nothing to it.

`Simulator` writes the model out again in plain NumPy, from docs/model.md.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from harness import RANKED, assert_calibrated, assert_close, p_values
from scipy import special, stats

import wavepos as wp
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.free import FreePrior
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import FreeChains
from wavepos.series.grid import Series
from wavepos.series.sites import Sites
from wavepos.wavelets.dictionary import KINDS, Dictionary

pytestmark = [pytest.mark.slow, pytest.mark.thorough]
HEIGHT_SD, FLAT = 3.0, 1e-4
WAVELET = (np.polynomial.Polynomial([1, 0, -1]) ** 10).deriv(6)
SHAPES = {
    "bump": lambda u: (1 - u**2) ** 4,
    "cusp": lambda u: (1 - abs(u)) ** 3,
    "wavelet": lambda u: WAVELET(u) / WAVELET(0),
    "ramp": lambda u: (1 + u) / 2,
    "sigmoid": lambda u: 1 / 2 + u - u * abs(u) / 2,
}


class Simulator:
    """Draws θ and f from the prior. It shares only the list of slots with the sampler."""

    def __init__(self, sites, boundary="open", width=0, direction=0):
        self.sites, self.boundary = sites, boundary
        self.known = {"width": width, "direction": direction}
        self.slots = Dictionary(sites, boundary, width, bool(direction))
        self.kind = np.array(KINDS)[self.slots.kind[self.slots.band]]
        self.kind[0] = "height"

    def __call__(self, rng, count, tau, alpha, persistence):
        slots, periodic = self.slots, self.boundary == "periodic"
        theta, f = np.zeros((count, slots.size)), np.zeros((count, slots.length))
        tau, alpha, persistence = (
            np.broadcast_to(each, (count, len(slots.levels))) for each in (tau, alpha, persistence)
        )
        f += (height := rng.normal(0, HEIGHT_SD, (count, 1)))
        theta[:, :1] = height
        for k in range(1, slots.size):
            j, parent = slots.band[k], slots.parent[k]
            favoured = (theta[:, parent] != 0) & (parent >= 0)
            used = rng.random(count) > alpha[:, j] * (1 - persistence[:, j] * favoured)
            theta[used, k] = rng.logistic(0, tau[used, j])
            if self.known["direction"]:
                theta[:, k] = self.known["direction"] * abs(theta[:, k])
            if self.kind[k] == "step":
                shape = (np.arange(slots.length) >= k) - periodic * slots.x
            elif self.kind[k] == "line":
                shape = self.sites.distance / self.sites.distance[-1] - 0.5
            else:
                place, width = rng.random((2, used.sum(), 1))
                offset, half = slots.x - slots.first[k] - place * slots.cell[j], slots.half[j]
                turns = (-1, 0, 1) if periodic else (0,)
                images = (np.clip((offset + turn) / half / 2**width, -1, 1) for turn in turns)
                shape = sum(map(SHAPES[self.kind[k]], images))
            f[used] += theta[used, k, None] * shape
        apart = self.steps_are_apart(theta)
        return theta[apart], f[apart]

    def steps_are_apart(self, theta):
        x, steps = self.slots.x[1:], 1.0 * (theta[:, 1 : self.slots.length] != 0)
        distance = abs(x - x[:, None]) + np.eye(x.size) / 2
        if self.boundary == "periodic":
            distance = np.minimum(distance, 1 - distance)
        close = distance < self.known["width"] / x.size * x[-1] - 1e-6
        return ((steps @ close) * steps).sum(axis=1) == 0

    def counts(self, theta):
        return np.stack([(theta != 0)[..., self.kind == each].sum(-1) for each in KINDS], -1)

    def chains(self, y, noise, prior, rng, chains, draws, sign=1.0):
        """The default scales the height's prior by the data. Here it is fixed beforehand."""
        series = Series(y, sign, self.sites, **self.known)
        bound = replace(FreePrior.of(prior, series, self.boundary), scaling_sd=HEIGHT_SD)
        found = FreeChains(Posterior(bound, bind_noise(noise, series)), rng.spawn(chains), draws)
        # These data hint at no plateau, so every pair of steps is offered as one.
        pairs = np.column_stack(np.triu_indices(self.slots.length - 1, 1)) + 1
        offered = {"plateaus": pairs, "rises": rng.normal(size=len(pairs))}
        for chain in found._chains:
            chain.free = chain.free._replace(slots=chain.free.slots._replace(**offered))
        return found


def scattered(count, repeats=0):
    places = np.sort(np.random.default_rng(1).uniform(0, 2 * count, count))
    node = np.sort(np.append(np.arange(count), 2 * np.arange(repeats)))
    return Sites(node, places - places[0], places - places[0])


@pytest.mark.parametrize(
    "options", [("open",), ("periodic",), ("periodic", 3), ("open", 3, -1)], ids=str
)
def test_with_the_likelihood_off_it_returns_the_prior(options):
    """The data lie far over any f, under a noise that is flat there."""

    class Flat(wp.Noise):
        def distribution(self):
            return pm.Uniform.dist(0, 4000)

    simulator, rng = Simulator(scattered(20, 3), *options), np.random.default_rng(0)
    shape, y = (200_000, len(simulator.slots.levels)), 1000 + rng.random(23)
    y[[0, 9]] = np.nan
    parameters = rng.lognormal(0, 0.4, shape), rng.beta(24, 2, shape), rng.beta(2, 6, shape)

    def features(theta, f):
        finest = (theta != 0)[..., simulator.slots.half[simulator.slots.band] < 0.1].sum(-1)
        rough = np.abs(np.diff(f, 2)).mean(-1)
        both = (theta != 0) & (theta != 0)[..., simulator.slots.parent]
        others = np.stack([finest, rough, both[..., simulator.slots.parent >= 0].sum(-1)], -1)
        return np.concatenate([simulator.counts(theta), others, np.abs(f[..., ::4])], -1)

    def sampled(alpha):
        prior = wp.LogisticPrior(pm.LogNormal.dist(0, 0.4), alpha, persistence=pm.Beta.dist(2, 6))
        chains = simulator.chains(y, Flat(), prior, rng, 4, 4000)
        for chain in chains._chains:
            chain.state.coefficients.theta[0] = 0
            chain.run(200, 5, True)
        chains.sample(5)
        return features(chains.draws.theta, chains.signal())

    exact = features(*simulator(rng, shape[0], *parameters))
    expected = exact.mean(axis=0), exact.std(axis=0) / np.sqrt(len(exact))
    assert_close(sampled(pm.Beta.dist(24, 2)), *expected, precision=0.12)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_close(sampled(pm.Beta.dist(24, 2.3)), *expected, precision=0.15)


@pytest.mark.parametrize(
    ("sites", "options", "sign"),
    [
        (Sites.regular(8), ("open",), 1),
        (scattered(6, 2), ("open",), -1),
        (Sites.regular(8), ("periodic",), 1),
        (Sites.regular(8), ("open", 3), 1),
        (scattered(6, 2), ("open", 0, -1), -1),
    ],
    ids=["regular", "scattered", "periodic", "resolution", "monotone"],
)
def test_eight_points_match_importance_sampling(sites, options, sign):
    """The height is drawn under the nearest point, and all else from the prior."""
    simulator, rng = Simulator(sites, *options), np.random.default_rng(0)
    y = sign * np.array([0.9, 0.2, 1.6, 2.9, 2.4, 2.2, 1.2, 0.4])
    theta, f = simulator(rng, 1_500_000, 0.8, 0.93, 0.2)
    room, depth = sign * (y - f[:, sites.node]), rng.exponential(1 / 8, len(f))
    lift = sign * (room.min(axis=1) - depth)
    f, logs = f + lift[:, None], stats.norm.logpdf(theta[:, 0] + lift, 0, HEIGHT_SD) + 8 * depth
    weights = special.softmax(logs - (sign * (y - f[:, sites.node])).sum(axis=1))
    values = np.hstack([f, simulator.counts(theta)])
    mean = weights @ values
    expected = mean, np.sqrt(weights**2 @ (values - mean) ** 2)

    def sampled(rate):
        prior = wp.LogisticPrior(0.8, 0.93, persistence=0.2)
        chains = simulator.chains(y, wp.ExponentialNoise(rate), prior, rng, 4, 10_000, sign)
        chains.tune(600, 1)
        chains.sample(5)
        return np.concatenate([chains.signal(), simulator.counts(chains.draws.theta)], -1)

    assert_close(sampled(1.0), *expected, precision=0.02)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_close(sampled(1.15), *expected, precision=0.02)


def flexible_noise(rng, size, edge, direction):
    """Draw the default priors' parameters, for a guess of 1 at the noise's size, and then noise."""
    rate, plain = rng.gamma(2, 1 / 2), 0.85 if edge and direction else 0.5
    tail = rng.uniform(-1, 1.5) * (rng.random() > 0.5)
    jitter = rng.lognormal(np.log(0.1), 1.5) * (rng.random() > plain)
    clean = rng.beta(1, 1 if edge else 0.25) * (rng.random() > 0.5) * (jitter > 0)
    variation = rng.lognormal(np.log(0.3), 1) * (rng.random() > 0.7)
    onset = rng.lognormal(np.log(8), 0.8) * (rng.random() > 0.5) * (4 * clean * (1 - clean)) ** 4
    rise = rng.triangular(0.1, 1, 4) if rng.random() > plain else 3 if jitter else 1
    walk = np.cumsum(rng.normal(0, np.sqrt(6 / 2), 2))
    sizes = np.exp(variation * np.linspace(*(walk - walk.mean() + rng.normal() / 2), size))

    def bent(v):
        return np.where(v > 0, np.expm1(tail * v) / tail, v) if tail else v

    def rising(u):
        share = u**2 / (u**2 + 4 * (3.0811 * rate * jitter) ** 2) if jitter else u**2
        return u * share ** (((3 if clean else rise) - 1) / 2)

    exponential, z = rng.exponential(size=size), rng.normal(size=size)
    own, delayed = jitter * z, bent(rate * jitter * z + exponential) / rate
    if edge:
        own = (
            np.maximum(jitter, FLAT / sizes) * rng.weibull(rise, size) / stats.weibull_min.std(rise)
        )
        logs = np.linspace(-80, 80, 100_001)
        roots = np.exp(np.interp(bent(exponential), rising(np.exp(logs)), logs))
        delayed = (onset + roots) / rate
    noise = sizes * np.where(rng.random(size) < clean, own, delayed)
    noise = np.where(edge & (noise < FLAT), rng.uniform(0, FLAT, size), noise)
    return noise, [rate, tail, jitter, clean, variation, *[rise, onset / rate] * edge]


def ranks(edge, replicates, guess=1.0, direction=0):
    simulator = Simulator(Sites.regular(16), direction=direction)
    rng, found = np.random.default_rng(2), []
    levels = len(simulator.slots.levels)
    prior = wp.LogisticPrior(pm.LogNormal.dist(0, 0.4), pm.Beta.dist(60, 2), persistence=0.1)
    for _ in range(replicates):
        tau, alpha = rng.lognormal(0, 0.4, levels), rng.beta(60, 2, levels)
        ([theta], [f]), (noise, law) = (
            simulator(rng, 1, tau, alpha, 0.1),
            flexible_noise(rng, 16, edge, direction),
        )
        y = np.where(np.arange(16) == 6, np.nan, f + noise)
        series = Series(y, 1.0, simulator.sites, guess=guess, direction=direction)
        bound = replace(FreePrior.of(prior, series, "open"), scaling_sd=HEIGHT_SD)
        likelihood = bind_noise(wp.FlexibleNoise(edge=edge), series)
        chains = FreeChains(Posterior(bound, likelihood), rng.spawn(1), RANKED)
        chains.tune(430, 1)  # with the starts that it drops, about 1,000 sweeps
        chains.sample(80)
        learned, own = (
            likelihood.learned(chains.draws.noise[0]),
            bound.table.named(chains.draws.prior[0]),
        )
        draws = np.column_stack(
            [
                chains.signal()[0][:, [0, 6, 11]],
                np.count_nonzero(chains.draws.theta[0], axis=1),
                own["tau"][:, 0],
                own["alpha"][:, 0],
                *(each for each in learned.values() if each.ndim == 1),
            ]
        )
        truth = [*f[[0, 6, 11]], np.count_nonzero(theta), tau[0], alpha[0], *law]
        found.append((draws < truth).sum(axis=0) + rng.integers((draws == truth).sum(axis=0) + 1))
    return np.array(found)


@pytest.mark.parametrize(
    ("edge", "direction"), [(True, 0), (False, 0), (True, 1)], ids=["edge", "centred", "monotone"]
)
def test_ranks_are_uniform_with_the_noise_learned(edge, direction):
    assert_calibrated(ranks(edge, 300, direction=direction))


def test_they_are_not_under_priors_of_the_wrong_size():
    found = p_values(ranks(True, 100, guess=3.0))
    assert found.min() < 0.01 / found.size
