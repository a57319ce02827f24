"""The posterior of one series on one basis, or over free waveforms."""

from typing import NamedTuple

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.free import FreePrior
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.wavelets.basis import WaveletBasis


class Posterior(NamedTuple):
    """A prior and a likelihood. The PyMC graph and the kernels' target are two views of it."""

    prior: CoefficientPrior
    likelihood: Likelihood

    @classmethod
    def bind(cls, likelihood: Likelihood, basis: WaveletBasis, prior: Prior | None) -> "Posterior":
        """Put `prior` on `basis`, scaled by what the noise leaves of the series."""
        bound = CoefficientPrior.bind(prior, basis, likelihood.series, likelihood.guide())
        return cls(bound, likelihood)

    @classmethod
    def free(
        cls, noise: Noise, prior: Prior, series: Series, boundary: str, version: int = 4
    ) -> "Posterior":
        """Put `prior` on free waveforms. `version` is as in `bind_noise`."""
        return cls(
            FreePrior.of(prior, series, boundary, version), bind_noise(noise, series, version)
        )

    @property
    def tables(self) -> tuple[ParameterTable, ParameterTable]:
        """The parameters of the prior and of the noise."""
        return self.prior.table, self.likelihood.table
