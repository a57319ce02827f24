"""How many draws to keep and how many sweeps to spend. Neither depends on the clock."""

from dataclasses import dataclass, replace

import joblib
import numpy as np

from wavepos.fitting.checking.convergence import BASIS, FREE, Limits, Verdict
from wavepos.fitting.results import Question
from wavepos.support.arguments import one_of, whole_number

DEFAULT_DRAWS = 1000
FEWEST_DRAWS = 100
FREE_DRAWS, FEWEST_FREE_DRAWS = 250, 20
#: Bytes for each node of a draw: on a basis, over free waveforms, and for f and the noise alone.
BASIS_BYTES, FREE_BYTES, BARE_BYTES = 32, 110, 12
#: At 256 rows, a chain of free waveforms first makes this many sweeps for each unit of `tune`:
#: to tune, and then to sample. More rows get fewer, as their sweeps are dearer.
FREE_TUNING, FREE_SAMPLING = 0.6, 1.0
#: At 256 rows, a run that falls short may go on to this many times its first length. A longer
#: series gets less, by the root of its rows.
PATIENCE = 30.0
#: Chains get all of it once they have half of the ESS, and this share however stuck they are.
STUCK_SHARE = 0.25
#: In any series, chains that are far apart may run this many times as long.
LEAST_PATIENCE = 2.2
#: For each unit of an ESS above the usual: the draws kept in all, and the fewest that will do.
DRAWS_PER_ESS, FEWEST_PER_ESS = 10, 3
LONGEST_BASIS, LONGEST_SERIES = 2**18, 2**21
COMFORTABLE_BYTES = 0.8e9
MOST_BYTES = 5.4e9
#: A fit with terms or a curvature is not cut into windows. It takes so many rows, and nodes in all.
MOST_WHOLE_ROWS, MOST_WHOLE_NODES = 50_000, 500_000
#: Its draws, of which a chain keeps at least so many, take so many bytes for each row and node.
FEWEST_WHOLE_DRAWS, WHOLE_BYTES = 50, 48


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
    on_basis : bool
        Whether the fit is on a basis.
    keeps_slots : bool
        Whether there is room to keep the free waveforms, and not only their sum.
    most_draws : int
        The most that each chain has room for.
    patience : float
        How many times as long as at first the chains of free waveforms may run.
    """

    chains: int
    draws: int
    spacing: int
    tune: int
    tuning_spacing: int
    notice: str | None
    sampler: str
    cores: int
    max_sweeps: int | None
    on_basis: bool
    keeps_slots: bool
    limits: Limits
    most_draws: int
    patience: float = PATIENCE

    @classmethod
    def of(cls, question: Question, cores: int | None) -> "Effort":
        """Return the plan for a question."""
        method, rows = question.method, question.observations.y.size
        curves = (each.values for each in question.causes if each.smooth)
        nodes = question.observations.length + sum(np.unique(each).size for each in curves)
        if question.whole and (rows > MOST_WHOLE_ROWS or nodes > MOST_WHOLE_NODES):
            raise ValueError(
                f"A fit with terms or a curvature takes up to {MOST_WHOLE_ROWS:,} rows, and "
                f"{MOST_WHOLE_NODES:,} positions of its curves with their gaps. This has {rows:,} "
                f"and {nodes:,}. Fit it in pieces, or take the minimum of each few rows first."
            )
        run = method.draws, method.tune, method.chains, method.shifts, method.sampler, cores
        plan = cls.plan(nodes, *run, method.max_sweeps, method.ess, rows * question.whole)
        return replace(plan, patience=PATIENCE * (256 / max(rows, 64)) ** 0.5)

    @classmethod
    def plan(
        cls,
        length: int,
        draws: int | None,
        tune: int,
        chains: int,
        shifts: int | None,
        sampler: str,
        cores: int | None,
        max_sweeps: int | None,
        ess: int | None = None,
        rows: int = 0,
    ) -> "Effort":
        """Check the user's numbers, and refuse a run that would not fit in memory.

        `shifts` is None for free waveforms. A fit that is not cut into windows gives its `rows`.
        """
        chains, tune = whole_number("chains", chains, 1), whole_number("tune", tune, 0)
        one_of("sampler", sampler, ("sweep", "ram"))
        cores = joblib.cpu_count() if cores is None else whole_number("cores", cores, 1)
        max_sweeps = None if max_sweeps is None else whole_number("max_sweeps", max_sweeps, 0)
        on_basis = shifts is not None
        copies = chains * whole_number("shifts", 1 if shifts is None else shifts, 1)
        limit = LONGEST_BASIS if on_basis else LONGEST_SERIES
        if length > limit:
            cure = "Name no basis or sampler, fit it in pieces" if on_basis else "Fit it in pieces"
            raise ValueError(
                f"The series has {length:,} points on its grid, and the limit is {limit:,}. "
                f"{cure}, or take the minimum of each few points first."
            )
        usual = DEFAULT_DRAWS if on_basis else FREE_DRAWS
        fewest = FEWEST_WHOLE_DRAWS if rows else FEWEST_DRAWS if on_basis else FEWEST_FREE_DRAWS
        limits, spacing = BASIS if on_basis else FREE, int(np.clip(2**15 // length, 2, 16))
        if ess is not None and (ess := whole_number("ess", ess, 1)) > limits.ess:
            # The first run is always made, so it must leave room under `max_sweeps`.
            most = np.inf if max_sweeps is None else max_sweeps // (2 * spacing if on_basis else 2)
            usual = int(max(usual, min(DRAWS_PER_ESS * ess // chains, most)))
            fewest = min(usual, max(fewest, FEWEST_PER_ESS * ess // chains))
        limits = limits._replace(ess=ess or limits.ess)
        asked = fewest if draws is None else whole_number("draws", draws, 1)
        room = COMFORTABLE_BYTES if rows and draws is None else MOST_BYTES
        keeps_slots = length <= LONGEST_BASIS and asked * length * copies * FREE_BYTES <= room
        free = (FREE_BYTES if keeps_slots else BARE_BYTES) * length
        free = max(free, WHOLE_BYTES * (rows + length)) if rows else free
        per_draw = copies * (BASIS_BYTES * length if on_basis else free)
        thinning, notice = 1, None
        if draws is None:
            thinning = int(min(np.ceil(usual * per_draw / COMFORTABLE_BYTES), usual // fewest))
            draws = usual // thinning
        if draws * per_draw > MOST_BYTES:
            raise ValueError(
                f"For {length:,} points, {copies} chains of {draws:,} draws would need "
                f"{draws * per_draw / 1e9:.1f} GB, and the limit is {MOST_BYTES / 1e9:.1f} GB. "
                "Ask for fewer draws, chains or shifts, or a lower ess; longer runs come from "
                "max_sweeps."
            )
        if thinning > 1 and on_basis:
            notice = (
                f"To save memory the draws were thinned: each chain keeps 1 in {thinning}, which "
                f"is {draws} of {usual:,}. Pass draws= to keep more, at "
                f"{per_draw / 1e6:.1f} MB each."
            )
        sizes = chains, draws, spacing * thinning, tune, spacing
        return cls(
            *sizes,
            notice,
            sampler,
            cores,
            max_sweeps,
            on_basis,
            keeps_slots,
            limits,
            int(MOST_BYTES / per_draw),
        )

    def for_rows(self, rows: int) -> "Effort":
        """Return the sweeps of free waveforms under that many rows of data."""
        sweeps = self.tune * np.clip((256 / rows) ** 0.5, 0.25, 1)
        spacing = max(1, round(FREE_SAMPLING * sweeps / self.draws))
        return replace(self, tune=round(FREE_TUNING * sweeps), tuning_spacing=1, spacing=spacing)

    @property
    def can_converge(self) -> bool:
        """Whether enough draws are kept for longer runs to be of any use."""
        return self.chains > 1 and self.chains * self.draws > self.limits.ess

    @property
    def first_sweeps(self) -> int:
        """The sweeps of one chain before convergence is first judged."""
        return self.tune * self.tuning_spacing + self.draws * self.spacing

    def extension(self, spacing: int) -> int:
        """Return the sweeps that it takes one chain to go on to this spacing."""
        return (self.draws - self.draws // 3) * spacing

    def budget(self, length: int, memoryless: bool, verdict: Verdict) -> int:
        """Return the most sweeps that a chain may spend. On a basis, a few minutes' worth."""
        if self.max_sweeps is not None:
            return self.max_sweeps
        lift = max(1, self.limits.ess / (BASIS if self.on_basis else FREE).ess)
        if not self.on_basis:
            share = np.clip(2 * verdict.progress(self.limits), STUCK_SHARE, 1)
            runs = max(share * self.patience, LEAST_PATIENCE * verdict.apart.any())
            return int(runs * self.first_sweeps * lift)
        if self.sampler == "ram":
            return int(min(1.5e6, 1e10 / length**2) * lift)
        usual = min(1.5e6, 7.2e8 / length) if memoryless else min(7.5e5, 1.5e8 / length)
        return int(usual * lift)

    def advice(self, spent: int) -> str:
        """Say how to make chains converge that did not in `spent` sweeps."""
        if self.chains == 1:
            return "One chain cannot show that it has converged: use at least 2 chains."
        # With fewer draws R-hat is too noisy to keep to its limit, however long the run.
        wanted = min(DRAWS_PER_ESS * self.limits.ess // self.chains, self.most_draws)
        few = self.draws < min(FEWEST_PER_ESS * self.limits.ess / self.chains, wanted)
        if self.sampler == "ram" and not few:
            return "Use the default sampler='sweep', which mixes far better."
        cures = [f"draws={wanted} to keep enough draws"] * few
        if self.can_converge or self.max_sweeps is not None or not few:  # else it has budget left
            cures.append(f"max_sweeps={int(float(f'{8 * spent:.1g}')):_} to run longer")
        return f"Pass {', and '.join(cures)}."
