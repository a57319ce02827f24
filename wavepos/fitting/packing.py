"""Packs draws as ``pm.sample`` would for the same model."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from wavepos.fitting.results import Request
from wavepos.modelling.blocks import observation_labels
from wavepos.support.compat import from_groups
from wavepos.wavelets.basis import WaveletBasis

#: Any other vector has a value for each level.
_DIMENSIONS = {
    "f": "position",
    "noise_size": "position",
    "size_steps": "knot",
    "theta": "coefficient",
    "theta_latent": "coefficient",
}


def as_idata(
    request: Request,
    basis: WaveletBasis,
    draws: dict[str, np.ndarray],
    acceptance: np.ndarray,
    sweeps: int,
) -> Any:
    """Return the groups, variables and dimensions of ArviZ's container."""
    series, positions, axes = request.series, request.observations.coordinates(), ("chain", "draw")
    variables = {
        name: ((*axes, _DIMENSIONS.get(name, "level"))[: each.ndim], each)
        for name, each in draws.items()
    }
    posterior, labels = xr.Dataset(variables), {"position": positions, "level": list(basis.levels)}
    coordinates = {
        name: labels.get(str(name), np.arange(size)) for name, size in posterior.sizes.items()
    }
    attributes = {
        "inference_library": "pymc",
        "inference_library_version": pm.__version__,
        "sweeps": sweeps,
    }
    samples = {axis: coordinates[axis] for axis in axes}
    observed = {"y": ("observation", series.y[series.observed])}
    return from_groups(
        {
            "posterior": xr.Dataset(variables, coordinates, attributes),
            "sample_stats": xr.Dataset(
                {"acceptance_rate": (axes, acceptance)}, samples, attributes
            ),
            "observed_data": xr.Dataset(
                observed, {"observation": observation_labels(series, positions)}
            ),
        }
    )
