"""A curve in a covariate, and a season, which is a curve in a phase."""

import functools
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse, special, stats

from wavepos.series.sites import between
from wavepos.terms.causes.cause import SIZE_SCALE, Cause, Credible, Scaling
from wavepos.terms.causes.ruler import measure, origin_of, restore
from wavepos.terms.causes.written import Curve
from wavepos.terms.curve.axis import CURVATURES, DIRECTIONS, YEAR, Axis, length_of, sign_named
from wavepos.terms.curve.term import CurveTerm
from wavepos.terms.effects import EffectsTerm
from wavepos.terms.term import Placement

#: The noise's size has a knot for so many rows, and so has the outline of a curve.
ROWS_PER_KNOT, MOST_KNOTS = 32, 24
HOUR, DAY, WEEK = 3600, 86400, 604800


@dataclass(frozen=True)
class CurveCause(Cause):
    """Its period and its resolution are in the units of `values`. A season `follows_x`."""

    period: float | None = None
    resolution: float | None = None
    direction: int = 0
    curvature: int = 0
    follows_x: bool = False

    smooth: ClassVar[bool] = True

    @classmethod
    def read(cls, name: str, given: pd.Index, written: Curve, follows_x: bool) -> "CurveCause":
        """Check the options against numbers or times."""
        origin, timed = origin_of(given), given.dtype.kind in "mM"
        period, resolution = (
            None if (each := getattr(written, key)) is None else length_of(each, timed, key)
            for key in ("period", "resolution")
        )
        values = measure(given, origin, bool(period))
        distinct = np.unique(values[~np.isnan(values)])
        if distinct.size < 4:
            raise ValueError(
                f"It has only {distinct.size} distinct values, and a curve needs at least 4. Use "
                "wp.Groups or wp.Linear."
            )
        if follows_x and period and period > np.ptp(distinct) + np.diff(distinct).min() * 1.001:
            raise ValueError(
                f"Its period, {written.period!r}, is longer than the data, which run from "
                f"{given.min()} to {given.max()}. Check its unit, or leave the season to the trend."
            )
        direction = sign_named("monotone", written.monotone, DIRECTIONS)
        curvature = sign_named("curvature", written.curvature, CURVATURES)
        return cls(name, values, origin, period, resolution, direction, curvature, follows_x)

    @functools.cached_property
    def _axis(self) -> Axis:
        return Axis.read(
            np.arange(self.values.size), self.values, self.period, bool(self.curvature)
        )

    @property
    def kind(self) -> str:
        """What a report calls it."""
        return "season" if self.period else "curve"

    @property
    def scattered(self) -> bool:
        """A season is not."""
        return not self.follows_x

    @property
    def nodes(self) -> int:
        """Those of its axis."""
        return self._axis.observations.length

    @property
    def placement(self) -> Placement:
        """Each row reads its node."""
        return Placement(self._axis.observations.slots, np.ones(self.values.size))

    @property
    def coordinates(self) -> pd.Index:
        """The value at each node. Those of a cycle are phases; for times, from Monday's start."""
        at = self._axis.node_positions()
        if not self.period:
            return restore(at, self.key)
        return restore(at % self.period, pd.to_timedelta([0]) if self._timed else self.key)

    @property
    def _timed(self) -> bool:
        return self.key.dtype.kind in "mM"

    def term(self, scaling: Scaling) -> CurveTerm:
        """Return free waveforms with no level.

        By default a covariate's are as wide as √nodes/2 nodes. Narrower ones would only be needles
        at single rows, which x's own curve has too.
        """
        axis = replace(self._axis, observations=replace(self._axis.observations, y=scaling.left))
        usual = None if self.period else np.ptp(self.values) / np.sqrt(self.nodes) / 2
        shape = self.resolution or usual, self.direction, self.curvature
        presence = self._presence(scaling.left)
        return axis.term(scaling.prior, scaling.side, *shape, False, scaling.size, presence)

    def _presence(self, left: np.ndarray) -> float:
        """Return roughly the chance that the ranks of the data have any broad shape along it."""
        ranks, hats = stats.rankdata(left[self.fitted]), self.outline()[self.fitted].toarray()
        ranks, columns = ranks - ranks.mean(), hats.shape[1] - 1
        own = np.sum((ranks - hats @ np.linalg.lstsq(hats, ranks)[0]) ** 2) / max(ranks @ ranks, 1)
        # Schwarz's approximation to the log Bayes factor.
        evidence = -ranks.size * np.log(max(own, 1e-300)) - columns * np.log(ranks.size)
        return float(special.expit(evidence / 2))

    def size_term(self) -> EffectsTerm:
        """Return effects at knots, with straight lines between them."""
        hats = self._hats().toarray().T.copy()
        return EffectsTerm.shrunk(len(hats), SIZE_SCALE, columns=hats, sizes=True, hats=True)

    def outline(self) -> sparse.csr_array:
        """Return the shares of those knots."""
        return self.matrix @ self._hats()

    def _hats(self) -> sparse.csr_array:
        return hats_at(self.nodes, self.values.size, bool(self.period))

    def numbers(self, given: pd.Index) -> np.ndarray:
        """Return values within its range, or any if it has a period."""
        numbers, (low, high) = measure(given, self.key, bool(self.period)), self._ends
        slack = 1e-12 * (high - low)
        if (
            not self.period
            and (outside := (numbers < low - slack) | (numbers > high + slack)).any()
        ):
            ends = restore(self._ends, self.key)
            raise ValueError(
                f"{given[outside.argmax()]} is outside its range, {ends[0]} to {ends[1]}. The "
                "model says nothing of it there."
            )
        return numbers

    @property
    def _ends(self) -> np.ndarray:
        return np.quantile(self.values, [0, 1])

    def draws_at(self, posterior: Any, numbers: np.ndarray) -> np.ndarray:
        """Return the curve there, by straight lines between its nodes."""
        effect, along = self.draws_of(posterior, "effect"), self._axis.along(numbers)
        return between(np.hstack([effect, effect[:, :1]]) if self.period else effect, along)

    def figures(self, posterior: Any) -> dict[str, Any]:
        """Return its range. A cycle has that as its swing, and a peak unless it is mostly flat."""
        # Between the phases of monthly data, say, a narrow waveform may have any height.
        seen = np.unique(self.placement.node[self.fitted])
        effect = self.draws_of(posterior, "effect")[:, seen]
        ranges = np.ptp(effect, axis=1)
        if not self.period:
            return {"range": Credible.of(ranges)}
        at = self._axis.node_positions()[seen]
        peak = self._peak(effect[ranges > 0], at) if np.median(ranges) > 0 else None
        return {"swing": Credible.of(ranges), "peak": peak}

    def _peak(self, effect: np.ndarray, at: np.ndarray) -> Credible:
        """Return the phase of the top, with the interval that goes round the mean curve's."""
        period = self.period or 0.0
        turns = np.exp(2j * np.pi * at / period)
        # The middle of a flat top, and not its first node.
        tops = (effect >= effect.max(axis=1, keepdims=True)) @ turns
        middle = np.angle((tops / np.maximum(abs(tops), 1e-300)).sum())
        angles = middle + np.quantile(np.angle(tops * np.exp(-1j * middle)), [0.5, 0.05, 0.95])
        phases = np.round(angles / (2 * np.pi), 9) % 1 * period
        return Credible(*(self._on_clock(phases) if self._timed else phases.round(9).tolist()))

    def _on_clock(self, phases: np.ndarray) -> list[str]:
        """Write phases as times of the day, week or year, or else as the first times with them."""
        period, low = self.period or 0.0, self._ends[0]
        times = restore(low + (phases - low) % period, self.key, True)
        if period < 60 or self.key.dtype.kind == "m":
            return list(map(str, pd.to_timedelta(phases.round(6), "s")))
        clock = "%H:%M" + ":%S" * (period < HOUR)
        if DAY % period == 0:
            return list(restore(phases.round(), self.key, True).strftime(clock))
        if period == YEAR * DAY:
            return [f"{each.day} {each:%b}" for each in times.round("D")]
        times = times.round("s")
        return list(times.strftime(f"%a {clock}" if period == WEEK else f"%Y-%m-%d {clock}"))


def hats_at(nodes: int, rows: int, periodic: bool = False) -> sparse.csr_array:
    """Return each node's shares of the two knots about it, for knots evenly spread over nodes."""
    count = min(int(np.clip(rows // ROWS_PER_KNOT, 3, MOST_KNOTS)), nodes)
    along = np.linspace(0, count - (not periodic), nodes, endpoint=not periodic)
    before, share = np.floor(along).astype(np.int64), along % 1
    where = np.tile(np.arange(nodes), 2), np.append(before, before + 1) % count
    return sparse.csr_array((np.append(1 - share, share), where), (nodes, count))
