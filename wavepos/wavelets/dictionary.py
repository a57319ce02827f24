"""The slots of the free waveforms, laid out on dyadic cells as the DWT's coefficients are."""

import numpy as np

from wavepos.kernels.slots import BUMP, CUSP, LINE, RAMP, SIGMOID, STEP, WAVELET
from wavepos.kernels.waveforms import Waveforms
from wavepos.series.sites import Sites
from wavepos.support.arguments import one_of

KINDS = ("step", "line", "bump", "cusp", "wavelet", "ramp", "sigmoid")
#: The least half-width of each smooth kind, in mean gaps. Narrower ones would fall between points.
NARROWEST = {BUMP: 3.0, CUSP: 0.75, WAVELET: 3.0, RAMP: 1.5, SIGMOID: 6.0}
#: The same in resolutions. At that, a bump or a ramp spans one, as does a wavelet's middle lobe.
RESOLVED = {BUMP: 0.5, CUSP: 1.0, WAVELET: 3.0, RAMP: 0.5, SIGMOID: 1.0}
#: A ramp or a sigmoid takes as much memory as the series, so no octave has more cells than this.
MOST_RAMPS = 64


class Dictionary:
    """A height, a step in each gap, a line, and each smooth kind in each cell of each octave.

    Octave j cuts the range into 2ʲ cells, and its half-widths are one to two cells. Open ends get
    one more cell each. Joined ends get none, and no line, no ramps and no octave 0.
    A resolution of `width` nodes takes the finer octaves away. A `monotone` f has only the kinds
    that are so themselves: steps, the line, ramps and sigmoids.

    Attributes
    ----------
    x, line : ndarray
        Each node's share of the range, as the waveforms see it, and the line there.
    kind, octave, half, cell : ndarray
        Of each level, which is one kind in one octave. `half` is its least half-width.
    level, band, parent, first : ndarray
        Of each slot, as in `Layout`, and where its cell begins.
    spacing : float
        The least distance between two steps.
    """

    def __init__(self, sites: Sites, boundary: str, width: int = 0, monotone: bool = False) -> None:
        self.sites, self.boundary = sites, one_of("boundary", boundary, ("open", "periodic"))
        self.length, self.margin = sites.count, int(boundary == "open")
        places, gaps = sites.node_places, sites.count - 1
        self.x = places / places[-1] * gaps / (gaps + 1 - self.margin)
        # Without its last digits, which would depend on the unit and the origin of x.
        self.line = np.rint(2.0**30 * sites.distance / sites.distance[-1]) / 2.0**30 - 0.5

        bands = [(STEP, 0, self.length - 1), *[(LINE, 0, 1)] * self.margin]
        resolution = min(width / gaps, 0.5) * self.x[-1]
        self.spacing = resolution * (1 - 1e-9)  # or rounding might refuse a step just that far
        rising = [RAMP] * self.margin
        for kind in [*rising, SIGMOID] if monotone else [BUMP, CUSP, WAVELET, *rising]:
            finest = int(max(np.log2(gaps / NARROWEST[kind]), 1))
            if width:
                finest = min(finest, int(np.floor(-np.log2(RESOLVED[kind] * resolution))))
            for octave in range(int(kind == RAMP or not self.margin), finest + 1):
                cells = min(2**octave, MOST_RAMPS) if kind >= RAMP else 2**octave
                bands.append((kind, octave, cells + 2 * self.margin))
        self.kind, self.octave, counts = np.array(bands).T.copy()
        self.levels, self.half = range(len(bands)), 0.5**self.octave
        self.cell = np.maximum(self.half, (self.kind >= RAMP) / MOST_RAMPS)
        self.level = np.repeat([-1, *self.levels], [1, *counts])
        self.band, self.size = np.maximum(self.level, 0), self.level.size
        self.constant = (self.level < 0).astype(float)
        self.smooth = self.kind[self.band] >= BUMP

        starts = np.searchsorted(self.level, self.levels)
        cells = np.arange(self.size) - starts[self.band] - self.margin
        self.first = cells * self.cell[self.band]
        child = (
            self.smooth
            & (self.kind[self.band - 1] == self.kind[self.band])
            & (self.cell == self.half)[self.band]
        )
        self.parent = np.where(child, starts[self.band - 1] + cells // 2 + self.margin, -1)

    @property
    def middle(self) -> np.ndarray:
        """The middle of each slot's cell or gap."""
        middle = np.where(self.smooth, self.first + self.cell[self.band] / 2, 0.5)
        middle[1 : self.length] = (self.x[1:] + self.x[:-1]) / 2
        return middle

    @property
    def names(self) -> list[str]:
        """Of each level, such as "bump 3"."""
        pairs = zip(self.kind, self.octave, strict=True)
        return [KINDS[kind] + f" {octave}" * int(kind in NARROWEST) for kind, octave in pairs]

    @property
    def rivals(self) -> np.ndarray:
        """The steps too close before each slot: two runs, from after `first` up to `last`.

        The second run is for joined ends, in the period before.
        """
        x, (first, last) = self.x[1:], (rivals := np.zeros((2, 2, self.size), np.int64))
        lowest = x - self.spacing + np.array([[0], [1 + self.margin]])
        first[:, 1 : self.length] = np.searchsorted(x, lowest, "right")
        last[0, 1 : self.length], last[1, 1 : self.length] = np.arange(x.size), x.size
        return rivals

    def rows(self, node: np.ndarray, sign: float, covariates: np.ndarray) -> Waveforms:
        """Return one chain's waveforms at the data's rows, with room for any that a slot may hold.

        After the slots come the covariates, and two spare rows.
        """
        x, size, half = self.x[node], node.size, self.half[self.band]
        low, high = (
            self.first - 2 * half,
            self.first + 3 * half + 2 * (self.kind[self.band] >= RAMP),
        )
        room = np.searchsorted(x, high, "right") - np.searchsorted(x, low)
        room[(self.margin == 0) & ((low < 0) | (high > 1))] = size
        room[~self.smooth] = size
        room = np.append(room, np.full(len(covariates) + 2, size))
        room[1 : self.length] = 0  # every step reads the first row's ones
        offset, start = np.cumsum(room) - room, np.zeros(room.size, dtype=np.int64)
        offset[: self.length] = 0
        start[: self.length] = np.searchsorted(node, np.arange(self.length))
        pool = np.empty(room.sum())
        whole = {0: 1.0} | ({self.length: self.line[node]} if self.margin else {})
        for k, values in (whole | dict(enumerate(covariates, self.size))).items():
            pool[offset[k] :][:size] = sign * values
        return Waveforms(start, size - start, offset, pool)

    def suggested(self, y: np.ndarray, band: int, at: np.ndarray) -> np.ndarray:
        """Return the heights that `y` suggests for a level's waveforms, or for all the steps."""
        seen, cell = ~np.isnan(y), self.half[band]
        x, y = self.x[seen], y[seen]
        if self.kind[band] == STEP:
            return np.diff(y[np.searchsorted(x, self.x).clip(max=x.size - 1)])
        before, here, after = np.interp([at - cell, at, at + cell], x, y)
        rises = self.kind[band] in (LINE, RAMP, SIGMOID)
        return after - before if rises else here - (before + after) / 2

    def largest(self, y: np.ndarray) -> np.ndarray:
        """Return the greatest of those at each level."""
        found = np.array([np.abs(self.suggested(y, band, self.x)).max() for band in self.levels])
        return np.where(self.kind == LINE, np.nanmax(y) - np.nanmin(y), found)

    def empirical(self, y: np.ndarray) -> np.ndarray:
        """Return one for each slot."""
        middle = self.middle
        parts = (self.suggested(y, band, middle[self.level == band]) for band in self.levels)
        return np.hstack([0.0, *parts])


class SideBySide:
    """The slots of several windows of one length, numbered on from one to the next."""

    def __init__(self, parts: list[Dictionary]) -> None:
        one, number = parts[0], np.arange(len(parts))[:, None]
        self.levels, self.size = range(len(parts) * len(one.levels)), len(parts) * one.size
        self.band = np.ravel(one.band + number * len(one.levels))
        self.level = np.where(np.tile(one.level, len(parts)) < 0, -1, self.band)
        self.parent = np.where(one.parent < 0, -1, one.parent + number * one.size).ravel()
        self.smooth = np.tile(one.smooth, len(parts))
        self.rivals = np.dstack([each.rivals + i * one.size for i, each in enumerate(parts)])
