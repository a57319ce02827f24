"""A picture of a fit taken apart, with a panel for each term."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wavepos.fitting.reading.components import pooled, trend_draws
from wavepos.fitting.reading.plots import position_axis, shown_limits
from wavepos.fitting.reading.report import printable
from wavepos.fitting.results import Results
from wavepos.terms.causes.cause import Cause
from wavepos.terms.causes.curve import DAY, WEEK
from wavepos.terms.causes.reading import TREND
from wavepos.terms.causes.ruler import restore
from wavepos.terms.curve.axis import YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TAILS = 0.05, 0.95
#: More groups than this get no labels.
MOST_LABELS = 40
_DIALS = {DAY: "hour of the day", WEEK: "days from Monday's start"}
_POINTS: dict[str, Any] = {"color": "0.65", "markersize": 2.5, "zorder": 1}


def term_panels(
    axes: "Sequence[Axes] | None", results: Results, components: dict[str, pd.DataFrame]
) -> np.ndarray:
    """Draw each term's mean and 90% band among the data less the other terms."""
    problem, own = results.problem, _panels(axes, len(components))
    observations, summation = problem.observations, problem.summation
    residuals = observations.y - sum(each["mean"].to_numpy() for each in components.values())
    left = {name: residuals + each["mean"].to_numpy() for name, each in components.items()}

    x, trend = position_axis(own[0], observations), pooled(trend_draws(results), TAILS)
    _draw_line(own[0], x, trend, x[observations.slots], left[TREND])
    drawn = {TREND: trend}
    for ax, cause in zip(own[1:], summation.causes if summation else (), strict=True):
        assert summation
        drawn[cause.name] = pooled(
            [cause.draws_of(results.parts[0].idata.posterior, "effect")], TAILS
        )
        draw = _draw_groups if cause.kind == "groups" else _draw_along
        draw(ax, cause, drawn[cause.name], left[cause.name][summation.rows])

    limits = np.array(
        [
            shown_limits(left[name], each[0], each[1:], left[name] - residuals)
            for name, each in drawn.items()
        ]
    )
    half = 0.53 * np.ptp(limits, axis=1).max()
    for ax, name, middle in zip(own, drawn, limits.mean(axis=1), strict=True):
        ax.set_ylim(middle - half, middle + half)
        ax.set_title(printable(name), parse_math=False)
    own[0].set_ylabel(printable(observations.label), parse_math=False)
    return own


def _panels(axes: Any, count: int) -> np.ndarray:
    if axes is not None:
        if np.size(axes) != count:
            raise ValueError(
                f"axes must have a panel for each of the {count} terms, the trend too."
            )
        return np.ravel(axes)
    import matplotlib.pyplot as plt  # it picks a backend, which a fit alone should not

    rows = -(-count // 3)
    columns = -(-count // rows)
    figure = plt.figure(figsize=(max(8, 4 * columns), 3.4 * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, 1 + each) for each in range(count)])


def _draw_line(ax: "Axes", x: Any, term: np.ndarray, at: Any, left: np.ndarray) -> None:
    ax.plot(at, left, ".", rasterized=left.size > 10_000, **_POINTS)
    ax.fill_between(x, *term[1:], color="C0", alpha=0.25, linewidth=0)
    ax.plot(x, term[0], color="C0")


def _draw_along(ax: "Axes", cause: Any, term: np.ndarray, left: np.ndarray) -> None:
    """Draw a line, a curve or a cycle. Phases of times are in hours or days."""
    x, label = cause.coordinates, printable(cause.name)
    if cause.kind != "season":
        at = restore(cause.values, cause.key)
        x, at = (each.total_seconds() if each.dtype.kind == "m" else each for each in (x, at))
    elif x.dtype.kind == "m":
        unit, label = (DAY, "days") if cause.period > 2 * DAY else (3600, "hours")
        unit, label = (unit, label) if cause.period > 2 * 3600 else (1, "seconds")
        label, start = _DIALS.get(cause.period, f"{label} into the cycle"), 0
        if cause.period == YEAR * DAY and cause.key.dtype.kind == "M":
            start = DAY * restore(np.zeros(1), cause.key, True)[0].day_of_year - DAY
            label = "days from New Year"
        x, at = ((each + start) % cause.period / unit for each in (x.total_seconds(), cause.values))
    else:
        at, label = cause.values % cause.period, f"phase, from 0 to {cause.period:g}"
    order = x.argsort()
    _draw_line(ax, x[order], term[:, order], at, left)
    ax.set_xlabel(label, parse_math=False)


def _draw_groups(ax: "Axes", cause: Cause, term: np.ndarray, left: np.ndarray) -> None:
    """Draw them from the lowest to the highest."""
    order, node = term[0].argsort(), cause.placement.node
    scatter = 0.5 * (np.arange(node.size) * (np.sqrt(5) - 1) / 2 % 1) - 0.25
    ax.plot(order.argsort()[node] + scatter, left, ".", rasterized=left.size > 10_000, **_POINTS)
    at = np.arange(order.size)
    ax.bar(at, np.diff(term[1:, order], axis=0)[0], 0.7, term[1, order], color="C0", alpha=0.25)
    ax.hlines(term[0, order], at - 0.35, at + 0.35, color="C0")
    if order.size <= MOST_LABELS:
        labels = [printable(each)[:20] for each in cause.coordinates[order]]
        turned = 90 * (sum(map(len, labels)) + order.size > 40)
        ax.set_xticks(at, labels, rotation=turned, parse_math=False)
    else:
        ax.set_xlabel(f"{order.size:,} groups, in order")
