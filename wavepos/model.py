"""The whole model of one series."""

import warnings
from typing import Any

import numpy as np
import pymc as pm

from wavepos.arguments import sign_of
from wavepos.basis import WaveletBasis
from wavepos.blocks import declare_noise, declare_signal
from wavepos.choice import choose_bases
from wavepos.noises import Likelihood, Noise
from wavepos.notices import WaveposWarning
from wavepos.positions import Observations
from wavepos.posterior import Posterior
from wavepos.priors import Prior, SignalPrior
from wavepos.series import without_peaks
from wavepos.start import feasible_start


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
        As in `denoise`.

    Returns
    -------
    pymc.Model
        It holds "theta", the signal "f", the observed "y" and the learned parameters.
    """
    observations = Observations.read(y, x)
    if observations.notice:
        warnings.warn(observations.notice, WaveposWarning, stacklevel=2)
    values = observations.on_grid()
    [basis] = choose_bases(
        values, wavelet, primary_level, boundary, sign=sign_of(side), prior=prior
    )
    posterior = posterior_of(values, basis, noise, prior, side)
    return model_of(posterior, observations.coordinates())


def posterior_of(
    y: np.ndarray, basis: WaveletBasis, noise: Noise | None, prior: Prior | None, side: str
) -> Posterior:
    """Bind a noise and a prior to a series on its grid."""
    likelihood = Likelihood.bind(noise, y, side)
    posterior = Posterior(SignalPrior.bind(prior, basis, y), likelihood)
    if not posterior.heavy_tailed:
        return posterior
    # The data's largest coefficients are then spikes of noise, and say nothing of the signal's.
    guide = likelihood.sign * without_peaks(likelihood.sign * y, 5)
    return Posterior(SignalPrior.bind(prior, basis, y, guide), likelihood)


def model_of(posterior: Posterior, positions: np.ndarray) -> pm.Model:
    """Return the PyMC model whose posterior is `posterior`."""
    signal = posterior.signal
    start = feasible_start(posterior, posterior.values, posterior.data())
    with pm.Model(coords={"position": positions}, model=None) as model:
        theta = declare_signal("theta", signal, start + np.sign(start) * signal.flat)
        f = pm.Deterministic("f", signal.basis.synthesize(theta), dims="position")
        declare_noise("y", f, posterior.likelihood, positions)
    return model
