"""The tries, the acceptances and the time of each kind of move in the default's sweep."""

import time

import numpy as np

from benchmarks import cases
from wavepos.kernels.compiling.jit import entry_point
from wavepos.kernels.curves.heights import update_heights
from wavepos.kernels.curves.places import update_places
from wavepos.kernels.curves.plateaus import update_plateaus
from wavepos.kernels.curves.sweep import PERIOD
from wavepos.kernels.lines.parameters import update_prior
from wavepos.kernels.lines.tally import MOVES, counts
from wavepos.kernels.noise.moves import sweep_noise
from wavepos.laws.flexible import FlexibleNoise
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chain import Chain
from wavepos.sampling.warming import race
from wavepos.series.grid import Series

ROUNDS, SWEEPS = 100, 20


@entry_point
def _heights(free, rng, turn):
    update_heights(free, rng, False)


@entry_point
def _plateaus(free, rng, turn):
    update_plateaus(free, rng)


@entry_point
def _places(free, rng, turn):
    update_places(free, rng)


@entry_point
def _prior(free, rng, turn):
    if turn.sweep % PERIOD == 0:
        update_prior(free.term, rng, False)


def _passes(chain):
    """Return the parts of its sweep, by the moves that each makes."""
    (_, free), *board, glide, follow, (_, noise) = chain.calls().sweep
    still = noise._replace(knots=noise.knots._replace(learned=False))
    return {
        ("birth", "death", "height"): [(_heights, free)],
        ("plateau",): [(_plateaus, free)],
        ("place", "shift"): [(_places, free)],
        ("prior",): [(_prior, free)],
        ("glide", "follow"): [*board, glide, follow],
        ("noise",): [(sweep_noise, still._replace(shape_moves=0))],
        ("shape", "leap"): [(sweep_noise, still._replace(moves=0))],
        ("size",): [(sweep_noise, noise._replace(moves=0, shape_moves=0))],
    }


def _measured(y):
    """Yield the moves of each pass and their figures. The passes take turns, so the chain mixes."""
    posterior = Posterior.free(FlexibleNoise(edge=True), None, Series.of(y, 1.0), "open")
    chain = Chain(posterior, np.random.default_rng(0))
    race(chain, 600, lambda sweeps: None)
    passes, room = _passes(chain), chain.room(1)
    programs = [chain.ready(chain.calls()._replace(sweep=each)) for each in passes.values()]
    seconds, tally = np.zeros(len(programs)), 0
    for _ in range(ROUNDS):
        for index, program in enumerate(programs):
            for sweeps, sign in ((0, -1), (SWEEPS, 1)):  # less the cost of a call
                start = time.thread_time()
                chain.fill(room, sweeps, False, program)
                seconds[index] += sign * (time.thread_time() - start)
                tally += room.tally[0]
    accepted, tries = (dict(zip(MOVES, each, strict=True)) for each in counts(tally))
    for moves, share in zip(passes, seconds.clip(0) / seconds.sum(), strict=True):
        tried = ", ".join(f"{tries[each] / ROUNDS / SWEEPS:.1f}" for each in moves)
        rates = ", ".join(f"{accepted[each] / max(tries[each], 1):.0%}" for each in moves)
        yield moves, (tried, rates, f"{share:.0%}")


def run():
    """Yield them for a signal with a few features, and for one with many."""
    yield "Moves", "Plain: tries", "Accepted", "Time", "Busy: tries", "Accepted", "Time"
    plain, busy = cases.series("sine with a jump", "exponential", 0), cases.busy("daily", 0)
    for (moves, first), (_, second) in zip(_measured(plain.y), _measured(busy.y), strict=True):
        yield ", ".join(moves), *first, *second
