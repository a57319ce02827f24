"""Which bases the ensemble runs, and for how long. Neither depends on the clock."""

from dataclasses import dataclass

import numpy as np

from wavepos.ensemble.member import Length
from wavepos.series.grid import Series
from wavepos.wavelets.basis import WaveletBasis
from wavepos.wavelets.choice import highest_level

#: Wavelets for steps, kinks and curves, each at a low (0), middle (1) or high (2) primary level.
#: Up to each number of rows: the families, and the shifts of each. More rows need less of both.
_ALL = (("haar", 0), ("haar", 2), ("db2", 1), ("sym4", 2), ("sym4", 0), ("sym8", 0))
FAMILIES = {
    128: ((("haar", 0), ("haar", 2), ("db2", 0), ("sym4", 0), ("sym8", 1)), 4),
    1500: (_ALL, 3),
    8192: ((("haar", 0), ("haar", 2), ("db2", 1), ("sym4", 0)), 2),
    np.inf: ((("haar", 1), ("db2", 1), ("sym4", 0)), 2),
}
#: Where the repeats disagree, the shifts are run again this many times at most.
FURTHER_ROUNDS = 2
USUAL_TUNE = 1000


@dataclass(frozen=True)
class Plan:
    """The work of each chain in each window."""

    families: tuple[tuple[str, int], ...]
    shifts: int  # of each family in each round
    length: Length
    rounds: int
    chains: int
    draws: int

    @classmethod
    def of(cls, rows: int, chains: int, draws: int, tune: int, max_sweeps: int | None) -> "Plan":
        """Size the runs by the number of rows, and lengthen them in proportion to `tune`."""
        families, shifts = next(each for most, each in FAMILIES.items() if rows <= most)
        half = max(8, round(np.clip(1100 / rows**0.25, 120, 250) * tune / USUAL_TUNE))
        length = Length(half, half, min(40, half, max(8, draws // 2)))
        first = len(families) * shifts * length.sweeps
        rounds = 1 + FURTHER_ROUNDS if max_sweeps is None else max(1, max_sweeps // first)
        return cls(families, shifts, length, rounds, chains, draws)

    @property
    def pilot(self) -> Length:
        """The length of a pilot's runs, whose sweeps cost several times a plain law's."""
        tuning, sampling, draws = self.length
        return Length(2 * tuning // 3, sampling // 2, min(draws, 20))

    def __str__(self) -> str:
        wavelets = ", ".join(dict.fromkeys(wavelet for wavelet, _ in self.families))
        return f"pooled over shifts and levels of {wavelets}"


def shifted_bases(
    series: Series, wavelet: str, height: int, boundary: str, count: int, rng: np.random.Generator
) -> list[WaveletBasis]:
    """Return `count` bases of a family, evenly spread from a random shift."""
    sites = series.sites
    depth = (sites.count - 1).bit_length()
    # Past 256 points to a scaling function the chains never arrive; under 4 nothing is shrunk.
    low, high = max(0, depth - 8), max(0, min(4, depth - 2), depth - 4)
    level = min((low, (low + high) // 2, high)[height], highest_level(series))
    spacing = 2 ** ((sites.length - 1).bit_length() - level)
    # An odd stride near the golden section spreads the shifts at every level at once.
    shifts = (rng.integers(spacing) + (int(0.382 * spacing) | 1) * np.arange(count)) % spacing
    return [WaveletBasis(sites.count, wavelet, level, boundary, each, x=sites) for each in shifts]
