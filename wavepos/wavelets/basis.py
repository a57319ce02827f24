"""The orthonormal discrete wavelet transform of a series of any length."""

import functools
from typing import Any

import numpy as np
import pywt
from pytensor.graph.basic import Variable

from wavepos.series.positions import distances_of
from wavepos.series.sites import Sites, place
from wavepos.support.arguments import one_of, whole_number
from wavepos.wavelets.layout import Layout
from wavepos.wavelets.transform import Transform

DEFAULT_WAVELET = "sym4"
LONGEST_DENSE = 4096


def orthonormal_wavelet(name: str) -> pywt.Wavelet:
    """Return the PyWavelets wavelet `name`, having checked its filters and not its label."""
    advice = "Use 'haar' or one of the db, sym and coif families, such as 'sym4'."
    if not isinstance(name, str) or name.lower() not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"Unknown wavelet {name!r}. {advice}")
    wavelet = pywt.Wavelet(name)
    low = np.array(wavelet.rec_lo)
    overlaps = np.correlate(low, low, "full")[low.size - 1 :: 2]
    overlaps[0] -= 1
    if np.abs(overlaps).max() > 1e-8 or not np.allclose(low[::-1], wavelet.dec_lo):
        raise ValueError(f"The transform of wavelet {name!r} is not orthonormal. {advice}")
    return wavelet


def usual_primary_level(length: int) -> int:
    """Return 4, or the nearest level that gives each scaling coefficient 4 to 256 points.

    With fewer there is little to shrink. With more, the walls leave a coarse coefficient so
    little room that the chains never arrive.
    """
    return max(0, min(4, length.bit_length() - 3), (length - 1).bit_length() - 8)


class WaveletBasis:
    """The orthonormal DWT matrix W, with θ = Wf and f = Wᵀθ.

    The rows of W are the scaling functions of the primary level J₀, then the wavelets of
    levels J₀ to J − 1, where J = ⌈log₂ n⌉. For a periodic series of 2^J points W is square,
    and Wf is ``pywt.wavedec(f, wavelet, "periodization")`` laid end to end. Otherwise the
    series is padded with unobserved points, and W keeps the series' columns and the rows
    that touch them. In every case WᵀW = I.

    Parameters
    ----------
    length : int
        The number of points n.
    wavelet : str
        An orthogonal PyWavelets wavelet.
    primary_level : int, optional
        J₀, the coarsest level of details. By default 4; less below 64 points, and J − 8
        above 4,096.
    boundary : {"open", "periodic"}
        "open" pads so far that no row wraps from one end to the other. "periodic" pads only
        up to a multiple of 2^(J − J₀).
    shift : int
        How many points the series is moved along the basis.
    x : array_like, optional
        The points' positions in rising order, if they are scattered or repeated. The rows then live
        on a finer grid and are read at each position, so WᵀW is no longer I.

    Attributes
    ----------
    size : int
        The number of coefficients.
    levels : range
        The detail levels, coarse to fine.
    level : ndarray
        The level of each coefficient, and −1 for a scaling coefficient.
    """

    def __init__(
        self,
        length: int,
        wavelet: str = DEFAULT_WAVELET,
        primary_level: int | None = None,
        boundary: str = "open",
        shift: int = 0,
        *,
        x: Any = None,
    ) -> None:
        self.length = whole_number("length", length, 2)
        cells, places = _grid_under(x, self.length)
        finest = (cells - 1).bit_length() - 1
        if primary_level is None:
            primary_level = usual_primary_level(cells)
        self.primary_level = whole_number("primary_level", primary_level, 0)
        if self.primary_level > finest:
            raise ValueError(
                f"primary_level={primary_level} leaves no details in {cells} points. "
                f"Use {finest} or less."
            )
        orthonormal_wavelet(wavelet)
        self.wavelet = wavelet
        self.boundary = one_of("boundary", boundary, ("open", "periodic"))
        self.shift = whole_number("shift", shift, 0)
        self.levels = range(self.primary_level, finest + 1)

        self._layout = Layout(cells, wavelet, self.levels, boundary, self.shift, places)
        self.size, self.level = self._layout.size, self._layout.level

    def __repr__(self) -> str:
        return (
            f"WaveletBasis({self.length}, {self.wavelet!r}, primary_level={self.primary_level}, "
            f"boundary={self.boundary!r}, shift={self.shift})"
        )

    @functools.cached_property
    def matrix(self) -> np.ndarray:
        """W as a dense array of shape ``(size, length)``, for up to 4,096 points."""
        if self.length > LONGEST_DENSE:
            raise ValueError(
                f"A dense W for {self.length:,} points needs "
                f"{self.size * self.length * 8 / 1e9:.1f} GB. Use analyze and synthesize."
            )
        return self.synthesize(np.eye(self.size))

    def analyze(self, f: Any) -> Any:
        """Return Wf, along the last axis of an array or for a PyTensor vector."""
        return self._transform(f, inverse=False)

    def synthesize(self, theta: Any) -> Any:
        """Return Wᵀθ, along the last axis of an array or for a PyTensor vector."""
        return self._transform(theta, inverse=True)

    def _transform(self, given: Any, inverse: bool) -> Any:
        layout, needed = self._layout, self.size if inverse else self.length
        if isinstance(given, Variable):
            return Transform(inverse, self.length)(given, layout.constant, *layout.waveforms)
        if np.shape(given)[-1:] != (needed,):
            raise ValueError(f"{self} needs {needed} values, but the shape is {np.shape(given)}.")
        return layout.transform(np.asarray(given), inverse)


def layout_of(basis: WaveletBasis) -> Layout:
    """Return the tables behind a basis, which are no part of its public interface."""
    return basis._layout


def _grid_under(x: Any, length: int) -> tuple[int, np.ndarray | None]:
    """Return the length of the grid, and where on it the points are if they are not the grid."""
    if x is None:
        return length, None
    if isinstance(x, Sites):
        return x.length, x.places
    slots, distance, places = place(distances_of(x, length))
    if (np.diff(slots) < 0).any():
        raise ValueError("x must be in rising order. Sort the rows by x first.")
    sites = Sites(slots, distance, places)
    return sites.length, sites.node_places[slots]
