"""Packs draws as ``pm.sample`` would for the same model."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from wavepos.fitting.results import Request
from wavepos.modelling.blocks import observation_labels
from wavepos.support.compat import from_groups

#: Any other vector has a value for each level.
_DIMENSIONS = {
    "f": "position",
    "noise_size": "position",
    "size_steps": "knot",
    "theta": "coefficient",
    "theta_latent": "coefficient",
    "theta_place": "waveform",
    "theta_width": "waveform",
}


def as_idata(
    request: Request,
    draws: dict[str, np.ndarray],
    acceptance: np.ndarray,
    sweeps: int,
    first_level: int = 0,
    windowed: Collection[str] = (),
) -> Any:
    """Return the groups, variables and dimensions of ArviZ's container.

    The `windowed` variables have an axis for the windows of a long series.
    """
    series, positions, axes = request.series, request.observations.coordinates(), ("chain", "draw")
    variables = {
        name: (
            (*axes, *["window"] * (name in windowed), _DIMENSIONS.get(name, "level"))[: each.ndim],
            each,
        )
        for name, each in draws.items()
    }
    coordinates = {
        name: positions if name == "position" else np.arange(size) + first_level * (name == "level")
        for name, size in xr.Dataset(variables).sizes.items()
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
