"""Bayesian wavelet shrinkage for signals under one-sided noise.

The names in ``__all__`` are the public interface. All else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wavepos import classical, datasets, study
    from wavepos.fitting.batch import denoise_many
    from wavepos.fitting.denoising import denoise
    from wavepos.fitting.fit import Fit, load
    from wavepos.laws.flexible import FlexibleNoise
    from wavepos.laws.noises import (
        ExponentialNoise,
        GammaNoise,
        HalfNormalNoise,
        LognormalNoise,
        LomaxNoise,
        Noise,
    )
    from wavepos.laws.priors import BetaPrior, LogisticPrior, Prior
    from wavepos.modelling.blocks import free_wavelets, one_sided, spike_and_slab
    from wavepos.modelling.model import build_model
    from wavepos.sampling.steps import RAM, Sweep
    from wavepos.support.notices import ConvergenceWarning, WaveposWarning
    from wavepos.tables import read_series
    from wavepos.terms.causes.written import Curve, Groups, Linear, Season
    from wavepos.wavelets.basis import WaveletBasis

__version__ = "0.4.0"
__all__ = [
    "RAM",
    "BetaPrior",
    "ConvergenceWarning",
    "Curve",
    "ExponentialNoise",
    "Fit",
    "FlexibleNoise",
    "GammaNoise",
    "Groups",
    "HalfNormalNoise",
    "Linear",
    "LogisticPrior",
    "LognormalNoise",
    "LomaxNoise",
    "Noise",
    "Prior",
    "Season",
    "Sweep",
    "WaveletBasis",
    "WaveposWarning",
    "build_model",
    "classical",
    "datasets",
    "denoise",
    "denoise_many",
    "free_wavelets",
    "load",
    "one_sided",
    "read_series",
    "spike_and_slab",
    "study",
]

_HOMES = {
    "support": ("notices",),
    "wavelets": ("basis",),
    "laws": ("noises", "flexible", "priors"),
    "terms": ("causes.written",),
    "modelling": ("blocks", "model"),
    "sampling": ("steps",),
    "fitting": ("fit", "denoising", "batch"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that ``wavepos --help`` does not wait for PyMC."""
    if name not in __all__:
        raise AttributeError(f"module 'wavepos' has no attribute {name!r}")
    if name in ("classical", "datasets", "study"):
        return importlib.import_module(f"wavepos.{name}")
    if name == "read_series":
        return importlib.import_module("wavepos.tables").read_series
    # All at once: whoever builds a model needs the steps registered.
    for home in (f"{folder}.{name}" for folder, names in _HOMES.items() for name in names):
        found = vars(importlib.import_module(f"wavepos.{home}"))
        globals().update({key: found[key] for key in __all__ if key in found})
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
