"""Sums of terms in the sweep, against PyMC's own draws from the model and its log density."""

import numpy as np
import pytest
from densities import log_parameters, log_terms
from harness import LARGEST_Z, RANKED, assert_calibrated, p_values
from pymc.model.transform.conditioning import remove_value_transforms
from sums import (
    MODELS,
    concave,
    exact_draws,
    model_of,
    two_curves_and_groups,
    varying_size,
    zero_sum,
)

import wavepos as wp
from wavepos.kernels.driver import Calls
from wavepos.kernels.sums.together import carry_groups, follow_noise, glide_all
from wavepos.sampling.chain import Chain
from wavepos.sampling.reading.structure import find_structures

pytestmark = [pytest.mark.slow, pytest.mark.thorough]
DRAWS = 1000


def structure_of(model):
    [structure], _ = find_structures(model, model.free_RVs, model.initial_point())
    assert set(structure.variables) == set(model.free_RVs)
    return structure


def set_data(structure, model, draws, case):
    for y, observed in zip(structure.data, model.observed_RVs, strict=True):
        y[~np.isnan(y)] = draws[observed.name][case]


def drift(declare, only=None, stretch=1.0):
    """How far any statistic moves from exact draws of the posterior, in standard errors."""
    model = model_of(declare)
    draws = dict(exact_draws(declare, DRAWS))
    rng = np.random.default_rng(0)
    f = np.delete(draws["y_location"], 5, axis=1)
    draws["y"] = f + stretch * (draws["y"] - f)
    structure, found, chain = structure_of(model), [], None

    def statistics(values):
        chain.fill(room, 0, False)
        plain = [values[each].ravel() for each in model.free_RVs if values[each].size <= 4]
        counts = [np.count_nonzero(each.own.theta) for each in chain.parts]
        residuals = np.log(
            np.hstack([each.residuals[each.law.counts > 0] for each in chain.noises])
        )
        return np.hstack([*plain, *map(abs, plain), counts, residuals, residuals.mean()])

    for case in range(DRAWS):
        values = {each: draws[each.name][case] for each in model.free_RVs}
        set_data(structure, model, draws, case)
        if chain is None:
            pattern = structure.pattern(values)
            chain = Chain(structure.posterior(values, pattern), rng)
            calls, room = chain.calls(), chain.room(1)
            laying = [each for each in calls.sweep if each[0].__name__.startswith(("lay", "clear"))]
            own = [each for each in calls.sweep if each[0] in (only or ())]
            program = chain.ready(Calls(calls.prepare, laying + own) if only else calls)
        chain.place(structure.posterior(values, pattern))
        structure.load(chain, values)
        before = statistics(values)
        chain.fill(room, 16, False, program)
        found.append(statistics(structure.transforms.read(structure.dump(chain, values))) - before)
    found = np.array(found)
    assert (abs(found[:, -1]) > 1e-6).mean() > 0.5, "it hardly moved"
    return np.abs(found.mean(axis=0) / np.maximum(found.std(axis=0), 1e-9)).max() * np.sqrt(DRAWS)


@pytest.mark.parametrize("declare", MODELS)
def test_a_sweep_keeps_the_posterior(declare):
    assert drift(declare) < LARGEST_Z


@pytest.mark.parametrize(
    ("declare", "only"),
    [(concave, [glide_all]), (zero_sum, [glide_all]), (zero_sum, [carry_groups])],
    ids=["glide by signs", "glide under a rise", "carry"],
)
def test_a_move_of_several_terms_does_by_itself(declare, only):
    assert drift(declare, only) < LARGEST_Z


@pytest.mark.parametrize("only", [None, [glide_all], [carry_groups]], ids=["all", "glide", "carry"])
def test_draws_under_another_noise_do_drift(only):
    assert drift(zero_sum, only, stretch=1.6) > LARGEST_Z


def test_f_follows_a_noise_of_varying_size_and_keeps_the_posterior():
    only = [follow_noise]
    assert drift(varying_size, only) < LARGEST_Z < drift(varying_size, only, stretch=1.6)


def ranks(declare, replicates, **options):
    model, draws, found = model_of(declare, **options), exact_draws(declare, DRAWS), []
    step, start = wp.Sweep(model=model, sweeps=30), model.initial_point()
    plain = [
        each for each in model.free_RVs if step._structure.transforms.read(start)[each].size <= 4
    ]
    plain = [each for each in plain if not each.name.endswith(("_alpha", "_tau"))]
    for case, rng in enumerate(np.random.default_rng(0).spawn(replicates)):
        set_data(step._structure, model, draws, case)
        step.set_rng(rng)
        point, kept = start, []
        for draw in range(8 + RANKED):
            step.tune, (point, _) = draw < 8, step.step(point)
            values, [noise] = step._structure.transforms.read(point), step.chain.noises
            f = step._structure.data[0] - noise.likelihood.series.sign * noise.in_series()[0]
            kept.append([*f[[0, 7, 13]], *(values[each].flat[0] for each in plain)])
        truth = [
            *draws["y_location"][case, [0, 7, 13]],
            *(draws[each.name][case].flat[0] for each in plain),
        ]
        found.append((np.array(kept[8:]) < truth).sum(axis=0))
    return np.array(found)


@pytest.mark.parametrize("declare", [two_curves_and_groups, concave])
def test_ranks_are_uniform_and_not_under_a_wrong_prior(declare):
    assert_calibrated(ranks(declare, 120))
    found = p_values(ranks(declare, 30, spread=0.2))
    assert found.min() < 0.01 / found.size


@pytest.mark.parametrize("declare", [two_curves_and_groups, concave])
def test_the_kernels_and_the_graph_differ_by_a_constant(declare):
    model = remove_value_transforms(model_of(declare))
    graphs = [remove_value_transforms(model_of(declare, spread=each)) for each in (1, 1.1)]
    logps, found = [each.compile_logp(mode="FAST_COMPILE") for each in graphs], []
    step, point = wp.Sweep(model=model, rng=0), model.initial_point()
    for _ in range(30):
        point, _ = step.step(point)
        kernels = log_parameters(step.chain) + log_terms(step.chain)
        found.append([logp(point) - kernels for logp in logps])
    same, other = np.ptp(found, axis=0)
    assert np.isfinite(found).all() and same < 1e-5 and other > 1e-3
