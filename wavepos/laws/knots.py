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
        self.along = sites.node_places / sites.node_places[-1] * (count - 1)

    def hats(self, node: np.ndarray) -> Waveforms:
        """Return each knot's share of the rows about it, for rows on those nodes."""
        knots, rows = np.arange(self.count), self.along[node]
        start, stop = np.searchsorted(rows, [knots - 1, knots + 1])
        shares = [1 - np.abs(rows[start[k] : stop[k]] - k) for k in knots]
        length = stop - start
        return Waveforms(start, length, np.cumsum(length) - length, np.concatenate(shares))
