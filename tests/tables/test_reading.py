import datetime
import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from wavepos.tables import read_series

BOSTON = Path(__file__).parents[2] / "wavepos" / "data" / "boston_marathon.csv"
BODY = "2001,1234.5\n2002,-2.25\n2003,3\n"
CLEAN = "year,level\n" + BODY
LONG = "site,year,level\nA,1,5\nB,1,6\nA,2,4\nB,2,3\n"


def test_boston_times_become_minutes():
    series = read_series(BOSTON)
    notes = series.attrs["notes"]
    assert (series.name, series.index.name) == ("time", "year")
    assert list(series.index) == list(range(1897, 2020))
    assert series[2014] == pytest.approx(128 + 37 / 60)
    assert "Read the durations in 'time' as minutes." in notes


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "   ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,\n")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "year;level\n2001;1.234,5\n2002;-2,25\n2003;3\n",
        "year level\n2001 1234,5\n2002 −2,25\n2003 3\n",
        "year;level\n2001;1\xa0234,5\n2002;-2,25\n2003;3\n".encode("cp1252"),
        'year,level\n2001,"$1,234.50"\n2002,$-2.25\n2003,$3\n',
        "level,year\n1234.5,2001\n-2.25,2002\n3,2003\n",
        'year,level,remark\n2001,1234.5,"a\nb"\n2002,-2.25\n2003,3,5" of rain\n',
        "# year level\n" + BODY.replace(",", " "),
        "Station,17\nExported,2024-01-31\n\n" + CLEAN,
        "Lake levels since 2001\n" + CLEAN.replace(",", " ") + "Printed on 2024-01-31\n",
        "When,What\n" + CLEAN,
        "year,level\n(a),(m)\n" + BODY,
        "```csv\n" + CLEAN + "```\n",
        CLEAN + "Yhteensä,1235.25\n\nSource: a survey, 2004\n",
    ],
)
def test_forms_of_one_table(read, content):
    expected = pd.Series([1234.5, -2.25, 3], pd.Index([2001, 2002, 2003], name="year"))
    pd.testing.assert_series_equal(read(content)[0], expected.rename("level"))


@pytest.mark.parametrize(
    ("content", "options", "values", "note"),
    [
        ("Lakes\n# raw\n" + CLEAN, {}, [1234.5, -2.25, 3], "line 1 (above the table): 'Lakes'"),
        (BODY, {}, [1234.5, -2.25, 3], "no header"),
        ("y\n\n1\n\n3\n\n", {}, [nan, 1, nan, 3], "2 of 4, the first on line 2"),
        ("NA\n1\n#N/A\n", {}, [nan, 1, nan], "no header"),
        ("y\n1,5\n2\n3,25\n", {}, [1.5, 2, 3.25], "one number"),
        ("x,y\n1,5\n2,25\n", {}, [5, 25], "'x' as x"),
        ("x,y\n1,1.234\n2,2.345\n", {}, [1.234, 2.345], "from 1.234"),
        ("x;y\n0,5;1.234\n1,5;987\n", {}, [1234, 987], "as 1234"),
        ("t,y\n09:30,1\n09:45,2\n", {}, [1, 2], "'t' as x"),
        ("x,y\n7,5\n2,4\n9,6\n3,3\n", {}, [5, 4, 6, 3], "'x' as x, from 2 to 9"),
        ("date,y\n45000,5\n45001,4\n", {}, [5, 4], "a spreadsheet's dates"),
        ("x,y\n1,5\nx,y\n2,4\n", {}, [5, 4], "line 3 (a repeated heading)"),
        ("y\n3:45\n4:30\n", {}, [3.75, 4.5], "h:mm"),
        ("site,y\nA,1\nB,2\nTotal,3\n", {}, [1, 2], "line 4 (a summary)"),
        ("y\n1\n2\n3\n5\n11\n", {}, [1, 2, 3, 5, 11], "11, sums the rest"),
        ("x;y\n-3;-3.0\n0;-3\n1;2.5\n", {"missing": ["-3"]}, [nan, nan, 2.5], "2 of 3"),
        ("y\nDNF\n1\ndnf\n", {"missing": ["DNF"]}, [nan, 1, nan], "2 of 3"),
        ("t,speed\ns,m/s\n1,5\n2,4\n", {"y": "SPEED"}, [5, 4], "line 2 (units)"),
        ("day,101,102\n1,5,6\n2,4,3\n", {"y": "102"}, [6, 3], "'day' as x"),
        (LONG, {"where": {"Site": "b"}}, [6, 3], "'year' as x"),
        (LONG, {"where": {"2": "2.0"}, "y": "3"}, [4, 3], "2 of 4 rows"),
        ("x,débit,où\n1,5,".encode() + b"\xe9\n2,4,a\n", {"y": "débit"}, [5, 4], "not UTF-8"),
        ("x,débit\n1,5\n2,4\n".encode("cp1252"), {"y": "Débit"}, [5, 4], "cp1252"),
        ("год,уровень воды\n1,5\n2,4\n".encode("cp1251"), {"x": "Год"}, [5, 4], "cp1251"),
    ],
)
def test_readings_come_with_a_note(read, content, options, values, note):
    series, notes = read(content, **options)
    assert_array_equal(series, values)
    assert note in notes


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("2024-02-01", "2024/02/13", "2024-02-01"),
        ("01/02/2024", "13/02/2024", "2024-02-01"),
        ("2/1/24 2:30 PM", "2/13/24 2:30 PM", "2024-02-01 14:30"),
        ("01.02.2024", "02.02.2024", "2024-02-01"),
        ("1 Feb 2024", '"February 13, 2024"', "2024-02-01"),
        ("2024Q2", "2024-Q3", "2024-04-01"),
        ("2024-02", "2024-03", "2024-02-01"),
        ("2024-02-01 12:00:10", "2024-02-01 12:04:10", "2024-02-01 12:00:10"),
        ("2024-02-01T12:00+01:00", "2024-07-01T12:00+02:00", "2024-02-01 11:00Z"),
    ],
)
def test_dates(read, first, second, expected):
    series, _ = read(f"day,y\n{first},5\n{second},4\n")
    assert (series.index[0], series.index.name) == (pd.Timestamp(expected), "day")


@pytest.mark.parametrize("header", ["when y", "date time y"])
def test_timestamps_between_spaces(read, header):
    series, _ = read(f"{header}\n2024-02-01 12:00 5\n2024-02-01 12:30 4\n", y="y")
    assert series[pd.Timestamp("2024-02-01 12:30")] == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("x,y\n", "no rows"),
        ("x,y\n1,\n2,\n", "'y' has no values"),
        ("x,y\n1,2.5x\n2,3\n3,4\n", "Line 2: '2.5x'"),
        ("x,y\n1,about 2\n2,3\n3,4\n", "Line 2: 'about 2'"),
        ("1,two\n2,3.5\n3,4.5\n", "Line 1: 'two'"),
        ("site,y\nA,oops\nB,2\nC,3\n", "Line 2: 'oops'"),
        ("site,y\nA,1\nB,2\nC,oops\n", "Line 4: 'oops'"),
        ("O.5\n2\n3\n", "Line 1: 'O.5'"),
        ("y\nabc\n2\n3\n", "Line 2: 'abc'"),
        ("y\n1\n2\n3x\n", "Line 4: '3x'"),
        ("x,y\n1,2\n2,3\n3,oops\n", "Line 4: 'oops'"),
        ("x,y\n1,2\n2,inf\n", "Line 3: 'inf'"),
        ("x,y\n1,2\n2,1e999\n", "too large"),
        (CLEAN + ",1235.25\n", "Line 5: '' in 'year' gives no x"),
        (CLEAN + CLEAN, "Line 5 starts a table with the same x"),
        ("x,y\n1,2,5\n2,3,5\n", "Line 2 has 3 cells"),
        ("a b c\n1 2 3\n2 4\n", "Line 3 has 2 cells"),
        ('x,y,z\n1,2,"a\n2,3,b\n', "Line 2 opens a quote"),
        ("1,5\n2,5\n", "one number or two"),
        ("x;y\n1;1.234\n2;2.345\n", "decimals or thousands"),
        ("x;y\n1;1.5\n2;2,5\n", "Line 3: '2,5' .* decimal mark"),
        ("y\n2:08:37\n2:09\n", "Line 3: '2:09'"),
        ("x,y\n01/02/2024,1\n01/03/2024,2\n", "day or the month first"),
        ("x,y\n13/02/2024,1\n02/14/2024,2\n", "Line 3: '02/14/2024'"),
        ("x,y\n2024-01-01,1\n2024-13-01,2\n", "Line 3: '2024-13-01'"),
        ("x,y\n2024-01-01 10:00Z,1\n2024-01-01 11:00,2\n", "no time zone"),
        ("a,b,c\n1,2,3\n2,3,4\n", "y= from: 1 'a', 2 'b', 3 'c'"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", "a PNG image"),
        (b"PK\x03\x04broken", "not a readable workbook"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "depth"}, "no column 'depth'.* 3 'level'"),
        ({"y": "3", "x": "level"}, "same column"),
        ({"where": {"site": "C"}}, "such as 'A', 'B'"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(LONG, **options)


def test_workbook(read):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Races")
    sheet.append([None, "Winners"])
    sheet.append([None, "day", "time", "wind"])
    sheet.append([None, datetime.date(2024, 2, 1), datetime.time(2, 8, 30), 1.234])
    sheet.append([None, datetime.datetime(2024, 2, 2, 9), datetime.timedelta(hours=26), None])
    book.save(content := io.BytesIO())
    series, notes = read(content.getvalue(), y="time")
    assert_allclose(series, [128.5, 1560])
    assert list(series.index) == [pd.Timestamp("2024-02-01"), pd.Timestamp("2024-02-02 09:00")]
    assert "'Races'" in notes
    assert_array_equal(read(content.getvalue(), y="4")[0], [1.234, nan])


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("4\n5\n".encode("utf-16"))))
    series = read_series("-")
    assert list(series) == [4, 5]
    assert isinstance(series.index, pd.RangeIndex)


def test_absent_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="Check the path"):
        read_series(tmp_path / "absent.csv")
