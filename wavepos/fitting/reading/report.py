"""What is shown of a fit: the answer first, then the noise, then the details."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wavepos.fitting.checking.findings import WORDS, amount
from wavepos.fitting.reading.components import Account, accounts, at_rows
from wavepos.fitting.results import Problem, Results
from wavepos.series.epochs import as_times
from wavepos.series.positions import Observations
from wavepos.terms.causes.cause import Credible
from wavepos.terms.curve.axis import CURVATURES

Lines = list[tuple[str, str]]
#: Of more changes than this, only the largest are listed.
MOST_CHANGES = 20
#: A term is said to change the noise's size from this ratio on.
LEAST_RATIO = 1.5
#: The columns of a table of changes that hold positions.
POSITIONS = ("x", "x_lower", "x_upper")
_WORDS = {"start": "starts at", "end": "ends at", "peak": "peak at"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Edge(NamedTuple):
    """The mean and a band of f, where it is kept: at x's nodes, or with terms at the rows."""

    mean: np.ndarray
    band: np.ndarray
    entries: np.ndarray  # each row's place there, or −1
    node: np.ndarray  # where each place lies along x
    group: np.ndarray  # the places of one group make one line
    joined: bool  # unless f has a covariate
    given: list[str]  # the terms that x does not settle

    @classmethod
    def of(cls, problem: Problem, mean: np.ndarray, band: np.ndarray) -> "Edge":
        """Add where they lie."""
        summation = problem.summation
        group: np.ndarray = np.zeros(mean.size, np.int64)
        given = [each for each in (summation.causes if summation else ()) if each.scattered]
        if labels := [each.values for each in given if each.kind == "groups"]:
            group = np.unique(labels, axis=1, return_inverse=True)[1].ravel()
        node = summation.node if summation else np.arange(mean.size)
        joined, names = len(labels) == len(given), [each.name for each in given]
        return cls(mean, band, problem.entries, node, group, joined, names)

    @property
    def fitted(self) -> np.ndarray:
        """The mean at each row."""
        return at_rows(self.mean, self.entries)


class Report(NamedTuple):
    """A fit without its draws, which are some thousand times as large."""

    observations: Observations
    side: str
    edge: Edge  # with the 90% band
    changes: pd.DataFrame
    terms: list[Account]
    noise: str
    details: Lines
    converged: bool
    warnings: list[str]

    @classmethod
    def of(cls, results: Results, edge: Edge, changes: pd.DataFrame) -> "Report":
        """Put the rest of a fit into words."""
        observations, sign = results.problem.observations, results.problem.series.sign
        typical = np.nanmedian(sign * (observations.y - edge.fitted))
        noise, size = results.parts[0].noise_check.findings, amount(typical, observations.unit)
        noise = noise or f"{WORDS[sign].delay.capitalize()}s are typically {size}."
        return cls(
            observations,
            results.problem.question.side,
            edge,
            changes,
            accounts(results),
            noise,
            _details(results),
            results.converged,
            results.warnings(),
        )

    def ends(self) -> np.ndarray:
        """Return the first and the last row along x that have a value."""
        rows = np.flatnonzero(~np.isnan(self.observations.y) & (self.edge.entries >= 0))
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
        ends, given = [], ", ".join(self.edge.given)
        given = given and f", for that row's {given}"
        for end, row in zip(("start", "end"), self.ends(), strict=True):
            entry = self.edge.entries[row]
            mean, lower, upper = _rounded(self.edge.mean[entry], *self.edge.band[:, entry])
            where = f"at the {end}, {_name(x, row)}{given}"
            ends.append(f"{mean}{unit} {where} (90% from {lower} to {upper})")
        changes = self._largest_changes(x, unit.partition(" after ")[0])
        if (rest := len(self.changes) - len(changes)) > 0:
            changes.append(f"and {rest:,} smaller: see {table}")
        return [
            *_under("floor" if self.side == "lower" else "ceiling", ends),
            *((each.name, _in_words(each, unit)) for each in self.terms),
            *_under("changes", changes or ["no step that stands clear of the noise"]),
            ("noise", self.noise),
        ]

    def _largest_changes(self, x: pd.Index, unit: str) -> list[str]:
        """Return a line for each, with the interval of its place unless that is certain."""
        size, probability = (self.changes[each].to_numpy() for each in ("size", "probability"))
        rows, lines = np.array([self.rows_of_changes(each) for each in POSITIONS]), []
        for step in np.sort(np.argsort(-abs(size), kind="stable")[:MOST_CHANGES]):
            place, first, last = (_name(x, each) for each in rows[:, step])
            interval = "" if first == last else f"; 90% from {first} to {last}"
            lines.append(
                f"{size[step]:+,.{_decimals(size[step], 3)}f}{unit} at {place} "
                f"(probability {probability[step]:.2f}{interval})"
            )
        return lines

    def lines(self) -> Lines:
        """Return all the labelled lines of a fit's repr."""
        return [*self.answer(), *self.details, *(("warning", each) for each in self.warnings)]


def as_text(lines: Lines) -> str:
    """Return labelled lines in two columns."""
    return "\n".join(printable(f"{label:<12} {text}") for label, text in lines)


def printable(text: str) -> str:
    """Escape the characters of a name that a terminal would obey, and that SVG cannot hold."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _in_words(term: Account, unit: str) -> str:
    """Return a term's figures on one line."""
    parts, change = [], unit.partition(" after ")[0]
    for name, figure in term.figures.items():
        if isinstance(figure, Credible):
            mean, lower, upper = figure if isinstance(figure.mean, str) else _rounded(*figure)
            own = {"peak": "", "slope": f"{change} for each unit"}.get(name, change)
            parts.append(f"{_WORDS.get(name, name)} {mean}{own} (90% from {lower} to {upper})")
        elif name != "noise_ratio":
            parts.append(f"no clear {name}" if figure is None else f"{name} {figure!r}")
        elif figure >= LEAST_RATIO:
            parts.append(f"the noise's size varies {amount(figure, None)}-fold with it")
    return ", ".join(parts)


def _under(label: str, texts: list[str]) -> Lines:
    return [("" if index else label, text) for index, text in enumerate(texts)]


def _decimals(value: float, digits: int) -> int:
    """Return the decimal places that show that many digits of `value`."""
    return max(0, digits - 1 - int(np.floor(np.log10(abs(value) or 1))))


def _rounded(mean: float, lower: float, upper: float) -> list[str]:
    """Write a level and its band with the digits that the band's width makes worth reading."""
    return [f"{each:z,.{_decimals(upper - lower or mean, 2)}f}" for each in (mean, lower, upper)]


def _name(x: pd.Index, row: int) -> str:
    position: Any = x[row]
    if isinstance(position, pd.Timestamp) and getattr(x, "is_normalized", False):
        position = position.date()
    return f"{position:.10g}" if isinstance(position, float) else str(position)


def _details(results: Results) -> Lines:
    question, first = results.problem.question, results.parts[0]
    observations, (low, high) = question.observations, question.bounds
    basis, posterior = first.basis, first.idata.posterior
    missing = np.isnan(observations.y).sum()
    aside = observations.y.size - missing - results.problem.series.observed.sum()
    data = [observations.label, f"{observations.y.size:,} points"]
    data += [f"{missing:,} missing"] * bool(missing) + [f"{aside:,} set aside"] * bool(aside)
    data += ["weighted"] * (question.weights is not None)
    data += [question.monotone] if question.monotone else []
    data += [name for name, sign in CURVATURES.items() if sign == question.curvature]
    data += [f"f from {low:g}"] * (low > -np.inf) + [f"f up to {high:g}"] * (high < np.inf)
    if basis is None:
        method, agreement = f"free waveforms, {question.boundary}", first.agreement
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
        if each.dims[2:] in ((), ("window",)) and each.any() and not re.search("_latent$|::", name)
    }
    return [
        ("data", ", ".join(data)),
        ("law", str(question.noise)),
        *((name, _estimate(each, name == "rise")) for name, each in scalars.items()),
        ("prior", str(question.prior)),
        ("basis", method),
        ("draws", f"{posterior.sizes['chain']} chains of {posterior.sizes['draw']}"),
        ("converged", f"{verdict} ({agreement})"),
    ]


def _estimate(draws: np.ndarray, rise: bool) -> str:
    if draws.ndim > 2:
        means = draws.mean(axis=(0, 1))
        return f"from {means.min():.3g} to {means.max():.3g} over the windows"
    spike = max(1, 3, key=lambda usual: np.sum(draws == usual)) if rise else 0
    zero, rest, word = np.mean(draws == spike), draws[draws != spike], f"exactly {spike}"
    if zero >= 0.995:
        return f"{word} in nearly all the draws"
    lower, upper = np.quantile(rest, [0.05, 0.95])
    text = f"{rest.mean():.3g} (90% from {lower:.3g} to {upper:.3g})"
    return f"{word} in {zero:.0%} of the draws, else {text}" if zero >= 0.005 else text
