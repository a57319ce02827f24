"""A noise law bound to a series. Outside the kernels, only this knows the wall."""

import functools
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pymc as pm

from wavepos.kernels import likelihood as kernel
from wavepos.kernels.sizes import Knots
from wavepos.kernels.waveforms import Waveforms, analyze
from wavepos.laws import probing
from wavepos.laws.densities import Compiled, Density, density_of
from wavepos.laws.graphs import independent
from wavepos.laws.noises import ExponentialNoise, Noise
from wavepos.laws.parameters import Setting, arguments_of, default_law, reuse_key, setting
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
    def step(self) -> float:
        """What the law takes the data to be rounded to."""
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
        return series.sign * (without_peaks(series.edge, 5) if self.heavy_tailed else series.edge)

    def floor(self, rng: np.random.Generator) -> np.ndarray:
        """Return the folded edge without the peaks that the noise could well have made."""
        edge, count = self.series.edge, self.series.observed.sum()
        floor, largest = without_peaks(edge, 7), self.quantile(1 / count / 4.0 ** rng.uniform(0, 3))
        if self.heavy_tailed:  # any spike could be noise, and one that starts in f is slow to leave
            return floor
        return np.where(edge - floor > largest * self.sizes(self.table.start), edge, floor)

    def quantile(self, beyond: float) -> float:
        """Return roughly the size that this share of the noise exceeds, at the starting values."""
        return probing.magnitude(
            self.unrounded(), self.table.start, self.size, 1 - beyond, self.noise
        )

    def reaching(self, residuals: np.ndarray) -> np.ndarray:
        """Return the starting values, changed if need be so that the law reaches `residuals`."""
        return self.table.start

    def adjust_steps(self, steps: np.ndarray) -> None:
        """Improve on the first steps of the learned parameters and of f's height, in place."""

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a parameter."""
        return ()

    def derived(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return what is reported at each node beside f, for draws or tensors of the parameters."""
        return {}

    @property
    def estimable(self) -> list[str]:
        """The parameters that residuals alone can estimate."""
        return list(self.settings)

    def named(self, rows: np.ndarray, like: Self | None = None) -> dict[str, np.ndarray]:
        """Return the variables in rows of the table: those that this law learns, or `like` does."""
        return self.table.named(rows)

    def completed(self, variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return variables that were averaged over windows, with those that cannot be added."""
        return variables

    def carried_to(self, series: Series) -> "Likelihood":
        """Return the same law on another series."""
        return self.bind(self.noise, series)

    def log_density(self, residuals: Any, *parameters: Any) -> Any:
        """Return the log density of the observed rows' residuals, as a graph."""
        return pm.logp(self.simulate(*parameters), residuals, warn_rvs=False)

    def simulate(self, *parameters: Any) -> Any:
        """Return the noise of the observed rows, as a graph."""
        return independent(self.noise.distribution, parameters, int(self.series.observed.sum()))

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
        return np.where(series.observed, series.folded - series.sign * offsets, kernel.UNOBSERVED)

    def at_rows(self, residuals: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return the log density of each row's residual, and 0 where it is unobserved."""
        seen, logp = self.series.observed, np.zeros(residuals.size)
        weights = 1 / self.sizes(parameters)[self.series.sites.node[seen]]
        logp[seen] = self.density(residuals[seen], parameters, weights) + np.log(weights)
        return logp

    def at_nodes(self, f: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return the log likelihood of a centred draw of f, node by node."""
        # Rounding can put a point of a draw on the wall.
        logp = np.fmax(self.at_rows(self.data(f), parameters), -50 - np.log(self.size))
        return np.bincount(self.series.sites.node, logp * self.series.observed)

    def allows(self, residuals: np.ndarray, parameters: np.ndarray) -> bool:
        """Return whether the residuals have a finite density."""
        seen = self.series.observed
        soft = self.wall(parameters) or self.step
        inside = soft or (residuals[seen] > 0).all()
        return bool(inside and np.isfinite(self.at_rows(residuals, parameters)).all())

    def _kernel_wall(self) -> tuple[int, float]:
        return -1, 0.0

    def kernel_view(self, waveforms: Waveforms) -> kernel.Likelihood:
        """Return the likelihood for the kernels. It is valid only in this process."""
        observed, mass = self.series.observed, np.zeros((1, waveforms.start.size))
        if self.memoryless:
            analyze(waveforms, observed[None].astype(float), mass)
        return kernel.Likelihood(
            self.data(),
            int(observed.sum()),
            mass[0],
            self.density.address,
            self.memoryless,
            self.size,
            *self._kernel_wall(),
            self.table.kernel_view(),
        )

    def kernel_knots(self) -> Knots:
        """Return the knots of the size for the kernels: none."""
        hats = Waveforms(*np.zeros((3, 0), dtype=np.int64), np.zeros(0))  # type: ignore[call-arg]
        return Knots(hats, np.zeros(0), np.zeros((0, 0)), -1, -1, -1, False)

    def kernel_state(self, parameters: np.ndarray) -> kernel.Noise:
        """Return a chain's part."""
        room = self.series.y.size + kernel.LANES
        current, trial = (kernel.Residuals(*(np.ones(room) for _ in range(3))) for _ in range(2))
        return kernel.Noise(parameters.copy(), np.zeros(1), np.zeros(room), current, trial)
