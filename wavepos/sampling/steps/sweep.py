"""The default step: compiled RAM sweeps behind PyMC's step contract."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pymc.vartypes import continuous_types
from pytensor.graph.replace import graph_replace

from wavepos.laws.free import FreePrior
from wavepos.laws.graphs import evaluate
from wavepos.laws.parameters import Setting, from_latent, to_latent
from wavepos.modelling.blocks import CoefficientBlock, block_of, is_walled
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.slopes import Slopes
from wavepos.sampling.steps.progress import STATS, ShowsAcceptance
from wavepos.sampling.steps.restart import Restarts, Slice
from wavepos.sampling.steps.signals import OnBasis, OnFreeWaveforms
from wavepos.sampling.steps.structure import Structure, find_structure
from wavepos.support.arguments import whole_number
from wavepos.support.seeds import generator_of

Point = dict[str, np.ndarray]


@dataclass_state
class SweepState(StepMethodState):
    """All that changes in one chain of `Sweep`."""

    chain: OnBasis | OnFreeWaveforms | None
    tune: bool
    reports: int
    mean_acceptance: float


class Sweep(Restarts, ShowsAcceptance, BlockedStep):
    """RAM in sweeps over the wavelet coefficients. ``pm.sample()`` picks it by itself.

    Each coefficient jumps between spike and slab and moves inside the interval that y > f
    leaves it, and so do the slopes of covariates. Free waveforms also slide and stretch.
    Learned parameters take RAM moves in between.
    What the sweep cannot move exactly, such as a signal under a Potential, goes to ``pm.Slice``.

    Parameters
    ----------
    vars : variable or list, optional
        By default all the variables that the package's blocks depend on.
    sweeps : int, optional
        Sweeps for each draw. By default 128, or 16 for free waveforms, and fewer for long series.
    model, rng, initial_point, compile_kwargs, blocked
        As for any PyMC step method.
    """

    name = "sweep"
    stats_dtypes_shapes = STATS
    _state_class = SweepState

    def __new__(cls, vars: Any = None, *, model: Any = None, **options: Any) -> Any:
        """Share the variables out: a sweep for each signal that allows it, Slice for the rest."""
        model = pm.modelcontext(model)
        offered = _offered(model, vars)
        structures = [found for each in offered if (found := find_structure(model, each, offered))]
        taken = {each for structure in structures for each in structure.variables}
        rest = [each for each in offered if each not in taken]
        if len(structures) == 1 and not rest:
            return super().__new__(cls, offered, model=model, **options)

        rngs = generator_of(options.pop("rng", None)).spawn(len(offered))
        steps = [cls(each.variables, model=model, rng=rngs.pop(), **options) for each in structures]
        if not structures:  # Slice never returns from a start of zero density
            model.check_start_vals(options.get("initial_point") or model.initial_point())
        general = {key: options.get(key) for key in ("initial_point", "compile_kwargs")}
        steps += [Slice([each], model=model, rng=rngs.pop(), **general) for each in rest]
        return CompoundStep(steps)

    def __init__(
        self,
        vars: Any = None,
        *,
        sweeps: int | None = None,
        model: Any = None,
        rng: Any = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, Any] | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        offered = _offered(model, vars)
        [structure] = [found for each in offered if (found := find_structure(model, each, offered))]
        self.vars = get_value_vars_from_user_vars(structure.variables, model)
        self.rng, self.tune = get_random_generator(rng), True
        free = isinstance(structure.prior, FreePrior)
        default = int(np.clip(2**15 // structure.prior.basis.length, 4, 16 if free else 128))
        self._kind = OnFreeWaveforms if free else OnBasis
        self.sweeps = default if sweeps is None else whole_number("sweeps", sweeps, 1)

        self._latent, self._start = self.vars[0].name, structure.start
        settings = structure.prior.settings | structure.likelihood.settings
        self._owned = {
            name: _Transformed(model, each, settings[name])
            for name, each in structure.owned.items()
        }
        self._shapes = [_Transformed(model, each) for each in structure.shapes]
        self._sloped = [_Transformed(model, each) for each in structure.slopes]
        densities = [law.density() for law in structure.slopes.values()]
        self._slope_shapes = [each.typical([]).shape for each in densities]
        self._slope_priors = [
            (each, row) for each in densities for row in each.rows([], each.typical([]).size)
        ]
        self._compile_outside(model, structure, compile_kwargs or {})
        self._point = (initial_point or model.initial_point()) if self._read else {}
        outside = self._outside(self._point)
        self._posterior = Posterior(
            replace(structure.prior, outside=outside),
            replace(structure.likelihood, outside=outside),
        )
        self.reset_tuning()
        # Compile here and not in every forked worker.
        self._kind(self._posterior, self._slopes()).advance(0, False, np.random.default_rng(0))

    def __reduce__(self) -> tuple[Any, ...]:
        # A chain holds addresses, and __new__ would need the whole model.
        state = {key: value for key, value in vars(self).items() if key != "_BlockedStep__newargs"}
        return object.__new__, (type(self),), state | {"chain": None}

    def _slopes(self) -> Slopes | None:
        """Return the covariates as they are now: pm.set_data may have changed them."""
        if not self._sloped:
            return None
        count, sites = len(self._slope_priors), self._posterior.likelihood.series.sites
        offsets = np.array(
            [self._outside(self._point, each)[""] for each in np.eye(count + 1, count)]
        )
        return Slopes(
            np.ascontiguousarray((offsets[:-1] - offsets[-1])[:, sites.node]), self._slope_priors
        )

    def _compile_outside(
        self, model: pm.Model, structure: Structure, options: dict[str, Any]
    ) -> None:
        graphs = structure.outside | ({} if structure.offset is None else {"": structure.offset})
        self._outside_names, self._read = list(graphs), None
        if graphs:
            self._input_names = [each.name for each in model.value_vars]
            given = {each: each.type() for each in structure.slopes}
            outputs = model.replace_rvs_by_values(graph_replace(list(graphs.values()), given))
            self._read = model.compile_fn(
                outputs,
                inputs=[*model.value_vars, *given.values()],
                on_unused_input="ignore",
                point_fn=False,
                **options,
            )

    def _outside(self, point: Point, slopes: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Return the parameters that other steps move, and the offset under the name "".

        The offset is that of the given slopes, and else has none of them.
        """
        if self._read is None:
            return {}
        slopes = np.zeros(len(self._slope_priors)) if slopes is None else slopes
        values = self._read(*(point[name] for name in self._input_names), *self._split(slopes))
        return {
            name: np.array(each) for name, each in zip(self._outside_names, values, strict=True)
        }

    def _split(self, slopes: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the value of each variable that holds slopes."""
        for shape in self._slope_shapes:
            own, slopes = np.split(slopes, [math.prod(shape)])
            yield own.reshape(shape)

    def reset_tuning(self) -> None:
        """Forget the chain."""
        self.chain: OnBasis | OnFreeWaveforms | None = None
        self.reports, self.mean_acceptance = 0, 0.0

    def step(self, point: Point) -> tuple[Point, list[dict[str, float]]]:
        """Run the sweeps of one draw."""
        (prior, likelihood), first = self._posterior, self.chain is None
        covariates = self._slopes() if first else None
        chain = self.chain = self.chain or self._kind(self._posterior, covariates)
        own = chain.state.coefficients
        rows = own.parameters, chain.state.noise.parameters
        places = {
            name: (parameters, slots)
            for table, parameters in zip(self._posterior.tables, rows, strict=True)
            for name, slots in table.slots.items()
        }
        given = self._outside(point) | {
            name: each.read(point) for name, each in self._owned.items()
        }
        data = likelihood.data(given.pop("", 0.0))
        chain.target.likelihood.data[:] = data[chain.rows]
        for name, value in given.items():
            np.put(*places[name], value)
        for each, shape in zip(self._shapes, chain.shapes, strict=True):
            shape[:] = each.read(point)
        slopes = np.hstack([[], *(each.read(point) for each in self._sloped)])
        own.theta[:] = np.append(prior.from_latent(point[self._latent]), slopes)
        if first:  # PyMC starts every chain at one point and does not check it
            sloped = likelihood.series.sign * slopes @ covariates.columns if covariates else 0
            chain.begin(data - sloped, np.array_equal(point[self._latent], self._start), self.rng)

        acceptance = chain.advance(self.sweeps, self.tune, self.rng)
        theta, slopes = np.split(own.theta.copy(), [prior.layout.size])
        moved = [
            *zip(self._sloped, self._split(slopes), strict=True),
            *zip(self._shapes, chain.shapes, strict=True),
            *((each, np.take(*places[name])) for name, each in self._owned.items()),
        ]
        point = point | {self._latent: prior.to_latent(theta, self.rng)}
        point |= {each.name: each.write(value, self.rng) for each, value in moved}
        return point, self._report(acceptance)

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        """Outbid NUTS for the variables that a block has marked, and take no others."""
        walled = is_walled(var) and var.dtype in continuous_types
        return Competence.IDEAL if walled else Competence.INCOMPATIBLE


def _offered(model: pm.Model, vars: Any) -> list[Any]:
    """Return the random variables that the user, or PyMC, has asked the step to move."""
    if vars is not None:
        return [model.values_to_rvs[each] for each in get_value_vars_from_user_vars(vars, model)]
    if not any(isinstance(block_of(each), CoefficientBlock) for each in model.free_RVs):
        raise ValueError("Sweep needs a model made with build_model or the blocks. Try wp.RAM.")
    return [each for each in model.free_RVs if Sweep.competence(each, False)]


class _Transformed:
    """Carries a variable between its own scale and the unconstrained one of PyMC's points."""

    def __init__(self, model: pm.Model, variable: Any, setting: Setting | None = None) -> None:
        self._flat = setting.flat if getattr(setting, "spike", 0) else None  # type: ignore[union-attr]
        transform, inputs = model.rvs_to_transforms[variable], variable.owner.inputs
        self.name, self._given = model.rvs_to_values[variable].name, variable.type()
        self._backward = transform.backward(self._given, *inputs) if transform else self._given
        self._forward = transform.forward(self._given, *inputs) if transform else self._given

    def read(self, point: Point) -> np.ndarray:
        if self._flat is not None:
            return from_latent(np.asarray(point[self.name]), self._flat)
        return evaluate(self._backward, {self._given: np.asarray(point[self.name])})

    def write(self, value: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self._flat is not None:
            return np.asarray(to_latent(value, self._flat, rng))
        return np.array(evaluate(self._forward, {self._given: np.asarray(value)}))
