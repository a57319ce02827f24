"""Reading a text table: its two ends line by line, and a plain middle at once."""

import contextlib
import re
from collections.abc import Iterable

from wavepos.tables.bulk import read_at_once
from wavepos.tables.layout import find_table
from wavepos.tables.request import Notes, Request
from wavepos.tables.rows import find_quoting, text_rows
from wavepos.tables.separators import find_separator
from wavepos.tables.source import check_size, count_byte, lines_of
from wavepos.tables.table import Table

#: The lines of a long file that are read with care: at its top, and at its end.
HEAD, TAIL = 150, 250


def read_delimited(content: bytes, request: Request, notes: Notes) -> Table:
    """Return the table in a UTF-8 text."""
    declared = re.match(rb'"?sep=([ -~\t])"?[^\w\n]*$', content, re.IGNORECASE | re.MULTILINE)
    content = content[declared.end() :] if declared else content
    count = count_byte(content, b"\n") + 1
    long = count > 2 * (HEAD + TAIL)
    if long:
        head = lines_of(content[: after_lines(content, HEAD)])[:-1]
        tail = lines_of(content[before_lines(content, TAIL) + 1 :])
    else:
        head, tail = lines_of(content), []
    separator = declared[1].decode() if declared else find_separator(head + tail, request, notes)
    quoting = find_quoting(head + tail) if separator == " " else None

    def line_by_line(numbered: Iterable[tuple[int, str]], notes: Notes) -> Table:
        rows = list(text_rows(numbered, separator, quoting, notes))
        return find_table(rows, separator, request, notes)

    ends, trial = None, Notes()
    if long:
        # The whole file may explain a fault in its ends, or else have an earlier one.
        with contextlib.suppress(ValueError):
            numbered = [*enumerate(head, 1), *enumerate(tail, count - len(tail) + 1)]
            ends = line_by_line(numbered, trial)
    if ends:
        check_size(cells=count * len(ends.names))
        first, last = ends.lines[0], ends.lines[-1]
        unbroken = not any(first < line < last for line, _, _ in trial.skipped)
        if unbroken and first < HEAD and last > count - TAIL and not quoting:
            start, stop = after_lines(content, first - 1), before_lines(content, count - last)
            if table := read_at_once(content, start, stop, ends, request):
                notes.remarks += trial.remarks
                notes.skipped += trial.skipped
                return table
    if separator != " ":
        check_size(cells=count_byte(content, separator.encode()))
    return line_by_line(enumerate(lines_of(content), 1), notes)


def after_lines(content: bytes, count: int) -> int:
    """Return the offset at which the first `count` lines have ended."""
    offset = 0
    for _ in range(count):
        offset = content.index(b"\n", offset) + 1
    return offset


def before_lines(content: bytes, count: int) -> int:
    """Return the offset of the newline before the last `count` lines."""
    offset = len(content)
    for _ in range(count):
        offset = content.rindex(b"\n", 0, offset)
    return offset
