"""Where a fit's coefficients belong in a picture, and what the data say of each."""

from typing import NamedTuple

import numpy as np

from wavepos.series.grid import Series
from wavepos.series.windows import cut
from wavepos.wavelets.basis import WaveletBasis, layout_of
from wavepos.wavelets.dictionary import Dictionary


class Chart(NamedTuple):
    """The coefficients that have a spike."""

    details: np.ndarray  # which entries of θ they are
    level: np.ndarray
    node: np.ndarray  # where each is centred; NaN if beyond the series, of which it says little
    empirical: np.ndarray
    names: dict[int, str]  # of the levels


def chart_of(series: Series, basis: WaveletBasis | str) -> Chart:
    """Return that of a basis, or of the free waveforms of every window under a boundary."""
    if isinstance(basis, str):
        parts = []
        for window in cut(series, basis):
            own = window.series()
            slots = Dictionary(own.sites, window.boundary, own.width, bool(own.direction))
            node = np.interp(slots.middle, slots.x, window.nodes, np.nan, np.nan)
            parts.append([slots.level, node, slots.empirical(own.sign * own.edge)])
        (level, node, empirical), names = np.hstack(parts), dict(enumerate(slots.names))
    else:
        layout = layout_of(basis)
        inside = (layout.centre > -0.5) & (layout.centre < layout.length - 0.5)
        node = np.where(
            inside, np.interp(layout.centre, layout.places, range(basis.length)), np.nan
        )
        level, empirical = layout.level, layout.empirical(series.sign * series.edge)
        names = {each: str(each) for each in basis.levels}
    details = level >= 0
    return Chart(details, level[details], node[details], empirical[details], names)
