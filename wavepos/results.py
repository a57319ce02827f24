"""What a fit consists of."""

from typing import Any, NamedTuple

from wavepos.basis import WaveletBasis
from wavepos.convergence import Diagnostics
from wavepos.noise_check import NoiseCheck
from wavepos.noises import Noise
from wavepos.positions import Observations
from wavepos.priors import Prior


class BasisResults(NamedTuple):
    """The posterior on one basis."""

    basis: WaveletBasis
    idata: Any
    diagnostics: Diagnostics  # of f, on the grid
    complaint: str | None  # None if the chains have converged
    noise_check: NoiseCheck


class Results(NamedTuple):
    """A whole fit. A noise or a prior that a file could not hold is just its description."""

    observations: Observations
    parts: list[BasisResults]
    noise: Noise | str
    prior: Prior | str
    side: str
    notices: list[str]
