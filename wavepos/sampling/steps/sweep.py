"""The default step: compiled sweeps behind PyMC's step contract."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator, get_value_vars_from_user_vars
from pymc.vartypes import continuous_types

from wavepos.laws.declaring import block_of, is_walled
from wavepos.modelling.transforms import Point, Values
from wavepos.sampling.chain import Chain
from wavepos.sampling.reading.structure import Pattern, Structure, find_structures
from wavepos.sampling.scouting import scout
from wavepos.sampling.steps.progress import STATS, ShowsAcceptance
from wavepos.sampling.steps.restart import Restarts, Slice
from wavepos.sampling.warming import approach, follow, warm_up
from wavepos.support.arguments import whole_number
from wavepos.support.notices import WaveposWarning, warn
from wavepos.support.seeds import generator_of
from wavepos.terms.latent import LatentBlock

#: The sweeps in which the terms grow from a level start, before the first draw.
WARM_UP = 200
#: The draws of the tuning at which a flexible noise looks for other shapes.
SCOUTING = 20, 80, 320
#: Slice evaluates the whole model several times for each entry. With more than these it is slow.
MOST_SLICED = 10


@dataclass_state
class SweepState(StepMethodState):
    """All that changes in one chain of `Sweep`."""

    chain: Chain | None
    pattern: Pattern
    left: Point
    tune: bool
    reports: int
    mean_acceptance: float


class Sweep(Restarts, ShowsAcceptance, BlockedStep):
    """Compiled sweeps over the terms of a location. ``pm.sample()`` picks it by itself.

    Each height jumps between spike and slab, and moves inside the interval that y > f leaves it.
    Free waveforms also slide and stretch. Intercepts, slopes, groups and their spreads move in the
    same sweep, alone and together with the curves, and so do the noise's parameters and sizes.
    What it cannot move exactly goes to ``pm.Slice``, with a warning if that will be slow.

    Parameters
    ----------
    vars : variable or list, optional
        By default all the variables that the package's blocks depend on.
    sweeps : int, optional
        Sweeps for each draw. By default 16, or 128 on a basis, and fewer for long series.
    model, rng, initial_point, compile_kwargs, blocked
        As for any PyMC step method.
    """

    name = "sweep"
    stats_dtypes_shapes = STATS
    _state_class = SweepState
    _structure: Structure

    def __new__(cls, vars: Any = None, *, model: Any = None, **options: Any) -> Any:
        """Share the variables out: a sweep for each set of blocks, and Slice for the rest."""
        model = pm.modelcontext(model)
        offered = _offered(model, vars)
        point = options["initial_point"] = options.get("initial_point") or model.initial_point()
        structures, reasons = find_structures(model, offered, point)
        taken = {each for structure in structures for each in structure.variables}
        rest = [each for each in offered if each not in taken]
        if len(structures) == 1 and not rest:
            step = super().__new__(cls, offered, model=model, **options | {"blocked": True})
            step._structure, step._point = structures[0], point
            return step

        _warn_if_slow(model, rest, reasons, point)
        rngs = generator_of(options.pop("rng", None)).spawn(len(offered))
        steps = [cls(each.variables, model=model, rng=rngs.pop(), **options) for each in structures]
        if not structures:  # Slice never returns from a start of zero density
            model.check_start_vals(point)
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
        structure = self._structure
        self.vars = get_value_vars_from_user_vars(structure.variables, pm.modelcontext(model))
        self.rng, self.tune = get_random_generator(rng), True
        # Compile here and not in every forked worker.
        chain = self._new_chain(structure.transforms.read(self._point), np.random.default_rng(0))
        chain.fill(chain.room(0), 0, False)
        default = int(np.clip(2**15 // chain.rows, 4, 128 if chain.gridded else 16))
        self.sweeps = default if sweeps is None else whole_number("sweeps", sweeps, 1)
        self.reset_tuning()

    def __reduce__(self) -> tuple[Any, ...]:
        # A chain holds addresses, and __new__ would need the whole model.
        state = {key: value for key, value in vars(self).items() if key != "_BlockedStep__newargs"}
        return object.__new__, (type(self),), state | {"chain": None}

    def reset_tuning(self) -> None:
        """Forget the chain."""
        self.chain: Chain | None = None
        self.pattern: Pattern = []
        self.left: Point = {}
        self.reports, self.mean_acceptance = 0, 0.0

    def _new_chain(self, values: Values, rng: np.random.Generator) -> Chain:
        """Return one over the data as they now are: pm.set_data may have changed them."""
        self.pattern = self._structure.pattern(values)
        chain = Chain(self._structure.posterior(values, self.pattern), rng)
        self._structure.load(chain, values)
        return chain

    def step(self, point: Point) -> tuple[Point, list[dict[str, float]]]:
        """Run the sweeps of one draw."""
        structure, names = self._structure, self._structure.transforms.names
        if self.chain is None:
            self._values = structure.transforms.read(point)
            self.chain = self._new_chain(self._values, self.rng)
            self._begin(self.chain)
        elif moved := {name for name in names if not np.array_equal(point[name], self.left[name])}:
            self._values = structure.transforms.read(point)
            if moved.intersection(structure.shaping):
                self.chain.place(structure.posterior(self._values, self.pattern))
            structure.load(self.chain, self._values)
        self.chain.rng = self.rng
        if self.tune and self.chain.grows and self.reports in SCOUTING:
            scout(self.chain)
        acceptance = self.chain.advance(self.sweeps, self.tune)
        point = point | structure.dump(self.chain, self._values)
        self.left = {name: np.copy(point[name]) for name in names}
        return point, self._report(acceptance)

    def _begin(self, chain: Chain) -> None:
        """Find a start, unless the user has set one that is feasible. PyMC does not check it."""
        unset = any(each.is_unset(self._values) for each in self._structure.members)
        if not unset and chain.is_feasible():
            return
        if chain.grows:
            approach(chain)
            warm_up(chain, WARM_UP, lambda sweeps: None)
        else:
            follow(chain)

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        """Outbid NUTS for the variables that a block has marked, and take no others."""
        walled = is_walled(var) and var.dtype in continuous_types
        return Competence.IDEAL if walled else Competence.INCOMPATIBLE


def _offered(model: pm.Model, vars: Any) -> list[Any]:
    """Return the random variables that the user, or PyMC, has asked the step to move."""
    if vars is not None:
        given = {model.values_to_rvs[each] for each in get_value_vars_from_user_vars(vars, model)}
        return [each for each in model.free_RVs if each in given]
    if not any(map(block_of, model.basic_RVs)):
        raise ValueError("Sweep needs a model made with build_model or the blocks. Try wp.RAM.")
    return [each for each in model.free_RVs if Sweep.competence(each, False)]


def _warn_if_slow(
    model: pm.Model, sliced: list[Any], reasons: dict[Any, str], point: Point
) -> None:
    """Name each curve and large vector that goes to Slice. A curve speaks for its variables."""
    curves = [each for each in sliced if isinstance(block_of(each), LatentBlock)]
    stems = tuple(each.name.removesuffix("latent").removesuffix("theta_") for each in curves)
    for each in sliced:
        size = point[model.rvs_to_values[each].name].size
        if each in curves or (size > MOST_SLICED and not each.name.startswith(stems)):
            reason = reasons.get(each) or (
                "it is neither a term beside a swept location nor the whole of one parameter. "
                "Give a parameter a distribution of its own, made with .dist()"
            )
            warn(
                f"Sampling will be slow, and may mix badly: the {size:,} values of {each.name!r} "
                f"go to pm.Slice, one by one, because {reason}.",
                WaveposWarning,
                stacklevel=3,
            )
