"""How many draws to keep and how many sweeps to spend. Neither depends on the clock."""

from dataclasses import dataclass

import numpy as np

from wavepos.arguments import whole_number
from wavepos.convergence import LEAST_ESS

DEFAULT_DRAWS = 1000
FEWEST_DRAWS = 100
LONGEST_SERIES = 2**18
COMFORTABLE_BYTES = 0.8e9
MOST_BYTES = 4e9


@dataclass(frozen=True)
class Effort:
    """The size of a run.

    Attributes
    ----------
    draws : int
        Draws kept by each chain.
    spacing : int
        Sweeps between them, at first.
    tune, tuning_spacing : int
        The same for tuning.
    notice : str or None
        What was thinned to save memory.
    """

    chains: int
    draws: int
    spacing: int
    tune: int
    tuning_spacing: int
    notice: str | None

    @classmethod
    def plan(cls, length: int, draws: int | None, tune: int, chains: int, shifts: int) -> "Effort":
        """Check the user's numbers, and refuse a run that would not fit in memory."""
        chains, tune = whole_number("chains", chains, 1), whole_number("tune", tune, 0)
        per_draw = 3 * 8 * length * chains * shifts  # f, θ and its latent variable
        spacing = int(np.clip(2**15 // length, 2, 16))
        thinning, notice = 1, None
        if draws is None:
            wanted = np.ceil(DEFAULT_DRAWS * per_draw / COMFORTABLE_BYTES)
            thinning = int(min(wanted, DEFAULT_DRAWS // FEWEST_DRAWS))
            draws = DEFAULT_DRAWS // thinning
        draws = whole_number("draws", draws, 1)
        gigabytes = draws * per_draw / 1e9
        needed = f"{chains * shifts} chains of {draws:,} draws would need {gigabytes:.1f} GB"
        if length > LONGEST_SERIES:
            raise ValueError(
                f"The series has {length:,} points on its grid, and the limit is "
                f"{LONGEST_SERIES:,}: {needed}. Fit it in pieces, or take the minimum of each "
                "few points first."
            )
        if draws * per_draw > MOST_BYTES:
            raise ValueError(
                f"For {length:,} points, {needed}, and the limit is {MOST_BYTES / 1e9:.0f} GB. "
                "Ask for fewer draws, chains or shifts; longer runs come from max_sweeps."
            )
        if thinning > 1:
            notice = (
                f"To save memory the draws were thinned: each chain keeps 1 in {thinning}, which "
                f"is {draws} of {DEFAULT_DRAWS:,}. Pass draws= to keep more, at "
                f"{per_draw / 1e6:.1f} MB each."
            )
        return cls(chains, draws, spacing * thinning, tune, spacing, notice)

    @property
    def can_converge(self) -> bool:
        """Whether enough draws are kept for longer runs to be of any use."""
        return self.chains > 1 and self.chains * self.draws > LEAST_ESS

    @property
    def first_sweeps(self) -> int:
        """The sweeps of one chain before convergence is first judged."""
        return self.tune * self.tuning_spacing + self.draws * self.spacing

    def extension(self, spacing: int) -> int:
        """Return the sweeps that it takes one chain to go on to this spacing."""
        return (self.draws - self.draws // 3) * spacing


def default_budget(length: int, memoryless: bool, sampler: str) -> int:
    """Return the most sweeps that a chain may spend."""
    if sampler == "ram":
        return int(min(1.5e6, 1e10 / length**2))
    return int(min(1.5e6, 7.2e8 / length) if memoryless else min(7.5e5, 1.5e8 / length))
