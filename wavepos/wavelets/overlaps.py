"""Finds the coefficients whose waveforms run into an open end or a gap.

On the observed points such waveforms are not orthogonal, and some sums of them nearly vanish.
Each coefficient can then move only a hair by itself, but far if the others make up for it.
"""

import numpy as np

from wavepos.kernels.state import Overlaps
from wavepos.kernels.waveforms import analyze
from wavepos.wavelets.layout import Layout

#: A pass costs the cube of this, so only the coarsest are kept.
MOST_MEMBERS = 96


def find_overlaps(layout: Layout, observed: np.ndarray, ridge: np.ndarray) -> Overlaps:
    """Return the coarsest cut waveforms and their inner products, with `ridge` for the prior."""
    rows = layout.waveforms
    energy = np.empty(layout.size)
    analyze(rows._replace(pool=rows.pool**2), observed[None].astype(float), energy[None])
    members = np.flatnonzero((energy < 0.99) & (energy > ridge / 10))[:MOST_MEMBERS]
    # Later members lean on earlier ones, so those that are always there or best seen go first.
    members = members[np.lexsort((-energy[members], layout.level[members] >= 0))]
    shapes = np.zeros((members.size, layout.length))
    for shape, k in zip(shapes, members, strict=True):
        shape[rows.start[k] :][: rows.length[k]] = rows.pool[rows.offset[k] :][: rows.length[k]]
    # einsum, as a BLAS product could depend on the number of threads in its last digit
    gram = np.einsum("ij,kj->ik", shapes * observed, shapes)
    return Overlaps(members, gram + np.diag(ridge[members]))
