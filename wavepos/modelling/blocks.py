"""The signal and the noise as terms of a PyMC model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.graphs import evaluate, independent
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import Law, Setting, from_latent
from wavepos.laws.priors import Prior
from wavepos.series.grid import Series
from wavepos.series.sites import Sites
from wavepos.series.values import read_values
from wavepos.support.arguments import sign_of
from wavepos.wavelets.basis import WaveletBasis, layout_of
from wavepos.wavelets.layout import Layout

#: Never a bare name, which ``register_rv`` would take letter by letter.
Dims: TypeAlias = tuple[str, ...]


class CoefficientBlock(NamedTuple):
    """What the latent variable's operation remembers, for the step method to find."""

    prior: CoefficientPrior
    start: np.ndarray


def spike_and_slab(
    name: str, basis: WaveletBasis, prior: Prior | None = None, *, data: Any, side: str = "lower"
) -> Any:
    """Declare wavelet coefficients θ in the current model, with details α δ₀ + (1 − α) g.

    The free variable is ``{name}_latent``. It has a flat stretch of probability α that maps to
    θ = 0, so its density is an ordinary one and any sampler finds the point mass. The prior's
    learned parameters are declared too. For a second signal, use a nested ``pm.Model("name")``.

    Parameters
    ----------
    name : str
        The name of θ.
    basis : WaveletBasis
    prior : Prior, optional
        By default ``LogisticPrior()``.
    data : array_like
        The series. It scales the weak priors, and gives m(j) and the starting point.
    side : {"lower", "upper"}
        On which side of the data the signal starts.

    Returns
    -------
    TensorVariable
        θ. The signal is ``basis.synthesize(theta)``, or ``basis.matrix.T @ theta``.
    """
    (y, remainder, _), places = read_values(fixed("data", data)), layout_of(basis).places
    if y.size != basis.length:
        raise ValueError(f"data has {y.size} points, but the basis is for {basis.length}.")
    series = _series(y, remainder, side, places, basis.boundary)
    bound = CoefficientPrior.bind(prior, basis, series)
    height = series.sign * (np.nanmin(series.folded) - series.roughness)
    return declare_coefficients(name, bound, height * bound.layout.constant)


def one_sided(
    name: str,
    location: Any,
    noise: Noise | None = None,
    *,
    observed: Any,
    side: str = "lower",
    dims: str | Sequence[str] | None = None,
) -> Any:
    """Declare the data y = location + e in the current model, with independent e > 0.

    The noise's learned parameters are declared too.

    Parameters
    ----------
    name : str
        The name of the observed variable. It holds the points that are not missing.
    location : TensorVariable
        The signal, and any terms added to it, at every point.
    noise : Noise, optional
        By default ``ExponentialNoise()``.
    observed : array_like
        The series, with NaN at unobserved points. It cannot be a ``pm.Data``.
    side : {"lower", "upper"}
        With "upper", y = location − e.
    dims : str, optional
        The model's dimension along the series. If points are missing, the observed variable
        gets the labels of the others, as ``{name}_{dims}``. By default they are numbered, as
        "observation", or as ``{name}_observation`` if the model means something else by that.

    Returns
    -------
    TensorVariable
        The observed variable.
    """
    y, remainder, _ = read_values(fixed("observed", observed))
    # Without the signal's positions, a slope over uneven gaps would pass for noise.
    blocks = map(block_of, ancestors([pt.as_tensor(location)]))
    known = (each.prior.places for each in blocks if isinstance(each, CoefficientBlock))
    places = next((each for each in known if each.size == y.size), np.arange(float(y.size)))
    likelihood = bind_noise(noise, _series(y, remainder, side, places, "open"))
    if dims is None:
        return declare_noise(name, location, likelihood, np.arange(y.size))
    model, (dimension, *others) = pm.modelcontext(None), [dims] if isinstance(dims, str) else dims
    if dimension not in model.coords:
        model.add_coord(dimension, np.arange(y.size))
    if others or evaluate(model.dim_lengths[dimension], {}) != y.size:
        raise ValueError(f"dims must be one dimension of length {y.size}, but is {dims!r}.")
    labels = np.fromiter(model.coords[dimension] or range(y.size), dtype=object)
    return declare_noise(name, location, likelihood, labels, dimension, dimension)


def fixed(argument: str, series: Any) -> Any:
    """Return `series`, or say why it may not be a variable of a model."""
    if isinstance(series, Variable):
        raise TypeError(
            f"{argument} must be an array, not a pm.Data or another tensor. The series sets the "
            "default priors and which points are missing, so pm.set_data could not change it. "
            "Pass its values, and build a new model for new data."
        )
    return series


def declare_coefficients(
    name: str, prior: CoefficientPrior, start: np.ndarray, prefix: str = ""
) -> Any:
    """Declare θ. `start` is the latent variable's starting value; `prefix` names the parameters."""
    model, layout = pm.modelcontext(None), prior.layout
    level = add_dimension(name, model.name_for("level"), list(layout.levels))
    coefficient = add_dimension(name, model.name_for("coefficient"), np.arange(layout.size))
    shape = (len(layout.levels),)
    parameters = [
        _declare(prefix + key, each, shape, level) for key, each in prior.settings.items()
    ]
    latent = pm.CustomDist(
        f"{name}_latent",
        *parameters,
        dist=lambda *given: _draw_latent(prior, *given[:-1]),
        logp=lambda value, *given: _latent_logp(prior, value, *given),
        support_point=lambda *_: pt.as_tensor(start),
        signature=",".join(["(l)"] * len(parameters)) + "->(k)",
        class_name="SpikeAndSlab",
        dims=coefficient,
    )
    _claim(latent, CoefficientBlock(prior, start))
    return pm.Deterministic(name, coefficients(prior, latent), dims=coefficient)


def coefficients(prior: CoefficientPrior, latent: Any) -> Any:
    """Return θ in the data's own units."""
    return prior.restore(prior.from_latent(latent))


def declare_noise(
    name: str,
    location: Any,
    likelihood: Likelihood,
    positions: np.ndarray,
    nodes: str | None = None,
    rows: str | None = None,
) -> Any:
    """Declare the observed variable. `nodes` and `rows` name the dimensions of `location` and y."""
    model, series = pm.modelcontext(None), likelihood.series
    location, sign = pt.as_tensor(location), series.sign
    if location.type.shape not in ((None,), (series.sites.count,)):
        raise ValueError(
            f"location must be a vector as long as the data ({series.sites.count}), "
            f"but its shape is {location.type.shape}."
        )
    seen = series.sites.node[series.observed]
    if rows and series.observed.all():
        observation: Dims = (rows,)
    else:
        labels = observation_labels(series, positions)
        observation = add_dimension(name, rows or model.name_for("observation"), labels)
    parameters = declare_parameters(name, likelihood)
    for key, each in likelihood.derived(parameters).items():
        pm.Deterministic(key, each, dims=nodes and (nodes,))

    observed = pm.CustomDist(
        name,
        location,
        *parameters.values(),
        dist=lambda location, *given: location[seen] + sign * likelihood.simulate(*given[:-1]),
        logp=lambda y, location, *given: (
            likelihood.log_density(sign * (y - location[seen]), *given)
            + likelihood.log_walls(location, *given)
        ),
        signature=",".join(["(n)", *("(k)" if each.ndim else "()" for each in parameters.values())])
        + "->()",
        class_name="OneSided",
        observed=series.y[series.observed],
        dims=observation,
    )
    _claim(observed, likelihood)
    return observed


def declare_parameters(name: str, likelihood: Likelihood, windows: int = 0) -> dict[str, Any]:
    """Declare the noise's learned parameters, for each of any `windows`; return all of them."""
    model, given, spiked = pm.modelcontext(None), {}, {}
    # Models that were written before the noise had a rise may have one of their own.
    taken = model.name_for("rise") in {*model.named_vars, *model.coords}
    labels = {key: key for key in likelihood.settings} | ({"rise": "noise_rise"} if taken else {})
    for key, each in likelihood.settings.items():
        shape, dims = likelihood.shape_of(key), ("window",) * bool(windows)
        dims += add_dimension(name, model.name_for("knot"), np.arange(*shape)) if shape else ()
        shape = (windows,) * bool(windows) + shape
        if isinstance(each, Law) and each.spike:
            start, spiked[key] = likelihood.initial.get(key, each.flat), dims or None
            given[key] = _declare_spiked(labels[key], each, start, shape, spiked[key])
        else:
            given[key] = _declare(labels[key], each, shape, dims or None)
    given = likelihood.in_effect(given)
    return given | {
        key: pm.Deterministic(labels[key], given[key], dims=dims) for key, dims in spiked.items()
    }


def _declare_spiked(name: str, law: Law, start: np.ndarray, shape: Any, dims: Dims | None) -> Any:
    """Declare a latent variable whose flat stretch holds the law's spike; return its value."""
    flat = np.full(shape, law.flat)

    def draw(_: Any, size: Any) -> Any:
        value = change_dist_size(law.distribution(), flat.shape)
        u = pm.Uniform.dist(-1, 1, size=flat.shape) / law.spike
        return pt.switch(abs(u) < 1, u * flat, value + pt.sign(value) * flat)

    def logp(latent: Any, _: Any) -> Any:
        slab = pm.logp(law.distribution(), from_latent(latent, flat), warn_rvs=False)
        return pt.switch(
            abs(latent) < flat, np.log(law.spike / (2 * flat)), np.log1p(-law.spike) + slab
        )

    latent = pm.CustomDist(
        f"{name}_latent",
        flat,
        dist=draw,
        logp=logp,
        support_point=lambda *_: pt.as_tensor(flat + start),
        class_name="Spiked",
        dims=dims,
    )
    return from_latent(latent, flat)


def observation_labels(series: Series, positions: np.ndarray) -> np.ndarray:
    """Return the observed rows' positions, or their numbers if some share one."""
    rows = np.flatnonzero(series.observed)
    return rows if series.sites.repeated else positions[rows]


def _series(y: np.ndarray, remainder: Any, side: str, places: np.ndarray, boundary: str) -> Series:
    """Return a series with a node for each point, as a user's location has, even if x repeats."""
    distinct, node = np.unique(places, return_inverse=True)
    series = Series.of(y, sign_of(side), Sites(node, distinct, distinct), remainder, boundary)
    return replace(series, sites=Sites(np.arange(y.size), places, places))


def add_dimension(owner: str, name: str, labels: Any) -> Dims:
    """Add a dimension, under its block's name as well if the model has another use for `name`."""
    model = pm.modelcontext(None)
    if name in model.named_vars or not np.array_equal(model.coords.get(name, labels), labels):
        name = model.name_for(f"{owner}_{model.name_of(name)}")
    model.add_coord(name, labels)
    return (name,)


def _declare(name: str, setting: Setting, shape: tuple[int, ...], dims: Dims | None) -> Any:
    if isinstance(setting, Law):
        distribution = change_dist_size(setting.distribution(), shape)
        return pm.modelcontext(None).register_rv(distribution, name, dims=dims)
    if isinstance(setting, np.ndarray):
        return pt.as_tensor(np.full(shape, setting))
    return setting if setting.ndim == len(shape) else pt.full(shape, setting)


def _claim(variable: Any, block: CoefficientBlock | Likelihood) -> None:
    """Mark a block, and the variables above it, whose gradients would lead NUTS into the walls."""
    # Each CustomDist has a class of its own, which outlives copies of the model.
    type(variable.owner.op).wavepos_block = block
    for each in set(ancestors([variable])).intersection(pm.modelcontext(None).free_RVs):
        for carrier in _carriers(each):
            carrier.tag.wavepos_walled = True


def block_of(variable: Any) -> CoefficientBlock | Likelihood | None:
    """Return the block that declared a variable, if one did."""
    return getattr(getattr(variable.owner, "op", None), "wavepos_block", None)


def is_walled(variable: Any) -> bool:
    """Return whether a block has marked a random variable."""
    return any(getattr(each.tag, "wavepos_walled", False) for each in _carriers(variable))


def _carriers(variable: Any) -> list[Any]:
    """Return a variable and its generators, which keep their tags when a model is rebuilt."""
    inputs = getattr(variable.owner, "inputs", [])
    return [variable, *(each for each in inputs if isinstance(each.type, RandomType))]


def _spike_weight(layout: Layout, alpha: Any, persistence: Any, active: Any) -> Any:
    """Return each coefficient's probability of being zero, given which are `active`."""
    favoured = active[layout.parent] & (layout.parent >= 0)
    return alpha[layout.band] * (1 - persistence[layout.band] * favoured)


def _slab(prior: CoefficientPrior, parameters: Sequence[Any]) -> Any:
    layout = prior.layout
    return independent(prior.slab, [each[layout.band] for each in parameters], layout.size)


def _latent_logp(
    prior: CoefficientPrior, latent: Any, alpha: Any, persistence: Any, *slab: Any
) -> Any:
    active = abs(latent) >= prior.flat
    spike = _spike_weight(prior.layout, alpha, persistence, active)
    on = pt.log1p(-spike) + pm.logp(_slab(prior, slab), prior.from_latent(latent), warn_rvs=False)
    off = pt.log(spike / (2 * np.where(prior.flat > 0, prior.flat, 1.0)))
    on = pt.switch(prior.crowded(active), -np.inf, on)
    scaling = pm.logp(pm.Normal.dist(0, prior.scaling_sd), latent)
    return pt.switch(prior.layout.level < 0, scaling, pt.switch(active, on, off)).sum()


def _draw_latent(prior: CoefficientPrior, alpha: Any, persistence: Any, *slab: Any) -> Any:
    layout = prior.layout
    chance, active = pm.Uniform.dist(0, 1, size=layout.size), pt.zeros(layout.size, dtype=bool)
    ancestor = np.arange(layout.size)
    while ancestor.size:  # each pass settles one more generation
        ancestor = layout.parent[ancestor][layout.parent[ancestor] >= 0]
        active = chance >= _spike_weight(layout, alpha, persistence, active)
    active, theta = active & ~prior.crowded(active), _slab(prior, slab)
    on = theta + pt.sign(theta) * prior.flat
    off = pm.Uniform.dist(-1, 1, size=layout.size) * prior.flat
    scaling = pm.Normal.dist(0, prior.scaling_sd, size=layout.size)
    return pt.switch(layout.level < 0, scaling, pt.switch(active, on, off))
