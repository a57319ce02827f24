"""Covariates as more rows of W, so that the sweep's own moves take their slopes along with θ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavepos.kernels.waveforms import Waveforms, analyze
from wavepos.laws.densities import Density
from wavepos.wavelets.overlaps import MOST_MEMBERS

#: Each slope is a member of the overlaps, whose pass costs the cube of their number.
MOST_SLOPES = MOST_MEMBERS


class Slopes(NamedTuple):
    """The scalars β of a term Xβ that is added to the signal."""

    columns: np.ndarray  # of X, one a row here, at the rows of the data
    priors: Sequence[tuple[Density, np.ndarray]]  # each one's density, and its parameters

    def after(self, rows: Waveforms) -> Waveforms:
        """Return `rows`, and then the columns."""
        count, length = self.columns.shape
        offset = rows.pool.size + length * np.arange(count)
        own = np.zeros(count, dtype=np.int64), np.full(count, length), offset, self.columns.ravel()
        return Waveforms._make(map(np.append, rows, own))

    def followers(self, rows: Waveforms, scaling: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Return the coefficients that can best make up for a change of the slopes."""
        columns, shares = self.columns * observed, np.empty((len(self.columns), scaling.size))
        analyze(rows, columns, shares)
        details = np.abs(shares * ~scaling)
        likeness = (details / (details.max(axis=1, keepdims=True) + 1e-300)).max(axis=0)
        return np.lexsort((-likeness, ~scaling))[:MOST_MEMBERS]

    def kernel_view(self, first: int) -> np.ndarray:
        """Return each prior's address, and where its parameters begin if all do at `first`."""
        starts = first + np.cumsum([0, *(row.size for _, row in self.priors)])[:-1]
        return np.column_stack([[density.address for density, _ in self.priors], starts])
