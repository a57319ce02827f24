"""What ``print(fit)`` and the plot say."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from harness import glance
from matplotlib.figure import Figure

import wavepos as wp
from wavepos.fitting.fit import report_of
from wavepos.fitting.reading.plots import panels
from wavepos.fitting.reading.report import as_text

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2026-01-20", periods=60, freq="8h")
NOISE = RNG.exponential(size=60)


@pytest.fixture(scope="module")
def fit():
    y = pd.Series(np.repeat([40, 60], 30) + NOISE, DAYS, name="rtt")
    y.iloc[[0, 1, 2, 3, 40]], y.attrs["unit"] = np.nan, "ms"
    return glance(y[::-1])


def test_the_answer_comes_first(fit):
    start, end, change, noise, data = repr(fit).splitlines()[:5]
    assert start.startswith("floor") and f"ms at the start, {DAYS[4]} " in start
    assert float(start.split()[1]) == pytest.approx(fit.mean[-5], abs=0.05)
    assert float(end.split()[0]) == pytest.approx(fit.mean[0], abs=0.05)
    assert f"{fit.changes()['size'].item():+.1f} ms at {DAYS[30]}" in change
    assert "Delays" in noise and data.endswith("rtt (ms), 60 points, 5 missing")


def test_of_many_changes_the_largest_are_listed_in_order(fit):
    sizes = -1.0 - np.random.default_rng(0).permutation(23)
    places = {"x": DAYS[:23], "x_lower": DAYS[:23], "x_upper": DAYS[2:25]}
    changes = pd.DataFrame(places | {"size": sizes, "probability": 1.0})
    lines = as_text(report_of(fit)._replace(changes=changes).answer()).splitlines()
    shown = [float(each) for each in re.findall(r"(-[\d.]+) ms at", "\n".join(lines[2:]))]
    assert shown == list(sizes[sizes <= -4]) and "and 3 smaller" in lines[-2]
    assert lines[2].endswith(f"(probability 1.00; 90% from {DAYS[0]} to {DAYS[2]})")


@pytest.mark.parametrize("noise", [None, wp.ExponentialNoise()], ids=["flexible", "named"])
def test_a_scattered_frontier_has_its_own_words_and_counts(noise):
    x = np.random.default_rng(1).uniform(size=60)
    text = repr(glance(x - NOISE, x, side="upper", noise=noise))
    assert text.startswith("ceiling") and "hortfall" in text and "elay" not in text
    assert "y, 60 points\n" in text


@pytest.mark.parametrize("columns", [1, 4])
def test_a_plot_shows_the_band_and_the_losses_and_nothing_collides(fit, columns):
    figure = Figure((9, 4))
    ax = fit.plot(figure.subplots(2, columns).flat[-1], probability=0.999, changes=True)
    figure.draw_without_rendering()
    [lost] = [line for line in ax.lines if line.get_label() == "5 missing"]
    assert sorted(lost.get_xdata()) == list(DAYS[[0, 1, 2, 3, 40]])
    legend, (lower, upper) = ax.get_legend().get_window_extent(), fit.interval(0.999)
    [band] = [each for each in ax.collections if each.get_label() == "99.9% band"]
    drawn = band.get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(drawn), np.unique([lower, upper]))
    assert ax.get_ylim()[0] < lower.min() and legend.y1 <= ax.bbox.y1
    assert ax.transData.transform((0, lost.get_ydata()[0]))[1] < legend.y0
    assert upper.max() < lost.get_ydata()[0]
    labels = [each.get_window_extent() for each in ax.get_xticklabels()]
    assert len(labels) > 1 and not any(a.overlaps(b) for a, b in itertools.pairwise(labels))


def test_a_panel_too_small_for_a_legend_has_none(fit):
    assert fit.plot(Figure((1.5, 1)).subplots()).get_legend() is None


def test_control_characters_in_a_name_are_shown_and_not_obeyed():
    assert panels([("a\x1b[2J", None)]).axes[0].get_title() == r"a\x1b[2J"
    assert as_text([("host", "a\x1b[2J")]).endswith(r"a\x1b[2J")
