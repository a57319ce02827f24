"""The wait for many hosts through ``wavepos denoise --by``, on one core and on two."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

HOSTS, POINTS = 200, 300


def table(hosts):
    """Return a ping a minute from each host. Every third changes its route."""
    rng, minute = np.random.default_rng(0), np.arange(POINTS)
    frames = []
    for host in range(hosts):
        step = 8 * (host % 3 == 0) * (minute >= rng.integers(30, POINTS - 30))
        rtt = rng.uniform(5, 300) + step + rng.exponential(rng.uniform(0.5, 2), POINTS)
        rtt[rng.random(POINTS) < 0.01] = np.nan
        columns = {"host": f"host-{host}", "epoch": 1_772_438_400 + 60 * minute}
        frames.append(pd.DataFrame(columns | {"rtt": rtt.round(2)}))
    return pd.concat(frames).sort_values("epoch", kind="stable")


def fit(path, hosts, cores):
    """Return the seconds that the whole command takes, and its CSV."""
    table(hosts).to_csv(path, index=False)
    command = [sys.executable, "-m", "wavepos", "denoise", path, "--y", "rtt", "--x", "epoch"]
    command += ["--by", "host", "--seed", "0", "--quiet", "--cores", str(cores)]
    start = time.perf_counter()
    written = subprocess.run(command, capture_output=True, check=True).stdout
    return time.perf_counter() - start, written


def run():
    """Yield one row. These are seconds on the clock, so the machine must be idle."""
    yield "Series", "One core (s)", "Two cores (s)", "Ratio", "Same CSV"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hosts.csv"
        fit(path, 1, 1)  # fills the caches
        (one, first), (two, second) = (fit(path, HOSTS, cores) for cores in (1, 2))
    same = "yes" if first == second else "NO"
    yield f"{HOSTS} of {POINTS} points", f"{one:.0f}", f"{two:.0f}", f"{two / one:.2f}", same
