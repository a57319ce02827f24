"""One chain's moves of all the heights of f together."""

import numpy as np

from wavepos.kernels.driver import Call
from wavepos.kernels.lines.levels import exists
from wavepos.kernels.lines.mover import Mover
from wavepos.kernels.noise.moves import NoiseMover
from wavepos.kernels.sums.board import Board, Place
from wavepos.kernels.sums.carry import Carried
from wavepos.kernels.sums.follow import Following
from wavepos.kernels.sums.glide import Flight
from wavepos.kernels.sums.together import (
    Carrying,
    Gliding,
    carry_groups,
    clear_board,
    follow_noise,
    glide_all,
    lay_gram,
)
from wavepos.sampling.arrangement import Arrangement
from wavepos.terms.term import Part, Term, untuned

#: No other term locks a lone curve, so it is laid on the board only once in this many sweeps.
LONE_PERIOD = 3


class Together:
    """The moves of all the heights of f at once, with their widths and the rows' `weight`."""

    def __init__(
        self, terms: list[Term], parts: list[Part], arrangements: list[Arrangement], rows: int
    ) -> None:
        self._given = list(zip(terms, parts, arrangements, strict=True))
        self._owners = [index for index, term in enumerate(terms) if not term.sizes]
        self._room = sum(parts[index].room for index in self._owners)
        self.weight = np.ones(rows)
        # The walls hold k heights about √(rows/k) times as tightly as a normal noise would.
        first = min(1.0, np.sqrt(10 / rows))
        self._gliding = untuned(np.array([first]))
        self._carrying = {
            index: untuned(np.full(2, first)) for index in self._owners if terms[index].grouped
        }

    def calls(self, movers: list[Mover], noises: list[NoiseMover], period: int) -> list[Call]:
        """Return the calls of a sweep. A lone basis, level or set of groups needs none."""
        term, part, _ = self._given[self._owners[0]]
        lone = len(self._owners) == 1
        if lone and (term.gridded or term.grouped or part.room == 1):
            return []
        first, room = np.cumsum([0, *(each.law.data.size for each in noises)]), max(self._room, 1)
        rows = int(first[-1])
        board = Board(
            terms=movers,
            noises=noises,
            first=first,
            period=LONE_PERIOD if lone and term.smooth else period,
            laid=np.zeros(1, np.int64),
            owner=np.zeros(room, np.int64),
            slot=np.zeros(room, np.int64),
            columns=np.zeros((room, rows + room)),
            weight=self.weight,
            gram=np.zeros((room, room)),
            factor=np.zeros((room, room)),
            change=np.zeros(rows),
        )
        calls: list[Call] = [(clear_board, board)]
        for index in self._owners:
            term, part, _ = self._given[index]
            place = Place(board, index, part.room, term.gridded)
            calls += [part.laying(movers[index], place)] * bool(part.room)
        sizes = [room] * 5 + [rows + room] * 4 + [rows] * 2
        leeway = 2 * any(each.law.limits.size for each in noises), rows
        flight = Flight._make([self._gliding, *map(np.zeros, sizes), np.zeros(leeway)])
        calls += [(lay_gram, board), (glide_all, Gliding(board, flight))]
        for index, each in enumerate(noises):
            if knots := each.knots.mass.size:
                vectors = map(np.zeros, (each.noise.parameters.size, knots, room))
                calls.append((follow_noise, Following(board, index, *vectors)))
        # Without a host, a centred group could not move by itself.
        hosted = (
            each
            for each in self._carrying
            if exists(movers[each].host) or not movers[each].share.size
        )
        groups = [self._groups(index, room) for index in hosted]
        return calls + [(carry_groups, Carrying(board, groups))] * bool(groups)

    def _groups(self, owner: int, room: int) -> Carried:
        term, _, arrangement = self._given[owner]
        node, size = arrangement.placement.node, term.nodes
        return Carried(
            owner=owner,
            group=np.where(node < 0, size, node),
            gain=arrangement.gain * arrangement.sign * (node >= 0),
            mean=np.zeros(size) if term.shares is None else arrangement.sign * term.shares,
            widths=self._carrying[owner],
            fitted=np.zeros((room, size + 1)),
            energy=np.zeros(size + 1),
            before=np.zeros(size + 1),
            shift=np.zeros(size + 1),
            unit=np.zeros(room),
            heights=np.zeros(room),
        )
