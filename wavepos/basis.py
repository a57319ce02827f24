"""The orthonormal discrete wavelet transform of a series of any length."""

import functools
import itertools
from typing import Any

import numpy as np
import pywt
from pytensor.graph.basic import Variable

from wavepos.arguments import one_of, whole_number
from wavepos.kernels.waveforms import Waveforms
from wavepos.transform import Transform, transform_rows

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
    ) -> None:
        self.length = whole_number("length", length, 2)
        finest = (self.length - 1).bit_length() - 1
        if primary_level is None:
            primary_level = usual_primary_level(self.length)
        self.primary_level = whole_number("primary_level", primary_level, 0)
        if self.primary_level > finest:
            raise ValueError(
                f"primary_level={primary_level} leaves no details in {length} points. "
                f"Use {finest} or less."
            )
        taps = orthonormal_wavelet(wavelet).dec_len
        self.wavelet = wavelet
        self.boundary = one_of("boundary", boundary, ("open", "periodic"))
        self.shift = whole_number("shift", shift, 0)
        self.levels = range(self.primary_level, finest + 1)

        self._block = 2 ** len(self.levels)
        padding = taps - 1 if boundary == "open" else 0
        self._frame = (-(-self.length // self._block) + padding) * self._block
        self._lay_out_rows()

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

    def _transform(self, values: Any, inverse: bool) -> Any:
        if isinstance(values, Variable):
            return Transform(inverse, self.length)(values, self._constant, *self._waveforms)
        values, given = np.require(values, float, ["C", "W"]), self.size if inverse else self.length
        if values.shape[-1:] != (given,):
            raise ValueError(f"{self} needs {given} values, but the shape is {values.shape}.")
        rows = values.reshape(-1, given)
        out = transform_rows(inverse, self.length, rows, self._constant, self._waveforms)
        return out.reshape(*values.shape[:-1], out.shape[-1])

    def _empirical(self, y: np.ndarray) -> np.ndarray:
        """Return the coefficients of `y` with straight lines across its gaps and the padding."""
        seen = np.flatnonzero(~np.isnan(y))
        frame = np.interp(np.arange(self._frame), seen + self.shift, y[seen], period=self._frame)
        bands = []
        for _ in self.levels:
            frame, details = pywt.dwt(frame, self.wavelet, "periodization")
            bands.append(details)
        return np.concatenate([frame, *reversed(bands)])[self._kept]

    def _band_waveforms(self) -> list[tuple[int, np.ndarray]]:
        """Return each band's spacing, and its first waveform on the whole frame."""
        spacings = [self._block, *(self._block >> j for j in range(len(self.levels)))]
        bands = []
        for band, spacing in enumerate(spacings):
            unit = np.eye(1, self._frame // spacing)[0]
            pair = (None, unit) if band else (unit, None)
            shape = pywt.idwt(*pair, self.wavelet, "periodization")
            while shape.size < self._frame:
                shape = pywt.idwt(shape, None, self.wavelet, "periodization")
            bands.append((spacing, np.roll(shape, -self.shift)))
        return bands

    def _lay_out_rows(self) -> None:
        """Find the rows that touch the series: their waveforms, levels, centres and parents."""
        n, frame = self.length, self._frame
        pool, rows, centres = np.empty(0), [], []
        for spacing, shape in self._band_waveforms():
            first, width = _support(shape)
            stretch = np.roll(shape, -first)[:width]
            begin = (first + spacing * np.arange(frame // spacing)) % frame
            centres.append((begin + np.arange(width) @ stretch**2) % frame)
            wraps = (begin < n) & (begin + width > frame)
            start = np.where(begin < n, begin, 0)
            skipped = np.where(begin < n, 0, frame - begin)
            length, offset = np.minimum(width - skipped, n - start), pool.size + skipped
            # A row that wraps is stored whole, so that every row is one stretch.
            whole = [np.roll(shape, k * spacing)[:n] for k in np.flatnonzero(wraps)]
            start[wraps], length[wraps] = 0, n
            offset[wraps] = pool.size + width + n * np.arange(len(whole))
            pool = np.concatenate([pool, stretch, *whole])
            rows.append(np.stack([start, length, offset]))

        counts = [centre.size for centre in centres]
        start, length, offset = np.concatenate(rows, axis=1)
        kept = self._kept = length > 0
        self._waveforms = Waveforms(start[kept], length[kept], offset[kept], pool)
        self.size = int(kept.sum())
        self.level = np.repeat([-1, *self.levels], counts)[kept]
        self._band = np.maximum(self.level - self.primary_level, 0)  # indexes per-level values
        centre = np.concatenate(centres)[kept]
        self._centre = np.where(centre > (n + frame) / 2, centre - frame, centre)
        self._constant = np.where(self.level < 0, np.sqrt(self._block), 0.0)
        self._parent = _parents(centres, kept, frame)


def _support(shape: np.ndarray) -> tuple[int, int]:
    """Return the start and width of the shortest arc that holds all non-zero values."""
    nonzero = np.flatnonzero(shape)
    gaps = np.diff(nonzero, prepend=nonzero[-1] - shape.size)
    return int(nonzero[gaps.argmax()]), int(shape.size - gaps.max() + 1)


def _parents(centres: list[np.ndarray], kept: np.ndarray, frame: int) -> np.ndarray:
    """Return for each kept row the nearest row one level coarser, or −1 if it has none."""
    parents = [np.full(centres[0].size + centres[1].size, -1)]
    first = centres[0].size
    for coarse, fine in itertools.pairwise(centres[1:]):
        lag = round((fine[0] - coarse[0]) * fine.size / frame + 0.5)
        parents.append(first + (np.arange(fine.size) + lag) // 2 % coarse.size)
        first += coarse.size
    renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    return renumbered[np.concatenate(parents)][kept]
