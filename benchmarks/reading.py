"""The time to read a million rows, against ``pandas.read_csv`` on the same file."""

import functools
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import wavepos as wp

ROWS, REPEATS = 1_000_000, 10


def tables():
    """Yield a name, a table and the options with which pandas reads it."""
    y = 20 + np.random.default_rng(0).exponential(size=ROWS)
    count, times = np.arange(ROWS), pd.date_range("2024-01-01", periods=ROWS, freq="s")
    yield "Count, 3 decimals", pd.DataFrame({"x": count, "y": y.round(3)}), {}
    yield "Count, 17 digits", pd.DataFrame({"x": count, "y": y}), {}
    yield "Two floats of 17 digits", pd.DataFrame({"x": count / 7, "y": y}), {}
    dated = pd.DataFrame({"x": times, "y": y.round(3)})
    yield "Timestamps, which pandas leaves as text", dated, {}
    yield "The same, with `parse_dates`", dated, {"parse_dates": ["x"]}
    european = {"sep": ";", "decimal": ","}
    yield "Semicolons, decimal commas", pd.DataFrame({"x": count, "y": y.round(3)}), european


def seconds(read, path):
    """Return the time of one reading, on the clock and of the processors."""
    clock, processors = time.perf_counter(), time.process_time()
    read(path)
    return time.perf_counter() - clock, time.process_time() - processors


def run():
    """Yield a row for each kind of file, with the best of several times."""
    yield "File", "pandas.read_csv (s)", "wp.read_series (s)", "Ratio", "Of processor time"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, table, options in tables():
            table.to_csv(path, index=False, **(options if "sep" in options else {}))
            readers = (functools.partial(pd.read_csv, **options), wp.read_series)
            times = [[seconds(read, path) for read in readers] for _ in range(REPEATS)]
            peer, own = np.min(times, axis=0)
            yield name, f"{peer[0]:.2f}", f"{own[0]:.2f}", *(f"{each:.1f}" for each in own / peer)
