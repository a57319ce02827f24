"""Chooses the simplest `FlexibleNoise` that a series calls for, from a few short runs.

An extra that is not needed takes up the misfit of the basis, and so lifts f. Each is therefore
kept only on clear evidence. The thresholds were set on simulated series.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavepos.ensemble.member import Length, run_member
from wavepos.ensemble.plan import shifted_bases
from wavepos.laws.flexible import EXTRAS, FlexibleNoise
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.parameters import arguments_of
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior
from wavepos.wavelets.basis import WaveletBasis

#: A smaller clean share is mostly the basis' misfit.
LEAST_CLEAN = 0.55
#: In guesses at the noise's size: jitter that counts at 256 points, and that may be all the noise.
LEAST_JITTER, ALL_JITTER = 0.17, 0.35
LEAST_VARIATION = 0.35
#: A tail counts if it is this many standard errors, 1/√n, from the exponential's.
HEAVIER, LIGHTER = 2.5, 1.5
#: Spikes among clean points look like a tail at least this heavy, and a flat law this light.
SPIKY_TAIL, FLAT_TAIL = 0.7, -0.5
#: What a richer law must gain, in nats.
MARGIN = 5.0

Values = dict[str, float]


class _Trial(NamedTuple):
    """A run of one law: what it fixed, the medians of the rest, and how well it did."""

    basis: WaveletBasis
    fixed: Values
    found: Values
    evidence: float


class _Pilot:
    def __init__(
        self, full: Likelihood, prior: Prior | None, length: Length, rng: np.random.Generator
    ) -> None:
        self.series, self.prior, self.length, self.rng = full.series, prior, length, rng
        self.given, self.size = arguments_of(full.noise), full.series.roughness
        self.free = {name for name in EXTRAS if self.given[name] is None}
        # A heavy tail at the start keeps every spike out of f.
        self.start = {
            "rate": 1 / self.size,
            "tail": 0.6,
            "jitter": self.size / 8,
            "clean": 0.8,
            "variation": 0.3,
        }

    def law(self, fixed: Values, start: Values) -> Likelihood:
        """Return the law with some of the extras that were left out fixed."""
        fixed = {name: value for name, value in fixed.items() if name in self.free}
        bound = bind_noise(FlexibleNoise(**(self.given | fixed)), self.series)
        # A prior of the user's own may not reach our starting values.
        ours = {
            name: np.asarray(each) for name, each in start.items() if self.given.get(name) is None
        }
        return replace(bound, initial=ours)

    def run(self, basis: WaveletBasis, fixed: Values, **start: float) -> _Trial:
        """Run that law."""
        likelihood = self.law(fixed, self.start | start)
        member = run_member(Posterior.bind(likelihood, basis, self.prior), self.length, self.rng)
        medians = np.median(member.noise, axis=0)
        found = {name: medians[slots] for name, slots in likelihood.table.slots.items()}
        return _Trial(basis, fixed, found, float(member.evidence.sum()))

    def with_an_edge(self) -> _Trial:
        """Find a basis that suits, and the law on it when every point has a delay."""
        trials = [
            self.run(shifted_bases(self.series, wavelet, 1, "open", 1, self.rng)[0], {"clean": 0})
            for wavelet in ("haar", "db2", "sym4")
        ]
        best = max(trials, key=lambda trial: trial.evidence)
        [basis] = shifted_bases(self.series, best.basis.wavelet, 1, "open", 1, self.rng)
        again = self.run(basis, best.fixed, **(best.found | {"jitter": self.size / 4}))
        found = {name: (best.found[name] + again.found[name]) / 2 for name in best.found}
        return best._replace(found=found)

    def or_another_shape(self, trial: _Trial) -> _Trial:
        """Hold `trial` against spikes, jitter alone and a flat law, where it resembles them."""
        size, basis, jitter = self.size, trial.basis, trial.found["jitter"] / self.size
        rivals = [(trial.evidence, trial)]
        if "clean" in self.free and (jitter > LEAST_JITTER or trial.found["tail"] > SPIKY_TAIL):
            spiky = self.run(basis, {}, jitter=0.7 * size)
            if spiky.found["clean"] > LEAST_CLEAN:
                rivals.append((spiky.evidence - MARGIN, spiky))
        if {"clean", "jitter", "tail"} <= self.free and trial.found["tail"] < SPIKY_TAIL / 2:
            if jitter > ALL_JITTER:
                normal = self.run(basis, {"clean": 1, "tail": 0}, jitter=0.8 * size)
                rivals.append((normal.evidence + MARGIN, normal))
            if jitter > LEAST_JITTER and trial.found["tail"] < 0:
                flat = self.run(basis, {"clean": 0, "jitter": 0}, rate=0.3 / size, tail=FLAT_TAIL)
                if flat.found["tail"] < FLAT_TAIL:
                    rivals.append((flat.evidence + MARGIN, flat))
        return max(rivals, key=lambda rival: rival[0])[1]

    def tail_is_needed(self, trial: _Trial, fixed: Values) -> bool:
        """Return whether the tail is plainly not the exponential's."""
        errors = trial.found["tail"] * np.sqrt(self.series.observed.sum())
        if errors < HEAVIER or trial.found["clean"] > 0 or "tail" not in self.free:
            return not -LIGHTER < errors < HEAVIER
        # The trial began with every peak as noise. Begun with them in f, it may do better.
        rival = self.run(trial.basis, fixed | {"tail": 0}, **(trial.found | {"tail": 0}))
        return rival.evidence < trial.evidence

    def needless(self, trial: _Trial) -> Values:
        """Return the extras to fix."""
        count, found = self.series.observed.sum(), trial.found
        least_jitter = LEAST_JITTER * self.size * min(1.5, (256 / count) ** 0.25)
        # Coarse rounding hides the law near zero, and the band must not hide that.
        seen = not self.series.coarsely_rounded
        fixed = dict(trial.fixed)
        if seen and found["clean"] == 0 and found["jitter"] < least_jitter:
            fixed["jitter"] = 0
        if found["variation"] < LEAST_VARIATION + 2 / np.sqrt(count):
            fixed["variation"] = 0
        if seen and not self.tail_is_needed(trial, fixed):
            fixed["tail"] = 0
        return fixed


def simplest_law(
    full: Likelihood, prior: Prior | None, length: Length, rng: np.random.Generator
) -> Likelihood:
    """Return `full` with the needless extras at zero, and the rest starting near their values."""
    if not isinstance(full.noise, FlexibleNoise):
        return full
    pilot = _Pilot(full, prior, length, rng)
    trial = pilot.or_another_shape(pilot.with_an_edge())
    return pilot.law(pilot.needless(trial), trial.found)
