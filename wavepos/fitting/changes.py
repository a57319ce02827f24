"""Reads the steps of f off its draws."""

import numpy as np
import pandas as pd
from scipy import ndimage

#: The slope about a step is read over this many nodes, and a step is sought this far either way.
SLOPE_SPAN, REACH = 15, 2
#: A step of uncertain place is followed this far at most.
FARTHEST = 12
#: By default a step counts from this many guesses at the noise's size.
USUAL_SIZE = 1.5
LEAST_PROBABILITY = 0.5


def find_changes(
    f: np.ndarray, mean: np.ndarray, positions: pd.Index, min_size: float
) -> pd.DataFrame:
    """Return a row for each step, from draws of f by draw and node."""
    rises = np.diff(mean)
    gaps = np.diff(np.asarray((positions - positions[0]) / (positions[-1] - positions[0]), float))
    gaps = np.maximum(gaps, 1e-300)
    trend = gaps * ndimage.median_filter(rises / gaps, SLOPE_SPAN, mode="mirror")
    excess, taken, rows = rises - trend, np.zeros(rises.size, dtype=bool), []
    candidates = np.flatnonzero(np.abs(excess) > min_size / FARTHEST)
    for peak in candidates[np.argsort(-np.abs(excess[candidates]), kind="stable")]:
        if taken[peak]:
            continue
        first, last = _extent(excess, taken, peak)
        taken[first:last], sign = True, np.sign(excess[peak])
        moves = sign * (np.diff(f[:, first : last + 1]) - trend[first:last])
        size = moves.sum(axis=1)
        # A bend spreads its rise over many nodes, and a step has most of it at one.
        stepped = (size > min_size) & (moves.max(axis=1) > size / 2)
        if stepped.mean() >= LEAST_PROBABILITY:
            after = first + 1 + moves[stepped].argmax(axis=1)
            places = np.quantile(after, [0.5, 0.05, 0.95], method="nearest")
            rows.append((*places, sign * size[stepped].mean(), stepped.mean()))
    table = np.array(sorted(rows)).reshape(-1, 5)
    columns = {
        name: positions[table[:, i].astype(int)]
        for i, name in enumerate(("x", "x_lower", "x_upper"))
    }
    return pd.DataFrame(columns | {"size": table[:, 3], "probability": table[:, 4]})


def _extent(excess: np.ndarray, taken: np.ndarray, peak: int) -> tuple[int, int]:
    """Return the gaps about `peak` over which the draws spread the same step."""
    ends = []
    for direction in (-1, 1):
        end = peak
        while 0 <= end + direction < excess.size and not taken[end + direction]:
            share, away = excess[end + direction] / excess[peak], abs(end + direction - peak)
            if away > FARTHEST or share < (0.02 if away > REACH else -0.3):
                break
            end += direction
        ends.append(end)
    return ends[0], ends[1] + 1
