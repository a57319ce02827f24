"""The signal and the noise as terms of a PyMC model."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.graphs import is_random
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import Law, Setting
from wavepos.laws.priors import Prior
from wavepos.series.grid import Series
from wavepos.series.values import as_values
from wavepos.support.arguments import sign_of
from wavepos.wavelets.basis import WaveletBasis
from wavepos.wavelets.layout import Layout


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
    series = Series.of(as_values(data), sign_of(side))
    if series.y.size != basis.length:
        raise ValueError(f"data has {series.y.size} points, but the basis is for {basis.length}.")
    bound = CoefficientPrior.bind(prior, basis, series)
    height = series.sign * (np.nanmin(series.folded) - series.roughness)
    return declare_coefficients(name, bound, height * bound.layout.constant)


def one_sided(
    name: str, location: Any, noise: Noise | None = None, *, observed: Any, side: str = "lower"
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
        The series, with NaN at unobserved points.
    side : {"lower", "upper"}
        With "upper", y = location − e.

    Returns
    -------
    TensorVariable
        The observed variable.
    """
    likelihood = Likelihood.bind(noise, Series.of(as_values(observed), sign_of(side)))
    return declare_noise(name, location, likelihood, np.arange(likelihood.series.y.size))


def declare_coefficients(name: str, prior: CoefficientPrior, start: np.ndarray) -> Any:
    """Declare θ. `start` is the latent variable's starting value."""
    model, layout = pm.modelcontext(None), prior.layout
    level, coefficient = model.name_for("level"), model.name_for("coefficient")
    model.add_coords({level: list(layout.levels), coefficient: np.arange(layout.size)})
    shape = (len(layout.levels),)
    parameters = [_declare(key, each, shape, level) for key, each in prior.settings.items()]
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


def declare_noise(name: str, location: Any, likelihood: Likelihood, positions: np.ndarray) -> Any:
    """Declare the observed variable."""
    model, sign = pm.modelcontext(None), likelihood.series.sign
    location = pt.as_tensor(location)
    if location.type.shape not in ((None,), likelihood.series.y.shape):
        raise ValueError(
            f"location must be a vector as long as the data ({likelihood.series.y.size}), "
            f"but its shape is {location.type.shape}."
        )
    seen = np.flatnonzero(likelihood.series.observed)
    observation = model.name_for("observation")
    model.add_coord(observation, positions[seen])
    parameters = [_declare(key, each, (), None) for key, each in likelihood.settings.items()]

    def noise(given: Sequence[Any]) -> Any:
        return _independent(likelihood.noise.distribution, given, seen.size)

    observed = pm.CustomDist(
        name,
        location,
        *parameters,
        dist=lambda location, *given: location[seen] + sign * noise(given[:-1]),
        logp=lambda y, location, *given: pm.logp(
            noise(given), sign * (y - location[seen]), warn_rvs=False
        ),
        signature=",".join(["(n)"] + ["()"] * len(parameters)) + "->()",
        class_name="OneSided",
        observed=likelihood.series.y[seen],
        dims=observation,
    )
    _claim(observed, likelihood)
    return observed


def _declare(name: str, setting: Setting, shape: tuple[int, ...], dims: str | None) -> Any:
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
        each.tag.wavepos_walled = True


def _independent(make: Callable[..., Any], parameters: Sequence[Any], size: int) -> Any:
    """Return `size` independent copies of a distribution that was written for one number."""
    parameters = [pt.broadcast_to(each, (size,)) for each in parameters]
    result = make(*parameters)
    if is_random(result):
        return change_dist_size(result, (size,))

    def resized(scalar: Any) -> Any:
        draws = [each for each in ancestors([scalar]) if is_random(each) and hasattr(each, "ndim")]
        return vectorize_graph(scalar, {each: change_dist_size(each, (size,)) for each in draws})

    # In an expression such as scale * pm.Laplace.dist(0, 1), one draw would serve every point.
    shared = {
        each: resized(each.owner.inputs[0])
        for each in ancestors([result], blockers=parameters)
        if isinstance(getattr(each.owner, "op", None), DimShuffle)
        and any(map(is_random, ancestors([each], blockers=parameters)))
    }
    return (
        resized(result) if result.ndim == 0 else clone_replace(result, shared, rebuild_strict=False)
    )


def _spike_weight(layout: Layout, alpha: Any, persistence: Any, active: Any) -> Any:
    """Return each coefficient's probability of being zero, given which are `active`."""
    favoured = active[layout.parent] & (layout.parent >= 0)
    return alpha[layout.band] * (1 - persistence[layout.band] * favoured)


def _slab(prior: CoefficientPrior, parameters: Sequence[Any]) -> Any:
    layout = prior.layout
    return _independent(prior.family.slab, [each[layout.band] for each in parameters], layout.size)


def _latent_logp(
    prior: CoefficientPrior, latent: Any, alpha: Any, persistence: Any, *slab: Any
) -> Any:
    active = abs(latent) >= prior.flat
    spike = _spike_weight(prior.layout, alpha, persistence, active)
    on = pt.log1p(-spike) + pm.logp(_slab(prior, slab), prior.from_latent(latent), warn_rvs=False)
    off = pt.log(spike / (2 * np.where(prior.flat > 0, prior.flat, 1.0)))
    scaling = pm.logp(pm.Normal.dist(0, prior.scaling_sd), latent)
    return pt.switch(prior.layout.level < 0, scaling, pt.switch(active, on, off)).sum()


def _draw_latent(prior: CoefficientPrior, alpha: Any, persistence: Any, *slab: Any) -> Any:
    layout = prior.layout
    chance, active = pm.Uniform.dist(0, 1, size=layout.size), pt.zeros(layout.size, dtype=bool)
    for _ in layout.levels:  # each pass settles one more level, from its parents
        active = chance >= _spike_weight(layout, alpha, persistence, active)
    theta = _slab(prior, slab)
    on = theta + pt.sign(theta) * prior.flat
    off = pm.Uniform.dist(-1, 1, size=layout.size) * prior.flat
    scaling = pm.Normal.dist(0, prior.scaling_sd, size=layout.size)
    return pt.switch(layout.level < 0, scaling, pt.switch(active, on, off))
