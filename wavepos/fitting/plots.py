"""Pictures of a fit. Each draws on the given axes, or on new ones, and returns them."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wavepos.fitting.noise_check import NoiseCheck
from wavepos.series.positions import Observations
from wavepos.wavelets.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "estimated": "Posterior mean of θ",
    "empirical": "Empirical coefficients d",
    "difference": "Difference d − θ",
    "inclusion": "P(θ ≠ 0 | y)",
}


def signal(
    ax: "Axes | None",
    observations: Observations,
    y: np.ndarray,
    mean: np.ndarray,
    band: np.ndarray,
    probability: float,
) -> "Axes":
    """Draw the data, the mean and the band, all on the grid."""
    ax = _axes(ax)
    x = _position_axis(ax, observations)
    size = float(np.clip(40 / np.sqrt(x.size), 1.5, 5))
    ax.plot(x, y, ".", color="0.35", markersize=size, label="data")
    ax.plot(x, mean, color="C0", label="posterior mean")
    ax.fill_between(
        x, *band, color="C0", alpha=0.25, linewidth=0, label=f"{100 * probability:g}% band"
    )
    ax.set_ylabel(observations.name, parse_math=False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax


def coefficients(
    ax: "Axes | None",
    observations: Observations,
    layout: Layout,
    heights: np.ndarray,
    kind: str,
) -> "Axes":
    """Draw a bar for each detail at its waveform's centre, one row a level, all on one scale."""
    ax = _axes(ax)
    x = _position_axis(ax, observations)
    level, centre = layout.level[layout.level >= 0], layout.centre[layout.level >= 0]
    # A waveform centred in the padding says little about the series.
    shown = (centre > -0.5) & (centre < x.size - 0.5)
    numbers = np.asarray(ax.convert_xunits(x), dtype=float)
    where, heights = np.interp(centre[shown], np.arange(x.size), numbers), heights[shown]
    largest = 1.0 if kind == "inclusion" else np.abs(heights).max(initial=0) or 1.0
    room = 0.8 if kind == "inclusion" else 0.48
    ax.hlines(layout.levels, numbers[0], numbers[-1], color="0.8", linewidth=0.8)
    ax.vlines(where, level[shown], level[shown] - room * heights / largest, color="C0")
    ax.set(
        yticks=layout.levels, ylabel="level", ylim=(layout.levels[-1] + 0.6, layout.levels[0] - 0.9)
    )
    ax.set_title(f"{_TITLES[kind]} (a full bar is {largest:.3g})")
    return ax


def residuals(ax: "Axes | None", values: np.ndarray, check: NoiseCheck, name: str) -> "Axes":
    """Draw the histogram of the residuals under the noise's two densities."""
    ax, values = _axes(ax), values[~np.isnan(values)]
    edges = np.linspace(0, check.grid[-1], int(np.clip(1.5 * np.sqrt(values.size), 5, 50)) + 1)
    # Weights, not density=True, so that the points beyond the last bin still count.
    weights = np.full(values.size, 1 / (values.size * edges[1]))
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
        x, name = x.total_seconds(), f"{name} (s)"
    if isinstance(x, pd.DatetimeIndex):
        ax.xaxis.axis_date(x.tz)
        locator = AutoDateLocator(tz=x.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=x.tz))
    ax.set_xlabel(name, parse_math=False)
    return x.to_numpy()
