"""Leaps between the shapes of a flexible noise, against chains that make none."""

import numpy as np
import pytest
from harness import assert_close, mean_and_error

import wavepos as wp
from wavepos.kernels.compiling.jit import entry_point
from wavepos.kernels.noise.extras import ALL
from wavepos.kernels.noise.flexible import CLEAN, JITTER, ONSET, RATE, RISE, TAIL
from wavepos.kernels.noise.moves import move_noise, sweep_noise
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chain import Chain
from wavepos.sampling.warming import race
from wavepos.series.grid import Series

pytestmark = [pytest.mark.slow, pytest.mark.thorough]
EXTRAS = [TAIL, JITTER, CLEAN, RISE, ONSET]


@entry_point
def leap_often(mover, rng, turn):
    for _ in range(10):
        move_noise(mover, rng, ALL, False)


def chains_of(y):
    posterior = Posterior.free(
        wp.FlexibleNoise(variation=0, edge=True), None, Series.of(y, 1), "open"
    )
    chains = [Chain(posterior, rng) for rng in np.random.default_rng(0).spawn(4)]
    for chain in chains:
        race(chain, 300, lambda _: None)
    return chains


def draws_of(chain, count, leaping, spike=1.0):
    """Sweep with leaps as the only way to switch an extra, or with all the ways but leaps."""
    calls = chain.calls()
    *others, (_, mover) = calls.sweep
    if leaping:
        learned = mover.law.learned._replace(spike=spike * mover.law.learned.spike)
        mover = mover._replace(law=mover.law._replace(learned=learned), shape_moves=0)
    else:
        guides = mover.noise.guides._replace(fitted=np.zeros(1, np.int64))
        mover = mover._replace(noise=mover.noise._replace(guides=guides))
    own = [(sweep_noise, mover)] + [(leap_often, mover)] * leaping
    draws = chain.fill(chain.room(count), 5, False, chain.ready(calls._replace(sweep=others + own)))
    [law], f = draws.noises, draws.terms[0]["f"]
    return np.column_stack(
        [law[:, EXTRAS] != 0, law[:, TAIL], np.log(law[:, RATE]), f.mean(axis=1)]
    )


def test_leaps_alone_keep_the_posterior():
    chains = chains_of(np.random.default_rng(0).gamma(2, size=24))
    expected = mean_and_error([draws_of(each, 4000, False) for each in chains])
    assert_close([draws_of(each, 4000, True) for each in chains], *expected, precision=0.03)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_close(
            [draws_of(each, 2000, True, 0.7) for each in chains], *expected, precision=0.05
        )


def test_they_cross_between_two_ways_to_write_a_skewed_bell():
    """A steep rise with a heavy tail draws it, and so do clean points with a few delays."""
    y = np.random.default_rng(0).lognormal(0, 0.4, 500)

    def crossings(chain, leaping):
        return np.count_nonzero(np.diff(draws_of(chain, 400, leaping)[:, EXTRAS.index(JITTER)]))

    chains = chains_of(y)
    without, leaping = ([crossings(each, way) for each in chains] for way in (False, True))
    assert sum(leaping) > 3 * (sum(without) + 1)
