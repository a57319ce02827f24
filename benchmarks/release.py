"""The present version beside 0.2.0, each in a process of its own, on processor time."""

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

from benchmarks import cases
from benchmarks.peers import traces
from benchmarks.scoring import geometric_mean
from wavepos.study.signals import SIGNALS, simulate

RELEASE, ROOT = "da0753a", Path(__file__).parents[1]
#: Reads a list of series, each with whether to centre its jitter, and prints what each fit gave.
FITS = """
import json, sys, time, warnings, numpy as np, wavepos as wp
warnings.simplefilter("ignore")
found, options = [], {"random_seed": 0, "progressbar": False, "cores": 1}
for y, centred in json.load(sys.stdin):
    noise = wp.FlexibleNoise() if centred else None
    if not found:
        wp.denoise(y[:64], noise=noise, draws=20, tune=20, max_sweeps=0, **options)
    start = time.process_time()
    fit = wp.denoise(y, noise=noise, **options)
    seconds, warned = time.process_time() - start, "disagree" in " ".join(fit.warnings)
    curves = [each.tolist() for each in (fit.mean, *fit.interval())]
    found.append([seconds, warned, np.quantile(fit.r_hat, 0.9), curves])
print(json.dumps(found))
"""
REPLICATES = range(5)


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


def both(old, jobs):
    """Return the release's results and today's. The two run at once, on a core each."""

    def fits(source):
        return json.loads(python(source, "-c", FITS, given=json.dumps(jobs))[0])

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(fits, (old, ROOT)))


def groups():
    """Yield each row's name, its series, and whether f is the jitter's centre or is offset."""
    for n, noises in ((256, list(cases.NOISES)), (64, list(cases.NOISES)[:4])):
        for noise in noises:
            series = [
                cases.series(each, noise, r, n=n) for each in cases.SIGNALS for r in REPLICATES
            ]
            soft = noise in ("jitter", "spikes")
            yield f"{noise}, {n}", series, "offset" if soft else ""
            if soft:
                yield f"{noise}, {n}, centred", series, "centred"
    for shape in cases.BUSY:
        yield shape, [cases.busy(shape, r) for r in REPLICATES], "offset" * (shape == "walk")
    for n in (64, 256, 1024):
        series = [simulate(each, n, 3, random_seed=r) for each in SIGNALS for r in REPLICATES]
        yield f"the paper's, {n}", series, ""


def errors():
    """Yield the default's error and time on each group of series, beside the release's."""
    yield "Series", "RMSE", "÷ 0.2.0", "Coverage", "R-hat", "Warned", "Seconds", "÷ 0.2.0"
    with released() as old:
        previous = None
        for name, series, reading in groups():
            jobs = [(each.y.tolist(), reading == "centred") for each in series]
            if reading == "centred":  # which is the release's default, just run
                found = previous[0], json.loads(python(ROOT, "-c", FITS, given=json.dumps(jobs))[0])
            else:
                found = previous = both(old, jobs)
            f, rmse, seconds = np.array([each.f for each in series]), [], []
            for results in found:
                times, warned, r_hat, curves = map(np.array, zip(*results, strict=True))
                mean, lower, upper = curves.transpose(1, 0, 2)
                offset = (mean - f).mean(axis=1, keepdims=True) * (reading == "offset")
                rmse.append(geometric_mean(np.sqrt(((mean - f - offset) ** 2).mean(axis=1))))
                seconds.append(times.mean())
            held = "" if reading == "offset" else f"{((lower <= f) & (f <= upper)).mean():.3f}"
            yield (
                name,
                *(f"{rmse[1]:.3f}", f"{rmse[1] / rmse[0]:.2f}", held),
                *(f"{np.median(r_hat):.2f}", f"{warned.sum()} of {warned.size}"),
                *(f"{seconds[1]:.1f}", f"{seconds[1] / seconds[0]:.2f}"),
            )


def times():
    """Yield the default call's time on the longest ping trace and on a long series."""
    yield "Series", "Seconds", "÷ 0.2.0"
    pings = max((rtt for _, rtt, _ in traces()), key=len)
    series = {
        "pings": pings,
        "points of HeaviSine": simulate("heavisine", 2**16, 3, random_seed=0).y,
    }
    with released() as old:
        found = both(old, [(y.tolist(), False) for y in series.values()])
    for (name, y), (before, *_), (now, *_) in zip(series.items(), *found, strict=True):
        yield f"{y.size:,} {name}", f"{now:.1f}", f"{now / before:.2f}"


def demo():
    """Yield the demo's time with empty caches, and then with those that it filled."""
    yield "`wavepos demo`", "0.2.0, seconds", "Now", "Ratio"
    with released() as old, tempfile.TemporaryDirectory() as cache:
        for source in (old, ROOT):
            python(source, "-m", "compileall", "-q", str(Path(source) / "wavepos"))  # as pip does
        for name in ("First run", "Later runs"):
            first, second = (
                python(each, "-m", "wavepos", "demo", NUMBA_CACHE_DIR=cache)[1]
                for each in (old, ROOT)
            )
            yield name, f"{first:.1f}", f"{second:.1f}", f"{second / first:.2f}×"


LONG = """
import resource, sys, time, numpy as np, wavepos as wp
sample = wp.study.simulate("heavisine", int(sys.argv[1]), 3, random_seed=0)
wp.denoise(sample.y[:64], tune=20, progressbar=False)
start = time.process_time()
fit = wp.denoise(sample.y, random_seed=0, progressbar=False)
seconds, (lower, upper) = time.process_time() - start, fit.interval()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # kB on Linux
held = np.mean((lower <= sample.f) & (sample.f <= upper))
each, warned = 1e3 * seconds / sample.y.size, len(fit.warnings)
print(f"{seconds:.0f};{each:.2f};{peak:.2f} GB;{held:.2f};{warned}")
"""


def lengths():
    """Yield the default call on longer and longer series. All its workers are in one process."""
    yield "Points", "Seconds", "ms a point", "Peak memory", "Coverage", "Warnings"
    for n in (2**14, 2**20):
        yield f"{n:,}", *python(ROOT, "-c", LONG, str(n))[0].strip().split(";")
