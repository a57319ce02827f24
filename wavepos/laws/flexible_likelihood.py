"""`FlexibleNoise` bound to a series: a soft wall, rounding, and a size at each point."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm

from wavepos.kernels.compiling.jit import c_density
from wavepos.kernels.lines.learned import POSITIVE
from wavepos.kernels.noise import centred, edge, likelihood
from wavepos.kernels.noise.flexible import CLEAN, FLAT, JITTER, PARAMETERS, RATE, TAIL, VARIATION
from wavepos.kernels.noise.sizes import KnotTable
from wavepos.laws import flexible
from wavepos.laws.densities import Compiled
from wavepos.laws.flexible import FlexibleNoise, is_zero
from wavepos.laws.flexible_graph import Shape
from wavepos.laws.knots import Knots
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import Law, arguments_of, default_law, reuse_key
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.sites import between

#: That of the model, which is the last format of saved fits in which it changed.
VERSION = 4
#: The prior probability that each extra is zero, or the rise the usual one, if it is left out.
SPIKES = {"tail": 0.5, "jitter": 0.5, "clean": 0.5, "variation": 0.7, "onset": 0.5, "rise": 0.5}
#: A frontier's shortfalls often have a light tail, which passes for jitter and lifts the edge.
#: So under a monotone edge the data must ask for jitter, or for another rise.
FRONTIER_SPIKES = SPIKES | {"jitter": 0.85, "rise": 0.85}
#: Under a resolution, the data must ask for a delay at every point.
BASELINE_SPIKES = SPIKES | {"clean": 0.01}
#: Where they start. A heavy tail reaches every point, wherever f is.
STARTS = {"tail": 0.4, "clean": 0.2, "variation": 0.03, "onset": 1.0, "rise": 2.0}
#: In sizes of the noise: distances from f under this are not told apart. Without it, points with
#: no delay at all would have an unbounded likelihood.
LEAST_DISTANCE = 1e-4
#: So many equal values can shrink a law with no flat onto themselves.
MOST_TIES = 5


@functools.cache
def _compiled(at_edge: bool, rounded: bool) -> Any:
    form = edge if at_edge else centred
    return c_density(form.rounded if rounded else form.exact, fastmath={"contract"})


@dataclass(frozen=True)
class _Density(Compiled):
    edge: bool
    rounded: bool

    @property
    def _function(self) -> Any:  # type: ignore[override]
        return _compiled(self.edge, self.rounded)


@dataclass(frozen=True)
class FlexibleLikelihood(Likelihood):
    """The likelihood of `FlexibleNoise`. A size that varies adds the variable ``size_steps``."""

    noise: FlexibleNoise

    @functools.cached_property
    def knots(self) -> Knots | None:
        """The knots of the size, if it varies."""
        return Knots(self.series.sites) if "size_steps" in self.settings else None

    @functools.cached_property
    def steps(self) -> np.ndarray:
        """What the law takes each row to be rounded to: all are positive, or all zero."""
        series = self.series
        ties = np.unique(series.folded[series.observed], return_counts=True)[1].max()
        if series.steps.any() or (ties >= MOST_TIES and "rise" not in self.settings):
            return np.where(series.steps > 0, series.steps, LEAST_DISTANCE * series.roughness)
        return series.steps

    @property
    def flat(self) -> float:
        """The distance from an edge within which the density is level, or 0."""
        level = "rise" in self.settings and not self.steps.any()
        return LEAST_DISTANCE * self.series.roughness * level

    @property
    def density(self) -> Compiled:
        """The compiled density of the noise."""
        return _Density(self.noise.edge, bool(self.steps.any()))

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters, the flat, and then the steps of the size."""
        count = self.knots.count if self.knots else 0
        start = np.zeros(FLAT + 1 + count)
        start[FLAT] = self.flat
        slots = {
            name: np.array(slot) for slot, name in enumerate(PARAMETERS) if name in self.settings
        }
        settings = dict(self.settings)
        # The kernels know the steps' prior, and move them in their own way.
        learned = isinstance(settings.get("size_steps"), Law)
        if count:
            slots["size_steps"] = FLAT + 1 + np.arange(count)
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
        return float(
            max(delay, 0.7 * jitter, self.series.step / 4 * self.unit / self.series.roughness)
        )

    @functools.cached_property
    def heavy_tailed(self) -> bool:
        """Whether a spike is cheap as noise."""
        return bool(self.table.start[TAIL] > 0 or self.table.start[CLEAN] > 0)

    @functools.cached_property
    def memoryless(self) -> bool:
        """Whether the law is the plain exponential."""
        plain = all(is_zero(self.settings[name]) for name in flexible.EXTRAS)
        return plain and "rise" not in self.settings and not self.steps.any()

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a parameter."""
        return (self.knots.count,) if self.knots and name == "size_steps" else ()

    def relative_size(self, variation: Any, steps: Any, along: Any = None) -> Any:
        """Return s(x) at the nodes, or at shares of the way `along`, for draws or for tensors."""
        if self.knots is None:
            return np.ones(self.series.sites.count) if along is None else 1 + 0 * along
        along = self.knots.along if along is None else along * (self.knots.count - 1)
        return np.exp(between(variation[..., None] * (steps @ self.knots.heights.T), along))

    def sizes(self, parameters: np.ndarray) -> np.ndarray:
        """Return s(x) at the nodes, for rows of the table."""
        steps = parameters[..., self.table.slots.get("size_steps", 0)]
        return self.relative_size(parameters[..., VARIATION], steps)

    def in_effect(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters with no clean points unless there is jitter, and the rest in full.

        The onset needs two fair shares of points, or one low point could hold f far from the rest.
        """
        given = dict(given)
        if getattr(self.settings["clean"], "spike", 0):
            given["clean"] = given["clean"] * (given["jitter"] > 0)
        if getattr(self.settings.get("rise"), "spike", 0):
            given["rise"] = given["rise"] + (given["rise"] <= 0) * edge.usual_rise(given["jitter"])
        if "onset" in given:
            given["onset"] = given["onset"] * edge.balance(given["clean"]) / given["rate"]
        return given

    def for_table(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return tensors of the parameters in effect as the table would hold them."""
        if "onset" not in given:
            return given
        share = pm.math.maximum(edge.balance(given["clean"]), 1e-200)
        return given | {"onset": given["onset"] * given["rate"] / share}

    def derived(
        self, given: dict[str, Any], scales: Any = 1.0, along: Any = None
    ) -> dict[str, Any]:
        """Return the scale of a delay at each node."""
        relative = self.relative_size(given["variation"], given.get("size_steps"), along)
        return {"noise_size": scales * relative / given["rate"][..., None]}

    @property
    def estimable(self) -> list[str]:
        """The parameters that residuals alone can estimate."""
        return [name for name in (*PARAMETERS[:VARIATION], "rise") if name in self.settings]

    def log_density(self, residuals: Any, *parameters: Any, scales: Any = 1.0) -> Any:
        """Return the log density of the observed rows' residuals, as a graph."""
        seen = self.series.observed
        size = self._size_at(seen, parameters, scales)
        step = self.steps[seen] / size if self.steps.any() else None
        return self._shape(size, parameters).log_density(residuals / size, step) - np.log(size)

    def simulate(self, *parameters: Any, at: tuple[Any, Any] | None = None) -> Any:
        """Return the noise before any rounding, as a graph."""
        if at is None:
            size = self._size_at(self.series.observed, parameters, 1.0)
        else:
            size = at[0] * self._drift(parameters, at[1])
        return size * self._shape(size, parameters).simulate(size.shape[0])

    def _room(self, rows: np.ndarray, parameters: tuple[Any, ...], scales: Any) -> Any:
        size = self._size_at(rows, parameters, scales)
        return size * self._shape(size, parameters).wall + self.steps[rows] / 2

    def _drift(self, parameters: tuple[Any, ...], along: Any = None) -> Any:
        given = dict(zip(self.settings, parameters, strict=True))
        return self.relative_size(given["variation"], given.get("size_steps"), along)

    def _size_at(self, rows: np.ndarray, parameters: tuple[Any, ...], scales: Any) -> Any:
        known = self._at(scales, rows) * self.series.scales_at(rows)
        return known * self._at(self._drift(parameters), rows)

    def _shape(self, size: Any, parameters: tuple[Any, ...]) -> Shape:
        """Return the law of the noise over its relative `size`."""
        given = dict(zip(self.settings, parameters, strict=True))
        (rate, tail, jitter, clean) = parameters[:4]
        rise, onset = given.get("rise", edge.usual_rise(jitter)), given.get("onset", 0)
        law = rate, tail, jitter, clean, rise, onset * (clean * jitter > 0)
        return Shape(self.noise.edge, *law, self.flat / size if self.flat else None)

    def wall(self, parameters: np.ndarray) -> float:
        """Return how far below zero the noise may go, where s(x) = 1 and before rounding."""
        return self._cut * parameters[JITTER]

    def delay_scale(self, parameters: np.ndarray) -> float:
        """Return 1/λ."""
        return 1 / parameters[RATE]

    def unrounded(self) -> Compiled:
        """Return the density before rounding."""
        return _Density(self.noise.edge, False)

    @property
    def shape_moves(self) -> int:
        """How many moves between shapes of the law go with each round of RAM."""
        return 3 * len(set(self.table.learned) & {*flexible.EXTRAS, "rise"})

    def kernel_view(self, rows: np.ndarray, memoryless: bool = False) -> likelihood.NoiseLaw:
        """Return the likelihood for the kernels. It is valid only in this process."""
        positive = {each.slot for each in self.table.unknowns if each.support == POSITIVE}
        scaled = {RATE} if is_zero(self.settings["jitter"]) else {RATE, JITTER}
        return (
            super()
            .kernel_view(rows, memoryless)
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

    def kernel_knots(self, rows: np.ndarray) -> KnotTable:
        """Return the knots for the kernels, over some of the rows."""
        if self.knots is None:
            return super().kernel_knots(rows)
        hats, observed = self.knots.hats(self.series.sites.node[rows]), self.series.observed[rows]
        shares = np.split(hats.pool, hats.offset[1:])
        mass = [
            each[observed[start:][: each.size]].sum()
            for start, each in zip(hats.start, shares, strict=True)
        ]
        slots = [each.slot for each in self.table.unknowns]
        index = slots.index(VARIATION) if VARIATION in slots else -1
        learned = "size_steps" in self.table.learned
        return KnotTable(
            hats, np.array(mass), self.knots.heights, VARIATION, index, FLAT + 1, learned
        )


def _onset_prior() -> Any:
    return pm.LogNormal.dist(np.log(8.0), 0.8)


def _centring_prior() -> Any:
    """Favour a clean share near 1, or symmetric noise would pass for delays over a lower f."""
    return pm.Beta.dist(1, 0.25)


def _baseline_prior() -> Any:
    """Favour it more once the peaks are set aside, or so would the slight skew of counts."""
    return pm.Beta.dist(8, 0.25)


def bind_noise(
    noise: Noise | None, series: Series, version: int = VERSION, unit: float | None = None
) -> Likelihood:
    """Return the likelihood of any noise, by default the exponential.

    A saved fit keeps the law of its format's `version`. In 2 the extras of a flexible noise were
    never zero. Up to 3 its rise was not learned, and a resolution did not change it.
    `unit` is a guess at the law's size, by default that of the series' noise.
    """
    if not isinstance(noise, FlexibleNoise):
        return Likelihood.bind(noise, series, unit)
    plain = FlexibleLikelihood.bind(noise, series, unit)
    settings, given = dict(plain.settings), arguments_of(noise)
    left_out = {name for name in flexible.EXTRAS if given[name] is None}
    if given["rise"] is None and version > 3 and noise.edge and "jitter" in left_out:
        left_out.add("rise")
        if type(noise) is not FlexibleNoise and "rise" not in noise.default_priors(1.0):
            settings["rise"] = default_law(FlexibleNoise().default_priors, "rise", 1.0)
    elif given["rise"] is None:
        del settings["rise"]
    if noise.edge and "clean" in left_out:
        settings["onset"] = Law(_onset_prior, key=reuse_key(_onset_prior))
        left_out.add("onset")
    if not (given["clean"] is None or is_zero(given["clean"])):  # clean points need jitter
        left_out.discard("jitter")
    chances = FRONTIER_SPIKES if noise.edge and series.direction else SPIKES
    if version > 2 and not noise.edge and "clean" in left_out and type(noise) is FlexibleNoise:
        baseline = series.width and version > 3
        prior = _baseline_prior if baseline else _centring_prior
        settings["clean"] = Law(prior, key=reuse_key(prior))
        chances = BASELINE_SPIKES if baseline else chances
    for name in left_out if version > 2 else ():
        settings[name] = replace(settings[name], spike=chances[name])  # type: ignore[type-var]
    if not is_zero(settings["variation"]):
        settings["size_steps"] = Law(pm.Normal.dist)
    # A subclass's priors may not reach our starting values.
    start = STARTS | {"jitter": plain.unit / 5} if type(noise) is FlexibleNoise else {}
    initial = {name: np.array(start[name]) for name in left_out & start.keys()}
    return replace(plain, settings=settings, initial=initial)
