"""How chains find the posterior. Nothing here changes the target."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavepos.kernels.lines.levels import exists, raise_level
from wavepos.kernels.noise.flexible import JITTER, RATE, TAIL
from wavepos.laws.flexible import FlexibleNoise
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.modelling.posterior import Design
from wavepos.sampling.chain import Chain
from wavepos.sampling.noise import NoisePart
from wavepos.sampling.scouting import scout
from wavepos.series.limits import LEAST_ROOM, clearance
from wavepos.series.measures import beyond_all, without_peaks
from wavepos.series.sites import lowest_at
from wavepos.support.seeds import chain_number
from wavepos.terms.backfit import backfit
from wavepos.terms.term import Conditions

#: Chains take turns at these readings of the data: without the peaks that are narrower than so
#: many points, and under a tail that is light or heavy.
READINGS = ((1, 0.02), (3, 0.4), (3, 0.02), (15, 0.4))
#: The shares of the way to a rough fit that effects try, until their priors and f's bounds allow.
APPROACHES = (1.0, 0.97, 0.9, 0.5, 0.0)
#: The made-up noise shrinks from this share of the data's range to that of their roughness.
FIRST_SIZE, LAST_SIZE = 0.3, 0.5
#: How long it may then stay, until f has got under data that no level could put it under.
MOST_STAGES = 200
#: The sweeps in which the noise's sizes find the residuals, before f sees them.
SIZING_SWEEPS = 30

#: The shares of the tuning in which each start warms up, and then shows what it is worth.
WARMING_SHARE, TRIAL_SHARE = 0.16, 0.08
#: In nats. A start this far behind another is in a mode of no weight.
HOPELESS = 8.0

Count = Callable[[int], None]


def race(chain: Chain, sweeps: int, count: Count) -> None:
    """Start from each reading of the data, and tune from the chain's own unless that is hopeless.

    Readings can be modes that no chain crosses. Each chain holds a race of its own, so that R-hat
    compares chains that share nothing.
    """
    approach(chain)
    level, found = chain.position(), []
    warming, trial = int(WARMING_SHARE * sweeps), int(TRIAL_SHARE * sweeps)
    for turn in reversed(range(len(READINGS))):
        # Only one start counts as progress, though each listens for Ctrl-C.
        heard = (lambda _: count(0)) if turn else count
        chain.go_to(level)
        warm_up(chain, warming, heard, turn)
        found.append((adapt(chain, trial, heard) + HOPELESS * (turn == 0), chain.position()))
    chain.go_to(max(found, key=lambda each: each[0])[1])
    for _ in range(2):  # the first guides may lead to an f that suits others
        adapt(chain, (sweeps - warming - trial) // 2, count)
        scout(chain)


class _StandIn:
    """A made-up noise in place of a real one, over data that are raised by some `slack`."""

    def __init__(self, chain: Chain, index: int, opening: int, tail: float) -> None:
        real, self._chain, self._level = chain.noises[index], chain, chain.levels[index]
        likelihood, design = real.likelihood, chain.posterior.designs[index]
        if "tail" in likelihood.initial and "tail" in likelihood.table.learned:
            real.state.parameters[TAIL] = tail
        series = replace(likelihood.series, step=0.0, coarser=likelihood.steps)  # as the law has it
        law = bind_noise(FlexibleNoise(1, tail, 1, 0, 0, edge=True), series)
        relative = Design(design.data, real.in_series()[1] / np.median(design.scales), [])
        self.noise, left = NoisePart(law, relative, real.rows), real.residuals
        floor = np.where(real.law.counts, left, np.nan)
        # Beside other terms, a lone high point may be their doing.
        if len(chain.parts) == 1 and chain.posterior.signal.smooth and chain.arrangements[0].plain:
            node = design.placements[0].node[real.rows]
            edge = lowest_at(node, floor, chain.posterior.signal.nodes)
            floor = without_peaks(edge, opening)
            self.noise.law.data[:] += np.nan_to_num(floor - edge)[node]
        self.last = LAST_SIZE * series.roughness
        usual = floor[~np.isnan(floor) & ~beyond_all(floor)]  # a fill value sets no scale
        self.first = max(FIRST_SIZE * np.ptp(usual), self.last)
        room = min(np.nanmin(floor), left.min()) - self.first / 10
        if series.limited:
            self._keep_limits(real)
            room = self._clearance(left + self.noise.law.data - real.law.data, self.first / 10)
        self.slack = 0.0 if self._raise(room) else max(-room, 0.0)
        self.noise.law.data[:] += self.slack

    def _keep_limits(self, real: NoisePart) -> None:
        """Change the data so that f is inside the real walls, and has room inside its limits.

        A point may lie beyond a limit if the real noise has jitter, which must then reach it.
        """
        law, size = self.noise.law, real.rows.size
        most, least_room = real.law.limits[1, :size], LEAST_ROOM * real.likelihood.series.roughness
        law.data[:] -= (law.half_step - real.law.half_step)[:size]
        law.data[:] = np.maximum(law.data, real.law.data - most + least_room / 2)
        law.limits[:, :size] = real.law.limits[:, :size] + law.data - real.law.data
        if real.law.cut and "jitter" in real.likelihood.table.learned:
            needed = 2 * ((law.data - real.law.data) * real.law.weight).max() / real.law.cut
            real.state.parameters[JITTER] = max(real.state.parameters[JITTER], needed)

    def _clearance(self, residuals: np.ndarray, margin: float) -> float:
        law, size = self.noise.law, residuals.size
        half = law.half_step[:size]  # f may pass a rounded point by that much
        return clearance(residuals + half, law.limits[:, :size] + half, margin)

    def _raise(self, rise: float) -> bool:
        """Raise f by its level, if it has one and the priors allow; return whether they do."""
        level = self._level
        before = [share.own.theta.copy() for share in level]
        raise_level(level, rise)
        bounded = [each.own for each in level if not each.prior.scaling]  # the others are normal
        hosts = [each for each in self._chain.parts if any(own is each.own for own in bounded)]
        if exists(level) and all(each.is_possible() for each in hosts):
            return True
        for share, theta in zip(level, before, strict=True):
            share.own.theta[:] = theta
        return False

    def close_in(self, size: float) -> None:
        """Bring f and the data together, as less jitter will."""
        room = self.noise.residuals.min()
        paid = min(self.slack, 0.9 * (room + self.noise.law.half_step.min()).clip(0))
        self.slack -= paid
        self.noise.law.data[:] -= paid
        if self.noise.law.limits.size:
            room = self._clearance(self.noise.residuals, 0.0)
        self._raise(min(room - paid, size) / 2)


def approach(chain: Chain) -> None:
    """Level the curves, and move the effects towards where a rough fit puts them.

    The more rows an effect has, the shorter its steps. Left to walk there, it would be overtaken by
    curves that take up its part with hundreds of waveforms.
    """
    terms, columns = chain.posterior.terms, chain.columns()
    for term, part in zip(terms, chain.parts, strict=True):
        part.own.theta[:] *= not term.smooth
    if all(each.smooth for each in columns.values()):
        return
    chain.enter()
    sign = chain.noises[0].likelihood.series.sign
    left = sign * np.concatenate([each.unfolded(each.residuals) for each in chain.noises])
    for place, values in backfit(left, list(columns.values()), to_edge=True).values.items():
        index = list(columns)[place]
        part, change = chain.parts[index], sign * terms[index].steady()[0] @ values
        before, least = part.own.theta.copy(), [min(own.play, own.size) / 2 for own in chain.noises]
        for share in APPROACHES:
            part.own.theta[:] = before + share * change
            chain.enter()
            if part.is_possible() and np.less(least, [own.play for own in chain.noises]).all():
                break


def warm_up(chain: Chain, sweeps: int, count: Count, turn: int = 0) -> None:
    """Grow f from its `approach`, while a made-up noise shrinks to the real one's size.

    So the large features come first, in whichever term, however small the noise. That law has an
    edge, which keeps f under the data, and is mostly jitter, under which a waveform need not fit at
    once. The data are read as the chain that comes `turn` places later would read them.
    """
    chain.enter()
    reading = READINGS[(chain_number(chain.rng) + turn) % len(READINGS)]
    stand_ins = [_StandIn(chain, index, *reading) for index in range(len(chain.noises))]
    program, room = chain.ready(chain.calls([each.noise for each in stand_ins])), chain.room(1)
    first, last = np.transpose([(each.first, each.last) for each in stand_ins])
    stages = np.geomspace(first, last, 8 + int(2 * np.log(first / last).max()))
    for stage, sizes in enumerate([*stages, *[last] * MOST_STAGES]):
        if stage >= len(stages) and not any(each.slack for each in stand_ins):
            break
        for each, size in zip(stand_ins, sizes, strict=True):
            each.noise.state.parameters[[RATE, JITTER]] = 3 / size, size
        chain.weigh(
            [each.noise.law.weight / size for each, size in zip(stand_ins, sizes, strict=True)]
        )
        chain.fill(room, max(1, sweeps // 16), True, program)
        for each, size in zip(stand_ins, sizes, strict=True):
            each.close_in(size)
        count(sweeps // len(stages) * (stage < len(stages)))
    if any(each.sizes for each in chain.posterior.terms):
        chain.fill(room, SIZING_SWEEPS, True, chain.ready(chain.sizing_calls()))
    if not chain.is_feasible():
        follow(chain)


def follow(chain: Chain) -> None:
    """Have the first term run just under what the others leave, or raise an error."""
    term, part, noise = chain.posterior.signal, chain.parts[0], chain.noises[0]
    node = chain.posterior.designs[0].placements[0].node
    if chain.arrangements[0].plain and term.shares is None and (node >= 0).all():
        part.own.theta[:] *= not term.smooth
        chain.enter()
        (data, scales), laws = noise.in_series(), (part.own.parameters, noise.state.parameters)
        theta = term.follow(Conditions(noise.likelihood, data, node, *laws, scales), chain.rng)
        if theta is not None:
            part.own.theta[:] = theta
            if chain.is_feasible():
                return
    raise chain.posterior.infeasible()


def adapt(chain: Chain, sweeps: int, count: Count) -> float:
    """Tune for about that many sweeps; return a rough log evidence for the chain's mode.

    It is the log likelihood, less the nats that it takes to describe the terms.
    """
    stages, draws, found = max(3, sweeps // 100), chain.room(8), []
    spacing = max(1, round(sweeps / stages / 8))
    for _ in range(stages - 1):
        chain.adapt(chain.fill(draws, spacing, True))
        count(sweeps // stages)
    for row in range(8):
        chain.fill(draws.at(slice(row, row + 1)), spacing, True)
        cost = sum(each.description() for each in chain.parts)
        found.append(sum(each.log_likelihood() for each in chain.noises) - cost)
    chain.adapt(draws)
    count(sweeps // stages)
    return float(np.median(found))
