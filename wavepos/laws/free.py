"""A prior bound to the free waveforms of a series."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavepos.kernels.slots import LINE, STEP
from wavepos.laws.coefficients import CoefficientPrior, height_sd
from wavepos.laws.priors import Prior, checked_prior, settings_of
from wavepos.series.grid import Series
from wavepos.series.measures import without_peaks
from wavepos.wavelets.dictionary import Dictionary

#: 1 − α ~ Beta(SHAPE, slots / odds), so a level's number in use is nearly negative binomial, with
#: mean SHAPE × odds. So small a shape lets it hold none at little cost, or many.
SHAPE = 0.25
#: Those of steps and of each smooth level. The steps of a monotone f cannot follow the noise up
#: and down, so it can afford more; and it needs fewer smooth waveforms.
ODDS, MONOTONE_ODDS = (4.0, 2.0), (16.0, 0.5)
#: Where many points have no delay, a real waveform moves some of them, which outweighs any odds.
#: One that fits between them could never be refuted. So the odds fall with the blur, down to this.
LEAST_ODDS = 0.01
#: The shapes of ρ's beta prior.
PERSISTENCE = (0.5, 10.0)
#: In sizes of the noise, the least guess at a slab's scale. Lower waveforms would only blur f.
LEAST_SIZE = 2.5
#: The prior odds that a series with a steep trend has a line.
STEEP_ODDS = 1000.0


@dataclass(frozen=True)
class FreePrior(CoefficientPrior):
    """The law of the heights θ of free waveforms. Their places and widths are uniform.

    `points` are the nodes at which the likelihood has f, and `start` is a feasible level θ.
    """

    basis: Dictionary  # type: ignore[assignment]
    points: np.ndarray = field(kw_only=True)
    start: np.ndarray = field(kw_only=True)

    @classmethod
    def of(
        cls, prior: Prior | None, series: Series, boundary: str, version: int = 4
    ) -> "FreePrior":
        """Give each parameter a value or a prior at each level, as in that format of saved fits."""
        prior = checked_prior(prior)
        dictionary = Dictionary(series.sites, boundary, series.width, bool(series.direction))
        typical = dictionary.largest(without_peaks(series.tame_edge, 3))
        size = np.maximum(typical / 2, LEAST_SIZE * series.roughness)
        largest = 2 * np.maximum(dictionary.largest(series.tame_edge), size)
        slots, line = np.bincount(dictionary.level[1:]), dictionary.kind == LINE
        odds = np.where(dictionary.kind == STEP, *(MONOTONE_ODDS if series.direction else ODDS))
        a = slots / odds / (max(LEAST_ODDS, series.blur) if version > 3 else 1)
        alpha = np.where(line, 1.0, a), np.where(line, STEEP_ODDS if series.slope else 1.0, SHAPE)
        settings = settings_of(prior, dictionary.levels, size, largest, alpha, PERSISTENCE)
        trend = series.centre * dictionary.constant
        trend[dictionary.length] += series.slope * series.sites.distance[-1]
        start = series.sign * (np.nanmin(series.bounds) - series.roughness) * dictionary.constant
        return cls(
            prior,
            dictionary,
            series,
            settings,
            height_sd(series),
            size,
            trend,
            points=np.arange(dictionary.length),
            start=start,
        )

    @property
    def layout(self) -> Any:
        """The slots."""
        return self.basis

    def crowded(self, used: Any) -> Any:
        """Return which slots in `used` are steps that follow another within the resolution."""
        if not self.series.width:
            return super().crowded(used)
        before, (first, last) = used.astype("int64").cumsum(), self.layout.rivals
        return used & ((before[last] - before[first]).sum(axis=0) > 0)

    @property
    def places(self) -> np.ndarray:
        """Where the points are, in cells."""
        return self.series.sites.node_places[self.points]

    @property
    def held_line(self) -> np.ndarray:
        """The trend less the centre, at the points."""
        return self.series.line[self.points]

    def detail_share(self, inclusion: np.ndarray) -> float:
        """Return the waveforms in use for each node, if α is learned and n ≥ 32."""
        learned = "alpha" in self.table.learned and self.basis.length >= 32
        return float(inclusion[1:].sum() / self.basis.length) if learned else 0.0
