"""The whole model of one series."""

from typing import Any

import numpy as np
import pymc as pm

from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.free import FreePrior
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior, depends_on_levels
from wavepos.modelling.blocks import declare_coefficients, declare_noise, fixed
from wavepos.modelling.free import declare_waveforms, signal_at_points
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.start import feasible_start
from wavepos.series.positions import Observations
from wavepos.wavelets.choice import choose_bases


def build_model(
    y: Any,
    x: Any = None,
    *,
    noise: Noise | None = None,
    prior: Prior | None = None,
    wavelet: str | None = None,
    primary_level: int | None = None,
    boundary: str = "open",
    side: str = "lower",
) -> pm.Model:
    """Return the model y = Wᵀθ + e, ready for ``pm.sample()``.

    Parameters
    ----------
    y, x, noise, prior, wavelet, primary_level, boundary, side
        As in `denoise`, but the noise is by default ``ExponentialNoise()``.

    Returns
    -------
    pymc.Model
        It holds "theta", the signal "f", the observed "y" and the learned parameters.
    """
    observations = Observations.read(fixed("y", y), x)
    series = observations.on_grid(side, boundary)
    [basis] = choose_bases(
        series, wavelet, primary_level, boundary, pinned=depends_on_levels(prior)
    )
    posterior = Posterior.bind(bind_noise(noise, series), basis, prior)
    return model_of(posterior, observations.coordinates())


def model_of(posterior: Posterior, positions: np.ndarray) -> pm.Model:
    """Return the PyMC model whose posterior is `posterior`."""
    prior, series = posterior.prior, posterior.likelihood.series
    with pm.Model(coords={"position": positions}, model=None) as model:
        if isinstance(prior, FreePrior):
            f = signal_at_points(prior, *declare_waveforms(prior))
        else:
            start = feasible_start(posterior)
            theta = declare_coefficients("theta", prior, start + np.sign(start) * prior.flat)
            f = prior.basis.synthesize(theta)
            if series.slope and series.sites.places is not None:
                # Between the cells, the basis does not quite follow a line.
                f += series.line - prior.held_line
        f = pm.Deterministic("f", f, dims="position")
        declare_noise("y", f, posterior.likelihood, positions, "position")
    return model
