"""`FlexibleNoise` bound to a series: a soft wall, rounding, and a size at each point."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm

from wavepos.kernels import flexible as kernel
from wavepos.kernels import likelihood
from wavepos.kernels.flexible import CLEAN, JITTER, ONSET, RATE, STEP, TAIL, VARIATION
from wavepos.kernels.learned import POSITIVE
from wavepos.kernels.sizes import Knots as KernelKnots
from wavepos.kernels.waveforms import Waveforms
from wavepos.laws import flexible
from wavepos.laws.densities import Compiled
from wavepos.laws.flexible import FlexibleNoise, is_zero
from wavepos.laws.knots import Knots
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import Law, arguments_of, reuse_key
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.sites import between

#: The prior probability that each extra is zero, if it is left out.
SPIKES = {"tail": 0.5, "jitter": 0.5, "clean": 0.5, "variation": 0.7, "onset": 0.5}
#: A frontier's shortfalls often have a light tail, which passes for jitter and lifts the edge.
#: So under a monotone edge the data must ask for jitter.
FRONTIER_SPIKES = SPIKES | {"jitter": 0.85}
#: Where they start. A heavy tail reaches every point, wherever f is.
STARTS = {"tail": 0.4, "clean": 0.2, "variation": 0.03, "onset": 1.0}


@dataclass(frozen=True)
class _Density(Compiled):
    edge: bool
    rounded: bool

    @property
    def _function(self) -> Any:  # type: ignore[override]
        return kernel.compiled(self.edge, self.rounded)


@dataclass(frozen=True)
class FlexibleLikelihood(Likelihood):
    """The likelihood of `FlexibleNoise`. A size that varies adds the variable ``size_steps``."""

    noise: FlexibleNoise

    @functools.cached_property
    def knots(self) -> Knots | None:
        """The knots of the size, if it varies."""
        return Knots(self.series.sites) if "size_steps" in self.settings else None

    @property
    def step(self) -> float:
        """What the law takes the data to be rounded to."""
        return self.series.step

    @property
    def density(self) -> Compiled:
        """The compiled density of the noise."""
        return _Density(self.noise.edge, self.step > 0)

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters, the rounding step, and then the steps of the size."""
        count = self.knots.count if self.knots else 0
        start = np.zeros(STEP + 1 + count)
        start[STEP] = self.series.step
        slots = {
            name: np.array(slot)
            for slot, name in enumerate(kernel.PARAMETERS)
            if name in self.settings
        }
        settings = dict(self.settings)
        # The kernels know the steps' prior, and move them in their own way.
        learned = isinstance(settings.get("size_steps"), Law)
        if count:
            slots["size_steps"] = STEP + 1 + np.arange(count)
        if learned:
            settings["size_steps"] = np.zeros(count)
        table = ParameterTable(start, slots, settings, self.outside, self.initial)
        table.learned += ["size_steps"] * learned
        return table

    @functools.cached_property
    def size(self) -> float:
        """A typical residual under the starting values."""
        rate, _, jitter, clean = self.table.start[:4]
        delay = np.log(2) / rate * max(0.0, 1 - 2 * clean)
        return float(max(delay, 0.7 * jitter, self.series.step / 4))

    @functools.cached_property
    def heavy_tailed(self) -> bool:
        """Whether a spike is cheap as noise."""
        return bool(self.table.start[TAIL] > 0 or self.table.start[CLEAN] > 0)

    @functools.cached_property
    def memoryless(self) -> bool:
        """Whether the law is the plain exponential."""
        return not self.series.step and all(
            is_zero(self.settings[name]) for name in flexible.EXTRAS
        )

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a parameter."""
        return (self.knots.count,) if self.knots and name == "size_steps" else ()

    def relative_size(self, variation: Any, steps: Any) -> Any:
        """Return s(x) at the nodes, for arrays of draws or for tensors."""
        if self.knots is None:
            return np.ones(self.series.sites.count)
        return np.exp(
            between(variation[..., None] * (steps @ self.knots.heights.T), self.knots.along)
        )

    def sizes(self, parameters: np.ndarray) -> np.ndarray:
        """Return s(x) at the nodes, for rows of the table."""
        steps = parameters[..., self.table.slots.get("size_steps", 0)]
        return self.relative_size(parameters[..., VARIATION], steps)

    def in_effect(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters with no clean points unless there is jitter, and the onset in full.

        It needs two fair shares of points, or one low point could hold f far from the rest.
        """
        given = dict(given)
        if getattr(self.settings["clean"], "spike", 0):
            given["clean"] = given["clean"] * (given["jitter"] > 0)
        if "onset" in given:
            given["onset"] = given["onset"] * kernel.balance(given["clean"]) / given["rate"]
        return given

    def for_table(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return tensors of the parameters in effect as the table would hold them."""
        if "onset" not in given:
            return given
        share = pm.math.maximum(kernel.balance(given["clean"]), 1e-200)
        return given | {"onset": given["onset"] * given["rate"] / share}

    def derived(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the scale of a delay at each node."""
        relative = self.relative_size(given["variation"], given.get("size_steps"))
        return {"noise_size": relative / given["rate"][..., None]}

    @property
    def estimable(self) -> list[str]:
        """The parameters that residuals alone can estimate."""
        return list(kernel.PARAMETERS[:VARIATION])

    def log_density(self, residuals: Any, *parameters: Any) -> Any:
        """Return the log density of the observed rows' residuals, as a graph."""
        size, step = self._of_rows(parameters), self.series.step
        rate, tail, jitter, clean = parameters[:4]
        logp = flexible.log_density(
            residuals / size,
            rate,
            tail,
            jitter,
            clean,
            step / size if step else None,
            self.noise.edge,
            self._onset(parameters),
        )
        return logp - np.log(size)

    def simulate(self, *parameters: Any) -> Any:
        """Return the noise of the observed rows before any rounding, as a graph."""
        count, law = int(self.series.observed.sum()), (*parameters[:4], self._onset(parameters))
        return self._of_rows(parameters) * flexible.simulate(count, self.noise.edge, *law)

    def _onset(self, parameters: tuple[Any, ...]) -> Any:
        mixed = parameters[CLEAN] * parameters[JITTER] > 0
        return parameters[ONSET] * mixed if "onset" in self.settings else 0

    def _of_rows(self, parameters: tuple[Any, ...]) -> Any:
        size = self.relative_size(parameters[VARIATION], parameters[-1])
        return size[self.series.sites.node[self.series.observed]]

    def wall(self, parameters: np.ndarray) -> float:
        """Return how far below zero the noise may go, where s(x) = 1 and before rounding."""
        return self._cut * parameters[JITTER]

    def unrounded(self) -> Compiled:
        """Return the density before rounding."""
        return _Density(self.noise.edge, False)

    @property
    def shape_moves(self) -> int:
        """How many moves between shapes of the law go with each round of RAM."""
        return 4 * len(set(self.table.learned) & set(flexible.EXTRAS))

    def kernel_view(self, waveforms: Waveforms | None) -> likelihood.Likelihood:
        """Return the likelihood for the kernels. It is valid only in this process."""
        positive = {each.slot for each in self.table.unknowns if each.support == POSITIVE}
        scaled = {RATE} if is_zero(self.settings["jitter"]) else {RATE, JITTER}
        return (
            super()
            .kernel_view(waveforms)
            ._replace(
                unrounded=self.unrounded().address,
                jitter_slot=-1 if self.memoryless else JITTER,
                cut=self._cut,
                stretches=scaled <= positive,
            )
        )

    @property
    def _cut(self) -> float:
        return 0.0 if self.noise.edge else likelihood.JITTER_CUT

    def kernel_knots(self, rows: Any = slice(None)) -> KernelKnots:
        """Return the knots for the kernels, over some of the rows."""
        if self.knots is None:
            return super().kernel_knots()
        hats, observed = self.knots.hats(self.series.sites.node[rows]), self.series.observed[rows]
        shares = np.split(hats.pool, hats.offset[1:])
        mass = [
            each[observed[start:][: each.size]].sum()
            for start, each in zip(hats.start, shares, strict=True)
        ]
        slots = [each.slot for each in self.table.unknowns]
        index = slots.index(VARIATION) if VARIATION in slots else -1
        learned = "size_steps" in self.table.learned
        return KernelKnots(
            hats, np.array(mass), self.knots.heights, VARIATION, index, STEP + 1, learned
        )


def _onset_prior() -> Any:
    return pm.LogNormal.dist(np.log(8.0), 0.8)


def _centring_prior() -> Any:
    """Favour a clean share near 1, or symmetric noise would pass for delays over a lower f."""
    return pm.Beta.dist(1, 0.25)


def bind_noise(noise: Noise | None, series: Series, spikes: bool = True) -> Likelihood:
    """Return the likelihood of any noise, by default the exponential.

    Without `spikes`, the extras of a flexible noise are never zero, as in a saved fit of format 2.
    """
    if not isinstance(noise, FlexibleNoise):
        return Likelihood.bind(noise, series)
    settings, given = dict(FlexibleLikelihood.bind(noise, series).settings), arguments_of(noise)
    left_out = {name for name in flexible.EXTRAS if given[name] is None}
    if noise.edge and "clean" in left_out:
        settings["onset"] = Law(_onset_prior, key=reuse_key(_onset_prior))
        left_out.add("onset")
    if not (given["clean"] is None or is_zero(given["clean"])):  # clean points need jitter
        left_out.discard("jitter")
    if spikes and not noise.edge and "clean" in left_out and type(noise) is FlexibleNoise:
        settings["clean"] = Law(_centring_prior, key=reuse_key(_centring_prior))
    chances = FRONTIER_SPIKES if noise.edge and series.direction else SPIKES
    for name in left_out if spikes else ():
        settings[name] = replace(settings[name], spike=chances[name])  # type: ignore[type-var]
    if not is_zero(settings["variation"]):
        settings["size_steps"] = Law(pm.Normal.dist)
    # A subclass's priors may not reach our starting values.
    start = STARTS | {"jitter": series.roughness / 5} if type(noise) is FlexibleNoise else {}
    initial = {name: np.array(start[name]) for name in left_out & start.keys()}
    return FlexibleLikelihood(noise, series, settings, initial=initial)
