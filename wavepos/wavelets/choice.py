"""Chooses the wavelet and the primary level from the series, whatever its units."""

import functools

import numpy as np
import pywt
from scipy.ndimage import convolve1d

from wavepos.series.grid import Series
from wavepos.series.measures import roughness, without_peaks
from wavepos.wavelets.basis import DEFAULT_WAVELET, WaveletBasis, layout_of, usual_primary_level

#: Haar must win by a margin: it loses more on a smooth signal than it gains on steps.
HAAR_MARGIN = 0.95
#: A smooth series gets level 0 up to this length. A longer one would gain little and mix slowly.
LONGEST_SMOOTH = 128


def choose_bases(
    series: Series,
    wavelet: str | None = None,
    primary_level: int | None = None,
    boundary: str = "open",
    shifts: int = 1,
    *,
    pinned: bool = False,
) -> list[WaveletBasis]:
    """Return `shifts` bases, the first unshifted.

    A shift by the scaling functions' spacing gives the first basis again. So further bases take
    a lower primary level, unless it is named or `pinned`, or already 0: then they repeat.
    """
    lowering = primary_level is None and not pinned
    wavelet = choose_wavelet(series.edge) if wavelet is None else wavelet
    primary_level = choose_primary_level(series, pinned) if primary_level is None else primary_level
    basis = functools.partial(WaveletBasis, series.sites.count, wavelet, x=series.sites)
    bases = [basis(primary_level, boundary)]
    level, spacing = primary_level, layout_of(bases[0]).spacing
    for index in range(1, shifts):
        if index == spacing and lowering and level > 0:
            level, spacing = level - 1, 2 * spacing
        # Eight multiples of 1 + 8 + 64 + … spread evenly modulo every power of two.
        bases.append(basis(level, boundary, index * 0o1111111 % spacing))
    return bases


def choose_wavelet(data: np.ndarray) -> str:
    """Return "haar" if the floor of `data` is plainly sparser in it than in the default wavelet.

    Spikes of noise are sparse in Haar too, and in a long series they would outvote the signal.
    So the minima of pairs, of fours and so on each get an equal say, down to 64 points.
    """
    floors = [_bridged(data)]
    while floors[-1].size >= 128:
        floors.append(np.minimum(floors[-1][:-1:2], floors[-1][1::2]))
    ratio = np.mean([_cost_ratio(floor) for floor in floors])
    return "haar" if ratio < HAAR_MARGIN else DEFAULT_WAVELET


def choose_primary_level(series: Series, pinned: bool = False) -> int:
    """Return the usual level for the length, or less for a short, smooth series or a long gap.

    Scaling coefficients are not shrunk. So a smooth series wants few, and none may fit in a gap.
    Any other series keeps them: with fewer, its narrow peaks are sooner taken for noise.
    """
    y, seen = series.edge, ~np.isnan(series.edge)
    level = usual_primary_level(y.size)
    # A prior given level by level must mean the same for the next series of this length.
    if y.size <= LONGEST_SMOOTH and not pinned:
        # The largest of n exponential errors is about log n times their mean.
        largest = np.abs(
            _details(_bridged(series.sign * y), DEFAULT_WAVELET, (y.size - 1).bit_length() - level)
        ).max()
        if largest < np.log(seen.sum()) * series.roughness:
            return 0
    return min(level, highest_level(series))


def highest_level(series: Series) -> int:
    """Return the highest primary level at which no scaling function fits in a gap."""
    sites = series.sites
    places = sites.node_places[~np.isnan(series.edge)]
    gaps = np.diff(places, prepend=-1, append=sites.length) - 1
    gaps[[0, -1]] *= 4  # at an end, only one side holds the signal
    return max(0, (sites.length - 1).bit_length() - int(gaps.max()).bit_length())


def _cost_ratio(data: np.ndarray) -> float:
    """Return Σ log(1 + (3d/s)²) over Haar's details d, divided by that over the default's."""
    floor = without_peaks(data, 2)
    if np.ptp(floor) == 0:
        return 1.0
    scaled = 3 * floor / roughness(data)
    levels = (data.size - 1).bit_length() - usual_primary_level(data.size)
    # One basis holds half of the finest level's shifts, a quarter of the next, and so on.
    shares = 0.5 ** np.arange(1, levels + 1)
    haar, default = (
        shares @ np.log1p(_details(scaled, wavelet, levels) ** 2).sum(axis=1)
        for wavelet in ("haar", DEFAULT_WAVELET)
    )
    return float(haar / default)


def _details(y: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """Return the details at every shift, a row a level from fine to coarse.

    ``pywt.swt`` would do, but for joining the ends and refusing most lengths.
    """
    low, high = pywt.Wavelet(wavelet).filter_bank[:2]
    rows = np.empty((levels, y.size))
    for level in range(levels):
        spread = np.zeros((2, (len(low) - 1) * 2**level + 1))
        spread[:, :: 2**level] = low, high
        y, rows[level] = (convolve1d(y, taps, mode="mirror") for taps in spread)
    return rows


def _bridged(y: np.ndarray) -> np.ndarray:
    """Return `y` about its median, with straight lines across its gaps."""
    seen = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(y.size), seen, y[seen] - np.median(y[seen]))
