"""Small models of several terms, with exact draws from their priors."""

import functools

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import wavepos as wp

RNG, ROWS = np.random.default_rng(0), 14
T, LOAD, GROUP = RNG.permutation(ROWS) * 1.0, RNG.random(ROWS), np.arange(ROWS) % 4
# It only scales the priors, and says which row is missing.
Y = np.where(np.arange(ROWS) == 5, np.nan, RNG.exponential(0.15, ROWS))


def curve(name, x=T, **options):
    prior = wp.LogisticPrior(pm.LogNormal.dist(0, 0.3), pm.Beta.dist(60, 2), persistence=0.1)
    return wp.free_wavelets(name, x, prior, data=Y, **options)


def observe(location, noise=None, name="y", y=Y, **options):
    location = pm.Deterministic(f"{name}_location", location)
    wp.one_sided(name, location, noise or wp.ExponentialNoise(1), observed=y, **options)


def two_curves_and_groups(spread=1.0):
    cycle = curve("cycle", period=6, level=False)
    groups = pm.Normal("a", 0, pm.HalfNormal("spread", spread), shape=4)
    size = pt.exp(pm.Normal("b", 0, 0.5, shape=4)[GROUP] + pm.Normal("c", 0, 0.5) * LOAD)
    observe(curve("trend") + cycle + groups[GROUP], wp.LomaxNoise(4, size))


def concave(spread=1.0):
    rising = curve("rising", LOAD, monotone="increasing", curvature="concave", level=False)
    location = pm.Normal("a", 0, spread) + rising + curve("arch", curvature="concave", level=False)
    observe(location, wp.HalfNormalNoise(pm.LogNormal.dist(0, 0.3)), side="upper")


def zero_sum():
    groups = pm.ZeroSumNormal("a", pt.exp(pm.Normal("log_spread", 0, 0.7)), shape=4)
    rate = pm.LogNormal("rates", pm.Normal("mean", 0, 0.3), pm.HalfNormal("s", 0.5), shape=4)
    noise = wp.FlexibleNoise(rate[GROUP], 0.2, 0, 0, 0.3, rise=pm.Uniform.dist(0.7, 3))
    observe(curve("trend", monotone="decreasing") + groups[GROUP], noise)


def no_intercept():
    slopes = pm.ZeroSumNormal("a", 1, shape=4)[GROUP] * (LOAD - 0.3)
    observe(curve("trend", level=False) + slopes)


def floor_and_ceiling():
    f, width = curve("trend"), pm.Gamma("width", 4, 2)
    groups = (pm.Normal("mean") + pm.HalfNormal("spread") * pm.StudentT("z", 5, shape=4))[GROUP]
    observe(f - width + groups, wp.LognormalNoise(0.7, 1))
    observe((0.5 - LOAD[:9]) * f[:9] + width, name="top", y=Y[:9], side="upper")


def basis_and_slopes():
    basis = wp.WaveletBasis(ROWS, "db2", 2)
    theta = wp.spike_and_slab("theta", basis, wp.LogisticPrior(1, alpha=0.7), data=Y)
    columns = np.column_stack([1 + LOAD, T / ROWS])
    observe(basis.synthesize(theta) + columns @ pm.Laplace("beta", 1, [1, 2]) - pm.HalfNormal("a"))


def varying_size():
    f, sizes = curve("trend"), [pm.LogNormal.dist(np.log(each), 0.5) for each in (1, 0.2, 0.7)]
    tail, rise = pm.Uniform.dist(-0.4, 0.4), pm.Uniform.dist(1, 3)
    observe(f, wp.FlexibleNoise(sizes[0], tail, sizes[1], 0, sizes[2], edge=True, rise=rise))
    observe(f[:9] + 1, wp.ExponentialNoise(0.5), name="top", y=Y[:9], side="upper")


MODELS = [
    two_curves_and_groups,
    concave,
    zero_sum,
    no_intercept,
    floor_and_ceiling,
    basis_and_slopes,
]


def model_of(declare, **options):
    with pm.Model() as model:
        declare(**options)
    return model


@functools.cache
def exact_draws(declare, count):
    """Each variable's values by name, drawn by PyMC from the model's graph."""
    model = model_of(declare)
    wanted = [*model.basic_RVs, *(each for each in model.deterministics if "location" in each.name)]
    draws = pm.draw(wanted, count, random_seed=1, mode="FAST_COMPILE")
    return {each.name: own for each, own in zip(wanted, draws, strict=True)}
