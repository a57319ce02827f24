"""A noise law bound to a series. Outside the kernels, only this knows the wall."""

import functools
from dataclasses import dataclass, field

import numpy as np

from wavepos.kernels import likelihood as kernel
from wavepos.laws import probing
from wavepos.laws.densities import Density, density_of
from wavepos.laws.noises import ExponentialNoise, Noise
from wavepos.laws.parameters import Setting, arguments_of, default_law, reuse_key, setting
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.measures import without_peaks
from wavepos.wavelets.layout import Layout

# Names that the rest of the model uses.
_TAKEN = {"alpha", "f", "level", "m", "persistence", "position", "tau", "theta", "y"}


@dataclass(frozen=True)
class Likelihood:
    """The law of y given f. `settings` and `outside` go by the names of the model's variables."""

    noise: Noise
    series: Series
    settings: dict[str, Setting]
    outside: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def bind(cls, noise: Noise | None, series: Series) -> "Likelihood":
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

    @functools.cached_property
    def density(self) -> Density:
        """The compiled density of the noise."""
        make = self.noise.distribution
        return density_of(make, len(self.settings), reuse_key(make))

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters."""
        [row] = self.density.rows([np.nan] * len(self.settings), 1)
        slots = {name: np.array(slot) for slot, name in enumerate(self.settings)}
        return ParameterTable(row, slots, self.settings, self.outside)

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

    def guide(self) -> np.ndarray | None:
        """Return the centred series without its spikes, if they say nothing of the signal."""
        series = self.series
        return series.sign * without_peaks(series.folded, 5) if self.heavy_tailed else None

    def data(self, offset: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the residuals of θ = 0, when `offset` is added to the signal."""
        residuals = self.series.folded - self.series.sign * offset
        return np.where(self.series.observed, residuals, kernel.UNOBSERVED)

    def allows(self, residuals: np.ndarray, parameters: np.ndarray) -> bool:
        """Return whether the residuals have a finite density."""
        seen = residuals[self.series.observed]
        return bool((seen > 0).all() and np.isfinite(self.density(seen, parameters)).all())

    def kernel_view(self, layout: Layout) -> kernel.Likelihood:
        """Return the likelihood for the kernels. It is valid only in this process."""
        observed = self.series.observed
        return kernel.Likelihood(
            data=self.data(),
            observed=int(observed.sum()),
            mass=self.series.sign * layout.transform(observed, inverse=False),
            density=self.density.address,
            memoryless=self.memoryless,
            size=self.size,
            learned=self.table.kernel_view(),
        )

    def kernel_state(self) -> kernel.Noise:
        """Return a chain's part, at the starting values."""
        # Rows of one array would fight over the same lines of the cache.
        rows = (np.zeros(self.series.y.size) for _ in range(4))
        return kernel.Noise(self.table.start.copy(), np.zeros(1), *rows)
