"""A noise law bound to a series. Outside the kernels, only this knows the wall."""

import functools
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pymc as pm

from wavepos.kernels.lines.waveforms import Waveforms
from wavepos.kernels.noise.extras import GRID
from wavepos.kernels.noise.likelihood import (
    LANES,
    MOST_GUIDES,
    UNOBSERVED,
    Guides,
    NoiseLaw,
    NoiseState,
    Residuals,
)
from wavepos.kernels.noise.sizes import KnotTable
from wavepos.laws import probing
from wavepos.laws.densities import Compiled, Density, density_of
from wavepos.laws.graphs import independent
from wavepos.laws.noises import ExponentialNoise, Noise
from wavepos.laws.parameters import (
    Law,
    Setting,
    arguments_of,
    default_law,
    reuse_key,
    setting,
    to_latent,
)
from wavepos.laws.scaling import vectors_of
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.limits import LEAST_ROOM
from wavepos.series.measures import without_peaks

# Names that the rest of the model uses.
_TAKEN = {"alpha", "f", "level", "m", "persistence", "position", "tau", "theta", "y"}


@dataclass(frozen=True)
class Likelihood:
    """The law of y given f. The three dicts go by the names of the model's variables.

    If the rows have scales, in the series or in a model, it is the law of y − f over them.
    """

    noise: Noise
    series: Series
    settings: dict[str, Setting]
    outside: dict[str, np.ndarray] = field(default_factory=dict)
    initial: dict[str, np.ndarray] = field(default_factory=dict)
    unit: float = field(kw_only=True)  # a guess at the law's size

    @classmethod
    def bind(cls, noise: Noise | None, series: Series, unit: float | None = None) -> Self:
        """Give the parameters that were left out their priors, scaled by the series."""
        noise = ExponentialNoise() if noise is None else noise
        if not isinstance(noise, Noise):
            raise TypeError(f"noise must be an object such as wp.LomaxNoise(), but is {noise!r}.")
        for name in vectors_of(noise):
            raise ValueError(
                f"{name} must be a single value here. A size for each row needs a model of your "
                "own, with wp.one_sided."
            )
        unit = unit or series.roughness / float(np.median(series.scales_at(series.observed)))
        settings = {
            f"noise_{name}" if name in _TAKEN else name: (
                default_law(noise.default_priors, name, unit) if value is None else setting(value)
            )
            for name, value in arguments_of(noise).items()
        }
        return cls(noise, series.fenced(), settings, unit=unit)

    @property
    def steps(self) -> np.ndarray:
        """What the law takes each row to be rounded to."""
        return np.zeros(self.series.y.size)

    @property
    def flat(self) -> float:
        """The distance from the wall within which the density is level, or 0."""
        return 0.0

    @property
    def density(self) -> Compiled:
        """The compiled density of the noise."""
        return self._translated

    @functools.cached_property
    def _translated(self) -> Density:
        make = self.noise.distribution
        return density_of(make, len(self.settings), reuse_key(make))

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters."""
        [row] = self._translated.rows([np.nan] * len(self.settings), 1)
        slots = {name: np.array(slot) for slot, name in enumerate(self.settings)}
        return ParameterTable(row, slots, self.settings, self.outside, self.initial)

    @functools.cached_property
    def size(self) -> float:
        """A typical residual under the starting values."""
        return probing.magnitude(self.density, self.table.start, self.unit, 0.5, self.noise)

    @functools.cached_property
    def heavy_tailed(self) -> bool:
        """Whether the tail is a power law."""
        return probing.has_power_tail(self.density, self.table.start, self.size)

    @functools.cached_property
    def memoryless(self) -> bool:
        """Whether the noise stays exponential as it is learned. One with no wall is refused."""
        table, density, size = self.table, self.density, self.size
        moving = [int(slot) for name, slot in table.slots.items() if table.varies(name)]
        rows = list(probing.variations(table.start, moving, size))
        if any(probing.can_be_negative(density, row, size) for row in rows):
            raise ValueError(
                f"{self.noise} can be negative. Use a distribution on (0, ∞), with no "
                "learned location: the signal already has one."
            )
        return all(probing.is_memoryless(density, row, size) for row in rows)

    def guide(self) -> np.ndarray:
        """Return the centred edge of the series, without spikes that say nothing of the signal."""
        series = self.series
        edge = series.tame_edge
        return series.sign * (without_peaks(edge, 5) if self.heavy_tailed else edge)

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a parameter."""
        return ()

    def in_effect(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters, as draws or tensors, with any that others switch off at zero."""
        return given

    def derived(
        self, given: dict[str, Any], scales: Any = 1.0, along: Any = None
    ) -> dict[str, Any]:
        """Return what is reported at each node beside f, for draws or tensors of the parameters."""
        return {}

    @property
    def estimable(self) -> list[str]:
        """The parameters that residuals alone can estimate."""
        return list(self.settings)

    def for_table(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return tensors of the parameters in effect as the table would hold them."""
        return given

    def learned(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Return the learned parameters in rows of the table, by name."""
        given = self.in_effect({name: rows[..., slots] for name, slots in self.table.slots.items()})
        return {name: each for name, each in given.items() if name in self.table.learned}

    def named(self, rows: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Return the model's variables, from rows of the table."""
        variables = self.table.named(rows)
        for name, law in self.settings.items():
            if isinstance(law, Law) and law.spike:
                variables[f"{name}_latent"] = to_latent(variables[name], law.flat, rng)
        given = {name: rows[..., slots] for name, slots in self.table.slots.items()}
        return variables | self.learned(rows) | self.derived(given)

    def log_density(self, residuals: Any, *parameters: Any, scales: Any = 1.0) -> Any:
        """Return the log density of the observed rows' residuals, as a graph.

        Here and below, `scales` are one number or one for each node.
        """
        seen = self.series.observed
        law = independent(self.noise.distribution, parameters, int(seen.sum()))
        size = self._at(scales, seen) * self.series.scales_at(seen)
        return pm.logp(law, residuals / size, warn_rvs=False) - np.log(size)

    def simulate(self, *parameters: Any, at: tuple[Any, Any] | None = None) -> Any:
        """Return the noise before any rounding, as a graph.

        That is of the observed rows, or `at` some scales and shares of the way along the series.
        """
        seen = self.series.observed
        size, count = (at[0], at[0].shape[0]) if at else (self.series.scales_at(seen), seen.sum())
        return size * independent(self.noise.distribution, parameters, count)

    def log_walls(self, location: Any, *parameters: Any, scales: Any = 1.0) -> Any:
        """Return 0, or −∞ if f at the nodes passes its limits or a row that is only a wall."""
        series, rows, inside = self.series, self.series.wall_only, []
        if series.limited:
            inside += [
                pm.math.gt(location, series.limits[0]),
                pm.math.lt(location, series.limits[1]),
            ]
        if series.walls is not None and rows.any():
            residuals = series.sign * (series.walls[rows] - location[series.sites.node[rows]])
            inside.append(pm.math.gt(residuals + self._room(rows, parameters, scales), 0))
        return sum((pm.math.switch(each.all(), 0.0, -np.inf) for each in inside), 0.0)

    def _room(self, rows: np.ndarray, parameters: tuple[Any, ...], scales: Any) -> Any:
        """Return how far f may pass those rows, as a graph."""
        return 0.0

    def _at(self, values: Any, rows: np.ndarray) -> Any:
        return values[self.series.sites.node[rows]] if getattr(values, "ndim", 0) else values

    def sizes(self, parameters: np.ndarray) -> np.ndarray:
        """Return the noise's relative size at each node, for rows of the table."""
        return np.ones(self.series.sites.count)

    def wall(self, parameters: np.ndarray) -> float:
        """Return how far below zero the noise may go."""
        return 0.0

    def standard_density(
        self, noise: np.ndarray, row: np.ndarray, rounded: bool = False
    ) -> np.ndarray:
        """Return the log density at a scale of 1, with the flat and any step of a usual row."""
        (scale, step), density = self._usual_row, self.density if rounded else self.unrounded()
        return density(noise * scale, row, 1 / scale, step)

    @functools.cached_property
    def _usual_row(self) -> tuple[float, float]:
        seen = self.series.observed
        return float(np.median(self.series.scales_at(seen))), float(np.median(self.steps[seen]))

    def delay_scale(self, parameters: np.ndarray) -> float:
        """Return "noise_size" where the relative size is 1, or 1 if the law reports none."""
        return 1.0

    def unrounded(self) -> Compiled:
        """Return the density before rounding."""
        return self.density

    def data(self, offset: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the residuals of θ = 0, when `offset` is added to the signal."""
        series = self.series
        offsets = np.broadcast_to(offset, series.sites.count)[series.sites.node]
        return np.where(series.bounding, series.bounds - series.sign * offsets, UNOBSERVED)

    def at_rows(self, residuals: np.ndarray, parameters: np.ndarray, scales: Any = 1.0) -> Any:
        """Return the log density of each row's residual, and 0 where it is unobserved."""
        seen, logp = self.series.observed, np.zeros(residuals.size)
        weights = 1 / (scales * self.sizes(parameters)[self.series.sites.node])[seen]
        logp[seen] = self.density(residuals[seen], parameters, weights, self.steps[seen])
        logp[seen] += np.log(weights)
        return logp

    def allows(self, residuals: np.ndarray, parameters: np.ndarray, scales: Any = 1.0) -> bool:
        """Return whether the residuals have a finite density, at rows of those `scales`."""
        sizes = scales * self.sizes(parameters)[self.series.sites.node]
        inside = (residuals + self.wall(parameters) * sizes + self.steps / 2 > 0)[
            self.series.bounding
        ]
        if self.series.limited:
            inside &= (self.series.leeway[0] < residuals) & (residuals < self.series.leeway[1])
        return bool(inside.all() and np.isfinite(self.at_rows(residuals, parameters, scales)).all())

    @property
    def shape_moves(self) -> int:
        """How many moves between shapes of the law go with each round of RAM."""
        return 0

    def kernel_view(self, rows: np.ndarray, memoryless: bool = False) -> NoiseLaw:
        """Return it for the kernels, over some rows. It is valid only in this process.

        The caller says whether its moves can make use of a law that is `memoryless`.
        """
        spare, wall_only = (0, LANES), self.series.wall_only[rows]
        limits, tightness = np.zeros((0, 0)), np.zeros(0)
        if self.series.limited:
            limits = self.series.leeway[:, np.pad(rows, spare)].copy()
            room = limits[1, : rows.size] + self.steps[rows] / 2
            tightness = np.maximum(room, LEAST_ROOM * self.series.roughness) ** -2.0
        return NoiseLaw(
            data=self.data()[rows],
            weight=np.ones(rows.size),
            counts=self.series.observed[rows].astype(float),
            observed=int(self.series.observed.sum()),
            density=self.density.address,
            memoryless=self.memoryless and memoryless,
            size=self.size,
            unrounded=self.density.address,
            jitter_slot=-1,
            cut=0.0,
            stretches=False,
            half_step=np.pad(self.steps[rows] / 2, spare, mode="edge"),
            wall_only=np.pad(wall_only, spare) if wall_only.any() else wall_only[:0].copy(),
            limits=limits,
            tightness=tightness,
            learned=self.table.kernel_view(),
        )

    def kernel_knots(self, rows: np.ndarray) -> KnotTable:
        """Return the knots of the size for the kernels: none."""
        hats = Waveforms(*np.zeros((3, 0), dtype=np.int64), np.zeros(0))  # type: ignore[call-arg]
        return KnotTable(hats, np.zeros(0), np.zeros((0, 0)), -1, -1, -1, False)

    def kernel_state(self, rows: np.ndarray) -> NoiseState:
        """Return a chain's part, at the starting values."""
        room, probes = rows.size + LANES, np.zeros((2, GRID.size))
        current, trial = (Residuals(*(np.ones(room) for _ in range(3))) for _ in range(2))
        wall, tables = np.zeros(room), np.ones((3, MOST_GUIDES, len(self.table.unknowns)))
        guides, start = Guides._make([*tables, np.zeros(1, np.int64)]), self.table.start.copy()
        return NoiseState(start, np.zeros(1), wall, current, trial, probes, guides)
