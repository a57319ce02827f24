"""One chain of any posterior."""

import functools
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from wavepos.kernels.basis.sweep import PERIOD
from wavepos.kernels.compiling.records import Held
from wavepos.kernels.driver import Calls, Kept, Program, Room
from wavepos.kernels.lines.levels import Share
from wavepos.kernels.lines.mover import Mover
from wavepos.kernels.lines.tally import MOVES, height_rate
from wavepos.kernels.noise.moves import NoiseMover
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.arrangement import Arrangement
from wavepos.sampling.levels import Levels
from wavepos.sampling.noise import NoisePart, around
from wavepos.sampling.together import Together
from wavepos.terms.backfit import Columns, backfit
from wavepos.terms.basis.part import SETTLING_SWEEPS
from wavepos.terms.term import Placement, Points


class Draws(NamedTuple):
    """What chains keep: each term's state by name, each noise's parameters, and a tally."""

    terms: list[dict[str, np.ndarray]]
    noises: list[np.ndarray]
    tally: np.ndarray

    @property
    def arrays(self) -> list[np.ndarray]:
        """All of them."""
        return [
            *(one for each in self.terms for one in each.values()),
            *self.noises,
            self.tally,
        ]

    def at(self, *index: Any) -> "Draws":
        """Return views of some chains or draws."""
        terms = [{name: one[index] for name, one in each.items()} for each in self.terms]
        return Draws(terms, [each[index] for each in self.noises], self.tally[index])


class Chain:
    """A part for each term and each noise, and the program that moves them. It has no start yet."""

    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.posterior, self.rng, terms = posterior, rng, posterior.terms
        self.gridded = {term.gridded for term in terms if term.smooth} == {True}
        #: Whether it warms up from a level. A lone basis can follow the data from the start.
        self.grows = not self.gridded or len(terms) > 1
        self.noises = []
        for likelihood, design in zip(posterior.likelihoods, posterior.designs, strict=True):
            series = likelihood.series
            rows = np.argsort(series.sites.node_places[series.sites.node], kind="stable")
            rows = rows if self.gridded else rows[series.bounding[rows]]
            self.noises.append(NoisePart(likelihood, design, rows, self._is_bare()))
        self.arrangements = [
            Arrangement(term, placement, self.noises)
            for term, placement in zip(terms, self._placements(), strict=True)
        ]
        self.parts = [
            term.part(each, rng) for term, each in zip(terms, self._points(), strict=True)
        ]
        self.rows = sum(each.rows.size for each in self.noises)
        self._together = Together(terms, self.parts, self.arrangements, self.rows)
        self.clock, self._tally = np.zeros(1, np.int64), np.zeros(2 * len(MOVES))
        self._one = self.room(1)
        self._filled: tuple[Any, Any] = None, None
        self.weigh([np.full(each.rows.size, 1 / each.size) for each in self.noises])

    def _is_bare(self) -> bool:
        """Return whether it is just a basis under one noise of one size, which has shortcuts."""
        design, *others = self.posterior.designs
        even = (design.scales == 1).all() and (design.placements[0].gain == 1).all()
        return bool(even and not others and not self.grows)

    def _placements(self) -> list[Placement]:
        """Return each term's, over the kernels' rows of all the noises."""
        given = zip(self.posterior.designs, self.noises, strict=True)
        own = [
            [(node[each.rows], gain[each.rows]) for node, gain in design.placements]
            for design, each in given
        ]
        return [
            Placement(*map(np.concatenate, zip(*each, strict=True)))
            for each in zip(*own, strict=True)
        ]

    def columns(self) -> dict[int, Columns]:
        """Return each term of f as a matrix to the kernels' rows, by its place among the terms."""
        found = {}
        for index, term in enumerate(self.posterior.terms):
            if not term.sizes:
                matrix = self.arrangements[index].placement.matrix(term.nodes)
                matrix = matrix if term.smooth else matrix @ term.steady()[1]
                found[index] = Columns(matrix, term.smooth)
        return found

    def _points(self) -> list[Points]:
        """Return each term's points, with what the others roughly leave of the data there."""
        terms, found = self.posterior.terms, []
        y = np.concatenate([each.unfolded(each.law.data) for each in self.noises])
        parts, columns = np.zeros((len(terms), y.size)), self.columns()
        if len(columns) > 1 and any(each.smooth for each in terms):
            parts[list(columns)] = backfit(y, list(columns.values())).parts
        size = min(each.size for each in self.noises)
        roughness = min(each.likelihood.series.roughness for each in self.noises)
        for part, each in zip(parts, self.arrangements, strict=True):
            gain = np.where(each.placement.gain == 0, 1, each.placement.gain)
            data = each.at_points(each.sign * (y - parts.sum(axis=0) + part) / gain, np.nan)
            found.append(Points(each.node, each.sign, data, size, roughness))
        return found

    def place(self, posterior: Posterior) -> None:
        """Take up numbers that other steps have changed. Rows must read the same nodes."""
        self.posterior = posterior
        for noise, design in zip(self.noises, posterior.designs, strict=True):
            noise.place(design)
        moved = [part.rewrite(term) for part, term in zip(self.parts, posterior.terms, strict=True)]
        for each, placement in zip(self.arrangements, self._placements(), strict=True):
            moved.append(not np.array_equal(each.placement.gain, placement.gain))
            each.placement = placement
        if self.noises[0].law.memoryless and not self._is_bare():
            self.noises[0].law = self.noises[0].law._replace(memoryless=False)
            moved.append(True)
        for name in ("program", "levels", "_hosts", "_entering") if any(moved) else ():
            vars(self).pop(name, None)

    def _levels(self, sizes: bool) -> Levels:
        placements = [each.placement for each in self.arrangements]
        return Levels(self.posterior.terms, self.parts, placements, sizes)

    @functools.cached_property
    def levels(self) -> list[list[Share]]:
        """For each noise, what lowers its residuals by 1 and leaves those of the others."""
        signs = np.diag([float(each.likelihood.series.sign) for each in self.noises])
        wanted = np.repeat(signs, [each.rows.size for each in self.noises], axis=1)
        return list(map(self._levels(False).find, wanted))

    @functools.cached_property
    def _hosts(self) -> list[list[Share]]:
        """For each term, what gains the mean that it takes off."""
        levels = {
            each: self._levels(each) for each in {term.sizes for term in self.posterior.terms}
        }
        return [
            levels[term.sizes].find(each.sign * each.placement.gain * (term.shares is not None))
            for term, each in zip(self.posterior.terms, self.arrangements, strict=True)
        ]

    def records(self, noises: list[NoisePart]) -> tuple[list[Mover], list[NoiseMover]]:
        """Return what the moves work on, under its own noises or stand-ins for them."""
        given = zip(self.posterior.terms, self.parts, self.arrangements, self._hosts, strict=True)
        movers = [
            Mover(
                prior=part.prior,
                own=part.own,
                waveforms=part.waveforms,
                ridge=part.ridge,
                views=arrangement.views(noises),
                sizes=term.sizes,
                share=arrangement.share,
                host=host,
                widths=part.widths,
                prior_widths=part.prior_widths,
                tally=self._tally,
                scratch=part.scratch,
            )
            for term, part, arrangement, host in given
        ]
        pace = (PERIOD, SETTLING_SWEEPS) if self.gridded else (1, 0)
        return movers, [
            each.record(level, self._tally, *pace)
            for each, level in zip(noises, self.levels, strict=True)
        ]

    def calls(self, stand_ins: list[NoisePart] | None = None) -> Calls:
        """Return its moves, or those of the terms of f as they warm up under `stand_ins`."""
        movers, noises = self.records(stand_ins or self.noises)
        own = [
            part.calls(mover, bool(stand_ins))
            for part, mover in zip(self.parts, movers, strict=True)
            if not (stand_ins and mover.sizes)
        ]
        prepare, sweep, report = (
            [one for each in phase for one in each] for phase in zip(*own, strict=True)
        )
        sweep += self._together.calls(movers, noises, noises[0].period)
        return around(Calls(prepare, sweep, report), noises)

    def sizing_calls(self) -> Calls:
        """Return the moves of the terms of the noise's size alone."""
        given = zip(self.parts, self.records(self.noises)[0], strict=True)
        own = [
            one for part, mover in given if mover.sizes for one in part.calls(mover, False).sweep
        ]
        return Calls(self.calls().prepare, own)

    def ready(self, calls: Calls) -> Program:
        """Return some of its calls, compiled."""
        return Program(calls, self.clock, self._tally)

    @functools.cached_property
    def program(self) -> Program:
        """Its own moves."""
        return self.ready(self.calls())

    @property
    def state(self) -> Draws:
        """The arrays that say where it is."""
        noises = [each.state.parameters for each in self.noises]
        return Draws([each.state for each in self.parts], noises, self._tally)

    def position(self) -> list[np.ndarray]:
        """Return a copy of that."""
        return [each.copy() for each in self.state.arrays]

    def go_to(self, position: list[np.ndarray]) -> None:
        """Put it back."""
        for ours, given in zip(self.state.arrays, position, strict=True):
            ours[...] = given

    def room(self, *shape: int) -> Draws:
        """Return room for draws."""
        terms, noises, tally = self.state
        own = [{name: np.empty((*shape, one.size)) for name, one in each.items()} for each in terms]
        *laws, counted = (np.empty((*shape, each.size)) for each in (*noises, tally))
        return Draws(own, laws, counted)

    def fill(self, draws: Draws, sweeps: int, tune: bool, program: Program | None = None) -> Draws:
        """Fill such room, a row after each `sweeps` more sweeps."""
        last, room = self._filled
        if draws is not last:
            room = Held(Room(list(map(Kept, self.state.arrays, draws.arrays)), len(draws.tally)))
        if len(draws.tally) == 1:  # such room is filled again and again; more would hold memory
            self._filled = draws, room
        (program or self.program).run(room, self.rng, sweeps, tune)
        return draws

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_filled": (None, None)}  # it holds views, which a copy would part

    def advance(self, sweeps: int, tune: bool) -> float:
        """Sweep, and return the mean acceptance. In tuning, the moves learn from where it ends."""
        draw = self.fill(self._one, sweeps, tune)
        if tune:
            self.adapt(draw)
        return float(height_rate(draw.tally[0]))

    def adapt(self, draws: Draws) -> None:
        """Tune the moves to some draws, and to the noise's present sizes."""
        self.weigh([each.weights / each.law.size for each in self.noises])
        for part, own in zip(self.parts, draws.terms, strict=True):
            part.adapt(own)

    def weigh(self, weights: Collection[np.ndarray]) -> None:
        """Tune the moves to noises whose sizes are one over those, at each row."""
        counts = np.concatenate([each.law.counts for each in self.noises])
        weight = np.hstack(list(weights))
        tightness = np.concatenate(
            [np.resize(each.law.tightness, each.rows.size) for each in self.noises]
        )
        self._together.weight[:] = counts * weight**2 + tightness
        for term, part, each in zip(
            self.posterior.terms, self.parts, self.arrangements, strict=True
        ):
            precision = (counts if term.sizes else self._together.weight) * each.placement.gain**2
            part.weigh(each.at_points(precision, 0.0))

    @functools.cached_property
    def _entering(self) -> Program:
        return self.ready(Calls(self.calls().prepare[: -len(self.noises)]))

    def enter(self) -> None:
        """Work out the residuals and their weights as they are, even if beyond the walls."""
        self.fill(self.room(0), 0, False, self._entering)

    def is_feasible(self) -> bool:
        """Return whether the state has a finite density."""
        self.enter()
        for noise in self.noises:
            residuals, scales = noise.in_series()
            if not noise.likelihood.allows(residuals, noise.state.parameters, scales):
                return False
        return all(each.is_possible() for each in self.parts)
