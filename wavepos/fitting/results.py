"""What a fit was asked for, and what it consists of."""

from typing import Any, NamedTuple

import numpy as np

from wavepos.fitting.diagnostics import Diagnostics
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.series.grid import Series
from wavepos.series.positions import Observations
from wavepos.wavelets.basis import WaveletBasis


class Request(NamedTuple):
    """The data as given and as fitted, which is without the points set aside, and the model."""

    observations: Observations
    series: Series
    noise: Noise
    prior: Prior
    monotone: str | None


class BasisResults(NamedTuple):
    """The posterior on one basis, or over free waveforms."""

    basis: WaveletBasis | str  # for free waveforms, only the boundary
    idata: Any
    diagnostics: Diagnostics | None  # of f at the nodes; a pooled fit has none
    disagreement: str | None  # the warning of convergence
    noise_check: NoiseCheck
    inclusion: np.ndarray | None
    pooled: str | None = None  # what a fit that 0.2.0 saved was pooled from, in words
    agreement: str | None = None  # the figures of free waveforms' convergence, in words
    settled: bool = True  # false if 0.3.0 saved a fit that had not converged, and gave no warning


class Results(NamedTuple):
    """A whole fit. A noise or a prior that a file could not hold is just its description."""

    observations: Observations
    series: Series
    parts: list[BasisResults]
    noise: Noise | str
    prior: Prior | str
    notices: list[str]
    monotone: str | None = None
    version: int = 4  # the format whose model was sampled, which saving again does not change

    @property
    def converged(self) -> bool:
        """Whether the chains of every basis agree."""
        return all(part.settled and not part.disagreement for part in self.parts)

    def warnings(self) -> list[str]:
        """Return the notices, then one about convergence for all the bases."""
        found = [part.disagreement for part in self.parts if part.disagreement]
        if found and len(self.parts) > 1:
            found = [f"In {len(found)} of {len(self.parts)} bases: {found[0]}"]
        return [*self.notices, *found]
