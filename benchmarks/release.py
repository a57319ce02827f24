"""The present version beside 0.1.0, each in a process of its own, on processor time."""

import io
import itertools
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.peers import traces
from benchmarks.scoring import geometric_mean
from wavepos.study.plan import SNRS, Series
from wavepos.study.signals import NOISES, SIGNALS

RELEASE, ROOT = "44a0d94", Path(__file__).parents[1]
#: Reads a list of fits, and prints the seconds, the mean and the band of each.
FITS = """
import json, sys, time, warnings, wavepos as wp
warnings.simplefilter("ignore")
found = []
for y, law, options in json.load(sys.stdin):
    options |= {"random_seed": 0, "progressbar": False, "cores": 1}
    options |= {"noise": getattr(wp, law[0])(*law[1:])} if law else {}
    if not found:
        wp.denoise(y[:64], **(options | {"draws": 20, "tune": 20, "max_sweeps": 0}))
    start = time.process_time()
    fit = wp.denoise(y, **options)
    seconds = time.process_time() - start
    found.append([seconds, *(each.tolist() for each in (fit.mean, *fit.interval()))])
print(json.dumps(found))
"""
#: The old version's 8 shifts get one chain of 8,000 sweeps each, twice the study's at n = 1,024.
EIGHT_SHIFTS = {"shifts": 8, "chains": 1, "draws": 250, "tune": 250, "max_sweeps": 0}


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


def fits(source, jobs):
    """Return the seconds, mean, lower and upper end of each job."""
    return json.loads(python(source, "-c", FITS, given=json.dumps(jobs))[0])


def times():
    """Yield the default call's time on the study's signals and on the longest ping trace."""
    yield "Series", "0.1.0, seconds", "Now", "Ratio"
    jobs = {
        name: (Series("exponential", name, 1024, 3, 0).sample(0).y.tolist(), None)
        for name in SIGNALS
    }
    pings = max((rtt for _, rtt, _ in traces()), key=len)
    jobs[f"{len(pings):,} pings"] = pings.tolist(), ["LomaxNoise"]
    with released() as old:
        before = [each[0] for each in fits(old, [(y, law, {}) for y, law in jobs.values()])]
    now = [each[0] for each in fits(ROOT, [(y, None, {}) for y, _ in jobs.values()])]
    rows = [
        *zip(jobs, before, now, strict=True),
        ("The four signals", sum(before[:4]), sum(now[:4])),
    ]
    for name, first, second in rows:
        yield name, f"{first:.0f}", f"{second:.1f}", f"1/{first / second:.0f}"


def errors():
    """Yield the default's MSE over that of the release's 8 shifts, with the noise known."""
    yield "n", "Signal", "MSE ratio", "Coverage"
    for n, replicates in ((64, 4), (1024, 1)):
        cells = itertools.product(SIGNALS, NOISES, SNRS, range(replicates))
        samples = [Series(noise, name, n, snr, each).sample(0) for name, noise, snr, each in cells]
        laws = {"exponential": ["ExponentialNoise"], "lognormal": ["LognormalNoise"]}
        jobs = [
            (
                each.y.tolist(),
                [*laws[each.noise], each.noise_parameter, *[1] * (each.noise == "lognormal")],
            )
            for each in samples
        ]
        with released() as old:
            before = np.array(
                [each[1] for each in fits(old, [(*job, EIGHT_SHIFTS) for job in jobs])]
            )
        mean, lower, upper = np.stack(
            [each[1:] for each in fits(ROOT, [(*job, {}) for job in jobs])], axis=1
        )
        f, shape = np.array([each.f for each in samples]), (len(SIGNALS), -1, replicates * n)
        ours, theirs = (((each - f) ** 2).reshape(shape).mean(axis=2) for each in (mean, before))
        held = ((lower <= f) & (f <= upper)).reshape(shape).mean(axis=(1, 2))
        for name, ratios, share in [
            *zip(SIGNALS, ours / theirs, held, strict=True),
            ("**all**", (ours / theirs).flat, held.mean()),
        ]:
            yield f"{n:,}", name, f"{geometric_mean(ratios):.2f}", f"{share:.2f}"


def demo():
    """Yield the demo's time with empty caches, and then with those that it filled."""
    yield "`wavepos demo`", "0.1.0, seconds", "Now", "Ratio"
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
print(f"{seconds:.0f};{1e3 * seconds / sample.y.size:.2f};{peak:.2f} GB;{held:.2f};{fit.converged}")
"""


def lengths():
    """Yield the default call on longer and longer series. All its workers are in one process."""
    yield "Points", "Seconds", "ms a point", "Peak memory", "Coverage", "Converged"
    for n in (2**10, 2**14, 2**20):
        yield f"{n:,}", *python(ROOT, "-c", LONG, str(n))[0].strip().split(";")
