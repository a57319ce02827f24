"""What ``wavepos denoise`` found, as CSV, JSON and words. docs/command-line.md has the layouts."""

import argparse
import json
import sys
from contextlib import ExitStack
from typing import Any, NamedTuple

import pandas as pd

import wavepos as wp
from wavepos.cli.outputs import Group, say_of, saying_if_slow, title_of
from wavepos.cli.spelling import as_flags
from wavepos.fitting.fit import report_of
from wavepos.fitting.reading.plots import panels
from wavepos.fitting.reading.report import POSITIONS, Report, as_text
from wavepos.series.epochs import as_times
from wavepos.support.atomic import replacing
from wavepos.support.signals import stops_kept
from wavepos.tables import Reading, write_table
from wavepos.tables.writing import write_text
from wavepos.terms.causes.cause import Credible

JSON_FORMAT = 1
MOST_NAMED = 10


def without_draws(shares: list[float], fit: "wp.Fit") -> tuple[pd.DataFrame, Report]:
    """Return all that the outputs need. The draws of hundreds of series would fill the memory."""
    frame, report = fit.to_frame(), report_of(fit)
    quantiles = {f"quantile_{each!r}": fit.quantile(each) for each in dict.fromkeys(shares)}
    for name, each in fit.components.items() if report.terms else ():
        frame[_unused(name, [*frame, *quantiles], "term_")] = each["mean"].to_numpy()
    return frame.assign(**quantiles), report


def _unused(name: str, taken: list[str], prefix: str) -> str:
    """Return the name, with as many of `prefix` in front as set it apart."""
    return _unused(prefix + name, taken, prefix) if name in taken else name


class Fitted(NamedTuple):
    """One series, with its positions as the file has them."""

    reading: Reading
    frame: pd.DataFrame
    report: Report

    @property
    def numeric(self) -> bool:
        """Whether x holds numbers, which may be epochs."""
        return self.reading.series.index.dtype.kind in "if" and not self.reading.labelled

    def rows(self) -> pd.DataFrame:
        """Return a row for each row that was read."""
        rows = self.frame.reset_index(drop=True)
        rows.insert(0, "", self.reading.positions(), allow_duplicates=True)
        for (labelled, _), cells in self.reading.beside.items():
            if labelled:
                rows[_unused(str(cells.name), list(rows), "input_")] = cells.to_numpy()
        return rows

    def changes(self) -> pd.DataFrame:
        """Return a row for each step."""
        written, report = self.reading.positions(), self.report
        return report.changes.assign(**{x: written[report.rows_of_changes(x)] for x in POSITIONS})

    def record(self) -> dict[str, Any]:
        """Return the answer as JSON holds it."""
        report, series = self.report, self.reading.series
        x = (series.index if self.numeric else self.reading.positions().astype(str)).tolist()
        times = as_times(series.index)

        def at(row: int) -> dict[str, Any]:
            timed = isinstance(times, pd.DatetimeIndex)
            return {"x": x[row], "time": times[row].isoformat() if timed else None}

        start, end = (
            at(row) | dict(self.frame.iloc[row][["mean", "lower", "upper"]])
            for row in report.ends()
        )
        steps = zip(
            *map(report.rows_of_changes, POSITIONS), report.changes.itertuples(), strict=True
        )
        return {
            "x_name": series.index.name,
            "y_name": series.name,
            "unit": self.reading.unit,
            "side": report.side,
            "points": len(series),
            "missing": int(series.isna().sum()),
            "start": start,
            "end": end,
            "terms": [
                {"name": term.name, "kind": term.kind}
                | {
                    name: each._asdict() if isinstance(each, Credible) else each
                    for name, each in term.figures.items()
                }
                for term in report.terms
            ],
            "changes": [
                at(row)
                | {"x_lower": x[lower], "x_upper": x[upper]}
                | {"size": step.size, "probability": step.probability}
                for row, lower, upper, step in steps
            ],
            "noise": report.noise,
            "converged": report.converged,
            "warnings": report.warnings,
        }


class Outcome:
    """All the series of a call, in the order of the input. `columns` name their groups' parts."""

    def __init__(
        self, columns: list[str], readings: dict[Group, Any], outcomes: dict[Group, Any]
    ) -> None:
        self.columns, self.groups, latest = columns, list(readings), readings | outcomes
        self.errors = {
            key: str(each) for key, each in latest.items() if isinstance(each, Exception)
        }
        self.fitted = {
            key: Fitted(readings[key], *each)
            for key, each in latest.items()
            if key not in self.errors
        }

    def write(self, options: argparse.Namespace, fit: "wp.Fit | None") -> None:
        """Write the outputs, and replace the old files only once all the new ones are whole."""
        with ExitStack() as stack, stops_kept():

            def staged(path: str) -> str:
                return path if path == "-" else str(stack.enter_context(replacing(path)))

            if options.save and fit:
                fit.save(staged(options.save))
            if options.plot:
                reports = {group: each.report for group, each in self.fitted.items()}
                titled = [(title_of(group), reports.get(group)) for group in self.groups]
                with saying_if_slow(None if options.quiet or fit else "Drawing the panels."):
                    panels(titled).savefig(staged(options.plot))
            if options.changes:
                changes = [each.changes() for each in self.fitted.values()]
                write_table(self._joined(changes, []), staged(options.changes))
            if options.json:
                write_text(self._json(), staged(options.json))
            if options.out:
                write_table(self._rows(), staged(options.out))
        if not options.out:  # a reader that stops early must not cost the files
            write_table(self._rows(), None)

    def tell(self, options: argparse.Namespace) -> None:
        """Say the answer. One series gets its details too, and has given its warnings already."""
        for group, each in () if options.quiet else self.fitted.items():
            positions = None if each.numeric else each.reading.positions()
            report = each.report._replace(noise=as_flags(each.report.noise, vars(options)))
            lines = [*zip(self.columns, group, strict=True), *report.answer(positions, "--changes")]
            lines += report.details[:1] if group else report.details
            print(f"\n{as_text(lines)}", file=sys.stderr)
        if self.columns:
            say_of("warning", self._warnings(), options)

    def _warnings(self) -> list[tuple[Group, str]]:
        """Return each series' warnings, with those of convergence folded into one."""
        found, unconverged = [], {}
        for key, each in self.fitted.items():
            texts = list(each.report.warnings)
            if not each.report.converged:
                unconverged[key] = texts.pop()
            found += [(key, text) for text in texts]
        if len(unconverged) > 1:
            names = [repr(title_of(key)) for key in unconverged]
            listed = ", ".join(names[:MOST_NAMED]) + ", …" * (len(names) > MOST_NAMED)
            text = f"{len(names):,} of {len(self.groups):,} series have not converged: {listed}. "
            unconverged = {(): f"{text}In the first: {next(iter(unconverged.values()))}"}
        failed = [(key, f"Not fitted. {error}") for key, error in self.errors.items()]
        return [*found, *unconverged.items(), *failed]

    def _rows(self) -> pd.DataFrame:
        series = [each.reading.series for each in self.fitted.values()]
        given = [
            str(names.pop() or fallback) if len(names) == 1 else fallback
            for names, fallback in (
                ({each.index.name for each in series}, "position"),
                ({each.name for each in series}, "y"),
            )
        ]
        return self._joined([each.rows() for each in self.fitted.values()], given)

    def _joined(self, frames: list[pd.DataFrame], given: list[str]) -> pd.DataFrame:
        """Stack the series' tables behind their groups, and call their first columns `given`."""
        groups = pd.DataFrame(list(self.fitted))
        groups = groups.loc[groups.index.repeat([len(each) for each in frames])]
        table = pd.concat(frames, ignore_index=True)
        ours = list(table.columns[len(given) :])
        # A column of the user's that is called "mean" must not shadow ours.
        theirs: list[str] = []
        for name in self.columns + given:
            theirs.append(_unused(name, ours + theirs, "input_"))
        return pd.concat([groups.reset_index(drop=True), table], axis=1).set_axis(
            theirs + ours, axis=1
        )

    def _json(self) -> str:
        series = [
            {"group": dict(zip(self.columns, group, strict=False)), "error": self.errors.get(group)}
            | (self.fitted[group].record() if group in self.fitted else {})
            for group in self.groups
        ]
        document = {"format": JSON_FORMAT, "version": wp.__version__, "series": series}
        return json.dumps(document, indent=2, allow_nan=False) + "\n"
