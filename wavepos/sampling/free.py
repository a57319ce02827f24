"""One chain of free waveforms. Its constants change how fast it mixes, and not its target."""

import numpy as np

from wavepos.kernels.free import Shapes, run_free
from wavepos.kernels.neighbours import MOST_LEVELS, MOST_SMOOTH, Fit, Free
from wavepos.kernels.slots import Contents, Slots
from wavepos.kernels.state import Draws, Target
from wavepos.kernels.waveforms import Waveforms
from wavepos.laws.coefficients import SCALING_WIDTH, height_sd
from wavepos.laws.free import FreePrior
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.hints import offers, plateaus
from wavepos.sampling.slopes import Slopes
from wavepos.sampling.target import chain_state, new_draws, with_slopes
from wavepos.wavelets.dictionary import KINDS

#: The chance of an offer for a slot that was in use throughout some of the tuning.
OFFER_AGAIN = 0.3
#: A power of two: how many inner products a chain remembers.
MEMORY = 4096


class FreeChain:
    """The kernels' view of a posterior over free waveforms, and one state of it."""

    def __init__(
        self, posterior: Posterior, rng: np.random.Generator, slopes: Slopes | None = None
    ) -> None:
        (prior, likelihood), self.posterior, self.rng = posterior, posterior, rng
        assert isinstance(prior, FreePrior)
        layout, series, self.prior = prior.layout, likelihood.series, prior
        seen, sign = series.bounding, float(series.sign)  # the kernels get no other rows
        covariates = slopes.columns[:, seen] if slopes else np.empty((0, 0))
        node = prior.points[series.sites.node[seen]]
        rows = layout.rows(node, sign, covariates)
        size, room = rows.start.size, MOST_LEVELS + MOST_SMOOTH + 2
        band_at = np.full((len(KINDS), layout.octave.max() + 1), -1)
        band_at[layout.kind, layout.octave] = layout.levels
        pairs, rises = plateaus(prior.series)
        slots = Slots(
            x=layout.x[node],
            nodes=layout.x,
            line=layout.line,
            kind=layout.kind,
            cell=layout.cell,
            half=layout.half,
            band_at=band_at,
            margin=layout.margin,
            sign=sign,
            offer=np.append(offers(prior), np.zeros(len(covariates))),
            plateaus=pairs,
            rises=rises,
            # The taller a waveform is beside the noise, the less it can slide.
            least_stride=0.4 / max(20, height_sd(series) / SCALING_WIDTH / series.roughness),
            spacing=layout.spacing,
        )
        active, count = np.zeros(size, np.int64), np.zeros(1, np.int64)
        keys, level_from = rng.integers(2**63, size=size), np.full(size, -1)
        contents = Contents(np.zeros(size), np.zeros(size), active, count, keys, level_from)
        spread = np.append(prior.scaling_sd, prior.reach[layout.band[1:]])
        start, length, offset, key, raises, lowers = np.zeros((6, room), np.int64)
        fit = Fit(
            weight=series.observed[seen] * series.roughness**-2,
            ridge=np.hstack([spread**-2, ~covariates.any(axis=1), 0, 0]),
            columns=Waveforms(start, length, offset, rows.pool),
            key=key,
            raises=raises,
            lowers=lowers,
            factor=np.zeros((room, room)),
            known_keys=np.zeros(MEMORY, np.int64),
            known=np.zeros(MEMORY),
            change=np.zeros(size),
        )
        self.free = Free(slots, contents, rows, fit)
        view = likelihood.kernel_view(None, seen)
        knots = likelihood.kernel_knots(seen)
        self.target = Target(with_slopes(prior, slopes), view, knots, rows, sign)
        widths = np.full(len(layout.levels) + 1 + len(covariates), 2.0)
        self.state = chain_state(posterior, prior.start, widths, 2 * room + 1, slopes)

    def room(self, *shape: int) -> tuple[Draws, Shapes]:
        """Return room for draws."""
        layout = self.prior.layout
        shapes = (np.empty((*shape, size)) for size in (layout.size, layout.size, layout.length))
        return new_draws(self.state, *shape), Shapes._make(shapes)

    def fill(self, draws: Draws, shapes: Shapes, sweeps: int, tune: bool) -> None:
        """Fill that room, a row after each `sweeps` more sweeps."""
        run_free(self.target, self.state, self.free, self.rng, sweeps, tune, draws, shapes)
        if tune:
            likelihood, offer = self.posterior.likelihood, self.free.slots.offer
            self.weigh(likelihood.size * likelihood.sizes(draws.noise[-1]))
            # A waveform can die only as readily as its like are offered.
            offer[:] = np.maximum(offer, OFFER_AGAIN * np.sqrt((draws.theta != 0).mean(axis=0)))

    def weigh(self, sizes: np.ndarray | float) -> None:
        """Have the neighbours of a waveform make it up as under a noise of these sizes, by node."""
        series = self.posterior.likelihood.series
        sizes = np.broadcast_to(sizes, series.sites.count)[series.sites.node]
        self.free.fit.weight[:] = (series.observed / sizes**2)[series.bounding]

    def run(self, draws: int, sweeps: int, tune: bool) -> tuple[Draws, Shapes]:
        """Return that many draws."""
        kept = self.room(draws)
        self.fill(*kept, sweeps, tune)
        return kept

    def is_feasible(self, data: np.ndarray) -> bool:
        """Return whether the state has a finite density. `data` are the residuals of f = 0."""
        likelihood, own, [f] = (
            self.posterior.likelihood,
            self.state.coefficients,
            self.run(1, 0, False)[1].f,
        )
        residuals = (
            data - likelihood.series.sign * f[self.prior.points[likelihood.series.sites.node]]
        )
        theta = own.theta[: self.prior.layout.size]
        allowed = self.prior.slab_allows(theta, own.parameters) | (theta == 0)
        possible = allowed.all() and not self.prior.crowded(theta != 0).any()
        return likelihood.allows(residuals, self.state.noise.parameters) and bool(possible)

    @property
    def position(self) -> list[np.ndarray]:
        """A copy of where the chain is."""
        return [each.copy() for each in self._arrays()]

    @position.setter
    def position(self, position: list[np.ndarray]) -> None:
        for ours, given in zip(self._arrays(), position, strict=True):
            ours[:] = given

    def _arrays(self) -> tuple[np.ndarray, ...]:
        own, noise, contents = self.state.coefficients, self.state.noise, self.free.contents
        return own.theta, own.parameters, noise.parameters, contents.place, contents.width
