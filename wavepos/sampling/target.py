"""A posterior and a chain as the kernels see them."""

import numpy as np

from wavepos.kernels.learned import REAL
from wavepos.kernels.prior import Coefficients, Prior
from wavepos.kernels.ram import Widths
from wavepos.kernels.state import Draws, Scratch, State, Target, Tuning
from wavepos.laws.coefficients import CoefficientPrior
from wavepos.laws.table import ParameterTable
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.slopes import Slopes
from wavepos.wavelets.overlaps import find_overlaps
from wavepos.wavelets.peaks import find_peaks

#: The walls hold f to about this share of a residual. The prior matters only if it is tighter.
WALL_PLAY = 0.3
#: A start has no zeros. Parameters that saw it would learn a dense prior, and keep it dense.
SETTLING_SWEEPS = 600


def target_of(posterior: Posterior, slopes: Slopes | None = None) -> Target:
    """Return the kernels' view. It holds addresses, so it is valid only in this process."""
    prior, likelihood = posterior
    layout, series = prior.layout, likelihood.series
    prior_size = np.where(layout.level < 0, prior.scaling_sd, prior.reach[layout.band])
    ridge = (WALL_PLAY * likelihood.size / prior_size) ** 2
    sites = series.sites
    rows = layout.waveforms_at(layout.places[sites.node]) if sites.repeated else layout.waveforms
    view, peaks = with_slopes(prior, slopes), find_peaks(layout, rows, series, likelihood.size)
    followers = np.empty(0, dtype=np.int64)
    if slopes:
        count = len(slopes.priors)
        followers = slopes.followers(rows, layout.level < 0, series.observed)
        rows, ridge = slopes.after(rows), np.append(ridge, np.zeros(count))
    signed, density = rows._replace(pool=series.sign * rows.pool), series.y.size / layout.length
    return Target(
        prior=view,
        likelihood=likelihood.kernel_view(signed),
        knots=likelihood.kernel_knots(),
        waveforms=signed,
        lift=series.sign * float(layout.constant[0]),
        overlaps=find_overlaps(rows, layout.level < 0, series.observed, ridge, density, followers),
        peaks=peaks,
    )


def with_slopes(prior: CoefficientPrior, slopes: Slopes | None) -> Prior:
    """Return the kernels' view of a prior, with any slopes after its coefficients."""
    view = prior.kernel_view()
    if not slopes:
        return view
    band = np.append(view.band, np.full(len(slopes.priors), -1))
    return view._replace(band=band, slopes=slopes.kernel_view(prior.table.start.size))


def new_state(
    posterior: Posterior, target: Target, theta: np.ndarray, slopes: Slopes | None = None
) -> State:
    """Return an untuned chain on a basis, at `theta`. Any slopes follow it, at zero."""
    prior, size, members = posterior.prior, posterior.likelihood.size, target.overlaps.members.size
    single = np.where(prior.layout.level < 0, size, prior.reach[prior.layout.band])
    if slopes:
        norms = np.sqrt((slopes.columns**2).sum(axis=1))
        single = np.append(single, size / np.where(norms > 0, norms, size))
    return chain_state(posterior, theta, np.append(single, np.full(members, size)), members, slopes)


def chain_state(
    posterior: Posterior, theta: np.ndarray, widths: np.ndarray, members: int, slopes: Slopes | None
) -> State:
    """Return an untuned chain whose lines have those `widths`, and up to `members` followers."""
    prior, likelihood = posterior
    points, size, parameters = likelihood.series.y.size, likelihood.size, prior.table.start.copy()
    if slopes:
        parameters = np.hstack([parameters, *(row for _, row in slopes.priors)])
        theta = np.append(theta, np.zeros(len(slopes.priors)))
    noise = np.append(_first_widths(likelihood.table), size / np.sqrt(points)) / np.sqrt(points)
    unknowns = len(likelihood.table.unknowns)
    tuning = Tuning(
        lines=_untuned(widths),
        prior=_untuned(_first_widths(prior.table)),
        noise_shape=np.diag(noise),
        clock=np.zeros(2, dtype=np.int64),
        tally=np.zeros(2),
        settling=SETTLING_SWEEPS,
        noise_moves=unknowns and int(np.clip(3 * unknowns - 5, 1, 6)),
        shape_moves=likelihood.shape_moves,
    )
    scratch = Scratch(
        saved=np.zeros(theta.size),
        vectors=np.zeros((3, noise.size)),
        line=np.zeros(points),
        followers=np.zeros(members, dtype=np.int64),
        weights=np.zeros(members),
        chosen=np.zeros(members, dtype=np.int64),
        factor=np.zeros((members, members)),
    )
    own = Coefficients(theta.copy(), parameters, *np.zeros((2, theta.size)))
    return State(own, likelihood.kernel_state(likelihood.table.start), tuning, scratch)


def new_draws(state: State, *shape: int) -> Draws:
    """Return room for draws of such a chain."""
    kept = (state.coefficients.theta, state.coefficients.parameters, state.noise.parameters)
    return Draws._make([*(np.empty((*shape, each.size)) for each in kept), np.empty(shape)])


def _first_widths(table: ParameterTable) -> np.ndarray:
    return np.array(
        [
            0.1 * abs(table.start[each.slot]) or 0.1 if each.support == REAL else 1.0
            for each in table.unknowns
        ]
    )


def _untuned(widths: np.ndarray) -> Widths:
    return Widths(widths, np.zeros(widths.size, dtype=np.int64))
