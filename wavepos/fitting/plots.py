"""Pictures of a fit. Each draws on the given axes, or on new ones, and returns them."""

import datetime
import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wavepos.fitting.coefficients import Chart
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.series.positions import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Points are shown up to this many typical residuals from the signal's range.
SHOWN_RESIDUALS = 6
#: Numbers that all lie between 2001 and 2033, counted from 1970 in one of these units, are times.
_EPOCH_UNITS = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_CLOCK_STEPS = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200, 86400, 259200)
_TITLES = {
    "estimated": "Posterior mean of θ",
    "empirical": "Empirical coefficients d",
    "difference": "Difference d − θ",
    "inclusion": "P(θ ≠ 0 | y)",
}


def signal(
    ax: "Axes | None",
    observations: Observations,
    mean: np.ndarray,
    band: np.ndarray,
    probability: float,
    steps: pd.Series | None,
) -> "Axes":
    """Draw the data, and the mean and the band at the nodes, on a scale that suits the signal."""
    ax = _axes(ax)
    x, y = _position_axis(ax, observations), observations.y
    at, size = x[observations.slots], float(np.clip(40 / np.sqrt(y.size), 1.5, 5))
    ax.plot(at, y, ".", color="0.35", markersize=size, label="data", rasterized=y.size > 10_000)
    ax.plot(x, mean, color="C0", label="posterior mean")
    ax.fill_between(
        x, *band, color="C0", alpha=0.25, linewidth=0, label=f"{100 * probability:g}% band"
    )
    low, high = _limits(y, mean, mean[observations.slots])
    for beyond, edge, marker in ((y > high, high, "^"), (y < low, low, "v")):
        if beyond.any():
            label = f"{beyond.sum()} off the scale"
            ax.plot(
                at[beyond],
                np.full(beyond.sum(), edge),
                marker,
                color="C3",
                markersize=4,
                label=label,
            )
    margin = 0.03 * (high - low)
    ax.set_ylim(low - margin, high + margin)
    if steps is not None and len(steps):
        places = x[observations.positions().searchsorted(steps)]
        style = {"color": "C1", "linewidth": 0.8, "zorder": 1, "label": "changes"}
        ax.vlines(places, low - margin, high + margin, **style)  # type: ignore[arg-type]
    clock = observations.unit == "seconds" and _as_clock(ax.yaxis, low, high)
    ax.set_ylabel(observations.name if clock else observations.label, parse_math=False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False, columnspacing=1)
    return ax


def _limits(y: np.ndarray, mean: np.ndarray, fitted: np.ndarray) -> tuple[float, float]:
    """Return the range of the data, without spikes that would flatten the signal."""
    typical = np.nanquantile(np.abs(y - fitted), 0.7)
    reach = max(SHOWN_RESIDUALS * typical, np.ptp(mean) / 2)
    shown = np.append(y[(y >= mean.min() - reach) & (y <= mean.max() + reach)], mean)
    return float(shown.min()), float(shown.max())


def _as_clock(axis: Any, low: float, high: float) -> bool:
    """Write seconds as h:mm:ss, unless they are too few to need it. Return whether it did."""
    from matplotlib.ticker import MultipleLocator

    steps = [step for step in _CLOCK_STEPS if 2 < (high - low) / step <= 8]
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
    x = _position_axis(ax, observations)
    level, levels, shown = chart.level, list(chart.names), ~np.isnan(chart.node)
    numbers = np.asarray(ax.convert_xunits(x), dtype=float)
    where, heights = np.interp(chart.node[shown], range(numbers.size), numbers), heights[shown]
    largest = 1.0 if kind == "inclusion" else np.abs(heights).max(initial=0) or 1.0
    room = 0.8 if kind == "inclusion" else 0.48
    ax.hlines(levels, numbers[0], numbers[-1], color="0.8", linewidth=0.8)
    ax.vlines(where, level[shown], level[shown] - room * heights / largest, color="C0")
    ax.set_yticks(levels, list(chart.names.values()), fontsize=min(10, 200 / len(levels)))
    ax.set(ylabel="level", ylim=(levels[-1] + 0.6, levels[0] - 0.9))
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
        f"residual of {name}" + f" ({beyond} larger, not shown)" * (beyond > 0), parse_math=False
    )
    ax.set_ylabel("density")
    ax.legend(frameon=False)
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    import matplotlib.pyplot as plt  # it picks a backend, which a fit alone should not

    return plt.subplots(figsize=(8, 4), layout="constrained")[1] if ax is None else ax


def _position_axis(ax: "Axes", observations: Observations) -> Any:
    """Label the x axis with the user's name and dates, and return the grid's positions."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    x, name = observations.positions(), str(observations.x.name or "position")
    if isinstance(x, pd.TimedeltaIndex):
        x = x.total_seconds()
        name += "" if _as_clock(ax.xaxis, x[0], x[-1]) else " (s)"
    elif x.dtype.kind in "if" and not re.search("freq|hz", name, re.IGNORECASE):
        for unit, first in _EPOCH_UNITS.items():
            if first <= x[0] and x[-1] < 2 * first:
                x, name = pd.to_datetime(x, unit=unit), f"{name} (UTC)"
                break
    if isinstance(x, pd.DatetimeIndex):
        ax.xaxis.axis_date(x.tz)
        locator = AutoDateLocator(tz=x.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=x.tz))
    ax.set_xlabel(name, parse_math=False)
    return x.to_numpy()
