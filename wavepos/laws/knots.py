"""The knots between which the log of a noise's size is linear."""

import numpy as np

from wavepos.kernels.waveforms import Waveforms
from wavepos.series.sites import Sites

MOST_KNOTS = 33
#: Fewer points than this say little about a size.
POINTS_PER_KNOT = 16


class Knots:
    """Evenly spaced knots along the grid.

    Attributes
    ----------
    heights : ndarray
        The matrix from a standard normal z to a random walk about zero, of mean variance near 1.
        Entry 0 of z is the walk's sum and the rest are its steps, as the kernels assume.
    along : ndarray
        Where each node is, counted in knots.
    """

    def __init__(self, sites: Sites) -> None:
        self.count = count = int(np.clip(sites.node.size // POINTS_PER_KNOT + 1, 2, MOST_KNOTS))
        walk = np.tril(np.ones((count, count))) * np.sqrt(6 / count)
        self.heights = walk - walk.mean(axis=0)
        self.heights[:, 0] = 1 / count
        self.along = sites.node_places * ((count - 1) / sites.node_places[-1])
        self._rows = self.along[sites.node]

    def at_nodes(self, heights: np.ndarray) -> np.ndarray:
        """Interpolate heights along the last axis of an array or a tensor."""
        left = np.minimum(self.along.astype(np.int64), self.count - 2)
        share = self.along - left
        return heights[..., left] * (1 - share) + heights[..., left + 1] * share

    def hats(self) -> Waveforms:
        """Return each knot's share of the rows about it."""
        knots = np.arange(self.count)
        start, stop = np.searchsorted(self._rows, [knots - 1, knots + 1])
        shares = [1 - np.abs(self._rows[start[k] : stop[k]] - k) for k in knots]
        length = stop - start
        return Waveforms(start, length, np.cumsum(length) - length, np.concatenate(shares))
