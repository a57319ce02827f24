"""Finds the shapes that a flexible noise may leap to. Nothing here changes the target."""

import numpy as np

from wavepos.kernels.driver import Calls
from wavepos.kernels.lines.learned import Learned, unbounded
from wavepos.kernels.noise.extras import SPREAD, TYPICAL
from wavepos.kernels.noise.flexible import CLEAN, JITTER, ONSET, RATE, RISE, TAIL
from wavepos.kernels.noise.leaps import leaps, unit_of
from wavepos.kernels.noise.likelihood import Guides
from wavepos.kernels.noise.moves import NoiseMover, sweep_noise
from wavepos.sampling.chain import Chain

#: Where scouts set out, in units of the median residual.
STARTS = (
    {RATE: 0.7, JITTER: 0.0, CLEAN: 0.0, ONSET: 0.0, RISE: 2.0},  # delays alone
    {RATE: 1.0, JITTER: 0.2, CLEAN: 0.0, ONSET: 0.0, RISE: 0.0},  # with jitter
    {RATE: 0.5, JITTER: 0.01, CLEAN: 0.2, ONSET: 0.0, RISE: 0.0},  # a few points on the wall
    {RATE: 1.0, JITTER: 0.35, CLEAN: 0.8, ONSET: 0.0, RISE: 0.0},  # a bell, and a few delays
    {RATE: 5.0, JITTER: 0.35, CLEAN: 0.3, ONSET: 6.0, RISE: 0.0},  # a narrow bell in a wide one
)
#: A scout keeps this many draws, two sweeps apart, after as many that it drops.
DRAWS = 16
#: A spike this light holds an extra off zero, so that a scout stays in its own family of laws.
NO_SPIKE = 1e-300


def scout(chain: Chain) -> None:
    """Fit each noise's guides: to where it is, and to the best of each family under the same f."""
    prepare, place, clock = chain.calls().prepare, chain.position(), chain.clock.copy()
    for index, mover in enumerate(chain.records(chain.noises)[1]):
        learned, parameters, guides = mover.law.learned, mover.noise.parameters, mover.noise.guides
        free = {slot for slot, spike in zip(learned.slot, learned.spike, strict=True) if spike}
        if not (mover.law.stretches and {JITTER, CLEAN} <= free):
            continue
        chain.enter()
        noise, guides.fitted[0], found = chain.noises[index], 0, []
        median = np.median(np.abs(noise.residuals * noise.weights)[mover.law.counts > 0])
        for start in ({}, *STARTS):
            for slot, value in (start | {TAIL: 0.0}).items() if start else ():
                unit = {RATE: 1 / median, JITTER: median}.get(slot, 1.0)
                parameters[slot] = value * unit if slot in free | {RATE} else parameters[slot]
            if chain.is_feasible():
                program = chain.ready(Calls(prepare, [(sweep_noise, _held(mover, start))]))
                draws = chain.fill(chain.room(2 * DRAWS), 2, False, program).noises[index]
                found.append(draws[DRAWS:])
            chain.go_to(place)
        for row, draws in enumerate(found):
            _fit(guides, row, learned, draws)
        guides.fitted[0] = len(found)
    chain.clock[:] = clock


def _held(mover: NoiseMover, start: dict[int, float]) -> NoiseMover:
    """Return the noise with its jitter and its clean points kept on or off, as they start."""
    spike = mover.law.learned.spike.copy()
    for slot in start.keys() & {JITTER, CLEAN}:
        spike[mover.law.learned.slot == slot] = NO_SPIKE if start[slot] else 1 - 1e-15
    return mover._replace(law=mover.law._replace(learned=mover.law.learned._replace(spike=spike)))


def _fit(guides: Guides, row: int, learned: Learned, draws: np.ndarray) -> None:
    """Fit a guide to some draws. What they hardly show of an extra is left vague."""
    for index, slot in enumerate(learned.slot):
        if leaps(learned, index):
            values = (each[slot] / unit_of(learned, each, index) for each in draws if each[slot])
            seen = [unbounded(learned, index, each) for each in values]
            guides.chance[row, index] = (len(seen) + 0.5) / (len(draws) + 1)
            centre = np.mean(seen or unbounded(learned, index, TYPICAL[slot]))
            spread = np.std(seen) if len(set(seen)) > 3 else SPREAD[slot]
            guides.centre[row, index], guides.scale[row, index] = centre, 0.7 * spread
