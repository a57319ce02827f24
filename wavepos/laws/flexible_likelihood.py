"""`FlexibleNoise` bound to a series: a soft wall, rounding, and a size at each point."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm

from wavepos.kernels import flexible as kernel
from wavepos.kernels import likelihood
from wavepos.kernels.sizes import Knots as KernelKnots
from wavepos.laws import flexible
from wavepos.laws.densities import Compiled
from wavepos.laws.flexible import FlexibleNoise, is_zero
from wavepos.laws.knots import Knots
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import Law
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series

_RATE, _TAIL, _JITTER, _CLEAN, _VARIATION, _STEP = range(len(kernel.PARAMETERS))
#: Times the root of n: about the posterior sd of each, on the scale on which it is moved.
_SPREADS = (1.0, 0.8, 1.5, 3.0, 2.0)


@dataclass(frozen=True)
class _Density(Compiled):
    rounded: bool

    @property
    def _function(self) -> Any:  # type: ignore[override]
        return kernel.compiled(kernel.rounded if self.rounded else kernel.exact)


@dataclass(frozen=True)
class FlexibleLikelihood(Likelihood):
    """The likelihood of `FlexibleNoise`. A size that varies adds the variable ``size_steps``."""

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
        return _Density(self.step > 0)

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters, the rounding step, and then the steps of the size."""
        count = self.knots.count if self.knots else 0
        start = np.zeros(_STEP + 1 + count)
        start[_STEP] = self.series.step
        slots = {name: np.array(slot) for slot, name in enumerate(kernel.PARAMETERS[:_STEP])}
        settings = dict(self.settings)
        # The kernels know the steps' prior, and move them in their own way.
        learned = isinstance(settings.get("size_steps"), Law)
        if count:
            slots["size_steps"] = _STEP + 1 + np.arange(count)
        if learned:
            settings["size_steps"] = self.initial.get("size_steps", np.zeros(count))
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
        return bool(self.table.start[_TAIL] > 0 or self.table.start[_CLEAN] > 0)

    @functools.cached_property
    def memoryless(self) -> bool:
        """Whether the law is the plain exponential."""
        return not self.series.step and all(
            is_zero(self.settings[name]) for name in flexible.EXTRAS
        )

    def reaching(self, residuals: np.ndarray) -> np.ndarray:
        """Return the starting values, with a learned light tail made long enough."""
        start, series = self.table.start.copy(), self.series
        if "tail" in self.initial and "tail" in self.table.learned:
            largest = (residuals / self.sizes(start)[series.sites.node])[series.observed].max()
            start[_TAIL] = max(start[_TAIL], -0.9 / (start[_RATE] * max(largest, 1e-300)))
        return start

    def adjust_steps(self, steps: np.ndarray) -> None:
        """Set the first steps near the posterior sds: a short run has no time to find them."""
        root = np.sqrt(self.series.observed.sum())
        steps[:-1] = [_SPREADS[each.slot] / root for each in self.table.unknowns]
        steps[-1] += (self.table.start[_JITTER] + self.step / 4) / root

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a parameter."""
        return (self.knots.count,) if self.knots and name == "size_steps" else ()

    def relative_size(self, variation: Any, steps: Any) -> Any:
        """Return s(x) at the nodes, for arrays of draws or for tensors."""
        if self.knots is None:
            return np.ones(self.series.sites.count)
        return np.exp(self.knots.at_nodes(variation[..., None] * (steps @ self.knots.heights.T)))

    def sizes(self, parameters: np.ndarray) -> np.ndarray:
        """Return s(x) at the nodes, for rows of the table."""
        steps = parameters[..., self.table.slots.get("size_steps", 0)]
        return self.relative_size(parameters[..., _VARIATION], steps)

    def derived(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the scale of a delay at each node."""
        relative = self.relative_size(given["variation"], given.get("size_steps"))
        return {"noise_size": relative / given["rate"][..., None]}

    @property
    def estimable(self) -> list[str]:
        """The parameters that residuals alone can estimate."""
        return list(kernel.PARAMETERS[:_VARIATION])

    def named(self, rows: np.ndarray, like: Self | None = None) -> dict[str, np.ndarray]:
        """Return the variables in rows of the table: those that this law learns, or `like` does."""
        own, like = (
            {name: rows[..., slots] for name, slots in self.table.slots.items()},
            like or self,
        )
        flat = np.zeros((*rows.shape[:-1], *like.shape_of("size_steps")))
        return {name: own.get(name, flat) for name in like.table.learned} | self.derived(own)

    def completed(self, variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Add the steps of a walk through the windows' sizes, each of which had its own knots."""
        steps = variables.get("size_steps", np.empty(0))
        if self.knots is None or steps.shape[-1] == self.knots.count:
            return variables
        nodes = np.searchsorted(self.knots.along, np.arange(self.knots.count) - 1e-9)
        logs = np.log(variables["noise_size"][..., nodes].astype(float))
        logs -= logs.mean(axis=-1, keepdims=True)
        variation = variables.get("variation", self.table.start[_VARIATION])
        steps = logs @ np.linalg.inv(self.knots.heights).T
        return variables | {
            "size_steps": steps / np.where(variation > 0, variation, np.inf)[..., None]
        }

    def carried_to(self, series: Series) -> Likelihood:
        """Return the same law on another series, starting where this one does."""
        carried = bind_noise(self.noise, series)
        initial = {
            name: each
            for name, each in self.initial.items()
            if each.shape == carried.shape_of(name)
        }
        return replace(carried, initial=initial)

    def log_density(self, residuals: Any, *parameters: Any) -> Any:
        """Return the log density of the observed rows' residuals, as a graph."""
        size, step = self._of_rows(parameters), self.series.step
        rate, tail, jitter, clean = parameters[:4]
        logp = flexible.log_density(
            residuals / size, rate, tail, jitter, clean, step / size if step else None
        )
        return logp - np.log(size)

    def simulate(self, *parameters: Any) -> Any:
        """Return the noise of the observed rows before any rounding, as a graph."""
        count = int(self.series.observed.sum())
        return self._of_rows(parameters) * flexible.simulate(*parameters[:4], size=count)  # type: ignore[misc]

    def _of_rows(self, parameters: tuple[Any, ...]) -> Any:
        size = self.relative_size(parameters[_VARIATION], parameters[-1])
        return size[self.series.sites.node[self.series.observed]]

    def wall(self, parameters: np.ndarray) -> float:
        """Return how far below zero the noise may go, where s(x) = 1 and before rounding."""
        return likelihood.JITTER_CUT * parameters[_JITTER]

    def unrounded(self) -> Compiled:
        """Return the density before rounding."""
        return _Density(False)

    def _kernel_wall(self) -> tuple[int, float]:
        return -1 if self.memoryless else _JITTER, self.series.step / 2

    def kernel_knots(self) -> KernelKnots:
        """Return the knots for the kernels."""
        if self.knots is None:
            return super().kernel_knots()
        hats, observed = self.knots.hats(), self.series.observed
        shares = np.split(hats.pool, hats.offset[1:])
        mass = [
            each[observed[start:][: each.size]].sum()
            for start, each in zip(hats.start, shares, strict=True)
        ]
        slots = [each.slot for each in self.table.unknowns]
        index = slots.index(_VARIATION) if _VARIATION in slots else -1
        learned = "size_steps" in self.table.learned
        return KernelKnots(
            hats, np.array(mass), self.knots.heights, _VARIATION, index, _STEP + 1, learned
        )


def bind_noise(noise: Noise | None, series: Series) -> Likelihood:
    """Return the likelihood of any noise, by default the exponential."""
    if not isinstance(noise, FlexibleNoise):
        return Likelihood.bind(noise, series)
    bound = FlexibleLikelihood.bind(noise, series)
    if is_zero(bound.settings["variation"]):
        return bound
    return replace(bound, settings=bound.settings | {"size_steps": Law(pm.Normal.dist)})
