"""The free waveforms as terms of a PyMC model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from wavepos.kernels.slots import FORMULAS
from wavepos.laws.free import FreePrior
from wavepos.laws.priors import Prior
from wavepos.modelling.blocks import add_dimension, declare_coefficients, fixed
from wavepos.series.positions import Observations


def free_wavelets(
    name: str,
    x: Any = None,
    prior: Prior | None = None,
    *,
    data: Any,
    side: str = "lower",
    dims: str | Sequence[str] | None = None,
) -> Any:
    """Declare the default's signal in the current model: waveforms of any place and width.

    It is f(x) = a + Σ θₖ ψₖ((x − placeₖ)/widthₖ), with θₖ ~ α δ₀ + (1 − α) g. Each ψ is a step, a
    line, a ramp, a bump, a cusp or a wavelet. The variables behind f are declared too, with names
    that begin with its own: ``{name}_theta``, ``{name}_alpha`` and so on.

    Parameters
    ----------
    name : str
        The name of f.
    x : array_like, optional
        The points' positions, in rising order. They may be scattered or repeated. By default
        they are evenly spaced.
    prior : Prior, optional
        By default ``LogisticPrior()``.
    data : array_like
        The series. It scales the weak priors, and gives the starting point.
    side : {"lower", "upper"}
        On which side of the data the signal starts.
    dims : str, optional
        The model's dimension that labels f.

    Returns
    -------
    TensorVariable
        f at each point.
    """
    data = fixed("data", data)
    observations = Observations.read(data, np.arange(np.size(data)) if x is None else x)
    if (np.diff(observations.slots) < 0).any():
        raise ValueError("x must be in rising order. Sort the rows by x first.")
    bound = replace(
        FreePrior.of(prior, observations.on_grid(side), "open"), points=observations.slots
    )
    f = signal_at_points(bound, *declare_waveforms(bound, f"{name}_"))
    return pm.Deterministic(name, f, dims=dims)


def declare_waveforms(prior: FreePrior, prefix: str = "") -> tuple[Any, Any, Any]:
    """Declare the heights, the places and the widths."""
    name, model = f"{prefix}theta", pm.modelcontext(None)
    theta = declare_coefficients(name, prior, prior.start, prefix)
    dims = add_dimension(name, model.name_for("waveform"), np.arange(prior.layout.smooth.sum()))
    place, width = (
        pm.Uniform(f"{name}_{each}", 0, 1, dims=dims, default_transform=None)
        for each in ("place", "width")
    )
    return theta, place, width


def signal_at_points(prior: FreePrior, theta: Any, place: Any, width: Any) -> Any:
    """Return f at the likelihood's own nodes, as a graph."""
    return signal(prior, theta, place, width)[prior.points]


def signal(prior: Any, theta: Any, place: Any, width: Any) -> Any:
    """Return f at the nodes, as a graph. Only the waveforms in use are worked out."""
    layout = prior.layout
    f = pt.cumsum(theta[: layout.length])
    if layout.margin:
        f += (theta[layout.length] - prior.trend[layout.length]) * layout.line + prior.series.line
    else:
        f -= theta[1 : layout.length].sum() * layout.x
    band, heights = layout.band[layout.smooth], theta[-int(layout.smooth.sum()) :]
    centre = layout.first[layout.smooth] + place * layout.cell[band]
    half = layout.half[band] * 2**width
    for kind in np.unique(layout.kind[band]):
        [used] = pt.nonzero(pt.neq(heights, 0) & (layout.kind[band] == kind))
        for turn in (0,) if layout.margin else (-1, 0, 1):
            u = (layout.x - turn - centre[used, None]) / half[used, None]
            shapes = FORMULAS[kind](u, pt.maximum(1 - abs(u), 0))
            f += (heights[used, None] * shapes).sum(axis=0)
    return f
