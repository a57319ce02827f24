"""What choosing the basis from the data gains, on signals that played no part in its design."""

import itertools

import numpy as np
import pywt

import wavepos as wp
from wavepos.choice import choose_bases

LENGTHS, SNRS, REPLICATES = (48, 128, 512), (3, 9), 4
SHAPES = {
    "Square wave": lambda x: np.sign(np.sin(17 * x + 1)),
    "Stairs": lambda x: np.floor(6.3 * x),
    "Outage on a slope": lambda x: x + 3 * ((x > 0.43) & (x < 0.61)),
    "Growth curve": lambda x: np.tanh(8 * x - 4),
    "Parabola": lambda x: (x - 0.4) ** 2,
    "Zigzag": lambda x: np.abs(3 * x % 1 - 0.5),
}
FROM_PYWAVELETS = ("Piece-Regular", "Piece-Polynomial", "Ramp", "Riemann")


def signal(name, length):
    """Return a signal of standard deviation 7."""
    if name in SHAPES:
        f = SHAPES[name](np.arange(length) / length)
    else:
        f = pywt.data.demo_signal(name, length)
    return 7 * f / f.std()


def error_ratio(f, snr, lognormal, seed):
    """Return the wavelet chosen, and its MSE over that of the basis which ignores the data."""
    rng = np.random.default_rng([f.size, snr, lognormal, *seed])
    errors = rng.lognormal(0, 0.8, f.size) / 1.3 if lognormal else rng.exponential(size=f.size)
    y = f + 7 / snr * errors
    [chosen], fixed = choose_bases(y, 1.0, None, None, "open", 1), wp.WaveletBasis(f.size)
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
    for index, name in enumerate([*SHAPES, *FROM_PYWAVELETS]):
        cases = itertools.product(LENGTHS, SNRS, (False, True), range(REPLICATES))
        table[name] = [
            error_ratio(signal(name, length), snr, lognormal, (index, replicate))
            for length, snr, lognormal, replicate in cases
        ]
        yield _row(name, [table[name]])
    yield _row("All", list(table.values()))


def _row(title, signals):
    haar = np.mean([wavelet == "haar" for results in signals for wavelet, _ in results])
    ratios = np.array([[ratio for _, ratio in results] for results in signals])
    means = np.exp(np.log(ratios).reshape(len(signals), len(LENGTHS), -1).mean(axis=(0, 2)))
    return title, f"{haar:.0%}", *(f"{mean:.2f}" for mean in means), f"{ratios.max():.1f}"
