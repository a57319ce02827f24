"""Reads a model's graph to see what the compiled sweep may take over.

The sweep computes its conditionals by itself, so it may move a variable only if it knows every
term in which that variable appears.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.densities import Density
from wavepos.laws.free import FreePrior
from wavepos.laws.graphs import evaluate, holds_data, is_affine, kind_of
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.parameters import Law, Setting, from_latent
from wavepos.modelling.blocks import CoefficientBlock, block_of, coefficients
from wavepos.modelling.free import signal_at_points
from wavepos.sampling.slopes import MOST_SLOPES
from wavepos.wavelets.basis import LONGEST_DENSE


@dataclass
class Structure:
    """One signal under one noise, as it stands in a model."""

    prior: CoefficientPrior
    likelihood: Likelihood
    start: np.ndarray
    latent: Any
    owned: dict[str, Any]  # parameters that the sweep moves, and their variables
    outside: dict[str, Any]  # parameters that other steps move, and their expressions
    offset: Any | None  # what is added to the signal
    slopes: dict[Any, Law]  # variables that enter it linearly, and their priors
    shapes: list[Any]  # the places and the widths of free waveforms

    @property
    def variables(self) -> list[Any]:
        """The random variables that the sweep moves."""
        return [self.latent, *self.owned.values(), *self.slopes, *self.shapes]


def find_structure(model: pm.Model, latent: Any, offered: Collection[Any]) -> Structure | None:
    """Return the structure around `latent`, or None if it enters the model in any other way."""
    block, terms = block_of(latent), _terms_using(model, latent)
    if (
        not isinstance(block, CoefficientBlock)
        or len(terms) != 1
        or terms[0] not in model.observed_RVs
    ):
        return None
    observed, likelihood = terms[0], block_of(terms[0])
    if not isinstance(likelihood, Likelihood) or model.rvs_to_transforms[latent] is not None:
        return None
    location, *noise_inputs = _inputs(observed, 1 + len(likelihood.settings))
    beside = (latent.name.removesuffix("latent") + each for each in ("place", "width"))
    shapes = [model.named_vars.get(name) for name in beside if isinstance(block.prior, FreePrior)]
    if not all(each in offered and _is_unit(model, each, observed) for each in shapes):
        return None
    f, signal = _signal_in(location, latent, shapes, block.prior), {latent, *shapes}
    if f is None or signal.intersection(ancestors(noise_inputs)):
        return None

    if holds_data(model.rvs_to_values[observed]):
        return None
    y = likelihood.series.y.copy()
    # pm.observe may have changed the data.
    y[likelihood.series.observed] = evaluate(model.rvs_to_values[observed], {})
    bare = _unwrapped(location) is f
    offset = (
        None if bare else graph_replace([1 * location], {f: pt.zeros(block.prior.places.size)})[0]
    )
    if offset is not None and signal.intersection(ancestors([offset])):
        return None
    found = Structure(block.prior, likelihood, block.start, latent, {}, {}, offset, {}, shapes)
    if offset is not None:
        found.slopes = _slopes_in(model, offset, observed, offered)

    spiked = _spiked(model, likelihood, observed, offered)
    inputs = dict(zip(likelihood.settings, noise_inputs, strict=True))
    known = [inputs[name] for name in spiked]
    noise_inputs = noise_inputs if spiked else list(likelihood.for_table(inputs).values())

    def settings(term: Any, names: Collection[str], inputs: Sequence[Any]) -> dict[str, Setting]:
        result: dict[str, Setting] = {}
        for name, given in zip(names, inputs, strict=True):
            if not _random_parents(model, [given]) and not holds_data(given):
                result[name] = np.asarray(evaluate(given, {}), float)
            elif given in offered and (law := _own_law(model, given, term, known)):
                result[name], found.owned[name] = law, given
            elif term is observed and name in spiked:
                result[name], found.owned[name] = likelihood.settings[name], spiked[name]
            else:
                result[name] = found.outside[name] = given
        return result

    names = block.prior.settings
    found.prior = replace(
        block.prior, settings=settings(latent, names, _inputs(latent, len(names)))
    )
    # The data lose the prior's trend, as far as the basis holds it.
    prior, own = block.prior, likelihood.series
    series = replace(own, y=y, centre=prior.series.centre, slope=0.0)
    if prior.series.slope:
        series = replace(series, remainder=own.remainder - prior.held_line[own.sites.node])
    found.likelihood = replace(
        likelihood, series=series, settings=settings(observed, likelihood.settings, noise_inputs)
    )
    return found


def _is_unit(model: pm.Model, variable: Any, term: Any) -> bool:
    """Return whether a variable is uniform on (0, 1), and enters no term but `term`."""
    if kind_of(variable) != "UniformRV" or _terms_using(model, variable) != [term]:
        return False
    ends = variable.owner.op.dist_params(variable.owner)
    fixed = not _random_parents(model, ends) and not any(map(holds_data, ends))
    return fixed and all((evaluate(each, {}) == end).all() for end, each in enumerate(ends))


def _spiked(
    model: pm.Model, likelihood: Likelihood, term: Any, offered: Collection[Any]
) -> dict[str, Any]:
    """Return the latent variables of the noise's spikes, if all are as `one_sided` left them."""
    location, *inputs = _inputs(term, 1 + len(likelihood.settings))
    given, latents = dict(zip(likelihood.settings, inputs, strict=True)), {}
    expected = dict(given)
    for name, law in likelihood.settings.items():
        if isinstance(law, Law) and law.spike:
            parents = _random_parents(model, [given[name]])
            own = [each for each in parents if each.name.endswith(f"{name}_latent")]
            if len(own) != 1 or own[0] not in offered or _terms_using(model, own[0]) != [term]:
                return {}
            latents[name], expected[name] = own[0], from_latent(own[0], law.flat)
    expected, unknowns = likelihood.in_effect(expected), list(latents.values())
    others = [location, *(each for name, each in given.items() if name not in latents)]
    same = all(
        equal_computations([_unwrapped(given[name])], [expected[name]], unknowns, unknowns)
        for name in latents
    )
    return latents if same and _random_parents(model, others).isdisjoint(unknowns) else {}


def _slopes_in(model: pm.Model, offset: Any, term: Any, offered: Collection[Any]) -> dict[Any, Law]:
    """Return the variables that are slopes in `offset` and nothing else, with their priors."""
    slopes, room, parents = {}, MOST_SLOPES, _random_parents(model, [offset])
    for each in offered:
        if each not in parents or each.ndim > 1 or each.dtype != "float64":
            continue
        if is_affine(offset, each, model.basic_RVs) and (law := _own_law(model, each, term)):
            size = law.density().typical([]).size
            if size <= room:
                slopes[each], room = law, room - size
    return slopes


def _inputs(variable: Any, count: int) -> list[Any]:
    return variable.owner.inputs[1 : 1 + count]  # the first is the size


def _random_parents(model: pm.Model, outputs: Sequence[Any]) -> set[Any]:
    return set(ancestors(outputs, blockers=model.basic_RVs)).intersection(model.basic_RVs)


def _terms_using(model: pm.Model, variable: Any) -> list[Any]:
    """Return the terms of the log density, besides its own, that depend on `variable`."""
    # A variable may also enter as observed data or through another variable's transform.
    inputs = {each: [*each.owner.inputs, model.rvs_to_values[each]] for each in model.basic_RVs}
    inputs |= {each: [each] for each in model.potentials}
    return [term for term, given in inputs.items() if variable in _random_parents(model, given)]


def _own_law(model: pm.Model, variable: Any, term: Any, known: Collection[Any] = ()) -> Law | None:
    """Return the prior of a variable that is one parameter of `term`, besides `known` inputs."""
    inputs = [each for each in term.owner.inputs if each not in known]
    uses = [each for each in inputs if variable in _random_parents(model, [each])]
    if len(uses) != 1 or _terms_using(model, variable) != [term]:
        return None
    lengths = list(model.dim_lengths.values())
    if _random_parents(model, variable.owner.inputs) or holds_data(variable, lengths):
        return None
    law = Law(lambda: variable)
    try:
        density = law.density()
    except ValueError:
        return None
    return law if _covers(model, variable, density) else None


def _covers(model: pm.Model, variable: Any, density: Density) -> bool:
    """Return whether a variable's transform reaches all of its prior, and so adds no bound."""
    transform = model.rvs_to_transforms[variable]
    if transform is None:
        return True
    if variable.owner.op.ndim_supp or transform.name not in ("log", "logodds", "interval"):
        return False
    shape = density.typical([]).shape
    rows = density.rows([], int(np.prod(shape)))
    for sign in (-1, 1):
        end = evaluate(
            transform.backward(pt.as_tensor(np.full(shape, sign * np.inf)), *variable.owner.inputs),
            {},
        )
        for bound, row in zip(np.ravel(end), rows, strict=True):
            beyond = bound + sign * np.logspace(-9, 9, 19) * (abs(bound) or 1)
            if np.isfinite(bound) and (density(beyond, row) > -np.inf).any():
                return False
    return True


def _unwrapped(variable: Any) -> Any:
    """Look through the copy that pm.Deterministic makes."""
    while kind_of(variable) in ("Identity", "ViewOp"):
        variable = variable.owner.inputs[0]
    return variable


def _signal_in(
    location: Any, latent: Any, shapes: list[Any], prior: CoefficientPrior
) -> Any | None:
    """Return the node of the signal f, if `location` is f plus or minus other things."""
    node = _unwrapped(location)
    while kind_of(node) in ("Add", "Sub"):
        first, *others = (each for each in node.owner.inputs if latent in ancestors([each]))
        if others or (kind_of(node) == "Sub" and first is not node.owner.inputs[0]):
            return None
        node = _unwrapped(first)

    basis, expected = prior.basis, coefficients(prior, latent)
    for theta in ancestors([node], blockers=[latent]):
        if not equal_computations([_unwrapped(theta)], [expected], [latent], [latent]):
            continue
        forms = [lambda theta: basis.synthesize(theta)]
        if isinstance(prior, FreePrior):
            forms = [lambda theta: signal_at_points(prior, theta, *shapes)]
        elif basis.length <= LONGEST_DENSE:
            forms += [
                lambda theta: basis.matrix.T @ theta,
                lambda theta: pt.dot(basis.matrix.T, theta),
            ]
        given = [theta, *shapes]
        if any(equal_computations([node], [form(theta)], given, given) for form in forms):
            return node
    return None
