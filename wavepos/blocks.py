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

from wavepos.arguments import sign_of
from wavepos.basis import WaveletBasis
from wavepos.graphs import is_random
from wavepos.noises import Likelihood, Noise
from wavepos.parameters import Law, Setting
from wavepos.priors import Prior, SignalPrior
from wavepos.series import as_values, roughness


class SignalBlock(NamedTuple):
    """What the latent variable's operation remembers, for the step method to find."""

    signal: SignalPrior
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
    y, sign = as_values(data), sign_of(side)
    if y.size != basis.length:
        raise ValueError(f"data has {y.size} points, but the basis is for {basis.length}.")
    signal = SignalPrior.bind(prior, basis, y)
    height = sign * (np.nanmin(sign * (y - signal.centre)) - roughness(y))
    return declare_signal(name, signal, height * basis._constant)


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
    likelihood = Likelihood.bind(noise, as_values(observed), side)
    return declare_noise(name, location, likelihood, np.arange(likelihood.y.size))


def declare_signal(name: str, signal: SignalPrior, start: np.ndarray) -> Any:
    """Declare θ. `start` is the latent variable's starting value."""
    model, basis = pm.modelcontext(None), signal.basis
    level, coefficient = model.name_for("level"), model.name_for("coefficient")
    model.add_coords({level: list(basis.levels), coefficient: np.arange(basis.size)})
    shape = (len(basis.levels),)
    parameters = [_declare(key, each, shape, level) for key, each in signal.settings.items()]
    latent = pm.CustomDist(
        f"{name}_latent",
        *parameters,
        dist=lambda *given: _draw_latent(signal, *given[:-1]),
        logp=lambda value, *given: _latent_logp(signal, value, *given),
        support_point=lambda *_: pt.as_tensor(start),
        signature=",".join(["(l)"] * len(parameters)) + "->(k)",
        class_name="SpikeAndSlab",
        dims=coefficient,
    )
    _claim(latent, SignalBlock(signal, start))
    return pm.Deterministic(name, coefficients(signal, latent), dims=coefficient)


def coefficients(signal: SignalPrior, latent: Any) -> Any:
    """Return θ in the data's own units."""
    return signal.from_latent(latent) + signal.centre * signal.basis._constant


def declare_noise(name: str, location: Any, likelihood: Likelihood, positions: np.ndarray) -> Any:
    """Declare the observed variable."""
    model, sign = pm.modelcontext(None), likelihood.sign
    location = pt.as_tensor(location)
    if location.type.shape not in ((None,), likelihood.y.shape):
        raise ValueError(
            f"location must be a vector as long as the data ({likelihood.y.size}), "
            f"but its shape is {location.type.shape}."
        )
    seen = np.flatnonzero(~np.isnan(likelihood.y))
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
        observed=likelihood.y[seen],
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


def _claim(variable: Any, block: SignalBlock | Likelihood) -> None:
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


def _spike_weight(basis: WaveletBasis, alpha: Any, persistence: Any, active: Any) -> Any:
    """Return each coefficient's probability of being zero, given which are `active`."""
    favoured = active[basis._parent] & (basis._parent >= 0)
    return alpha[basis._band] * (1 - persistence[basis._band] * favoured)


def _slab(signal: SignalPrior, parameters: Sequence[Any]) -> Any:
    basis = signal.basis
    return _independent(signal.prior.slab, [each[basis._band] for each in parameters], basis.size)


def _latent_logp(signal: SignalPrior, latent: Any, alpha: Any, persistence: Any, *slab: Any) -> Any:
    active = abs(latent) >= signal.flat
    spike = _spike_weight(signal.basis, alpha, persistence, active)
    on = pt.log1p(-spike) + pm.logp(_slab(signal, slab), signal.from_latent(latent), warn_rvs=False)
    off = pt.log(spike / (2 * np.where(signal.flat > 0, signal.flat, 1.0)))
    scaling = pm.logp(pm.Normal.dist(0, signal.scaling_sd), latent)
    return pt.switch(signal.basis.level < 0, scaling, pt.switch(active, on, off)).sum()


def _draw_latent(signal: SignalPrior, alpha: Any, persistence: Any, *slab: Any) -> Any:
    basis = signal.basis
    chance, active = pm.Uniform.dist(0, 1, size=basis.size), pt.zeros(basis.size, dtype=bool)
    for _ in basis.levels:  # each pass settles one more level, from its parents
        active = chance >= _spike_weight(basis, alpha, persistence, active)
    theta = _slab(signal, slab)
    on = theta + pt.sign(theta) * signal.flat
    off = pm.Uniform.dist(-1, 1, size=basis.size) * signal.flat
    scaling = pm.Normal.dist(0, signal.scaling_sd, size=basis.size)
    return pt.switch(basis.level < 0, scaling, pt.switch(active, on, off))
