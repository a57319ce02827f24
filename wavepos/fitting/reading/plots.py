"""Pictures of a fit. Each draws on the given axes, or on new ones, and returns them."""

import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wavepos.fitting.checking.noise_check import NoiseCheck
from wavepos.fitting.reading.coefficients import Chart
from wavepos.fitting.reading.components import at_rows
from wavepos.fitting.reading.report import Edge, Report, printable
from wavepos.series.epochs import as_times
from wavepos.series.positions import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Points are shown up to this many typical residuals from the signal's range.
SHOWN_RESIDUALS = 6
#: In inches: the room for a line of text, and for a time on an axis.
LINE_HEIGHT, TICK_WIDTH = 0.2, 0.8
#: In points. A legend gets the first size at which it takes at most this share of the axes.
LEGEND_SIZES, LEGEND_SHARE = (8.5, 7, 6, 5), 0.35
_CLOCK_STEPS = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200, 86400, 259200)
_TITLES = {
    "estimated": "Posterior mean of θ",
    "empirical": "Empirical coefficients d",
    "difference": "Difference d − θ",
    "inclusion": "P(θ ≠ 0 | y)",
}


def panels(reports: list[tuple[str, Report | None]]) -> "Figure":
    """Return a figure with a titled panel for each series. None stands for one that failed."""
    from matplotlib.figure import Figure

    columns = max(1, round(np.sqrt(len(reports) / 2.5)))
    rows = -(-len(reports) // columns)
    width, height = (9 if columns == 1 else 6.5), (4 if rows == 1 else 3)
    # Laying out hundreds of panels by their text would take minutes, so they get fixed margins.
    few, size = len(reports) <= 12, (width * columns, height * rows)
    figure = Figure(size, dpi=130 if few else 80, layout="constrained" if few else None)
    if not few:
        margins = {"left": 0.15 / columns, "right": 1 - 0.03 / columns, "wspace": 0.22}
        figure.subplots_adjust(bottom=0.2 / rows, top=1 - 0.12 / rows, hspace=0.47, **margins)
    for number, (title, report) in enumerate(reports, start=1):
        ax = figure.add_subplot(rows, columns, number)
        short = title if len(title) <= 60 else f"{title[:20]}…{title[-39:]}"
        ax.set_title(printable(short), parse_math=False)
        if report is None:
            ax.set(xticks=[], yticks=[])
            ax.text(0.5, 0.5, "not fitted", ha="center", va="center", color="0.35")
        else:
            steps = report.changes["x"]
            signal(ax, report.observations, report.side, report.edge, 0.9, steps)
    return figure


def signal(
    ax: "Axes | None",
    observations: Observations,
    side: str,
    edge: Edge,
    probability: float,
    steps: pd.Series | None,
) -> "Axes":
    """Draw the data, and the mean and the band of each group, on a scale that suits the signal."""
    ax = _axes(ax)
    x, y = position_axis(ax, observations), observations.y
    at, size = x[observations.slots], float(np.clip(40 / np.sqrt(y.size), 1.5, 5))
    shown = np.where(np.abs(y) < 1e200, y, np.nan)  # or Matplotlib's own limits would overflow
    ax.plot(at, shown, ".", color="0.35", markersize=size, label="data", rasterized=y.size > 10_000)
    _draw_edge(ax, x, edge, f"{100 * probability:g}% band", size)
    low, high = shown_limits(y, edge.mean, edge.band, edge.fitted)
    margin = 0.03 * (high - low)
    # A lost point is as if infinitely late, so it lies beyond all others on the noise's side.
    lost = high + margin if side == "lower" else low - margin
    for marked, height, marker, colour, what in (
        (y > high, high, "^", "C3", "off the scale"),
        (y < low, low, "v", "C3", "off the scale"),
        (np.isnan(y), lost, "x", "C4", "missing"),
    ):
        if count := marked.sum():
            label, heights = f"{count:,} {what}", np.full(count, height)
            ax.plot(at[marked], heights, marker, color=colour, markersize=4, label=label)
    if steps is not None and len(steps):
        places = x[observations.positions().searchsorted(steps)]
        ends = low - margin, high + margin
        ax.vlines(places, *ends, color="C1", linewidth=0.8, zorder=1, label="changes")
    _legend_beside(ax, low - 2 * margin, high + 2 * margin, above=side == "lower")
    most = _inches(ax)[1] / (2 * LINE_HEIGHT)
    clock = observations.unit == "seconds" and _as_clock(ax.yaxis, low, high, most)
    ax.set_ylabel(printable(observations.name if clock else observations.label), parse_math=False)
    return ax


def _draw_edge(ax: "Axes", x: Any, edge: Edge, label: str, size: float) -> None:
    """Draw a line for each group, or a dash at each row if a line would only zigzag."""
    mean: dict[str, Any] = {"color": "C0", "label": "posterior mean"}
    band: dict[str, Any] = {"color": "C0", "alpha": 0.25, "label": label}
    if not edge.joined:
        many = edge.mean.size > 10_000
        ax.plot(x[edge.node], edge.mean, "_", markersize=2 * size, rasterized=many, **mean)
        ax.vlines(x[edge.node], *edge.band, linewidth=size, rasterized=many, **band)
        return
    order = np.lexsort((edge.node, edge.group))
    # A point that is not a number parts one group's line from the next.
    order = np.insert(order, np.flatnonzero(np.diff(edge.group[order])) + 1, -1)
    along, width = x[edge.node[order]], 0.8 if (order < 0).any() else None
    ax.plot(along, at_rows(edge.mean, order), linewidth=width, **mean)
    ax.fill_between(along, *at_rows(edge.band, order), linewidth=0, **band)


def shown_limits(
    y: np.ndarray, mean: np.ndarray, band: np.ndarray, fitted: np.ndarray
) -> tuple[float, float]:
    """Return the range of the band and the data, without spikes that would flatten the signal."""
    typical = np.nanquantile(np.abs(y - fitted), 0.7)
    reach = max(SHOWN_RESIDUALS * typical, np.ptp(mean) / 2)
    shown = np.concatenate([y[(y >= mean.min() - reach) & (y <= mean.max() + reach)], mean, *band])
    return float(shown.min()), float(shown.max())


def _legend_beside(ax: "Axes", low: float, high: float, above: bool) -> None:
    """Put the legend inside the axes, where no title is, and extend the scale to make room."""
    (width, height), labels = 72 * _inches(ax), ax.get_legend_handles_labels()[1]
    for size in LEGEND_SIZES:
        # A letter is about half as wide as the font's size, and a handle is seven letters.
        columns = max(1, int(2 * width / size / (7 + max(map(len, labels)))))
        share = size * (1.7 * np.ceil(len(labels) / columns) + 0.5) / height
        if share <= LEGEND_SHARE:
            break
    else:  # it would hide what it explains
        ax.set_ylim(low, high)
        return
    room = (high - low) * share / (1 - share)
    ax.set_ylim((low, high + room) if above else (low - room, high))
    # It is opaque and spans the axes, to hide the points that are off the scale.
    cover: dict[str, Any] = {"mode": "expand", "framealpha": 1, "edgecolor": "0.9"}
    place: Any = "upper left" if above else "lower left"
    ax.legend(loc=place, ncols=columns, fontsize=size, handlelength=1.5, borderaxespad=0.2, **cover)


def _inches(ax: "Axes") -> np.ndarray:
    figure: Any = ax.figure
    return np.array(ax.bbox.size) / figure.dpi


def _as_clock(axis: Any, low: float, high: float, most: float) -> bool:
    """Write seconds as h:mm:ss, unless they are too few to need it. Return whether it did."""
    from matplotlib.ticker import MultipleLocator

    steps = [step for step in _CLOCK_STEPS if 1 < (high - low) / step <= np.clip(most, 3, 8)]
    if max(abs(low), abs(high)) < 120 or not steps:
        return False
    axis.set_major_locator(MultipleLocator(steps[0]))
    axis.set_major_formatter(
        lambda s, _: "−" * int(s < 0) + str(datetime.timedelta(seconds=round(abs(s))))
    )
    return True


def coefficients(
    ax: "Axes | None",
    observations: Observations,
    chart: Chart,
    heights: np.ndarray,
    kind: str,
) -> "Axes":
    """Draw a bar for each detail at its waveform's centre, one row a level, all on one scale."""
    ax = _axes(ax)
    x = position_axis(ax, observations)
    tallest = pd.Series(np.abs(heights)).groupby(chart.level).max().reindex(list(chart.names))
    # Free waveforms have more levels than can be read, and most are all but empty.
    levels = sorted(tallest.nlargest(max(8, int(_inches(ax)[1] / LINE_HEIGHT))).index)
    shown, rows = np.isin(chart.level, levels) & ~np.isnan(chart.node), np.arange(len(levels))
    numbers = np.asarray(ax.convert_xunits(x), dtype=float)
    where, heights = np.interp(chart.node[shown], range(numbers.size), numbers), heights[shown]
    largest = 1.0 if kind == "inclusion" else np.abs(heights).max(initial=0) or 1.0
    room, row = 0.8 if kind == "inclusion" else 0.48, np.searchsorted(levels, chart.level[shown])
    ax.hlines(rows, numbers[0], numbers[-1], color="0.8", linewidth=0.8)
    ax.vlines(where, row, row - room * heights / largest, color="C0")
    ax.set_yticks(rows, [chart.names[level] for level in levels])
    chosen = f" (top {rows.size} of {tallest.size})" * (rows.size < tallest.size)
    ax.set(ylabel=f"level{chosen}", ylim=(rows.size - 0.4, -0.9))
    ax.set_title(f"{_TITLES[kind]} (a full bar is {largest:.3g})")
    return ax


def residuals(ax: "Axes | None", values: np.ndarray, check: NoiseCheck, name: str) -> "Axes":
    """Draw the histogram of the residuals under the noise's two densities."""
    ax, values = _axes(ax), values[~np.isnan(values)]
    edges = np.linspace(
        2 * check.grid[0] - check.grid[1],
        check.grid[-1],
        int(np.clip(1.5 * np.sqrt(values.size), 5, 50)) + 1,
    )
    # Weights, not density=True, so that the points beyond the last bin still count.
    weights = np.full(values.size, 1 / (values.size * (edges[1] - edges[0])))
    ax.hist(values, edges.tolist(), weights=weights, color="0.8", label="residuals of the mean")
    ax.plot(check.grid, check.posterior_density, color="C0", label="noise density in the model")
    fitted = f"maximum likelihood (KS p = {check.ks_p_value:.2g})"
    ax.plot(check.grid, check.fitted_density, "--", color="C1", label=fitted)
    beyond = int((values > edges[-1]).sum())
    ax.set_xlabel(
        f"residual of {printable(name)}" + f" ({beyond} larger, not shown)" * (beyond > 0),
        parse_math=False,
    )
    ax.set_ylabel("density")
    _legend_beside(ax, *ax.get_ylim(), above=True)
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    import matplotlib.pyplot as plt  # it picks a backend, which a fit alone should not

    return plt.subplots(figsize=(8, 4), layout="constrained")[1] if ax is None else ax


def position_axis(ax: "Axes", observations: Observations) -> Any:
    """Label the x axis with the user's name, dates or labels, and return the grid's positions."""
    from matplotlib.dates import DAILY, AutoDateLocator, ConciseDateFormatter

    name, width = observations.x.name, _inches(ax)[0]
    narrow = width < 5
    place: Any = None
    x, name = as_times(observations.positions().rename(name)), str(name or "position")
    if isinstance(x, pd.TimedeltaIndex):
        x = x.total_seconds()
        name += "" if _as_clock(ax.xaxis, x[0], x[-1], width / TICK_WIDTH) else " (s)"
    elif isinstance(x, pd.DatetimeIndex):
        name += " (UTC)" * (str(x.tz) == "UTC")
        ax.xaxis.axis_date(x.tz)
        place = "left" if narrow else None  # clear of the date that all the ticks share
        most = max(6, int(width / TICK_WIDTH))
        locator = AutoDateLocator(tz=x.tz, minticks=2 if most < 8 else 3, maxticks=most)
        # Other steps put the end of a month beside the 1st. The labels of days are short.
        locator.intervald[DAILY] = [1, 4, 7, 14] if narrow else [1, 7, 14]
        locator.maxticks[DAILY] = max(5, int((1.5 if narrow else 2.5) * width / TICK_WIDTH))
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=x.tz))
    elif observations.x.inferred_type == "string":
        longest = min(20, observations.x.str.len().max())
        shown = np.arange(0, x.size, int(np.ceil(x.size * 0.1 * (longest + 2) / width)))
        ax.set_xticks(shown, observations.x[shown].str[:longest].map(printable), parse_math=False)
    ax.set_xlabel(printable(name), loc=place, parse_math=False)
    return x.to_numpy()
