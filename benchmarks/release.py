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

from benchmarks import speed
from benchmarks.scoring import error, geometric_mean

RELEASE, ROOT = "da0753a", Path(__file__).parents[1]
#: Reads a list of series, and prints the seconds and the mean of each fit.
FITS = """
import json, sys, time, warnings, wavepos as wp
warnings.simplefilter("ignore")
found, options = [], {"random_seed": 0, "progressbar": False, "cores": 1}
for y in json.load(sys.stdin):
    if not found:
        wp.denoise(y[:64], draws=20, tune=20, max_sweeps=0, **options)
    start = time.process_time()
    mean = wp.denoise(y, **options).mean
    found.append([time.process_time() - start, mean.tolist()])
print(json.dumps(found))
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


def upgrade():
    """Yield the default's error and time over the release's. The two run at once."""
    yield "Series", "RMSE", "Time"
    with released() as old, ThreadPoolExecutor(2) as pool:
        for name, series in speed.groups():
            given = json.dumps([each.y.tolist() for each in series])
            runs = [pool.submit(python, each, "-c", FITS, given=given) for each in (old, ROOT)]
            seconds, errors = [], []
            for run in runs:
                times, means = zip(*json.loads(run.result()[0]), strict=True)
                seconds.append(sum(times))
                errors.append(geometric_mean(map(error, means, (each.f for each in series))))
            yield name, f"{errors[1] / errors[0]:.2f}×", f"{seconds[1] / seconds[0]:.2f}×"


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
