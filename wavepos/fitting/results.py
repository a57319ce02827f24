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
    settled: bool = True  # whether they keep to the limits


class Results(NamedTuple):
    """A whole fit. A noise or a prior that a file could not hold is just its description."""

    observations: Observations
    series: Series
    parts: list[BasisResults]
    noise: Noise | str
    prior: Prior | str
    notices: list[str]
    monotone: str | None = None

    def warnings(self) -> list[str]:
        """Return the notices, then one about convergence for all the bases."""
        found = [part.disagreement for part in self.parts if part.disagreement]
        if found and len(self.parts) > 1:
            found = [f"In {len(found)} of {len(self.parts)} bases: {found[0]}"]
        return [*self.notices, *found]

    def description(self) -> list[tuple[str, str]]:
        """Return the labelled lines of a fit's repr."""
        first, series = self.parts[0], self.series
        basis, posterior = first.basis, first.idata.posterior
        points = series.y.size if series.sites.places is None else self.observations.y.size
        unobserved, side = points - series.observed.sum(), "lower" if series.sign > 0 else "upper"
        summary = (
            f"{self.observations.label}, {points} points, {unobserved} unobserved, {side} side"
        )
        if isinstance(basis, str):
            method, agreement = f"free waveforms, {basis}", first.agreement
            if "window" in posterior.dims:
                method += f", in {posterior.sizes['window']} windows"
        elif first.pooled:
            method, agreement = first.pooled.split("; ")
        else:
            levels = f"levels {basis.levels[0]} to {basis.levels[-1]}"
            method = f"{basis.wavelet}, {levels}, {basis.boundary}, shifts={len(self.parts)}"
            r_hat, ess = np.hstack([part.diagnostics or () for part in self.parts])
            agreement = f"worst R-hat {r_hat.max():.3f}, ESS {ess.min():.0f}"
        verdict = "yes" if first.settled else "not quite"
        verdict = "NO" if any(part.disagreement for part in self.parts) else verdict
        scalars = {
            name: each.to_numpy()
            for name, each in posterior.items()
            if each.dims[2:] in ((), ("window",)) and each.any() and not name.endswith("_latent")
        }
        return [
            ("wavepos fit", summary + f", {self.monotone}" * bool(self.monotone)),
            ("noise", str(self.noise)),
            *[("found", first.noise_check.findings)] * bool(first.noise_check.findings),
            *((name, _estimate(each)) for name, each in scalars.items()),
            ("prior", str(self.prior)),
            ("basis", method),
            ("draws", f"{posterior.sizes['chain']} chains of {posterior.sizes['draw']}"),
            ("converged", f"{verdict} ({agreement})"),
            *(("warning", each) for each in self.warnings()),
        ]


def _estimate(draws: np.ndarray) -> str:
    if draws.ndim > 2:
        means = draws.mean(axis=(0, 1))
        return f"from {means.min():.3g} to {means.max():.3g} over the windows"
    zero, rest = np.mean(draws == 0), draws[draws != 0]
    lower, upper = np.quantile(rest, [0.05, 0.95])
    text = f"{rest.mean():.3g} (90% from {lower:.3g} to {upper:.3g})"
    return f"zero in {zero:.0%} of the draws, else {text}" if zero >= 0.005 else text
