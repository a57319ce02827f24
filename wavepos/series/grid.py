"""A series on its grid."""

import functools
from dataclasses import dataclass

import numpy as np

from wavepos.series.measures import roughness


@dataclass(frozen=True)
class Series:
    """The data y = f + sign·e, with NaN where unobserved. The kernels see f − centre."""

    y: np.ndarray
    sign: float
    centre: float

    @classmethod
    def of(cls, y: np.ndarray, sign: float) -> "Series":
        """Centre `y` on its median."""
        return cls(y, sign, float(np.nanmedian(y)))

    @functools.cached_property
    def observed(self) -> np.ndarray:
        """Which points have a value."""
        return ~np.isnan(self.y)

    @functools.cached_property
    def roughness(self) -> float:
        """A guess at the size of the noise."""
        return roughness(self.y)

    @property
    def centred(self) -> np.ndarray:
        """The values about the centre."""
        return self.y - self.centre

    @property
    def folded(self) -> np.ndarray:
        """The same, turned so that the noise is positive."""
        return self.sign * self.centred

    def restore(self, f: np.ndarray) -> np.ndarray:
        """Put the centre back into `f`, in place."""
        f += self.centre
        return f
