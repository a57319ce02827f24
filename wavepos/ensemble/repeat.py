"""One independent repeat of the ensemble on one window: a chain of the result."""

import numpy as np

from wavepos.ensemble.member import Member, run_member
from wavepos.ensemble.pilot import simplest_law
from wavepos.ensemble.plan import Plan, shifted_bases
from wavepos.ensemble.weights import splice, weigh
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior


class Repeat:
    """Members on shifts of its own, under a noise law of its own choosing."""

    def __init__(
        self,
        full: Likelihood,
        prior: Prior | None,
        boundary: str,
        plan: Plan,
        rng: np.random.Generator,
    ) -> None:
        self.likelihood = simplest_law(full, prior, plan.pilot, rng)
        self._prior, self._boundary, self._plan, self._rng = prior, boundary, plan, rng
        self._families: list[list[Member]] = [[] for _ in plan.families]

    @property
    def members(self) -> list[Member]:
        """All the runs so far, family by family."""
        return [member for family in self._families for member in family]

    def run_round(self) -> None:
        """Add shifts to every family, and pool again."""
        plan, rng, series = self._plan, self._rng, self.likelihood.series
        for family, (wavelet, height) in zip(self._families, plan.families, strict=True):
            for basis in shifted_bases(series, wavelet, height, self._boundary, plan.shifts, rng):
                posterior = Posterior.bind(self.likelihood, basis, self._prior)
                family.append(run_member(posterior, plan.length, rng))
        self.weights = weigh(self._families)
        self.f, self.noise = splice(self.members, self.weights, plan.draws, rng)

    def best(self) -> Member:
        """Return the member with the most weight."""
        return self.members[self.weights.mean(axis=1).argmax()]
