"""The posterior of one series on one basis."""

from typing import NamedTuple

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.priors import Prior
from wavepos.laws.table import ParameterTable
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

    @property
    def tables(self) -> tuple[ParameterTable, ParameterTable]:
        """The parameters of the prior and of the noise."""
        return self.prior.table, self.likelihood.table
