"""A prior bound to a basis and scaled by a series."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavepos.kernels import prior as kernel
from wavepos.laws import probing
from wavepos.laws.densities import Density, density_of
from wavepos.laws.parameters import Setting, reuse_key
from wavepos.laws.priors import LogisticPrior, Prior, settings_of
from wavepos.laws.table import ParameterTable
from wavepos.series.grid import Series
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
    scaling_sd: float
    flat: np.ndarray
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
        prior, layout = LogisticPrior() if prior is None else prior, layout_of(basis)
        if not isinstance(prior, Prior):
            raise TypeError(f"prior must be an object such as wp.BetaPrior(), but is {prior!r}.")
        largest = _largest_details(layout, series.sign * series.edge)
        typical = largest if guide is None else _largest_details(layout, guide)
        size = np.maximum(typical / LARGEST_IN_SCALES, series.roughness)
        settings = settings_of(prior, basis.levels, size, largest)
        alpha = settings["alpha"]
        flat = np.where(alpha == 0, 0.0, size) if isinstance(alpha, np.ndarray) else size
        flat = np.where(layout.level < 0, 0.0, flat[layout.band])
        width = SCALING_WIDTH * float(
            max(np.ptp(series.centred[series.observed]), series.roughness)
        )
        return cls(prior, basis, series, settings, width * layout.constant[0], flat)

    @property
    def layout(self) -> Layout:
        """The tables of the basis."""
        return layout_of(self.basis)

    @functools.cached_property
    def density(self) -> Density:
        """The compiled density of the slab."""
        return density_of(self.family.slab, len(self.settings) - 2, reuse_key(self.family.slab))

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

    def to_latent(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw z given the centred `theta`: a zero lies anywhere on the flat stretch."""
        side = np.sign(theta)
        zero = theta == 0
        side[zero] = rng.uniform(-1, 1, np.count_nonzero(zero))
        return theta + side * self.flat

    def from_latent(self, latent: Any) -> Any:
        """Return the centred θ of an array or a tensor."""
        return latent - latent.clip(-self.flat, self.flat)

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
        latent = np.empty_like(theta)
        for chain, draws in enumerate(theta):
            latent[chain] = self.to_latent(draws, rng)
        theta += self.trend
        return {"theta_latent": latent, "theta": theta}

    def detail_share(self, inclusion: np.ndarray) -> float:
        """Return the share of the three finest levels in use, if α is learned and n ≥ 32."""
        if "alpha" not in self.table.learned or self.basis.length < 32:
            return 0.0
        return float(inclusion[self.layout.level >= self.layout.levels[-1] - 2].mean())

    @functools.cached_property
    def trend(self) -> np.ndarray:
        """θ of the series' trend."""
        series, layout = self.series, self.layout
        tilt = layout.coefficients_of(series.line) if series.slope else 0.0
        return series.centre * layout.constant + tilt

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
