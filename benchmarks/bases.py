"""What choosing the basis from the data gains, on signals that played no part in its design."""

import itertools

import numpy as np
import pywt

import wavepos as wp
from wavepos.series.grid import Series
from wavepos.wavelets.choice import choose_bases

LENGTHS, SNRS, REPLICATES = (48, 128, 512), (3, 9), 4
SHAPES = {
    "Square wave": lambda x: np.sign(np.sin(17 * x + 1)),
    "Stairs": lambda x: np.floor(6.3 * x),
    "Outage on a slope": lambda x: x + 3 * ((x > 0.43) & (x < 0.61)),
    "Growth curve": lambda x: np.tanh(8 * x - 4),
    "Parabola": lambda x: (x - 0.4) ** 2,
    "Zigzag": lambda x: np.abs(3 * x % 1 - 0.5),
}
FROM_PYWAVELETS = ("Piece-Regular", "Piece-Polynomial", "Ramp")


def signal(name, length, rng):
    """Return a signal of sd 7, cut at random so that its jumps fall anywhere on the basis."""
    points = 2**15
    x = np.arange(points) / points
    whole = SHAPES[name](x) if name in SHAPES else pywt.data.demo_signal(name, points)
    first, last = rng.uniform(0, 0.1), rng.uniform(0.9, 1)
    f = whole[(points * np.linspace(first, last, length)).astype(int)]
    return 7 * f / f.std()


def error_ratio(name, length, snr, lognormal, replicate):
    """Return the wavelet chosen, and its MSE over that of the basis which ignores the data."""
    rng = np.random.default_rng([*name.encode(), length, snr, lognormal, replicate])
    f = signal(name, length, rng)
    errors = rng.lognormal(0, 0.8, f.size) / 1.3 if lognormal else rng.exponential(size=f.size)
    y = f + 7 / snr * errors
    [chosen], fixed = choose_bases(Series.of(y, 1.0)), wp.WaveletBasis(f.size)
    if repr(chosen) == repr(fixed):
        return chosen.wavelet, 1.0

    def error(basis):
        fit = wp.denoise(
            y,
            noise=wp.LognormalNoise() if lognormal else wp.ExponentialNoise(),
            wavelet=basis.wavelet,
            primary_level=basis.primary_level,
            draws=200,
            tune=100,
            chains=2,
            max_sweeps=0,
            random_seed=rng,
            progressbar=False,
        )
        return np.mean((fit.mean - f) ** 2)

    return chosen.wavelet, error(chosen) / error(fixed)


def run():
    """Yield a row for each signal: geometric means of the ratio at each length, and its worst."""
    yield "Signal", "Haar chosen", *(f"n = {length}" for length in LENGTHS), "Worst series"
    table = {}
    for name in (*SHAPES, *FROM_PYWAVELETS):
        cases = itertools.product(LENGTHS, SNRS, (False, True), range(REPLICATES))
        table[name] = [error_ratio(name, *case) for case in cases]
        yield _row(name, [table[name]])
    yield _row("All", list(table.values()))


def _row(title, signals):
    haar = np.mean([wavelet == "haar" for results in signals for wavelet, _ in results])
    ratios = np.array([[ratio for _, ratio in results] for results in signals])
    means = np.exp(np.log(ratios).reshape(len(signals), len(LENGTHS), -1).mean(axis=(0, 2)))
    return title, f"{haar:.0%}", *(f"{mean:.2f}" for mean in means), f"{ratios.max():.1f}"
