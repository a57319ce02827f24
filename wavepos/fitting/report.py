"""What is shown of a fit: the answer first, then the noise, then the details."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wavepos.fitting.findings import WORDS, amount
from wavepos.fitting.results import Results
from wavepos.series.epochs import as_times
from wavepos.series.positions import Observations

Lines = list[tuple[str, str]]
#: Of more changes than this, only the largest are listed.
MOST_CHANGES = 20
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Report(NamedTuple):
    """A fit without its draws, which are some thousand times as large."""

    observations: Observations
    side: str
    mean: np.ndarray  # at the nodes, as is the 90% band
    band: np.ndarray
    changes: pd.DataFrame
    noise: str
    details: Lines
    converged: bool
    warnings: list[str]

    @classmethod
    def of(
        cls,
        results: Results,
        mean: np.ndarray,
        band: np.ndarray,
        changes: pd.DataFrame,
    ) -> "Report":
        """Put the rest of a fit into words."""
        observations, sign = results.observations, results.series.sign
        typical = np.nanmedian(sign * (observations.y - mean[observations.slots]))
        noise, size = results.parts[0].noise_check.findings, amount(typical, observations.unit)
        noise = noise or f"{WORDS[sign].delay.capitalize()}s are typically {size}."
        side, details = "lower" if sign > 0 else "upper", _details(results)
        return cls(
            observations,
            side,
            mean,
            band,
            changes,
            noise,
            details,
            results.converged,
            results.warnings(),
        )

    def ends(self) -> np.ndarray:
        """Return the first and the last row along x that have a value."""
        rows = np.flatnonzero(~np.isnan(self.observations.y))
        nodes = self.observations.slots[rows]
        return rows[[nodes.argmin(), nodes.argmax()]]

    def rows_of_changes(self, column: str = "x") -> np.ndarray:
        """Return the first row at or after each change's position, so that it can name it."""
        slots = self.observations.slots
        order = slots.argsort(kind="stable")
        nodes = self.observations.positions().searchsorted(self.changes[column])
        return order[slots[order].searchsorted(nodes).clip(max=order.size - 1)]

    def answer(self, positions: pd.Index | None = None, table: str = "fit.changes()") -> Lines:
        """Return the labelled lines on f and its noise.

        `positions` name the rows in place of x, and `table` is where all the changes are listed.
        """
        x = as_times(self.observations.x) if positions is None else positions
        unit = f" {self.observations.unit}" if self.observations.unit else ""
        ends = []
        for end, row in zip(("start", "end"), self.ends(), strict=True):
            node = self.observations.slots[row]
            mean, lower, upper = _rounded(self.mean[node], *self.band[:, node])
            ends.append(f"{mean}{unit} at the {end}, {_name(x, row)} (90% from {lower} to {upper})")
        steps = self.changes.assign(row=self.rows_of_changes())
        largest = steps["size"].abs().nlargest(MOST_CHANGES).index.sort_values()
        changes = [
            f"{size:+,.{_decimals(size, 3)}f}{unit.partition(' after ')[0]} at "
            f"{_name(x, int(row))} (probability {probability:.2f})"
            for row, size, probability in steps.loc[largest, ["row", "size", "probability"]].values
        ]
        if (rest := len(steps) - len(changes)) > 0:
            changes.append(f"and {rest:,} smaller: see {table}")
        return [
            *_under("floor" if self.side == "lower" else "ceiling", ends),
            *_under("changes", changes or ["none that stands clear of the noise"]),
            ("noise", self.noise),
        ]

    def lines(self) -> Lines:
        """Return all the labelled lines of a fit's repr."""
        return [*self.answer(), *self.details, *(("warning", each) for each in self.warnings)]


def as_text(lines: Lines) -> str:
    """Return labelled lines in two columns."""
    return "\n".join(printable(f"{label:<12} {text}") for label, text in lines)


def printable(text: str) -> str:
    """Escape the characters of a name that a terminal would obey, and that SVG cannot hold."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _under(label: str, texts: list[str]) -> Lines:
    return [("" if index else label, text) for index, text in enumerate(texts)]


def _decimals(value: float, digits: int) -> int:
    """Return the decimal places that show that many digits of `value`."""
    return max(0, digits - 1 - int(np.floor(np.log10(abs(value) or 1))))


def _rounded(mean: float, lower: float, upper: float) -> list[str]:
    """Write a level and its band with the digits that the band's width makes worth reading."""
    return [f"{each:z,.{_decimals(upper - lower, 2)}f}" for each in (mean, lower, upper)]


def _name(x: pd.Index, row: int) -> str:
    position: Any = x[row]
    if isinstance(position, pd.Timestamp) and getattr(x, "is_normalized", False):
        position = position.date()
    return f"{position:.10g}" if isinstance(position, float) else str(position)


def _details(results: Results) -> Lines:
    observations, first = results.observations, results.parts[0]
    basis, posterior = first.basis, first.idata.posterior
    missing = np.isnan(observations.y).sum()
    aside = observations.y.size - missing - results.series.observed.sum()
    data = [observations.label, f"{observations.y.size:,} points"]
    data += [f"{missing:,} missing"] * bool(missing) + [f"{aside:,} set aside"] * bool(aside)
    data += [results.monotone] if results.monotone else []
    if isinstance(basis, str):
        method, agreement = f"free waveforms, {basis}", first.agreement
        if "window" in posterior.dims:
            method += f", in {posterior.sizes['window']} windows"
    elif first.pooled:
        method, agreement = first.pooled.split("; ")
    else:
        levels = f"levels {basis.levels[0]} to {basis.levels[-1]}"
        method = f"{basis.wavelet}, {levels}, {basis.boundary}, shifts={len(results.parts)}"
        r_hat, ess = np.hstack([part.diagnostics or () for part in results.parts])
        agreement = f"worst R-hat {r_hat.max():.3f}, ESS {ess.min():.0f}"
    verdict = "yes" if results.converged else "NO"
    scalars = {
        name: each.to_numpy()
        for name, each in posterior.items()
        if each.dims[2:] in ((), ("window",)) and each.any() and not name.endswith("_latent")
    }
    return [
        ("data", ", ".join(data)),
        ("law", str(results.noise)),
        *((name, _estimate(each, name == "rise")) for name, each in scalars.items()),
        ("prior", str(results.prior)),
        ("basis", method),
        ("draws", f"{posterior.sizes['chain']} chains of {posterior.sizes['draw']}"),
        ("converged", f"{verdict} ({agreement})"),
    ]


def _estimate(draws: np.ndarray, rise: bool) -> str:
    if draws.ndim > 2:
        means = draws.mean(axis=(0, 1))
        return f"from {means.min():.3g} to {means.max():.3g} over the windows"
    spike = max(1, 3, key=lambda usual: np.sum(draws == usual)) if rise else 0
    zero, rest, word = np.mean(draws == spike), draws[draws != spike], spike or "zero"
    if zero >= 0.995:
        return f"{word} in nearly all the draws"
    lower, upper = np.quantile(rest, [0.05, 0.95])
    text = f"{rest.mean():.3g} (90% from {lower:.3g} to {upper:.3g})"
    return f"{word} in {zero:.0%} of the draws, else {text}" if zero >= 0.005 else text
