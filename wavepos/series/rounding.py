"""What the values of a series are rounded to."""

import numpy as np

#: In sizes of the noise: gaps under this are float64's own, or as good as none.
FINEST_STEP = 1e-4
#: A fit fixes f no better than this many points do, as it has windows beyond that.
MOST_POINTS = 4096
#: A decade is taken to have three significant digits or more, unless so many values show fewer.
FEWEST_VALUES = 6
#: In sizes of the noise: how well a reading is known while it is stuck.
STUCK_STEP = 0.3


def rounding(
    y: np.ndarray, centred: np.ndarray, size: float, ordered: bool
) -> tuple[float, np.ndarray | float]:
    """Return the finest step of `y`, and each row's own where some are coarser. Else those are 0.

    Rounding counts once the lowest points tie, or would on a level floor: n points under noise of
    this `size` lie about size/n apart there. `centred` is y with its digits kept, and folded.
    Only if the rows are `ordered` along x can a reading be seen to stick.
    """
    seen = ~np.isnan(y)
    y, centred, steps = y[seen], centred[seen], np.zeros(seen.size)
    own = np.maximum(_grid(centred, size), _decimals(y, FINEST_STEP * size))
    lowest = centred == centred.min()
    if own.mean() * min(y.size, MOST_POINTS) < size and lowest.sum() < 2:
        own[:] = 0
    # On the very edge, equal values are points with no delay.
    steps[seen] = np.maximum(own, STUCK_STEP * size * (_stuck(centred) & ~lowest & ordered))
    return float(own.min()), steps if steps.max() > own.min() * (1 + 1e-6) else 0.0


def _grid(y: np.ndarray, size: float) -> float:
    """Return the step of a grid that holds nearly all of `y`, or 0."""
    # The second differences show the step of a series too steep to repeat a value.
    for gaps in (np.diff(np.unique(y)), np.abs(np.diff(y, 2))):
        if not (gaps := gaps[gaps > FINEST_STEP * size]).size:
            continue
        step = gaps.min()
        for most in (1.5, 10, 100, 1e4):  # each pass can count the next one's gaps
            short = gaps[gaps < most * step]
            step = short.sum() / np.rint(short / step).sum()
        counts = np.append(gaps, np.abs(np.diff(y))) / step
        counts = counts[counts > 0]
        if (np.abs(counts - np.rint(counts)) < 0.02 * min(1, size / step)).mean() > 0.98:
            return float(step)
    return 0.0


def _decimals(y: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the last decimal place that each value's decade uses, as ping's grows at 10 ms."""
    values, row = np.unique(np.abs(y), return_inverse=True)
    decades = np.floor(np.log10(np.maximum(values, 1e-300)))
    steps = np.zeros(values.size)
    for decade in np.unique(decades[values > 0]):
        own = values[decades == decade]
        for step in 10.0 ** (decade - np.arange(0 if own.size >= FEWEST_VALUES else 2, 5)):
            if (np.abs(own - np.rint(own / step) * step) < min(tolerance, step / 1000)).all():
                steps[decades == decade] = step
                break
    return steps[row]


def _stuck(y: np.ndarray) -> np.ndarray:
    """Mark the runs of equal values that are too long for chance, given the ties elsewhere."""
    run = np.cumsum(np.diff(y, prepend=np.nan) != 0) - 1
    ties = np.bincount(run) - 1
    chance = (ties.sum() - ties + 1) / (y.size - ties + 1)
    return (y.size * chance**ties < 1e-3)[run]
