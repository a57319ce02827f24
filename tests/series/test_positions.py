import datetime

import numpy as np
import pandas as pd
import pytest
from harness import glance
from hypothesis import given
from hypothesis import strategies as st

import wavepos as wp
from wavepos.series.positions import Observations

Y = np.random.default_rng(0).exponential(size=12)
PLACES = np.array([0, 1, 2, 3, 6, 7, 8, 9, 11, 12, 13, 14])


@pytest.mark.parametrize(
    "x",
    [
        1990 + PLACES,
        (1990 + PLACES).astype(np.uint16),
        0.1 * PLACES,
        1_700_000_000_000_000_000 + 1000 * PLACES,
        240 * PLACES + np.random.default_rng(0).uniform(-30, 30, 12),
        pd.date_range("2024-03-25", periods=15, tz="Europe/Paris")[PLACES],
        pd.date_range("2024-01-01", periods=15, freq="MS")[PLACES],
        pd.period_range("2020Q1", periods=15, freq="Q")[PLACES],
        pd.to_timedelta(PLACES, "ms"),
        [datetime.date(2024, 1, 1 + int(day)) for day in PLACES],
    ],
)
def test_skipped_positions_become_gaps(x):
    observations = Observations.read(Y, x)
    assert observations.places is None
    np.testing.assert_array_equal(observations.slots, PLACES)
    assert (np.diff(observations.coordinates()).astype(float) > 0).all()
    assert observations.coordinates().size == 15


@given(st.permutations(range(12)))
def test_the_order_of_the_points_does_not_matter(order):
    shuffled = Observations.read(Y[order], PLACES[order])
    np.testing.assert_array_equal(
        shuffled.on_grid("lower").y, Observations.read(Y, PLACES).on_grid("lower").y
    )


def test_results_come_back_in_the_users_order():
    series = pd.Series(Y, pd.date_range("2024-01-01", periods=15, name="day")[PLACES], name="ms")
    fit, backwards = glance(series), glance(series[::-1])
    pd.testing.assert_frame_equal(backwards.to_frame(), fit.to_frame()[::-1])
    pd.testing.assert_index_equal(fit.to_frame().index, series.index)
    assert fit.idata.posterior["position"][4] == np.datetime64("2024-01-05")


SCATTERED = {
    "irregular": np.random.default_rng(0).uniform(size=12),
    "repeated": PLACES // 2,
    "one far off": np.append(np.arange(11), 10_000),
}


@pytest.mark.parametrize("x", SCATTERED.values(), ids=SCATTERED)
def test_neither_the_order_nor_the_unit_of_scattered_positions_matters(x):
    order, fit = np.random.default_rng(1).permutation(12), glance(Y, x)
    np.testing.assert_allclose(glance(Y[order], 60 * x[order] + 1000).mean, fit.mean[order])
    assert set(x) <= set(fit.idata.posterior["position"].to_numpy())
    assert len(set(fit.mean)) == len(set(x))
    assert wp.build_model(Y, x).coords["position"] == fit.model.coords["position"]


def test_a_far_off_position_does_not_squeeze_the_rest():
    x = np.append(np.random.default_rng(0).uniform(size=99), 1e9)
    observations = Observations.read(np.random.default_rng(1).exponential(size=100), x)
    assert np.ptp(observations.places[observations.slots[:99]]) > 150


@given(st.lists(st.integers(0, 10**6), min_size=8, max_size=60).filter(lambda x: len(set(x)) > 3))
def test_nodes_keep_the_order_of_any_positions(x):
    observations = Observations.read(np.arange(len(x)) % 3, x)
    np.testing.assert_array_equal(observations.positions()[observations.slots], x)
    assert observations.positions().is_monotonic_increasing
    assert observations.on_grid("lower").sites.length <= 20 * len(x)


def test_an_index_of_labels_is_only_carried_along():
    series = pd.Series(Y, list("lkjihgfedcba"))
    assert list(glance(series).to_frame().index) == list(series.index)
    np.testing.assert_array_equal(glance(series).mean, glance(Y).mean)
