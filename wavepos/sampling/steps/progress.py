"""The acceptance column of PyMC's progress bar."""

from collections.abc import Callable
from typing import Any

from rich.progress import TextColumn
from rich.table import Column

#: The last move's probability of acceptance, and its running mean.
STATS: dict[str, tuple[type, list[int]]] = {
    "acceptance_rate": (float, []),
    "mean_acceptance_rate": (float, []),
}


class ShowsAcceptance:
    """Reports a step's acceptance to ``sample_stats`` and to the progress bar."""

    mean_acceptance: float = 0.0
    reports: int = 0

    def _report(self, acceptance: float) -> list[dict[str, float]]:
        self.reports += 1
        self.mean_acceptance += (acceptance - self.mean_acceptance) / self.reports
        return [{"acceptance_rate": acceptance, "mean_acceptance_rate": self.mean_acceptance}]

    @staticmethod
    def _progressbar_config(n_chains: int = 1) -> tuple[list[TextColumn], dict[str, list[float]]]:
        text = "{task.fields[mean_acceptance_rate]:0.2f}"
        column = TextColumn(text, table_column=Column("Acceptance", ratio=1))
        return [column], {"mean_acceptance_rate": [0.0] * n_chains}

    @staticmethod
    def _make_progressbar_update_functions() -> tuple[Callable[[Any], dict[str, float]]]:
        return (lambda stats: {"mean_acceptance_rate": stats["mean_acceptance_rate"]},)
