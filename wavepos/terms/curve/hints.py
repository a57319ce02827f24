"""Where the data hint at a waveform. This changes how fast a chain mixes, and not its target."""

import numpy as np
from scipy import ndimage

from wavepos.series.grid import Series
from wavepos.series.measures import without_peaks
from wavepos.terms.curve.dictionary import STEP, Dictionary

#: A sweep offers a level of m slots about m^¼ times these waveforms: evenly, and where the data
#: hint at one.
STEP_OFFERS, SMOOTH_OFFERS = (0.2, 0.8), (0.025, 0.12)
#: A jump may end a plateau if it is this many times the scatter on both sides of it.
SHARP = 3.0


def offers(layout: Dictionary, series: Series) -> np.ndarray:
    """Return the least rate at which a sweep offers each slot a waveform."""
    band = layout.band
    slots, steps = np.bincount(band), layout.kind == STEP
    heights = layout.empirical(series.tame_edge)
    points = np.maximum(layout.half[band] * layout.length, 1)
    # Spikes would drown the steps among their own jumps.
    if steps.any():
        heights[1 : layout.steps] = layout.suggested(without_peaks(series.edge, 4), 0, layout.x)
    energy = np.where(layout.smooth, points, 4) * (heights / series.roughness) ** 2
    hint = np.log(np.maximum(energy / 8, 1))  # noise alone seldom gives as much
    hinted = hint / np.maximum(np.bincount(band, hint), 2)[band] * np.minimum(slots / 32, 1)[band]
    rates = np.where(steps[:, None], STEP_OFFERS, SMOOTH_OFFERS) * slots[:, None] ** 0.25
    return rates[band, 0] / slots[band] + rates[band, 1] * hinted


def plateaus(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """Pair each sharp jump with those of the next two that go back. Return its size too."""
    seen = np.flatnonzero(~np.isnan(series.edge))
    floor = without_peaks(series.edge[seen], 4)
    scatter = ndimage.uniform_filter1d(ndimage.median_filter(series.edge[seen] - floor, 3), 6)
    jumps = np.diff(floor)
    sharp = np.flatnonzero(np.abs(jumps) > SHARP * (series.roughness + 2 * scatter[1:]))
    pairs = np.vstack([np.column_stack([sharp[:-apart], sharp[apart:]]) for apart in (1, 2)])
    pairs = pairs[jumps[pairs].prod(axis=1) < 0]
    return seen[1 + pairs], series.sign * jumps[pairs[:, 0]]
