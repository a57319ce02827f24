"""A long file reads as if each of its cells were examined, and the limits hold."""

import gzip

import numpy as np
import pandas as pd
import pytest

from wavepos.tables import Request, columns, delimited, read_file, source
from wavepos.tables.columns import known

ROWS = 1500
Y = 1 + np.random.default_rng(0).exponential(size=ROWS)
TIMES = pd.date_range("2024-01-01", periods=ROWS, freq="min")


def table(header, form, middle=None, footer=""):
    rows = [form.format(i=i, y=y, time=TIMES[i], half=i / 2) for i, y in enumerate(Y)]
    rows[1100:1101] = rows[1100:1101] if middle is None else [middle]
    return "\n".join([header, *rows, footer])


def outcome(path, request):
    try:
        reading = read_file(path, request)
    except ValueError as error:
        return str(error), False
    series = reading.series
    notes = [note for note in reading.notes if "give decimal=" not in note and "UTC" not in note]
    found = list(series.index), series.fillna(-1).tolist(), notes
    return (found, list(reading.positions())), known(reading.table, reading.y_column) is not None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "fast"),
    [
        (table("x,y", "{i},{y}"), True),
        (table("x,y", "{half:.2f},{y:.3f}"), True),
        (table("y", "{y}", ""), True),
        (table("# spectrum\nx y", "  {i}   {y}"), True),
        (table("Title\nx,y", "{i},{y}", "1100,NA", "Total,5\n").replace("\n", "\r\n"), True),
        (table("x;y", "{i};{y}").replace(".", ","), True),
        (table("x,y", "{time},{y}"), True),
        (table("x,y", "{time:%Y-%m-%dT%H:%M:%SZ},{y}"), True),
        (table("x,y", "{time:%H:%M},{y}"), True),
        (table("host,x,y", '"a, b",{i},{y}'), True),
        *(
            (table("x,y", "{i},{y:.3f}", middle), None)
            for middle in (
                *("", ",", "# remark", "#1100,5", "Total,5", "1100", "1100,5,6", "1100,oops"),
                *("1100,inf", "1100,847", ",5", '1100,"5', "x,y", "1100,True", "1100,5 ms"),
            )
        ),
        (table("x,y", "{time},{y}", "2024-13-01 00:00:00,5"), None),
        (table("x,y", "{time},{y}", "now,5"), None),
        (table("x,y", "{time},{y}", "2024,5"), None),
        (table("x,y", "{time}+01:00,{y}"), True),
        (table("x,y", "{time}+01:00,{y}", "2024-01-01 19:20:00+02:00,5"), None),
        (table("x,y", "{time}+01:00,{y}", "2024-01-01 18:20:00,5"), None),
        (table("x,y", "{time},{y}", ""), None),
        (table("x y", "{i} {y}", "1100"), None),
        (table("x;y", "{i};{y:.3f}"), None),
        (table("x,y", "{i},{y},", "1100,5,6"), None),
        (table("host,x,y", "a,{i},{y}", "#a,1100,5"), None),
        (table("host,x,y", "a,{i},{y}", '"a\nb",1100,5'), None),
    ],
    ids=lambda value: "table" if isinstance(value, str) else None,
)
def test_the_guesses_of_pandas_change_nothing(tmp_path, monkeypatch, content, fast):
    (path := tmp_path / "table.csv").write_bytes(content.encode())
    monkeypatch.setattr(delimited, "PIECE", 5000)
    quick, trusted = outcome(path, Request())
    monkeypatch.setattr(delimited, "SAMPLE", 10 * ROWS)
    monkeypatch.setattr(columns, "known", lambda *_: None)
    assert quick == outcome(path, Request())[0]
    assert trusted or not fast


@pytest.mark.parametrize("rows", [12, 700, ROWS])
@pytest.mark.parametrize("stray", ["2021", "20210304", "today"])
def test_what_only_pandas_takes_for_a_date_is_refused_at_any_length(read, rows, stray):
    days = list(pd.date_range("2019-01-01", periods=rows).strftime("%Y-%m-%d"))
    days[rows // 2] = stray
    with pytest.raises(ValueError, match=f"Line {rows // 2 + 2}: '{stray}'"):
        read("x,y\n" + "".join(f"{day},5\n" for day in days))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        (None, b"y\n1\n" + b"2" * 200_000, "Line 3 is longer than 131,072 bytes"),
        ("MOST_ROWS", b"1\n" * 6000, "more than 5,000 rows"),
        ("MOST_ROWS", b"1\r" * 6000, "more than 5,000 rows"),
        ("MOST_BYTES", b"1\n" * 6000, "when unzipped"),
        ("MOST_CELLS", b"1;2;3;4\n" * 1500, "more than 5,000 cells"),
    ],
    ids=["line", "rows", "old Mac rows", "bytes", "cells"],
)
def test_limits(read, monkeypatch, pack, limit, content, message):
    if limit:
        monkeypatch.setattr(source, limit, 5000)
    with pytest.raises(ValueError, match=message):
        read(pack(content))
