"""Whether the noise law suits the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special, stats

from wavepos.laws.likelihood import Likelihood


@dataclass(frozen=True)
class NoiseCheck:
    """Two checks of the noise law. Those of a long series are its least plausible window's.

    The paper's check fits the law to the residuals of the posterior mean. Those are not draws
    of the noise, so its p-value is only a description. The predictive check is the one to
    trust: it compares y − f with fresh noise, draw by draw.

    Attributes
    ----------
    estimates : dict
        The maximum-likelihood parameters for the residuals of the mean.
    ks_statistic, ks_p_value : float
        The Kolmogorov–Smirnov test of those residuals against that fit.
    predictive_p_values : dict
        The probability that fresh noise is as extreme as y − f, in its Kolmogorov–Smirnov
        distance ("shape"), its largest value ("tail") and its lag-1 rank correlation
        ("independence").
    distance, correlation : float
        The posterior means of that distance and that correlation.
    grid, fitted_density, posterior_density : list of float
        The noise's density under `estimates`, and averaged over the posterior.
    detail_share : float
        The share of the finer details of f that are not zero, or its free waveforms for each point.
    findings : str
        What a `FlexibleNoise` was found to be, in one sentence.
    """

    estimates: dict[str, float]
    ks_statistic: float
    ks_p_value: float
    predictive_p_values: dict[str, float]
    distance: float
    correlation: float
    grid: list[float]
    fitted_density: list[float]
    posterior_density: list[float]
    detail_share: float = 0.0
    findings: str = ""

    def __repr__(self) -> str:
        def listed(values: dict[str, float]) -> str:
            return ", ".join(f"{name} {value:.3g}" for name, value in values.items())

        return (
            f"Residuals of the mean: {listed(self.estimates) or 'no parameter'} by maximum "
            f"likelihood, KS p-value {self.ks_p_value:.3g}\n"
            f"Posterior predictive p-values: {listed(self.predictive_p_values)}"
        )


def least_plausible(checks: list[NoiseCheck]) -> NoiseCheck:
    """Return the worst of several windows' checks, allowing for their number."""
    worst = min(checks, key=lambda check: min(check.predictive_p_values.values()))
    allowed = {name: min(1.0, p * len(checks)) for name, p in worst.predictive_p_values.items()}
    return replace(worst, predictive_p_values=allowed)


def check_noise(
    likelihood: Likelihood,
    f: np.ndarray,
    parameters: np.ndarray,
    detail_share: float,
    draws: int = 100,
) -> NoiseCheck:
    """Check the law against centred draws `f` and the rows of `parameters` that go with them."""
    f = f.reshape(-1, f.shape[-1])
    parameters = parameters.reshape(len(f), parameters.shape[-1])  # a law may have none
    seen, rng = likelihood.series.observed, np.random.default_rng(0)
    # The mean of laws with and without an extra would be like none of them, so take the commonest.
    pattern = np.unique(parameters != 0, axis=0, return_inverse=True)[1].ravel()
    mean = likelihood.data(f.mean(axis=0))
    row = parameters[pattern == np.bincount(pattern).argmax()].mean(axis=0)
    given = likelihood.in_effect({name: row[at] for name, at in likelihood.table.slots.items()})
    names = [name for name in likelihood.estimable if given[name]]
    for name in names:  # a rise at its spike has a zero in the table
        row[likelihood.table.slots[name]] = given[name]
    fitted = _maximum_likelihood(
        likelihood, mean, row, [int(likelihood.table.slots[each]) for each in names]
    )
    paper = stats.kstest(_ranks(likelihood, mean, fitted, rng), "uniform")

    chosen = np.unique(np.linspace(0, len(f) - 1, draws).astype(int))
    ranks = (_ranks(likelihood, likelihood.data(f[i]), parameters[i], rng) for i in chosen)
    neighbours = np.diff(likelihood.series.sites.node[seen]) > 0
    # The rows of a node are sorted, so repeats say nothing of the order.
    ordered = bool(neighbours.all())
    distance, largest, correlation = np.transpose([_discrepancies(each, ordered) for each in ranks])
    # Under the law the ranks are independent uniforms, so fresh noise need not be simulated.
    count, root = seen.sum(), np.sqrt(seen.sum())
    p_values = {
        "shape": special.kolmogorov((root + 0.12 + 0.11 / root) * distance),
        "tail": 1 - largest**count,
        "independence": special.ndtr(-(correlation + 1 / count) * root),
    }
    standard = (mean / likelihood.sizes(row)[likelihood.series.sites.node])[seen]
    # The far tail would squeeze the rest into one bar.
    middle, upper, top = np.quantile(standard, [0.25, 0.75, 0.99])
    step = np.median(likelihood.steps[seen])
    lowest = min(0.0, standard.min()) if likelihood.wall(row) or step else 0.0
    grid = np.linspace(
        lowest, max(min(1.1 * top, upper + 6 * (upper - middle)), likelihood.size), 201
    )[1:]
    return NoiseCheck(
        estimates={name: float(fitted[likelihood.table.slots[name]]) for name in names},
        ks_statistic=float(paper.statistic),
        ks_p_value=float(paper.pvalue),
        predictive_p_values={name: float(each.mean()) for name, each in p_values.items()},
        distance=float(distance.mean()),
        correlation=float(correlation.mean()),
        grid=grid.tolist(),
        fitted_density=np.exp(likelihood.density(grid, fitted, steps=step)).tolist(),
        posterior_density=np.mean(
            [np.exp(likelihood.density(grid, parameters[i], steps=step)) for i in chosen], 0
        ).tolist(),
        detail_share=detail_share,
    )


def _maximum_likelihood(
    likelihood: Likelihood, residuals: np.ndarray, start: np.ndarray, slots: list[int]
) -> np.ndarray:
    """Return `start` with the parameters at `slots` fitted to the residuals."""
    seen = likelihood.series.observed
    weights = 1 / likelihood.sizes(start)[likelihood.series.sites.node[seen]]
    residuals, steps, density = residuals[seen], likelihood.steps[seen], likelihood.density

    def scaled(logs: np.ndarray) -> np.ndarray:
        row = start.copy()
        row[slots] *= np.exp(logs)
        return row

    def loss(logs: np.ndarray) -> float:
        value = -density(residuals, scaled(logs), weights, steps).mean()
        return value if value < 1e300 else 1e300

    if not slots:
        return start
    simplex = np.vstack([np.zeros(len(slots)), -np.eye(len(slots)) / 2])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-9, "maxfev": 300}
    bounds = [(-20, 20)] * len(slots)
    return scaled(
        optimize.minimize(loss, simplex[0], method="Nelder-Mead", bounds=bounds, options=options).x
    )


def _ranks(
    likelihood: Likelihood, residuals: np.ndarray, row: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return each residual's rank under the law, drawn within its step or the flat.

    The density is integrated in the log of the distance from the wall, since not every PyMC
    distribution has a CDF.
    """
    seen, wall = likelihood.series.observed, likelihood.wall(row)
    sizes = likelihood.sizes(row)[likelihood.series.sites.node[seen]]
    ends = residuals[seen] + np.outer([-0.5, 0.5], likelihood.steps[seen])
    if likelihood.flat:
        ends[:, residuals[seen] < likelihood.flat] = [[0.0], [likelihood.flat]]
    ends = ends / sizes + wall
    logs = np.log(np.maximum(ends, 1e-300))
    edges = np.median(logs[1]) + np.sinh(np.linspace(-5, 5, 2001)) / 2
    middles = (edges[1:] + edges[:-1]) / 2
    log_mass = np.fmax(likelihood.unrounded()(np.exp(middles) - wall, row) + middles, -np.inf)
    mass = np.append(0, np.cumsum(np.exp(log_mass - log_mass.max()) * np.diff(edges)))
    low, high = np.interp(logs, edges, mass / mass[-1])
    return low + rng.random(low.size) * (high - low)


def _discrepancies(ranks: np.ndarray, in_order: bool) -> tuple[float, float, float]:
    ordered, centred = np.sort(ranks), ranks - ranks.mean()
    distance = np.abs(ordered - (np.arange(ranks.size) + 0.5) / ranks.size).max() + 0.5 / ranks.size
    lagged = (centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300)
    return distance, ordered[-1], lagged if in_order else 0.0
