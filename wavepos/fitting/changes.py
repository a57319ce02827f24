"""Reads the steps of f off its draws."""

import numpy as np
import pandas as pd
from scipy import ndimage

from wavepos.series.grid import Series
from wavepos.series.measures import MEDIAN_BEND

#: A step is sought this far either way, and followed this far while the draws spread it.
REACH, FARTHEST = 2, 12
#: A step must hold for about this many nodes on either side. What is briefer is a blip.
HOLD = 7
#: By default a step counts from this many sizes of the noise on its quieter side.
USUAL_SIZE = 2.0
LEAST_PROBABILITY = 0.5


def find_changes(
    f: np.ndarray, mean: np.ndarray, series: Series, positions: pd.Index, min_size: float | None
) -> pd.DataFrame:
    """Return a row for each step, from draws of f by draw and node."""
    # Between two observations, a step cannot be told from a ramp.
    seen = np.flatnonzero(~np.isnan(series.edge))
    rises, gaps = np.diff(mean[seen]), np.diff(series.sites.distance[seen])
    # Only a slope that both sides have is the signal's, and not the step's own.
    sides = [_median_beside(rises / gaps, side) for side in (-1, 1)]
    trend = gaps * np.median([*sides, np.zeros(gaps.size)], axis=0)
    # Where the two sides differ, a bend could rise by this much more.
    bend = gaps * np.abs(sides).max(axis=0) - np.abs(trend)
    excess, drift = rises - trend, np.append(0, np.cumsum(trend))
    least = (
        USUAL_SIZE * _local_size(series, seen) if min_size is None else np.full(gaps.size, min_size)
    )
    candidates = np.flatnonzero(np.abs(excess) > least / FARTHEST)
    taken, rows = np.zeros(rises.size, dtype=bool), []
    for peak in candidates[np.argsort(-np.abs(excess[candidates]), kind="stable")]:
        if taken[peak]:
            continue
        first, last = _extent(excess, taken, peak)
        taken[first:last], start = True, max(0, first + 1 - HOLD)
        level = np.sign(excess[peak]) * (
            f[:, seen[start : last + HOLD]] - drift[start : last + HOLD]
        )
        before, inside, after = (
            level[:, : first - start + 1],
            level[:, first - start : last - start + 1],
            level[:, last - start :],
        )
        size, held = inside[:, -1] - inside[:, 0], np.median(after, 1) - np.median(before, 1)
        # A bend spreads its rise over many nodes, and a step has most of it within two gaps.
        moves = np.diff(inside)
        sharp = (moves + np.pad(moves[:, 1:], ((0, 0), (0, 1)))).max(axis=1) > 0.6 * size
        stepped = (
            sharp
            & (np.minimum(size, 2 * held) > least[peak] + bend[first:last].sum())
            & (held > size / 2)
        )
        if stepped.mean() >= LEAST_PROBABILITY:
            nodes = np.quantile(
                first + 1 + moves[stepped].argmax(axis=1), [0.5, 0.05, 0.95], method="nearest"
            )
            rows.append((*nodes, np.sign(excess[peak]) * held[stepped].mean(), stepped.mean()))
    table = np.array(sorted(rows)).reshape(-1, 5)
    nodes = seen[table[:, :3].astype(np.int64)]
    columns = {name: positions[nodes[:, i]] for i, name in enumerate(("x", "x_lower", "x_upper"))}
    return pd.DataFrame(columns | {"size": table[:, 3], "probability": table[:, 4]})


def _local_size(series: Series, seen: np.ndarray) -> np.ndarray:
    """Return the size of the noise at each gap between `seen` nodes, on its quieter side."""
    bends = np.pad(np.abs(np.diff(series.edge[seen], 2)), (1, 0), mode="edge") / MEDIAN_BEND
    quieter = np.minimum(_median_beside(bends, -1), _median_beside(bends, 1))
    return np.maximum(quieter, series.roughness * seen.size / series.observed.sum())


def _median_beside(values: np.ndarray, side: int) -> np.ndarray:
    return ndimage.median_filter(values, 2 * HOLD + 1, mode="mirror", origin=side * HOLD)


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
