"""Cuts a long series into overlapping windows, and joins their draws."""

from typing import NamedTuple

import numpy as np

from wavepos.series.grid import Series

#: In nodes. A longer window would gain nothing: the widest scaling function has 256 to itself.
WIDEST, OVERLAP = 4096, 256
#: A longer run of unobserved nodes is thinned to this many, so that it slows nothing.
LONGEST_GAP = 128


class Window(NamedTuple):
    """The nodes to fit, and how many of them the window before has too."""

    nodes: np.ndarray
    shared: int


def cut(series: Series) -> list[Window]:
    """Return windows of equal length that cover the series."""
    nodes = _without_long_gaps(series)
    count = max(1, -(-(nodes.size - OVERLAP) // (WIDEST - OVERLAP)))
    starts = np.linspace(0, max(nodes.size - OVERLAP, 0), count + 1).astype(np.int64)
    return [
        Window(nodes[starts[index] : starts[index + 1] + OVERLAP], OVERLAP * (index > 0))
        for index in range(count)
    ]


def _without_long_gaps(series: Series) -> np.ndarray:
    missing = np.isnan(series.edge)
    kept = np.ones(missing.size, dtype=bool)
    ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in ends[np.diff(ends)[:, 0] > LONGEST_GAP]:
        kept[start:stop] = False
        kept[np.linspace(start, stop - 1, LONGEST_GAP).astype(np.int64)] = True
    return np.flatnonzero(kept)


def paste(whole: np.ndarray, window: Window, draws: np.ndarray, cuts: np.ndarray) -> None:
    """Write a window's draws into `whole`, after those of the window before.

    Each draw changes windows at a node of its own, a share `cuts` of the way through the middle
    half of the overlap. So neither window's end is used, and the mean and the band show no seam.
    """
    nodes, first = window.nodes, window.nodes[0]
    if nodes[-1] - first >= nodes.size:
        along = np.interp(np.arange(first, nodes[-1] + 1), nodes, np.arange(nodes.size))
        left = np.minimum(along.astype(np.int64), nodes.size - 2)
        draws = draws[..., left] + (along - left) * (draws[..., left + 1] - draws[..., left])
    change = nodes[(window.shared * (0.25 + cuts / 2)).astype(np.int64)] - first
    part = whole[..., first : nodes[-1] + 1]
    np.copyto(part, draws, where=np.arange(part.shape[-1]) >= change[..., None])
