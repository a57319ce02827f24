"""A prior bound to a basis and scaled by a series."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavepos.kernels import prior as kernel
from wavepos.laws import probing
from wavepos.laws.densities import Density, density_of
from wavepos.laws.parameters import Setting, from_latent, reuse_key, to_latent
from wavepos.laws.priors import Prior, checked_prior, settings_of
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
from wavepos.series.measures import beyond_all
from wavepos.wavelets.basis import WaveletBasis, layout_of
from wavepos.wavelets.layout import Layout

#: The prior sd of the signal's height, in ranges of the data.
SCALING_WIDTH = 10.0
#: A level's largest coefficient, in scales of its slab.
LARGEST_IN_SCALES = 1.4


@dataclass(frozen=True)
class CoefficientPrior:
    """The law of θ.

    The sampled vector is a latent z. Its scaling entries are N(0, scaling_sd²), about the
    series' centre. A detail is θ = sign(z) max(|z| − flat, 0).
    """

    family: Prior
    basis: WaveletBasis
    series: Series
    settings: dict[str, Setting]
    scaling_sd: Any
    size: np.ndarray  # a guess at each level's non-zero coefficients
    trend: np.ndarray  # θ of the series' trend
    outside: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def bind(
        cls,
        prior: Prior | None,
        basis: WaveletBasis,
        series: Series,
        guide: np.ndarray | None = None,
    ) -> "CoefficientPrior":
        """Give each parameter a value or a prior at each level; `guide` scales those priors."""
        prior, layout = checked_prior(prior), layout_of(basis)
        largest = _largest_details(layout, series.sign * series.tame_edge)
        typical = largest if guide is None else _largest_details(layout, guide)
        size = np.maximum(typical / LARGEST_IN_SCALES, series.roughness)
        # Its mean, 1 − 1/(1 + (j − J₀ + 1)²), follows the paper's α(j) with r = 2.
        alpha = (1.0 + np.arange(size.size)) ** 2, 1.0
        settings = settings_of(prior, basis.levels, size, largest, alpha, (2.0, 1.0))
        tilt = layout.coefficients_of(series.line) if series.slope else 0.0
        scaling_sd, trend = height_sd(series) * layout.constant[0], series.centre * layout.constant
        return cls(prior, basis, series, settings, scaling_sd, size, trend + tilt)

    @functools.cached_property
    def flat(self) -> np.ndarray:
        """The half-width of each coefficient's flat stretch."""
        alpha, layout = self.settings["alpha"], self.layout
        flat = np.where(alpha == 0, 0.0, self.size) if isinstance(alpha, np.ndarray) else self.size
        return np.where(layout.level < 0, 0.0, flat[layout.band])

    @property
    def layout(self) -> Any:
        """The tables of the basis."""
        return layout_of(self.basis)

    @functools.cached_property
    def density(self) -> Density:
        """The compiled density of the slab."""
        key = reuse_key(self.family.slab, self.series.direction)
        return density_of(self.slab, len(self.settings) - 2, key)

    @property
    def slab(self) -> Callable[..., Any]:
        """The slab as a function of its parameters. For a monotone f it is folded to one side."""
        slab, direction = self.family.slab, self.series.direction
        return functools.partial(_folded, slab, direction) if direction else slab

    @functools.cached_property
    def _slab_slots(self) -> np.ndarray:
        count = len(self.basis.levels)
        rows = self.density.rows([np.nan] * (len(self.settings) - 2), count)
        return 2 * count + np.arange(rows.size).reshape(rows.shape)

    @functools.cached_property
    def table(self) -> ParameterTable:
        """The parameters: every α, every ρ, and a row for each level's slab."""
        count = len(self.basis.levels)
        rows = self.density.rows([np.nan] * (len(self.settings) - 2), count)
        places = [*np.arange(2 * count).reshape(2, count), *self._slab_slots.T]
        slots = dict(zip(self.settings, places, strict=False))
        return ParameterTable(
            np.append(np.empty(2 * count), rows), slots, self.settings, self.outside, {}
        )

    @functools.cached_property
    def reach(self) -> np.ndarray:
        """For each band, a magnitude that nine in ten slab draws are below."""
        rows, unit = self.table.start[self._slab_slots], self.series.roughness
        return np.array(
            [probing.magnitude(self.density, row, unit, 0.9, self.family) for row in rows]
        )

    def slab_allows(self, theta: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return where the slab has a finite density, and True for the scaling coefficients."""
        level, logp = self.layout.level, np.zeros(theta.size)
        for each, row in zip(self.basis.levels, parameters[self._slab_slots], strict=True):
            logp[level == each] = self.density(theta[level == each], row)
        return np.isfinite(logp)

    def crowded(self, used: Any) -> Any:
        """Return which coefficients in `used` may not be, given the rest. A tensor will do."""
        return np.zeros(self.layout.size, dtype=bool)

    def to_latent(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw z given the centred `theta`: a zero lies anywhere on the flat stretch."""
        return to_latent(theta, self.flat, rng)

    def from_latent(self, latent: Any) -> Any:
        """Return the centred θ of an array or a tensor."""
        return from_latent(latent, self.flat)

    def restore(self, theta: Any) -> Any:
        """Return the centred `theta` in the data's own units."""
        return theta + self.trend

    def centred_coefficients(self, f: np.ndarray) -> np.ndarray:
        """Return the centred θ of draws of f in the data's own units."""
        return np.array(
            [
                self.layout.coefficients_of(each - self.series.centre - self.series.line)
                for each in f
            ]
        )

    def both_forms(self, theta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Return z and θ as the model has them. The centred `theta` is taken over."""
        latent = np.array([self.to_latent(draws, rng) for draws in theta])
        theta += self.trend
        return {"theta_latent": latent, "theta": theta}

    def detail_share(self, inclusion: np.ndarray) -> float:
        """Return the share of the three finest levels in use, if α is learned and n ≥ 32."""
        if "alpha" not in self.table.learned or self.basis.length < 32:
            return 0.0
        return float(inclusion[self.layout.level >= self.layout.levels[-1] - 2].mean())

    @property
    def places(self) -> np.ndarray:
        """Where the points are, in cells."""
        return self.layout.places

    @property
    def held_line(self) -> np.ndarray:
        """The trend less the centre at the points, as far as the basis holds it."""
        return self.layout.synthesize(self.trend) - self.series.centre

    def kernel_view(self) -> kernel.Prior:
        """Return the prior for the kernels. It is valid only in this process."""
        layout, table, parent = self.layout, self.table, self.layout.parent
        if not table.varies("persistence") and not table.start[table.slots["persistence"]].any():
            parent = np.full_like(parent, -1)
        return kernel.Prior(
            scaling_sd=float(self.scaling_sd),
            band=np.where(layout.level < 0, -1, layout.band),
            band_start=np.searchsorted(layout.level, [*layout.levels, layout.levels.stop]),
            parent=parent,
            children=_children(parent),
            reach=self.reach,
            density=self.density.address,
            slab_row=self._slab_slots[:, 0].copy(),
            learned=table.kernel_view(),
            slopes=np.zeros((0, 2), dtype=np.int64),
        )


def _folded(slab: Callable[..., Any], direction: int, *parameters: Any) -> Any:
    return direction * abs(slab(*parameters))


def height_sd(series: Series) -> float:
    """Return the prior sd of the signal's height."""
    rows = series.folded[series.observed]
    return SCALING_WIDTH * float(max(np.ptp(rows[~beyond_all(rows)]), series.roughness))


def _largest_details(layout: Layout, y: np.ndarray) -> np.ndarray:
    empirical = np.abs(layout.empirical(y))
    return np.array([empirical[layout.level == level].max() for level in layout.levels])


def _children(parent: np.ndarray) -> np.ndarray:
    children = np.full((parent.size, 2), -1)
    child = np.flatnonzero(parent >= 0)
    child = child[np.argsort(parent[child], kind="stable")]
    second = np.diff(parent[child], prepend=-1) == 0
    children[parent[child], second.astype(int)] = child
    return children
