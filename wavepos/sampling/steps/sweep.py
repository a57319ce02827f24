"""The default step: compiled RAM sweeps behind PyMC's step contract."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pymc.vartypes import continuous_types

from wavepos.kernels.state import State, Target
from wavepos.kernels.sweep import run_sweeps
from wavepos.laws.graphs import evaluate
from wavepos.modelling.blocks import CoefficientBlock
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.start import Conditions, feasible_start, is_feasible
from wavepos.sampling.steps.progress import STATS, ShowsAcceptance
from wavepos.sampling.steps.structure import Structure, block_of, find_structure
from wavepos.sampling.target import new_draws, new_state, target_of
from wavepos.support.arguments import whole_number

Point = dict[str, np.ndarray]


@dataclass_state
class SweepState(StepMethodState):
    """All that changes in one chain of `Sweep`."""

    chain: State | None
    tune: bool
    reports: int
    mean_acceptance: float


class Sweep(ShowsAcceptance, BlockedStep):
    """RAM in sweeps over the wavelet coefficients. ``pm.sample()`` picks it by itself.

    Each coefficient jumps between spike and slab and moves inside the interval that y > f
    leaves it. Learned parameters take RAM moves in between. Variables that the sweep cannot
    move exactly, such as a covariate's slope or a signal under a Potential, go to ``pm.Slice``.

    Parameters
    ----------
    vars : list, optional
        By default all the variables that the package's blocks depend on.
    sweeps : int, optional
        Sweeps for each draw. By default 128, and fewer for long series.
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

        rngs = get_random_generator(options.pop("rng", None)).spawn(len(offered))
        steps = [cls(each.variables, model=model, rng=rngs.pop(), **options) for each in structures]
        if not structures:  # Slice never returns from a start of zero density
            model.check_start_vals(options.get("initial_point") or model.initial_point())
        general = {key: options.get(key) for key in ("initial_point", "compile_kwargs")}
        steps += [pm.Slice([each], model=model, rng=rngs.pop(), **general) for each in rest]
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
        default = int(np.clip(2**15 // structure.prior.basis.length, 4, 128))
        self.sweeps = default if sweeps is None else whole_number("sweeps", sweeps, 1)

        self._latent, self._start = self.vars[0].name, structure.start
        self._owned = {name: _Transformed(model, each) for name, each in structure.owned.items()}
        self._compile_outside(model, structure, compile_kwargs or {})
        outside = self._outside(initial_point or model.initial_point()) if self._read else {}
        self._posterior = Posterior(
            replace(structure.prior, outside=outside),
            replace(structure.likelihood, outside=outside),
        )
        self.reset_tuning()
        # Compile here and not in every forked worker.
        state = new_state(self._posterior, self._target, self._start)
        run_sweeps(self._target, state, self.rng, 0, False, new_draws(state, 0))

    def __reduce__(self) -> tuple[Any, ...]:
        # The target holds addresses, and __new__ would need the whole model.
        skipped = ("_target", "_BlockedStep__newargs")
        state = {key: value for key, value in vars(self).items() if key not in skipped}
        return object.__new__, (type(self),), state

    @functools.cached_property
    def _target(self) -> Target:
        return target_of(self._posterior)

    def _compile_outside(
        self, model: pm.Model, structure: Structure, options: dict[str, Any]
    ) -> None:
        graphs = structure.outside | ({} if structure.offset is None else {"": structure.offset})
        self._outside_names, self._read = list(graphs), None
        if graphs:
            self._input_names = [each.name for each in model.value_vars]
            outputs = model.replace_rvs_by_values(list(graphs.values()))
            self._read = model.compile_fn(
                outputs,
                inputs=model.value_vars,
                on_unused_input="ignore",
                point_fn=False,
                **options,
            )

    def _outside(self, point: Point) -> dict[str, np.ndarray]:
        """Return the parameters that other steps move, and the offset under the name ""."""
        values = self._read(*(point[name] for name in self._input_names)) if self._read else []
        return dict(zip(self._outside_names, values, strict=True))

    def reset_tuning(self) -> None:
        """Forget the chain."""
        self.chain: State | None = None
        self.reports, self.mean_acceptance = 0, 0.0

    def step(self, point: Point) -> tuple[Point, list[dict[str, float]]]:
        """Run the sweeps of one draw."""
        posterior, target = self._posterior, self._target
        theta = posterior.prior.from_latent(point[self._latent])
        first = self.chain is None
        chain = self.chain = self.chain or new_state(posterior, target, theta)
        own = chain.coefficients
        conditions = Conditions(target.likelihood.data, own.parameters, chain.noise.parameters)
        places = {
            name: (parameters, slots)
            for table, parameters in zip(posterior.tables, conditions[1:], strict=True)
            for name, slots in table.slots.items()
        }
        given = self._outside(point) | {
            name: each.read(point) for name, each in self._owned.items()
        }
        if "" in given:
            conditions.data[:] = posterior.likelihood.data(given.pop(""))
        for name, value in given.items():
            np.put(*places[name], value)
        # PyMC starts every chain at one point and does not check it. A user's own start stands.
        if first and (
            np.array_equal(point[self._latent], self._start)
            or not is_feasible(posterior, theta, conditions)
        ):
            theta = feasible_start(posterior, self.rng, conditions)

        own.theta[:], draw = theta, new_draws(chain, 1)
        run_sweeps(target, chain, self.rng, self.sweeps, self.tune, draw)
        point = point | {self._latent: posterior.prior.to_latent(own.theta, self.rng)}
        for name, each in self._owned.items():
            point[each.name] = each.write(np.take(*places[name]))
        return point, self._report(draw.acceptance[0])

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        """Outbid NUTS for the variables that a block has marked, and take no others."""
        walled = getattr(var.tag, "wavepos_walled", False) and var.dtype in continuous_types
        return Competence.IDEAL if walled else Competence.INCOMPATIBLE


def _offered(model: pm.Model, vars: Any) -> list[Any]:
    """Return the random variables that the user, or PyMC, has asked the step to move."""
    if vars is not None:
        return [model.values_to_rvs[each] for each in get_value_vars_from_user_vars(vars, model)]
    if not any(isinstance(block_of(each), CoefficientBlock) for each in model.free_RVs):
        raise ValueError("Sweep needs a model made with build_model or spike_and_slab. Try wp.RAM.")
    return [each for each in model.free_RVs if Sweep.competence(each, False)]


class _Transformed:
    """Carries a variable between its own scale and the unconstrained one of PyMC's points."""

    def __init__(self, model: pm.Model, variable: Any) -> None:
        transform, inputs = model.rvs_to_transforms[variable], variable.owner.inputs
        self.name, self._given = model.rvs_to_values[variable].name, variable.type()
        self._backward = transform.backward(self._given, *inputs) if transform else self._given
        self._forward = transform.forward(self._given, *inputs) if transform else self._given

    def read(self, point: Point) -> np.ndarray:
        return evaluate(self._backward, {self._given: np.asarray(point[self.name])})

    def write(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(evaluate(self._forward, {self._given: np.asarray(value)}))
