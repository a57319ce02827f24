"""Finds peaks and bursts that are narrower than a resolution, yet wider than one point.

The model takes each point for separate evidence, so f would climb into them. Left out, they
neither pull f nor blur its steps.
"""

import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from wavepos.series.grid import Series
from wavepos.series.positions import plain_index

#: In sizes of the noise: how high a burst must stand over the floor, and where its foot is.
HEIGHT, FOOT = 3.0, 0.5
#: A burst's tails go on for this share of its width beyond its feet.
TAIL = 0.25
#: The floor's slope is refined this many times.
PASSES = 4


def width_in_nodes(resolution: Any, positions: pd.Index) -> int:
    """Check a resolution in the positions' own units, and return how many nodes it spans."""
    positions = plain_index(positions)
    timed = positions.dtype.kind in "mM"
    kinds: Any = (str, datetime.timedelta, np.timedelta64) if timed else (Real,)
    try:
        if not isinstance(resolution, kinds) or isinstance(resolution, bool):
            raise ValueError
        if isinstance(resolution, str) and not resolution.strip()[-1:].isalpha():
            raise ValueError
        width = (pd.Timedelta(resolution) if timed else float(resolution)) / (
            positions[-1] - positions[0]
        )
    except (TypeError, ValueError):
        example = (
            "a duration such as '10min', as x holds times" if timed else "a number in x's units"
        )
        raise TypeError(f"resolution must be {example}, but is {resolution!r}.") from None
    if not 0 < width <= 0.5:
        raise ValueError(
            f"resolution must be positive, and at most half of x's range ({positions[0]} to "
            f"{positions[-1]}), but is {resolution!r}."
        )
    return max(1, round(width * (positions.size - 1)))


def find_bursts(series: Series, width: int) -> np.ndarray:
    """Return the rows in excursions from the floor that are narrower than `width` nodes."""
    seen = np.flatnonzero(~np.isnan(series.edge))
    edge, size = series.edge[seen], series.roughness
    width = max(2, round(width * seen.size / series.edge.size))
    steady = ndimage.median_filter(edge, 3 if width < 20 else 5, mode="nearest")
    excess = steady - _floor(steady, width)
    # An opening runs along the bottom of the noise, and not through its middle.
    excess -= min(np.quantile(excess, 0.3), size)
    labels, count = ndimage.label(excess > FOOT * size)
    tall = ndimage.maximum(excess, labels, np.arange(1, count + 1)) > HEIGHT * size
    inside = np.zeros(edge.size, dtype=bool)
    for (run,), counts in zip(ndimage.find_objects(labels), tall, strict=True):
        margin = int(TAIL * (run.stop - run.start))
        inside[max(0, run.start - margin) : run.stop + margin] |= counts
    # Where the tails join up, the valleys are all that shows of the floor.
    inside &= ~(ndimage.binary_opening(inside, np.ones(width // 2 + 1)) & (excess < FOOT * size))
    return np.flatnonzero(np.isin(series.sites.node, seen[inside]) & series.observed)


def _floor(y: np.ndarray, width: int) -> np.ndarray:
    """Return a curve under `y` with no peak narrower than `width`, but with its steps and slopes.

    An opening alone would leave the lower flank of a peak on a slope, so slopes go first.
    """
    lag, trend = max(1, width // 5), np.zeros(y.size)
    for _ in range(PASSES):
        floor = _opened(y - trend, width) + trend
        rises = np.pad(floor[lag:] - floor[:-lag], (lag // 2, lag - lag // 2), mode="symmetric")
        slopes = ndimage.median_filter(rises / lag, width | 1, mode="reflect")
        trend = np.cumsum(ndimage.uniform_filter1d(slopes, width // 2 + 1))
    return _opened(y - trend, width) + trend


def _opened(y: np.ndarray, width: int) -> np.ndarray:
    return ndimage.grey_opening(np.pad(y, width, mode="edge"), width)[width:-width]


def excursion_notice(series: Series, mean: np.ndarray, positions: pd.Index) -> str | None:
    """Suggest a resolution if f has tall peaks on the noise's side and none on the other."""
    folded, size = series.sign * (mean - series.centre - series.line), series.roughness
    if folded.size < 64:
        return None
    span = int(np.clip(folded.size // 8, 17, 513)) | 1
    offset = folded - ndimage.median_filter(folded, span, mode="nearest")
    labels, count = ndimage.label(offset > 8 * size)
    above, below = (np.sum(np.maximum(sign * offset - 4 * size, 0)) for sign in (1, -1))
    if count < 2 or above < 3 * below:
        return None
    widest = max(run.stop - run.start for (run,) in ndimage.find_objects(labels))
    suggested = (positions[-1] - positions[0]) * min(0.5, 3 * widest / (positions.size - 1))
    timed = isinstance(suggested, pd.Timedelta)
    amount = float(f"{suggested.total_seconds() if timed else suggested:.2g}")
    text = repr(f"{amount:.12g}s") if timed else f"{amount:.12g}"
    return (
        f"f has {count} tall, narrow peaks on the noise's side. If they are peaks of a spectrum or "
        f"bursts of congestion, and you want the baseline under them, pass resolution={text}."
    )
