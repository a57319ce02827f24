"""What a fit consists of."""

from typing import Any, NamedTuple

import numpy as np

from wavepos.fitting.convergence import Diagnostics
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.series.positions import Observations
from wavepos.wavelets.basis import WaveletBasis


class BasisResults(NamedTuple):
    """The posterior on one basis."""

    basis: WaveletBasis
    idata: Any
    diagnostics: Diagnostics  # of f, on the grid
    disagreement: str | None  # None if the chains have converged
    noise_check: NoiseCheck


class Results(NamedTuple):
    """A whole fit. A noise or a prior that a file could not hold is just its description."""

    observations: Observations
    parts: list[BasisResults]
    noise: Noise | str
    prior: Prior | str
    side: str
    notices: list[str]

    def warnings(self) -> list[str]:
        """Return the notices, then one about convergence for all the bases."""
        found = [part.disagreement for part in self.parts if part.disagreement]
        if found and len(self.parts) > 1:
            found = [f"In {len(found)} of {len(self.parts)} bases: {found[0]}"]
        return [*self.notices, *found]

    def description(self) -> list[tuple[str, str]]:
        """Return the labelled lines of a fit's repr."""
        basis, posterior = self.parts[0].basis, self.parts[0].idata.posterior
        unobserved = (~self.observations.on_grid(self.side).observed).sum()
        series = f"{self.observations.name}, {basis.length} points, {unobserved} unobserved"
        levels = f"levels {basis.levels[0]} to {basis.levels[-1]}"
        r_hat, ess = zip(*(part.diagnostics for part in self.parts), strict=True)
        verdict = "NO" if any(part.disagreement for part in self.parts) else "yes"
        return [
            ("wavepos fit", f"{series}, {self.side} side"),
            ("noise", str(self.noise)),
            *((name, _estimate(each)) for name, each in posterior.items() if each.ndim == 2),
            ("prior", str(self.prior)),
            ("basis", f"{basis.wavelet}, {levels}, {basis.boundary}, shifts={len(self.parts)}"),
            ("draws", f"{posterior.sizes['chain']} chains of {posterior.sizes['draw']}"),
            ("converged", f"{verdict} (worst R-hat {np.max(r_hat):.3f}, ESS {np.min(ess):.0f})"),
            *(("warning", each) for each in self.warnings()),
        ]


def _estimate(draws: Any) -> str:
    lower, upper = np.quantile(draws, [0.05, 0.95])
    return f"{draws.mean().item():.3g} (90% from {lower:.3g} to {upper:.3g})"
