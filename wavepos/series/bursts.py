"""Finds the peaks and the dips that are narrower than a resolution.

The prior keeps f from following them. But the law takes each point for separate evidence, so a
burst of them would still pull f its way, and a dip would hold it back like a wall.
"""

import numpy as np
from scipy import ndimage, signal

from wavepos.series.grid import Series
from wavepos.series.measures import local_roughness
from wavepos.series.values import FEWEST_OBSERVED

#: In sizes of the noise: how far a burst must stand from the floor, and where its foot is.
HEIGHT, FOOT = 3.0, 0.5
#: A burst's tails go on for this share of its width beyond its feet.
TAIL = 0.25
#: The floor's slope is refined this many times.
PASSES = 4
#: A floor that shows at a share p of the points is hardly ever unseen for this many times 1/p.
LONGEST_ABSENCE = 10
#: The noise's size is measured over a resolution, or over this many points.
FEWEST_FOR_SIZE = 64
#: A peak keeps this share of its height if no slope is taken out first. A shoulder keeps none.
OWN_HEIGHT = 0.3
#: In sizes of the noise: the most that a point is raised towards its neighbours, to find the floor.
LIFT = 1.5


def find_bursts(series: Series, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in peaks that are narrower than `width` nodes, and those in such dips."""
    seen = np.flatnonzero(~np.isnan(series.edge))
    width = max(2, round(width * seen.size / series.edge.size))
    # Where the noise is larger, as that of counts is on a higher floor, its top is no peak.
    size = local_roughness(series.edge[seen], max(width, FEWEST_FOR_SIZE), series.roughness)
    shown = series.edge[seen] - sum(_floor(series.edge[seen], width)) < HEIGHT * size
    share = np.median(ndimage.uniform_filter1d(shown * 1.0, width))
    width = int(np.clip(LONGEST_ABSENCE / max(share, 1 / width), width, 2 * width))
    dips = _dips(series.edge[seen], width, size)
    rest = seen[~dips]
    found = rest[_peaks(series.edge[rest], width, size[~dips])], seen[dips]
    peaks, dips = (np.isin(series.sites.node, each) & series.observed for each in found)
    return np.flatnonzero(peaks), np.flatnonzero(dips)


def _dips(y: np.ndarray, width: int, size: np.ndarray) -> np.ndarray:
    """Mark the pits in a floor that is plain on both sides. Between peaks, a pit is the floor."""
    level = y - _trend(y, width)[0]
    depth = -_opened(-_opened(level, width), width) - level
    # A pit at an end has only one side, and an opening takes it for the start of a level.
    for end, beside in ((0, level[1:4]), (-1, level[-4:-1])):
        depth[end] = max(depth[end], beside.min() - 2 * np.ptp(beside) - level[end])
    usual = ndimage.median_filter(np.abs(depth), 2 * width + 1, mode="mirror")
    return _runs(depth > 0, depth > HEIGHT * np.maximum(usual, 2 * size), -np.abs(depth))


def _peaks(y: np.ndarray, width: int, size: np.ndarray) -> np.ndarray:
    # One low draw of the noise would pull an opening down for a whole width on either side, and
    # then only the lowest points there would be left to show the floor.
    usual = ndimage.median_filter(y, min(width // 16, 9) | 1, mode="mirror")
    level, trend = _floor(np.clip(usual, y, y + LIFT * size), width)
    floor = level + trend
    # An opening runs along the bottom of the noise, and not through its middle.
    excess = (y - floor) / size
    excess -= min(np.quantile(excess, 0.3), 1)
    # A lone spike is the law's to explain, but at an end it would pass for a step.
    lasting = np.minimum(excess, np.append(excess[1:], np.inf))
    lasting[0] = excess[0]
    labels, count = ndimage.label(excess > FOOT)
    own, whole = (
        ndimage.maximum(each, labels, np.arange(count + 1))[labels]
        for each in ((y - _opened(y, width)) / size, excess)
    )
    outer = (labels == labels[0]) | (labels == labels[-1])
    inside = _runs(
        excess > FOOT, (lasting > HEIGHT) & (outer | (own > OWN_HEIGHT * whole)), -excess
    )
    # Where the tails join up, the valleys are all that shows of the floor.
    joined = ndimage.binary_opening(inside, np.ones(width // 2 + 1))
    inside &= ~(joined & _valleys(level, excess, width, size))
    # Without the points on the floor beyond the last peak, f would be extrapolated.
    outer = np.cumprod(inside) + np.cumprod(inside[::-1])[::-1] > 0
    inside &= ~(outer & (excess < FOOT))
    # Only the points beside a step of the floor, and nearer to it than its size, can date it.
    jumps = np.abs(np.diff(floor, prepend=floor[0]))
    jumps = ndimage.maximum_filter1d(jumps - jumps.mean(), 2 * (width // 10 + 2), origin=-1)
    return inside & (jumps / size < np.maximum(excess, HEIGHT))


def _valleys(level: np.ndarray, excess: np.ndarray, width: int, size: np.ndarray) -> np.ndarray:
    """Mark the points on the floor that the peaks' tails reach least, if those fall as 1/d²."""
    kernel = 1 / (4 + np.arange(-width, width + 1) ** 2)
    tails = signal.convolve(np.maximum(excess, 0), kernel, "same")
    tails[excess >= FOOT] = np.inf
    # An opening climbs some way up a peak's flank, which is no valley.
    low = level - ndimage.minimum_filter1d(level, width // 3 | 1) < HEIGHT * size
    return low & (tails < 2 * ndimage.minimum_filter1d(tails, width | 1))


def _runs(raised: np.ndarray, tall: np.ndarray, nearness: np.ndarray) -> np.ndarray:
    """Mark the raised runs that are tall somewhere, and their tails; but never the nearest few."""
    labels, inside = ndimage.label(raised)[0], np.zeros(raised.size, dtype=bool)
    runs = ndimage.find_objects(labels)
    for [run] in (runs[label - 1] for label in np.unique(labels[tall])):
        margin = int(TAIL * (run.stop - run.start))
        inside[max(0, run.start - margin) : run.stop + margin] = True
    if (~inside).sum() < FEWEST_OBSERVED:
        inside[np.argsort(nearness)[-FEWEST_OBSERVED:]] = False
    return inside


def _floor(y: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps and the trend of a curve under `y` that has no peak under `width` wide."""
    trend, steepest = _trend(y, width)
    floor = _opened(y - trend, width)
    # Towards an end, a much faster rise than the floor has anywhere is a peak that is cut off.
    for end in (floor[-width:], floor[:width][::-1]):
        rise = 2 * steepest * np.arange(end.size)
        end[:] = np.minimum.accumulate(end - rise) + rise
    return floor, trend


def _trend(y: np.ndarray, width: int) -> tuple[np.ndarray, float]:
    """Return the floor without its steps, and its steepest slope.

    An opening alone would leave the lower flank of a peak on a slope, so slopes go first.
    """
    lag, trend = max(1, width // 4), np.zeros(y.size)
    whole = np.arange(y.size).clip(width // 2, y.size - 1 - width // 2).clip(0)
    for _ in range(PASSES):
        floor = _opened(y - trend, width) + trend
        rises = np.pad(floor[lag:] - floor[:-lag], (lag // 2, lag - lag // 2), mode="symmetric")
        # Near an end, only a whole window can outvote a peak that is cut off there.
        slopes = ndimage.median_filter(rises / lag, width | 1)[whole]
        trend = np.cumsum(ndimage.uniform_filter1d(slopes, width // 2 + 1))
    return trend, np.abs(slopes).max()


def _opened(y: np.ndarray, width: int) -> np.ndarray:
    """Cut off the narrower peaks. Padding keeps a slope that runs up to an end."""
    return ndimage.grey_opening(np.pad(y, width, mode="edge"), width)[width:-width]
