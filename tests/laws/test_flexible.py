"""`FlexibleNoise`: its compiled density, its graph and its simulator are one law."""

import numpy as np
import pymc as pm
import pytest
from harness import assert_close, exact, jitted
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import wavepos as wp
from wavepos.kernels import elementary
from wavepos.laws.flexible import log_density
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.series.grid import Series
from wavepos.series.sites import Sites

POINTS = np.array([-3, -0.7, -0.1, 0.02, 0.4, 1.7, 2.4, 9.0])
LAWS = [(1.3, 0.4, 0, 0), (1.3, -0.3, 0.2, 0), (0.1, 0, 0.5, 0.8), (2, 0.5, 0.4, 1), (1, -1, 0, 0)]


def compiled(law, step=0.0, edge=False):
    series = Series(POINTS, 1.0, Sites.regular(POINTS.size), step=step)
    likelihood = bind_noise(wp.FlexibleNoise(*law, variation=0, edge=edge), series)
    return lambda points: likelihood.density(points, likelihood.table.start)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ((2, 0, 0, 0), stats.expon(scale=0.5)),
        ((2, 0.6, 0, 0), stats.genpareto(0.6, scale=0.5)),
        ((0.5, -0.4, 0, 0), stats.genpareto(-0.4, scale=2)),
        ((0.5, -1, 0, 0), stats.uniform(0, 2)),
        ((0.5, 0, 0.8, 0), stats.exponnorm(2 / 0.8, scale=0.8)),
        ((1, 0.3, 0.8, 1), stats.norm(0, 0.8)),
    ],
)
def test_its_special_cases_match_scipy(law, expected):
    np.testing.assert_allclose(compiled(law)(POINTS), expected.logpdf(POINTS), 1e-8, 1e-8)
    with np.errstate(divide="ignore"):
        rounded = np.log((expected.sf(POINTS - 0.25) - expected.sf(POINTS + 0.25)) / 0.5)
    np.testing.assert_allclose(compiled(law, 0.5)(POINTS), rounded, 1e-6, 1e-6)


@pytest.mark.parametrize("edge", [False, True])
@pytest.mark.parametrize("law", LAWS)
def test_the_graph_is_the_compiled_density(law, edge):
    def value(graph):
        with np.errstate(all="ignore"):
            return graph.eval(mode="FAST_COMPILE")

    distribution = wp.FlexibleNoise(edge=edge).distribution(*law)
    np.testing.assert_allclose(
        value(pm.logp(distribution, POINTS)), compiled(law, 0, edge)(POINTS), 1e-6, 1e-6
    )
    rounded = log_density(
        *map(pm.math.constant, (POINTS, *np.array(law, float))), step=0.7, edge=edge
    )
    np.testing.assert_allclose(value(rounded), compiled(law, 0.7, edge)(POINTS), 1e-6, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("edge", [False, True])
@pytest.mark.parametrize("law", LAWS[:3])
def test_the_simulator_draws_from_the_density(law, edge):
    grid = np.sinh(np.linspace(-2, 12, 200_001))
    mass = integrate.cumulative_trapezoid(np.exp(compiled(law, 0, edge)(grid)), grid, initial=0)
    draws = pm.draw(wp.FlexibleNoise(edge=edge).distribution(*law), 4000, random_seed=0)
    assert mass[-1] == pytest.approx(1, abs=1e-3)
    assert stats.kstest(np.interp(draws, grid, mass), "uniform").pvalue > 1e-3
    assert stats.kstest(np.interp(1.2 * draws, grid, mass), "uniform").pvalue < 0.05


def test_at_an_edge_jitter_alone_is_a_bell_of_that_sd():
    bell = stats.weibull_min(3, scale=0.8 / stats.weibull_min.std(3))
    np.testing.assert_allclose(
        compiled((1, 0.3, 0.8, 1), 0, True)(POINTS), bell.logpdf(POINTS), 1e-8
    )
    assert repr(wp.FlexibleNoise(tail=0, edge=True)) == "FlexibleNoise(tail=0.0, edge=True)"


@given(st.floats(-690, 690), st.floats(0, 1e6))
def test_the_vectorised_functions_are_accurate(x, z):
    assert jitted(elementary.exp)(x) == pytest.approx(np.exp(x), rel=1e-12, abs=0)
    expected = special.erfcx(z / np.sqrt(2)) / 2
    found = jitted(elementary.scaled_normal_tail)(z)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_subclass_cannot_change_the_law_behind_the_samplers_back():
    with pytest.raises(TypeError, match=r"Subclass wp\.Noise"):
        type("Other", (wp.FlexibleNoise,), {"distribution": lambda self, rate: None})


def importance_sample(y, rows, details, scaling_sd, density, count=2_000_000):
    """The posterior mean of f and its error, with details from their prior and no MCMC.

    The scaling coefficients are proposed about their least-squares values.
    """
    rng, scaling = np.random.default_rng(0), rows[: len(rows) - details]
    theta = rng.logistic(0, 0.7, (count, details)) * (rng.random((count, details)) > 0.6)
    rough = theta @ rows[-details:]
    spread = np.linalg.cholesky(np.linalg.inv(scaling @ scaling.T))
    jump = rng.standard_t(4, (count, len(scaling)))
    heights = (y - 1 - rough) @ np.linalg.pinv(scaling) + jump @ spread.T
    f = rough + heights @ scaling
    centre = np.median(y) / scaling.sum(axis=0)[0]
    logs = density(y - f).sum(axis=1) - stats.t.logpdf(jump, 4).sum(axis=1)
    weights = special.softmax(logs + stats.norm.logpdf(heights, centre, scaling_sd).sum(axis=1))
    mean = weights @ f
    return mean, np.sqrt(weights**2 @ (f - mean) ** 2)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize("scattered", [False, True], ids=["regular", "scattered"])
def test_a_small_posterior_with_jitter_matches_importance_sampling(scattered):
    y, x = np.array([1.9, 0.7, 2.6, 3.4, 3.1, 2.2, 1.2, 0.4]), None
    basis = wp.WaveletBasis(8, "db2", 1, "periodic")
    rows, grid = basis.matrix, np.arange(8)
    if scattered:
        # Five distinct positions get two cells a gap, so these are their own places among 9 cells.
        x = np.array([0, 0.0625, 0.0625, 3.625, 5.25, 5.25, 8, 8])
        basis, grid = wp.WaveletBasis(9, "db2", 1, "periodic"), np.arange(9)
        rows = np.array([np.interp(x, grid, row) for row in basis.matrix])
    details, sd = (basis.level >= 0).sum(), 10 * np.ptp(y) * np.sqrt(2 ** len(basis.levels))
    law = stats.exponnorm(1 / 0.4, scale=0.4)
    expected = importance_sample(y, rows, details, sd, law.logpdf, 600_000)

    def draws(jitter):
        noise, prior = wp.FlexibleNoise(1, 0, jitter, 0, 0), wp.LogisticPrior(0.7, alpha=0.6)
        options = {"wavelet": "db2", "primary_level": 1, "boundary": "periodic", "draws": 5000}
        f = exact(y, x, noise=noise, prior=prior, **options).idata.posterior["f"]
        return f.sel(position=grid if x is None else x).to_numpy()

    assert_close(draws(0.4), *expected, precision=0.02)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_close(draws(0.1), *expected, precision=0.02)
