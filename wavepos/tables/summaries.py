"""Rows of totals and other statistics, which are not points."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from wavepos.tables.cells import VALUES, has_value, loose_number
from wavepos.tables.pattern import Pattern
from wavepos.tables.table import Row

SUMMARY = re.compile(
    r"(?P<total>(grand |sub)?totals?\b|(summe|gesamt)\W*$)"
    r"|(?P<statistic>sum|mean|average|avg|median|min|max|count|std)\W*$",
    re.IGNORECASE,
)


def find_summaries(body: list[Row], pattern: Pattern) -> dict[int, Row]:
    """Find the rows that sum up others. A label alone is no proof: Max may be a runner."""
    labelled = [i for i, row in enumerate(body) if i and SUMMARY.match(row.start)]
    repeats = Counter(body[index].start for index in labelled)
    valued = [column for column, usual in pattern.kinds.items() if usual in VALUES]
    end = len(body)
    while end > 1 and (SUMMARY.match(body[end - 1].start) or not body[end - 1].start):
        end -= 1

    def is_statistic(row: Row, above: list[Row], name: str) -> bool:
        name = {"average": "mean", "avg": "mean"}.get(name, name)
        for column in valued:
            values = pd.Series([loose_number(each.cell(column)) for each in above]).dropna()
            # A mean or a spread is rounded to its last digit.
            decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", row.cell(column)))
            slack = 0 if name in ("min", "max") else 0.51 * 10.0**-decimals
            given = loose_number(row.cell(column))
            if len(values) and not np.isclose(values.agg(name), given, rtol=1e-9, atol=slack):
                return False
        return True

    found = {}
    for index in labelled:
        row, closing = body[index], index >= end
        if repeats[row.start] > 1 or not (label := SUMMARY.match(row.start)):
            continue
        partial = not all(has_value([row.cell(column)]) for column in valued)
        name, above = (label["statistic"] or "sum").lower(), body[: min(index, end)]
        if (
            pattern.starts_with_label(row)
            or (closing and label["total"])
            or ((closing or label["total"]) and (partial or is_statistic(row, above, name)))
        ):
            found[row.line] = row
    return found
