"""The present version beside 0.3.0, each in a process of its own, on processor time."""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks import cases, speed
from benchmarks.scoring import best_opening, error, geometric_mean
from wavepos.study.signals import simulate

RELEASE, ROOT = "cfcf3d0", Path(__file__).parents[1]
#: Reads a list of series and seeds. Prints each fit's seconds, verdict, band and chains' means.
FITS = """
import json, sys, time, warnings, numpy as np, wavepos as wp
warnings.simplefilter("ignore")
found, options = [], {"progressbar": False, "cores": 1}
for y, seed in json.load(sys.stdin):
    if not found:
        wp.denoise(y[:64], draws=20, tune=20, max_sweeps=0, **options)
    start = time.process_time()
    fit = wp.denoise(y, random_seed=seed, **options)
    seconds, means = time.process_time() - start, fit.idata.posterior["f"].mean("draw")
    band = np.array(fit.interval()).tolist()
    found.append([seconds, bool(fit.converged), band, means.to_numpy().tolist()])
print(json.dumps(found))
"""
#: Reads a length. Prints the seconds of a fit on two threads, its peak GB and its coverage.
LONG = """
import json, resource, sys, time, numpy as np, wavepos as wp
sample = wp.study.simulate("heavisine", json.load(sys.stdin), 3, random_seed=0)
wp.denoise(sample.y[:64], tune=20, max_sweeps=0, progressbar=False)
start = time.process_time()
fit = wp.denoise(sample.y, random_seed=0, cores=2, progressbar=False)
seconds, (lower, upper) = time.process_time() - start, fit.interval()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # kB on Linux
print(json.dumps([seconds, peak, np.mean((lower <= sample.f) & (sample.f <= upper))]))
"""


@contextmanager
def released():
    """Yield a folder that holds the release's package."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "wavepos"], cwd=ROOT, capture_output=True, check=True
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(folder, filter="data")
        yield folder


def python(source, *arguments, given=None, **variables):
    """Return what Python prints with the package in `source`, and its processor seconds."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, *arguments],
            input=given,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)} | variables,
            capture_output=True,
            text=True,
            check=True,
        )
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def beside(old, script, given):
    """Return what a script that reads and prints JSON gives under the release, and under ours."""
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(
            lambda each: python(each, "-c", script, given=json.dumps(given)), (old, ROOT)
        )
        return [json.loads(printed) for printed, _ in runs]


def both(old, series, seeds=None):
    """Yield what `FITS` prints under the release, then under ours. They run at once."""
    given = [(each.y.tolist(), seed) for each in series for seed in seeds or [0]]
    for found in beside(old, FITS, given):
        yield map(np.array, zip(*found, strict=True))


SCORES = "RMSE of 0.3.0", "Now", "Coverage", "Now", "Converged", "Now", "Seconds", "Now", "Ratio"


def scores(old, series):
    """Return the `SCORES` as text. Errors and times are geometric means."""
    f, rows = np.array([each.f for each in series]), []
    for seconds, converged, band, means in both(old, series):
        held = np.mean((band[:, 0] <= f) & (f <= band[:, 1]))
        errors = map(error, means.mean(axis=1), f)
        rows.append((geometric_mean(errors), held, converged.sum(), geometric_mean(seconds)))
    errors, held, converged, seconds = np.transpose(rows)
    return (
        *(f"{each:.3f}" for each in (*errors, *held)),
        *(f"{each:.0f} of {len(series)}" for each in converged),
        *(f"{each:.1f}" for each in (*seconds, seconds[1] / seconds[0])),
    )


def upgrade():
    """Yield the default's scores on busy and long series, beside the release's."""
    yield "Series", *SCORES
    with released() as old:
        for name, series in speed.harder():
            yield name, *scores(old, series)


def bands():
    """Yield the same on the plain signals under each one-sided noise, and a filter's RMSE."""
    yield "Noise", *SCORES, "Best opening"
    with released() as old:
        for noise in (each for each in cases.NOISES if each not in ("jitter", "spikes")):
            series = [cases.series(each, noise, r) for each in cases.SIGNALS for r in range(5)]
            filtered = geometric_mean(best_opening(each.y, each.f) for each in series)
            yield noise, *scores(old, series), f"{filtered:.3f}"


def lengths():
    """Yield the cost of the default call on long series, beside the release's."""
    yield "Points", "Seconds of 0.3.0", "Now", "Peak GB", "Now", "Coverage", "Now"
    with released() as old:
        for n in (2**14, 2**20):
            seconds, *others = np.transpose(beside(old, LONG, n))
            figures = (f"{each:.2f}" for each in np.ravel(others))
            yield f"{n:,}", *(f"{each:.0f}" for each in seconds), *figures


def seeds():
    """Yield the sd of the mean over 8 seeds, divided by that which each fit's chains imply."""
    yield "Signal, 1,024 points", "0.3.0", "Now"
    with released() as old:
        for name in ("doppler", "bumps"):
            ratios = []
            for *_, means in both(old, [simulate(name, 1024, 3, random_seed=0)], range(8)):
                implied = means.var(axis=1, ddof=1).mean() / means.shape[1]
                ratios.append(np.sqrt(means.mean(axis=1).var(axis=0, ddof=1).mean() / implied))
            yield name.capitalize(), *(f"{each:.2f}" for each in ratios)


def demo():
    """Yield the demo's time with empty caches, and then with those that it filled."""
    yield "`wavepos demo`", "0.3.0, seconds", "Now", "Ratio"
    with released() as old, tempfile.TemporaryDirectory() as cache:
        for source in (old, ROOT):
            python(source, "-m", "compileall", "-q", str(Path(source) / "wavepos"))  # as pip does
        for name in ("First run", "Later runs"):
            first, second = (
                python(each, "-m", "wavepos", "demo", NUMBA_CACHE_DIR=cache)[1]
                for each in (old, ROOT)
            )
            yield name, f"{first:.1f}", f"{second:.1f}", f"{second / first:.2f}×"
