"""The processor time of the default call, with warm caches."""

import time

import numpy as np

from benchmarks import cases
from benchmarks.peers import beast, traces
from benchmarks.scoring import fit_of
from wavepos.study.signals import SIGNALS, simulate


def harder():
    """Yield the name and the series of each kind that is busy or long."""
    # `upgrade` scores these too, and the walk's level cannot be scored.
    busy = [cases.busy(shape, 0) for shape in cases.BUSY if shape != "walk"]
    yield "256 points with many, less the random walk", busy
    for n in (64, 1024):
        series = [simulate(each, n, 3, random_seed=r) for each in SIGNALS for r in range(2)]
        yield f"The paper's signals, {n:,} points", series
    # Rbeast crashes on 65,536.
    yield "16,384 points of HeaviSine", [simulate("heavisine", 2**14, 3, random_seed=0)]


def seconds(method, series):
    """Return the mean processor time of `method` on each of the series."""
    start = time.process_time()
    for y in series:
        method(y)
    return (time.process_time() - start) / len(series)


def times():
    """Yield the time beside that of Rbeast, which also samples a curve with unknown steps."""
    yield "Series", "Seconds", "Rbeast", "Ratio"
    pings = max((rtt.to_numpy() for _, rtt, _ in traces()), key=len)
    rows = {f"{pings.size:,} pings": [pings]}
    noises = "exponential", "half-normal", "Lomax", "lognormal", "varying"
    plain = [cases.series(signal, noise, 0).y for signal in cases.SIGNALS for noise in noises]
    rows["256 points with a few features"] = plain
    rows |= {name: [each.y for each in series] for name, series in harder()}
    fit_of(np.random.default_rng(0).exponential(size=64))  # compiles
    fit_of(pings[:64])  # and so do rounded data
    for name, series in rows.items():
        ours, theirs = seconds(fit_of, series), seconds(beast, series)
        yield name, f"{ours:.1f}", f"{theirs:.2f}", f"{ours / theirs:.2f}×"
