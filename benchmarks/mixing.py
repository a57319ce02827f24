"""How fast the default's chains come to agree, beside those of 0.3.0."""

import time

import numpy as np

import wavepos as wp
from benchmarks import cases, held_out
from benchmarks.release import beside, released
from benchmarks.scoring import fit_of, geometric_mean

#: Reads how many times as long to sample, and the calls. If that is over 1, no chain joins another
#: and only sampling is timed. Prints each fit's seconds, its verdict and its worst tenth's ESS.
FITS = """
import json, sys, time, warnings, arviz as az, numpy as np, wavepos as wp
from wavepos.sampling import chains
warnings.simplefilter("ignore")
(longer, calls), found, sample = json.load(sys.stdin), [], chains.Chains.sample

def timed(self, sweeps):
    global seconds
    start = time.process_time()
    sample(self, longer * sweeps)
    seconds = time.process_time() - start

if longer > 1:
    chains.HOPELESS, chains.Chains.sample = np.inf, timed
for y, x, options in calls:
    options |= {"progressbar": False, "cores": 1, "random_seed": 0}
    wp.denoise(y, x, **options | {"draws": 4, "tune": 4, "chains": 1, "max_sweeps": 0})
    start = time.process_time()
    fit = wp.denoise(y, x, **options, max_sweeps=0 if longer > 1 else None)
    seconds = seconds if longer > 1 else time.process_time() - start
    ess = az.ess(fit.idata, var_names=["f"])["f"].quantile(0.1).item()
    found.append([seconds, bool(fit.converged), ess])
print(json.dumps(found))
"""


def _tables():
    given = (each for each in held_out.tables() if "terms" not in each[3])
    return {
        name: (y.tolist(), np.asarray(x, float).tolist(), options) for name, y, x, options in given
    }


def _call(case):
    return case.y.tolist(), None, {}


def effective_draws():
    """Yield the ESS at the worst tenth of f, in runs of eight times the first."""
    yield "Series", "ESS of 0.3.0", "Now", "Seconds of 0.3.0", "Now", "ESS a second ÷ 0.3.0's"
    groups = {
        "Plain": {each: _call(cases.series(each, "exponential", 0)) for each in cases.SIGNALS},
        "Busy": {each: _call(cases.busy(each, 0)) for each in cases.BUSY if each != "walk"},
        "Real": _tables(),
    }

    def row(name, found):
        (seconds, ess) = np.exp(np.log(found[..., ::2]).mean(axis=1)).T
        ratio = ess[1] / seconds[1] / (ess[0] / seconds[0])
        return (
            name,
            *(f"{each:.0f}" for each in ess),
            *(f"{each:.1f}" for each in (*seconds, ratio)),
        )

    with released() as old:
        found = [np.array(beside(old, FITS, (8, [*each.values()]))) for each in groups.values()]
    for (group, names), own in zip(groups.items(), found, strict=True):
        yield from (row(name, own[:, [index]]) for index, name in enumerate(names))
        yield row(f"**{group}**", own)
    yield row("**All**", np.hstack(found))


def converging():
    """Yield whether the default fit of each real table converges, and its time."""
    yield "Table", "Converged in 0.3.0", "Now", "Seconds of 0.3.0", "Now", "Ratio"
    tables = _tables()
    with released() as old:
        found = np.array(beside(old, FITS, (1, [*tables.values()])))
    rows = {name: found[:, [index]] for index, name in enumerate(tables)} | {"**All**": found}
    for name, own in rows.items():
        seconds = [geometric_mean(each) for each in own[..., 0]]
        figures = (f"{each:.1f}" for each in (*seconds, seconds[1] / seconds[0]))
        yield name, *(f"{each:.0f}" for each in own[..., 1].sum(axis=1)), *figures


def publishing():
    """Yield the time of `ess=400` over the default's."""
    yield "Series", "Seconds by default", "With `ess=400`", "Ratio", "Converged"
    series = {each: cases.series(each, "exponential", 0).y for each in cases.SIGNALS}
    for name, y in ({"Boston": wp.datasets.boston_marathon()} | series).items():
        fit_of(y, draws=4, tune=4, max_sweeps=0)  # compiles
        seconds = []
        for ess in (None, 400):
            start = time.process_time()
            fit = fit_of(y, ess=ess)
            seconds.append(time.process_time() - start)
        figures = (f"{each:.1f}" for each in (*seconds, seconds[1] / seconds[0]))
        yield name, *figures, "yes" if fit.converged else "no"
