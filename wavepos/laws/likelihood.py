"""A noise law bound to a series. Outside the kernels, only this knows the wall."""

import functools
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pymc as pm

from wavepos.kernels import likelihood as kernel
from wavepos.kernels.extras import GRID
from wavepos.kernels.sizes import Knots
from wavepos.kernels.waveforms import Waveforms, analyze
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
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.measures import without_peaks

# Names that the rest of the model uses.
_TAKEN = {"alpha", "f", "level", "m", "persistence", "position", "tau", "theta", "y"}


@dataclass(frozen=True)
class Likelihood:
    """The law of y given f. The three dicts go by the names of the model's variables."""

    noise: Noise
    series: Series
    settings: dict[str, Setting]
    outside: dict[str, np.ndarray] = field(default_factory=dict)
    initial: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def bind(cls, noise: Noise | None, series: Series) -> Self:
        """Give the parameters that were left out their priors, scaled by the series."""
        noise = ExponentialNoise() if noise is None else noise
        if not isinstance(noise, Noise):
            raise TypeError(f"noise must be an object such as wp.LomaxNoise(), but is {noise!r}.")
        settings = {
            f"noise_{name}" if name in _TAKEN else name: (
                default_law(noise.default_priors, name, series.roughness)
                if value is None
                else setting(value)
            )
            for name, value in arguments_of(noise).items()
        }
        return cls(noise, series, settings)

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
        unit = self.series.roughness
        return probing.magnitude(self.density, self.table.start, unit, 0.5, self.noise)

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

    def derived(self, given: dict[str, Any]) -> dict[str, Any]:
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

    def log_density(self, residuals: Any, *parameters: Any) -> Any:
        """Return the log density of the observed rows' residuals, as a graph."""
        return pm.logp(self.simulate(*parameters), residuals, warn_rvs=False)

    def simulate(self, *parameters: Any) -> Any:
        """Return the noise of the observed rows, as a graph."""
        return independent(self.noise.distribution, parameters, int(self.series.observed.sum()))

    def log_walls(self, location: Any, *parameters: Any) -> Any:
        """Return 0, or −∞ if f at the nodes passes a row that is only a wall, as a graph."""
        series, rows = self.series, self.series.wall_only
        if series.walls is None or not rows.any():
            return 0.0
        residuals = series.sign * (series.walls[rows] - location[series.sites.node[rows]])
        inside = pm.math.gt(residuals + self._room(rows, parameters), 0).all()
        return pm.math.switch(inside, 0.0, -np.inf)

    def _room(self, rows: np.ndarray, parameters: tuple[Any, ...]) -> Any:
        """Return how far f may pass those rows, as a graph."""
        return 0.0

    def sizes(self, parameters: np.ndarray) -> np.ndarray:
        """Return the noise's relative size at each node, for rows of the table."""
        return np.ones(self.series.sites.count)

    def wall(self, parameters: np.ndarray) -> float:
        """Return how far below zero the noise may go."""
        return 0.0

    def unrounded(self) -> Compiled:
        """Return the density before rounding."""
        return self.density

    def data(self, offset: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the residuals of θ = 0, when `offset` is added to the signal."""
        series = self.series
        offsets = np.broadcast_to(offset, series.sites.count)[series.sites.node]
        return np.where(series.bounding, series.bounds - series.sign * offsets, kernel.UNOBSERVED)

    def at_rows(self, residuals: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return the log density of each row's residual, and 0 where it is unobserved."""
        seen, logp = self.series.observed, np.zeros(residuals.size)
        weights = 1 / self.sizes(parameters)[self.series.sites.node[seen]]
        logp[seen] = self.density(residuals[seen], parameters, weights, self.steps[seen])
        logp[seen] += np.log(weights)
        return logp

    def allows(self, residuals: np.ndarray, parameters: np.ndarray) -> bool:
        """Return whether the residuals have a finite density."""
        series = self.series
        room = self.wall(parameters) * self.sizes(parameters)[series.sites.node] + self.steps / 2
        inside = (residuals + room > 0)[series.bounding].all()
        return bool(inside and np.isfinite(self.at_rows(residuals, parameters)).all())

    @property
    def shape_moves(self) -> int:
        """How many moves between shapes of the law go with each round of RAM."""
        return 0

    def kernel_view(
        self, waveforms: Waveforms | None, rows: Any = slice(None)
    ) -> kernel.Likelihood:
        """Return it for the kernels, valid only in this process.

        A basis gives its `waveforms`, and free waveforms the only `rows` that they need.
        """
        spare, wall_only = (0, kernel.LANES), self.series.wall_only[rows]
        observed, mass = (
            self.series.observed,
            np.zeros((1, waveforms.start.size if waveforms else 0)),
        )
        memoryless = self.memoryless and waveforms is not None
        if memoryless:
            analyze(waveforms, observed[None].astype(float), mass)
        return kernel.Likelihood(
            data=self.data()[rows],
            observed=int(observed.sum()),
            mass=mass[0],
            density=self.density.address,
            memoryless=memoryless,
            size=self.size,
            unrounded=self.density.address,
            jitter_slot=-1,
            cut=0.0,
            stretches=False,
            half_step=np.pad(self.steps[rows] / 2, spare, mode="edge"),
            wall_only=np.pad(wall_only, spare) if wall_only.any() else wall_only[:0].copy(),
            learned=self.table.kernel_view(),
        )

    def kernel_knots(self, rows: Any = slice(None)) -> Knots:
        """Return the knots of the size for the kernels: none."""
        hats = Waveforms(*np.zeros((3, 0), dtype=np.int64), np.zeros(0))  # type: ignore[call-arg]
        return Knots(hats, np.zeros(0), np.zeros((0, 0)), -1, -1, -1, False)

    def kernel_state(self, parameters: np.ndarray) -> kernel.Noise:
        """Return a chain's part."""
        room = self.series.y.size + kernel.LANES
        current, trial = (kernel.Residuals(*(np.ones(room) for _ in range(3))) for _ in range(2))
        probes = np.zeros((2, GRID.size))
        return kernel.Noise(parameters.copy(), np.zeros(1), np.zeros(room), current, trial, probes)
