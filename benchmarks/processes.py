"""Whole processes: the demo's time, and the memory of a very long series."""

import subprocess
import sys
import tempfile
import time

EIGHT_SCHOOLS = """
import pymc as pm
with pm.Model():
    effect = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=8)
    pm.Normal("y", effect, [15, 10, 16, 11, 9, 11, 10, 18], observed=[28, 8, -3, 7, -1, 1, 18, 12])
    pm.sample(chains=4)
"""
# No fit can pass this test of convergence, so it spends its whole budget.
STUBBORN = """
import wavepos as wp
from wavepos.fitting import convergence
convergence.LARGEST_R_HAT = 0
wp.denoise(wp.datasets.boston_marathon(), noise=wp.{}Noise(), random_seed=0)
"""
LONG = """
import resource, wavepos as wp
sample = wp.study.simulate("doppler", 65_536, 3, random_seed=0)
fit = wp.denoise(sample.y, random_seed=0)
fit.to_frame()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # kB on Linux
print(f"{peak:.2f} GB", fit.idata.posterior.sizes["draw"], f"{(fit.r_hat <= 1.1).mean():.1%}",
      f"{((fit.mean - sample.f) ** 2).mean():.4f}", sep=";")
"""


def timed(*arguments):
    """Return the seconds that Python takes with these arguments, and what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True
        )
    return time.perf_counter() - start, done.stdout


def demo():
    """Yield the demo against eight schools, and series that use up the budget against the demo."""
    yield "Process", "Seconds", "Against", "Seconds", "Ratio"
    # The best of three, since the first run fills the caches.
    ours, schools = (
        min(timed(*arguments)[0] for _ in range(3))
        for arguments in (("-m", "wavepos", "demo"), ("-c", EIGHT_SCHOOLS))
    )
    yield (
        "`wavepos demo`",
        f"{ours:.1f}",
        "eight schools",
        f"{schools:.1f}",
        f"{ours / schools:.2f}×",
    )
    for noise in ("Exponential", "Lognormal"):
        seconds = timed("-c", STUBBORN.format(noise))[0]
        yield (
            f"Whole budget, {noise.lower()}",
            f"{seconds:.1f}",
            "the demo",
            f"{ours:.1f}",
            f"{seconds / ours:.1f}×",
        )


def memory():
    """Yield the default fit of 65,536 points."""
    yield "Seconds", "Peak memory", "Draws kept a chain", "R-hat ≤ 1.1", "MSE (noise variance 5.4)"
    seconds, output = timed("-c", LONG)
    yield f"{seconds:.0f}", *output.strip().split(";")
