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
    assert observations.notice is None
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


@pytest.mark.parametrize(
    ("x", "problem"),
    [
        (np.random.default_rng(0).uniform(size=12), "irregular"),
        (PLACES // 2, "repeat"),
        (np.append(np.arange(11), 10_000), "less than one in 20"),
    ],
)
def test_other_positions_are_used_in_order_with_a_notice(x, problem):
    with pytest.warns(wp.WaveposWarning, match=f"{problem}.* in their order"):
        model = wp.build_model(Y, x)
    assert len(set(model.coords["position"])) == 12
    in_order = glance(Y[np.argsort(x, kind="stable")])
    np.testing.assert_array_equal(glance(Y, x).mean[np.argsort(x, kind="stable")], in_order.mean)


def test_an_index_of_labels_is_only_carried_along():
    series = pd.Series(Y, list("lkjihgfedcba"))
    assert list(glance(series).to_frame().index) == list(series.index)
    np.testing.assert_array_equal(glance(series).mean, glance(Y).mean)
