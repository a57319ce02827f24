"""Chooses the simplest `FlexibleNoise` that a series calls for, from a few short runs.

An extra that is not needed takes up the misfit of the basis, and so lifts f. Each is therefore
kept only on clear evidence. The thresholds were set on simulated series.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from wavepos.ensemble.member import Length, run_member
from wavepos.ensemble.plan import shifted_bases
from wavepos.laws.flexible import EXTRAS, FlexibleNoise
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.parameters import arguments_of
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior
from wavepos.wavelets.basis import WaveletBasis

#: A smaller clean share is mostly the basis' misfit. One run's evidence is rough, so a share
#: counts for this many nats for each unit that it lies above the usual one.
LEAST_CLEAN, USUAL_CLEAN, EVIDENCE_OF_CLEAN = 0.55, 0.7, 80.0
#: Jitter that counts at 256 points, in scales of a delay.
LEAST_JITTER = 0.16
LEAST_VARIATION = 0.35
#: A tail counts if it is this many standard errors, 1/√n, from the exponential's.
HEAVIER, LIGHTER = 2.5, 1.5
#: A tail this heavy is no artefact of narrow peaks in the signal.
PLAIN_TAIL = 0.25
#: Spikes among clean points look like a tail this heavy, or jitter this large beside the noise.
SPIKY_TAIL, SOME_JITTER = 0.7, 0.14
#: Within this many sds, noise that is two-sided has less skew, and a flat law less kurtosis.
FARTHEST_JITTER, MOST_SKEW, FLAT_KURTOSIS = 4.5, 0.5, -0.85
#: With more rows, one run on a cheap basis tells enough.
AMPLE = 1500

Values = dict[str, float]


class _Trial(NamedTuple):
    """A run of one law: what it fixed, the medians of the rest, and how well it did."""

    basis: WaveletBasis
    fixed: Values
    found: Values
    evidence: float
    residuals: np.ndarray  # of the mean, in the noise's relative size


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
        residuals = likelihood.data(member.f.mean(axis=0))
        residuals /= likelihood.sizes(medians)[self.series.sites.node]
        evidence = float(member.evidence.sum())
        return _Trial(basis, fixed, found, evidence, residuals[self.series.observed])

    def with_an_edge(self) -> _Trial:
        """Find a basis that suits, and the law on it when every point has a delay."""
        ample = self.series.y.size > AMPLE
        trials = [
            self.run(shifted_bases(self.series, wavelet, 1, "open", 1, self.rng)[0], {"clean": 0})
            for wavelet in (("haar", "db2") if ample else ("haar", "db2", "sym4"))
        ]
        best = max(trials, key=lambda trial: trial.evidence)
        if ample:
            return best
        [basis] = shifted_bases(self.series, best.basis.wavelet, 1, "open", 1, self.rng)
        again = self.run(basis, best.fixed, **(best.found | {"jitter": self.size / 5}))
        found = {name: (best.found[name] + again.found[name]) / 2 for name in best.found}
        return best._replace(found=found)

    def or_another_shape(self, trial: _Trial) -> _Trial:
        """Hold `trial` against jitter alone, a flat law and spikes, where it resembles them."""
        size, basis = self.size, trial.basis
        spread = stats.median_abs_deviation(trial.residuals, scale="normal") + self.series.step / 3
        standard = (trial.residuals - np.median(trial.residuals)) / spread
        bulk = standard[np.abs(standard) < FARTHEST_JITTER]
        symmetric = stats.skew(bulk) < min(MOST_SKEW, 0.15 + 2 * np.sqrt(6 / bulk.size))
        symmetric &= not self.series.coarsely_rounded
        if (
            symmetric
            and {"clean", "jitter", "tail"} <= self.free
            and standard.max() < FARTHEST_JITTER
        ):
            normal = self.run(basis, {"clean": 1, "tail": 0}, jitter=0.8 * size)
            # Judged under the normal law, since a flat one would bend f to suit itself.
            if stats.kurtosis(normal.residuals) > FLAT_KURTOSIS:
                return normal
            return self.run(basis, {"clean": 0, "jitter": 0}, rate=0.3 / size, tail=-0.7)
        suspect = trial.found["jitter"] > SOME_JITTER * size or trial.found["tail"] > SPIKY_TAIL
        if "clean" in self.free and (symmetric or suspect):
            # The rate of the spikes themselves, lest the start take the largest for signal.
            spikes = np.append(standard[standard > FARTHEST_JITTER], FARTHEST_JITTER) * spread
            start = {"rate": 1 / spikes.mean(), "clean": 0.95 if symmetric else 0.8}
            spiky = self.run(basis, {}, jitter=0.7 * size, **start)
            surplus = EVIDENCE_OF_CLEAN * (spiky.found["clean"] - USUAL_CLEAN)
            if spiky.found["clean"] > LEAST_CLEAN and spiky.evidence + surplus > trial.evidence:
                return spiky
        return trial

    def tail_is_needed(self, trial: _Trial, fixed: Values) -> bool:
        """Return whether the tail is plainly not the exponential's."""
        errors = trial.found["tail"] * np.sqrt(self.series.observed.sum())
        if (
            errors < HEAVIER
            or trial.found["tail"] > PLAIN_TAIL
            or trial.found["clean"] > 0
            or "tail" not in self.free
        ):
            return not -LIGHTER < errors < HEAVIER
        # The trial began with every peak as noise. Begun with them in f, it may do better.
        rival = self.run(trial.basis, fixed | {"tail": 0}, **(trial.found | {"tail": 0}))
        return rival.evidence < trial.evidence

    def needless(self, trial: _Trial) -> Values:
        """Return the extras to fix."""
        count, found = self.series.observed.sum(), trial.found
        least_jitter = LEAST_JITTER / found["rate"] * min(1.5, (256 / count) ** 0.25)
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


def softness(law: Likelihood) -> float:
    """Return the jitter that the pilot saw under a light tail, in scales of a delay."""
    seen = law.initial
    return (
        float(seen["jitter"] * seen["rate"])
        if seen.get("tail", 0) < -0.03 and "jitter" in seen and "rate" in seen
        else 0.0
    )
