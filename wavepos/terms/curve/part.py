"""A curve in one chain. Its constants change how fast that mixes, and not its target."""

import numpy as np

from wavepos.kernels.curves.kinds import KINDS
from wavepos.kernels.curves.neighbours import MOST_LEVELS, MOST_SMOOTH, Free, Regression
from wavepos.kernels.curves.slots import Contents, Slots
from wavepos.kernels.curves.sweep import (
    CurveOnBoard,
    lay_curve,
    prepare_curve,
    report_curve,
    sweep_curve,
)
from wavepos.kernels.driver import Call, Calls
from wavepos.kernels.lines.learned import Learned
from wavepos.kernels.lines.mover import Mover
from wavepos.kernels.lines.waveforms import Waveforms
from wavepos.kernels.sums.board import Place
from wavepos.laws.flexible_likelihood import LEAST_DISTANCE
from wavepos.series.grid import Series
from wavepos.series.measures import beyond_all
from wavepos.series.sites import Sites, lowest_at
from wavepos.terms.curve.dictionary import STEP
from wavepos.terms.curve.hints import offers, plateaus
from wavepos.terms.sparse import SparseTerm
from wavepos.terms.term import Part, Points, coefficients_at, scratch_for, untuned

#: The rate of offers for a slot that was in use throughout some of the tuning.
OFFER_AGAIN = 0.3
#: A power of two: how many inner products a chain remembers.
MEMORY = 4096
#: The waveforms that each level expects while warming up. Smooth ones that stand in for steps
#: would be slow to leave, and those that reach an end are dear.
STEPS, REACHING, OTHERS = 10.0, 0.5, 1.5


class CurvePart(Part):
    """Its waveforms, and the tables of their moves."""

    room = 40

    def __init__(self, term: SparseTerm, points: Points, rng: np.random.Generator) -> None:
        layout, self._term, self._points = term.layout, term, points
        self.prior, self.own = term.kernel_view(), coefficients_at(0 * term.trend, term.table.start)
        self.slots, self.waveforms = _slots(term, points), layout.rows(points.node, points.sign)
        size, room = self.waveforms.start.size, MOST_LEVELS + MOST_SMOOTH + 2
        place, width, f = np.zeros(size), np.zeros(size), np.zeros(term.nodes)
        active, count = np.zeros(size, np.int64), np.zeros(1, np.int64)
        keys, level_from = rng.integers(2**63, size=size), np.full(size, -1)
        self.contents = Contents(place, width, active, count, keys, level_from, f)
        spread = np.where(layout.level < 0, term.scaling_sd, term.reach[layout.band])
        self.ridge = np.append(spread**-2.0, [0, 0])
        start, length, offset, key, raises, lowers = (np.zeros(room, np.int64) for _ in range(6))
        self._fit = Regression(
            weight=~np.isnan(points.data) * points.roughness**-2,
            columns=Waveforms(start, length, offset, self.waveforms.pool),
            key=key,
            raises=raises,
            lowers=lowers,
            factor=np.zeros((room, room)),
            known_keys=np.zeros(MEMORY, np.int64),
            known=np.zeros(MEMORY),
            change=np.zeros(size),
            overlap=np.zeros(size),
        )
        self.widths = untuned(np.full(len(layout.levels) + self.prior.scaling, 2.0))
        self.prior_widths = untuned(term.table.first_widths)
        self.scratch = scratch_for(points.node.size, 2 * room + 1)

    def record(self, mover: Mover) -> Free:
        """Return what its moves work on."""
        return Free(mover, self.slots, self.contents, self._fit)

    def calls(self, mover: Mover, warming: bool) -> Calls:
        """Return its moves. While warming up it expects more waveforms, and learns no parameter."""
        free, layout = self.record(mover), self._term.layout
        if warming:
            expected = np.select([layout.kind == STEP, layout.after], [STEPS, REACHING], OTHERS)
            expected[layout.endless] = REACHING
            parameters = self.own.parameters.copy()
            parameters[layout.levels] = 1 / (1 + expected / np.diff(self.prior.band_start))
            nothing = Learned._make(each[:0] for each in self.prior.learned)
            prior = self.prior._replace(learned=nothing)
            own = self.own._replace(parameters=parameters)
            slots = self.slots._replace(offer=3 * self.slots.offer)
            free = free._replace(term=mover._replace(prior=prior, own=own), slots=slots)
        return Calls([(prepare_curve, free)], [(sweep_curve, free)], [(report_curve, free)])

    def laying(self, mover: Mover, place: Place) -> Call:
        """Return the call that lays its columns on the board."""
        return lay_curve, CurveOnBoard(self.record(mover), place)

    def is_possible(self) -> bool:
        """Return whether the prior allows its state. Waveforms may always be absent at first."""
        theta, term = self.own.theta, self._term
        allowed = term.slab_allows(theta, self.own.parameters) | (theta == 0)
        return bool(allowed.all() and not term.crowded(theta != 0).any())

    @property
    def state(self) -> dict[str, np.ndarray]:
        """The heights, the parameters, the smooth slots' places and widths, and the centred f."""
        smooth, contents = slice(self.slots.first_smooth, -2), self.contents
        shapes = {"place": contents.place[smooth], "width": contents.width[smooth]}
        return super().state | shapes | {"f": contents.f}

    def weigh(self, precision: np.ndarray) -> None:
        """Have the neighbours of a waveform make it up as under a noise of that precision."""
        self._fit.weight[:] = precision

    def adapt(self, draws: dict[str, np.ndarray]) -> None:
        """Offer more where waveforms were: one can die only as readily as its like are offered."""
        used = np.sqrt((draws["theta"] != 0).mean(axis=0))
        np.maximum(self.slots.offer, OFFER_AGAIN * used, out=self.slots.offer)

    def redraw_unseen(self, rng: np.random.Generator) -> None:
        """Draw the places and the widths of the slots not in use, and a height that cancels."""
        theta, state = self.own.theta, self.state
        idle = theta[self.slots.first_smooth :] == 0
        for name in self._term.shape_names:
            state[name][idle] = rng.random(idle.sum())
        if self._term.shares is not None:
            theta[0] = rng.normal(0, self._term.scaling_sd)

    def description(self) -> float:
        """Return the nats that it takes to say which waveforms are in use, and their shapes."""
        layout, points, theta = self._term.layout, self._points, self.own.theta
        used = np.flatnonzero((theta != 0) & (layout.level >= 0))
        band, height = layout.band[used], np.abs(theta[used]) / points.roughness
        which = 1 + np.log(np.bincount(layout.band)[band] / np.bincount(band)[band])
        under = np.maximum(layout.half[band] * np.isfinite(points.data).sum() / 3, 1)
        digits = np.log1p(height * np.sqrt(under)) * (1 + layout.smooth[used])
        # A waveform that is pinned to points with no noise needs more digits for each parameter.
        digits -= np.log(max(self._term.series.blur, LEAST_DISTANCE)) * (
            1 + 2 * layout.smooth[used]
        )
        return float((which + digits).sum())


def _slots(term: SparseTerm, points: Points) -> Slots:
    """Return what the slots may hold, with the hints of what the other terms leave of the data."""
    layout, rows = term.layout, points.data[~np.isnan(points.data)]
    edge = points.sign * lowest_at(points.node, points.data, term.nodes)
    guide = Series(edge, points.sign, Sites.regular(term.nodes), guess=points.roughness)
    band_at, smooth = np.full((len(KINDS), layout.octave.max() + 1), -1), layout.kind >= 0
    band_at[layout.kind[smooth], layout.octave[smooth]] = np.flatnonzero(smooth)
    pairs, rises = (each[: None if layout.steps > 1 else 0].copy() for each in plateaus(guide))
    return Slots(
        x=layout.x[points.node],
        nodes=layout.x,
        steps=layout.steps,
        first_smooth=layout.size - layout.smooth.sum(),
        line=layout.line,
        kind=layout.kind,
        before=layout.before,
        after=layout.after,
        levels_off=layout.after & ~layout.endless,
        alike=layout.alike,
        cell=layout.cell,
        half=layout.half,
        band_at=band_at,
        margin=layout.margin,
        sign=points.sign,
        offer=offers(layout, guide),
        offered=np.zeros(layout.size + 1),
        plateaus=pairs,
        rises=rises,
        # The taller a waveform is beside the noise, the less it can slide.
        least_stride=0.12 / max(20, np.ptp(rows[~beyond_all(rows)]) / points.roughness),
        spacing=float(layout.spacing),
    )
