"""How chains of free waveforms find the posterior. Nothing here changes the target."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavepos.kernels.flexible import JITTER, RATE, TAIL
from wavepos.kernels.free import run_free
from wavepos.kernels.slots import RAMP, STEP
from wavepos.laws.flexible import FlexibleNoise
from wavepos.laws.flexible_likelihood import LEAST_DISTANCE, bind_noise
from wavepos.modelling.start import infeasible
from wavepos.sampling.free import FreeChain
from wavepos.sampling.target import new_draws
from wavepos.series.measures import without_peaks
from wavepos.support.seeds import chain_number

#: Chains take turns at these readings of the data: without the peaks that are narrower than so
#: many points, and under a tail that is light or heavy.
READINGS = ((1, 0.02), (3, 0.4), (3, 0.02), (15, 0.4))
#: The waveforms that each level expects while warming up. Smooth ones that stand in for steps
#: would be slow to leave, and ramps are dear.
STEPS, RAMPS, OTHERS = 10.0, 0.5, 1.5
#: The made-up noise shrinks from this share of the data's range to that of their roughness.
FIRST_SIZE, LAST_SIZE = 0.3, 0.5

#: The shares of the tuning in which each start warms up, and then shows what it is worth.
WARMING_SHARE, TRIAL_SHARE = 0.3, 0.15
#: In nats. A start this far behind another is in a mode of no weight.
HOPELESS = 8.0

Count = Callable[[int], None]


def race(chain: FreeChain, sweeps: int, count: Count) -> None:
    """Start from each reading of the data, and tune from the chain's own unless that is hopeless.

    Readings can be modes that no chain crosses. Each chain holds a race of its own, so that R-hat
    compares chains that share nothing.
    """
    data, level, found = chain.posterior.likelihood.data(), chain.position, []
    warming, trial = int(WARMING_SHARE * sweeps), int(TRIAL_SHARE * sweeps)
    for turn in reversed(range(len(READINGS))):
        # Only one start counts as progress, though each listens for Ctrl-C.
        chain.position, heard = level, (lambda _: count(0)) if turn else count
        warm_up(chain, data, warming, heard, turn)
        found.append((adapt(chain, trial, heard) + HOPELESS * (turn == 0), chain.position))
    chain.position = max(found, key=lambda each: each[0])[1]
    adapt(chain, sweeps - warming - trial, count)


def warm_up(chain: FreeChain, data: np.ndarray, sweeps: int, count: Count, turn: int = 0) -> None:
    """Grow f from a level under `data`, while a made-up noise shrinks to the real one's size.

    So the large features come first, however small the noise. That law has an edge, which keeps f
    under the data, and is mostly jitter, under which a waveform need not fit at once. The data are
    read as the chain that comes `turn` places later would read them.
    """
    prior, likelihood, state = chain.prior, chain.posterior.likelihood, chain.state
    series, layout, theta = likelihood.series, prior.layout, state.coefficients.theta
    opening, tail = READINGS[(chain_number(chain.rng) + turn) % len(READINGS)]
    if "tail" in likelihood.initial and "tail" in likelihood.table.learned:
        state.noise.parameters[TAIL] = tail
    edge = series.sites.lowest(np.where(series.observed, data, np.nan))
    # Beside covariates, a lone high point may be their doing.
    floor = without_peaks(edge, opening if theta.size == layout.size else 1)
    node, rows = series.sites.node[series.bounding], chain.target.likelihood.data
    opened = np.where(np.isnan(edge[node]), rows, floor[node] + (rows - edge[node]))

    rounded = replace(series, step=0.0, coarser=likelihood.steps)  # as the real law allows for it
    law = bind_noise(FlexibleNoise(1, tail, 1, 0, 0, edge=True), rounded)
    target = chain.target._replace(
        prior=chain.target.prior._replace(learned=law.table.kernel_view()),  # that is, nothing
        likelihood=law.kernel_view(None, series.bounding)._replace(data=opened),
        knots=law.kernel_knots(),
    )
    expected = np.select([layout.kind == STEP, layout.kind >= RAMP], [STEPS, RAMPS], OTHERS)
    parameters = state.coefficients.parameters.copy()
    parameters[layout.levels] = 1 / (1 + expected / np.bincount(layout.level[1:]))
    state = state._replace(
        coefficients=state.coefficients._replace(parameters=parameters),
        noise=law.kernel_state(law.table.start),
        tuning=state.tuning._replace(noise_moves=0, shape_moves=0),
    )
    free = chain.free._replace(slots=chain.free.slots._replace(offer=3 * chain.free.slots.offer))

    last, room = LAST_SIZE * series.roughness, (new_draws(state, 1), chain.room(1)[1])
    first = max(FIRST_SIZE * (np.nanmax(floor) - np.nanmin(floor)), last)
    sizes = np.geomspace(first, last, 8 + int(2 * np.log(first / last)))
    theta[: layout.size] = (
        series.sign * (min(np.nanmin(floor), data.min()) - first / 10) * layout.constant
    )
    for size in sizes:
        state.noise.parameters[[RATE, JITTER]] = 3 / size, size
        chain.weigh(size)
        run_free(target, state, free, chain.rng, max(1, sweeps // 16), True, *room)
        # Less jitter will put the data nearer to f.
        theta[0] += series.sign * min(state.noise.current.value[: opened.size].min(), size) / 2
        count(sweeps // sizes.size)
    _make_feasible(chain, data)


def _make_feasible(chain: FreeChain, data: np.ndarray) -> None:
    """If the noise is bounded and does not reach the data, follow them with steps."""
    (prior, likelihood), own = chain.posterior, chain.state.coefficients
    series, covariates = likelihood.series, own.theta[prior.layout.size :]
    if covariates.size:
        rows, data = chain.free.rows, data.copy()
        columns = rows.pool[rows.offset[prior.layout.size] : rows.offset[-2]]
        moved = covariates @ columns.reshape(covariates.size, -1)
        data[series.bounding] = chain.target.likelihood.data - moved
    if chain.is_feasible(data):
        return
    lowest, observed = np.full(prior.layout.length, np.inf), series.bounding
    np.minimum.at(lowest, chain.prior.points[series.sites.node[observed]], data[observed])
    seen, own.theta[: prior.layout.size] = np.flatnonzero(lowest < np.inf), 0.0
    f, x = lowest[seen] - likelihood.size, prior.layout.x[seen]
    if not prior.layout.margin:  # make up for the tilt of the steps
        f += x * (f[-1] - f[0]) / (1 - np.ptp(x))
    own.theta[[0, *seen[1:]]] = series.sign * np.diff(f, prepend=0)
    if not chain.is_feasible(data):
        raise infeasible(chain.posterior)


def adapt(chain: FreeChain, sweeps: int, count: Count) -> float:
    """Tune for about that many sweeps; return a rough log evidence for the chain's mode.

    It is the log likelihood, less the nats that it takes to describe the waveforms.
    """
    stages = max(3, sweeps // 100)
    for _ in range(stages):
        draws, shapes = chain.run(8, max(1, round(sweeps / stages / 8)), True)
        count(sweeps // stages)
    (prior, likelihood), layout, found = chain.posterior, chain.prior.layout, []
    for theta, f, noise in zip(draws.theta, shapes.f, draws.noise, strict=True):
        used = np.flatnonzero(theta[1:]) + 1
        band, height = layout.band[used], np.abs(theta[used]) / prior.series.roughness
        which = 1 + np.log(np.bincount(layout.band)[band] / np.bincount(band)[band])
        points = np.maximum(layout.half[band] * prior.series.observed.sum() / 3, 1)
        digits = np.log1p(height * np.sqrt(points)) * (1 + layout.smooth[used])
        # A waveform that is pinned to points with no noise needs more digits for each parameter.
        digits -= np.log(max(prior.series.blur, LEAST_DISTANCE)) * (1 + 2 * layout.smooth[used])
        found.append(likelihood.at_rows(likelihood.data(f), noise).sum() - (which + digits).sum())
    return float(np.median(found))
