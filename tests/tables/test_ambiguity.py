"""Files that could be read in two ways are read in the right one, or refused with a cure."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wavepos.tables import Request, read_file, read_series

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
X = [400, 401, 402, 403, 404, 405, 406, 407, 408]
Y = [582, 588, 552, 540, 516, 517, 519, 527, 571]


def lines(form, x=X, y=Y):
    return "".join(form.format(*pair) + "\n" for pair in zip(x, y, strict=False))


@pytest.mark.parametrize("name", EXPECTED)
def test_sample_files(name):
    words = EXPECTED[name]["options"].split()
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    series = read_series(FILES / name, **options)
    assert_allclose(series.dropna(), EXPECTED[name]["y"], rtol=1e-7)
    assert series.index.name is not None
    steps = np.diff(series.index)
    assert_allclose(steps / steps[0], 1, rtol=0.1)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("Wavelength (nm) Counts\n" + lines("{} {}.00"), ("Wavelength (nm)", "Counts")),
        (
            "Shift (cm-1) Raw counts (a.u.)\n" + lines("{} {}"),
            ("Shift (cm-1)", "Raw counts (a.u.)"),
        ),
        ("Wave length   Raw counts\n" + lines("{}   {}"), ("Wave length", "Raw counts")),
        ("Wave length\tRaw counts\n" + lines("{} {}"), ("Wave length", "Raw counts")),
        ("# Wave length  Counts\n" + lines("{} {}"), ("Wave length", "Counts")),
        ("2theta counts\n" + lines("{} {}"), ("2theta", "counts")),
        ("x y\n" + lines("{} {},00"), ("x", "y")),
        ("x y\n" + lines("{},0 {},0"), ("x", "y")),
        ("x y\n" + lines("{} {} ms"), ("x", "y")),
        ("x y\n" + lines("{} {} photons"), ("x", "y")),
        ("x y\n9\n" + lines("{} {}"), ("x", "y")),
        ("x, y\n" + lines("{},{}"), ("x", "y")),
        ("x,y\n" + lines("{} nm,{}µs"), ("x", "y")),
        ("x;y\n" + lines("{};{},0 °C"), ("x", "y")),
        ("x,%CPU\n" + lines("{},{}"), ("x", "%CPU")),
        ("%RH,y\n" + lines("{},{}"), ("%RH", "y")),
        ("; made on 2024-01-31\nx;y\n" + lines("{};{}"), ("x", "y")),
        (";x;y\n" + lines(";{};{}"), ("x", "y")),
        ("x,dose,y\n" + lines("{},5 grams,{}"), ("x", "y")),
        *(
            (top + lines(form), ("column 1", "column 2"))
            for form in ("{} {}", "{},{}", "{} {}.00", "{} {},00", "{}\t{}", "{}.0, {}.0", "{};{}")
            for top in (
                "",
                "Results\n",
                "Results of the third run\n",
                "Spectrum at 532 nm\n",
                "9\n",
                "9 points\n",
                "Results of today\n9\n",
                "% laser 532 nm\n% exposure 10 s\n",
                "; laser 532 nm\n; gain 2\n" * 8,
                "! laser 532 nm\n!\n",
            )
        ),
        ("9 2\n" + lines("{} {}.0"), ("column 1", "column 2")),
        ("x,y,log\n" + lines("{},{},icmp_seq=1 time=5 ms"), ("x", "y")),
        ("Laser: 532\nGain: 2\n" + lines("{} {}"), ("column 1", "column 2")),
    ],
)
def test_two_columns(read, content, names):
    series, _ = read(content)
    assert (list(series.index), list(series)) == (X, Y)
    assert (series.index.name, series.name) == names


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("Time in ms\n1 234\n987\n1 456\n", {}, [1234, 987, 1456]),
        ("Time in ms\n1 234,5\n1 104,5\n1 456,5\n", {}, [1234.5, 1104.5, 1456.5]),
        ("Time in ms\n18,5\n19,1\n18,2\n20,4\n", {}, [18.5, 19.1, 18.2, 20.4]),
        ("Time, ms\n18,5\n19,05\n18,2\n", {}, [18.5, 19.05, 18.2]),
        ("rtt\n18.5 ms\n19 ms\n", {}, [18.5, 19]),
        ("Round trip\n18,5 ms\n19,1 ms\n", {}, [18.5, 19.1]),
        ("Round trip\n18.5 ms\n19.1 ms\n", {}, [18.5, 19.1]),
        ("who y\nann 18,5\nbob 19\ncy 4,25\n", {}, [18.5, 19, 4.25]),
        ("ann 18,5\nbob 4,25\n", {"decimal": ","}, [18.5, 4.25]),
        ("Run 1,5\nRun 2,25\n", {}, [5, 25]),
        ("2024-01-01 10:00:00,5\n2024-01-01 11:00:00,25\n", {}, [5, 25]),
        ("x y note\n10 262 a\n13 256 b\n", {}, [262, 256]),
        ("Station: A\nUnits: ms\n\n5\n6\n", {}, [5, 6]),
        ("2\n10:00,5\n10:01,6\n", {}, [5, 6]),
        ("18.5ms\n19ms\n", {}, [18.5, 19]),
        ("x,y\n1,1.5 ms\n2,500 us\n3,2 s\n4,3 ms\n", {}, [1.5, 0.5, 2000, 3]),
        ("x y\n1 1.5 ms\n2 500 us\n3 3 ms\n", {}, [1.5, 0.5, 3]),
        ("x,y\n1,847 ms\n2,1.250 s\n3,900 ms\n", {}, [847, 1250, 900]),
        ("x,y\r\n1,5\r\n2,4\r\nx,y\n3,6\n", {}, [5, 4, 6]),
        ("0.7093\n5.00 310 17.6\n5.05 322 17.9\n5.10 301 17.3\n", {"y": 2}, [310, 322, 301]),
        ("1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"decimal": "."}, [5, 5]),
        ("1,5\n2,5\n", {"y": 2}, [5, 5]),
        ("y\n1,5\n2,5\n3,5\n4,5\n", {"decimal": ","}, [1.5, 2.5, 3.5, 4.5]),
        ("y\n1,234\n1,456\n", {"decimal": "."}, [1234, 1456]),
        ("9\n" + lines("{1}"), {}, Y),
        ("x;y\n1;1.234\n2;2.345\n", {"decimal": "."}, [1.234, 2.345]),
        ("x;y\n1;1.234\n2;2.345\n", {"decimal": ","}, [1234, 2345]),
        ("x,y\n1,1.274\n2,847\n3,990\n", {}, [1274, 847, 990]),
        ("x,y\n1,1.274\n2,847\n3,1.990\n", {}, [1274, 847, 1990]),
        ("x;y\n1;1,274\n2;847\n3;990\n", {}, [1274, 847, 990]),
        ("x,y\n1,1.274\n2,847\n3,990\n", {"decimal": "."}, [1.274, 847, 990]),
        ("x,y\n1,18.274\n2,19\n3,20\n", {}, [18.274, 19, 20]),
        ("x,y\n1,1.274\n2,-999\n3,0\n", {}, [1.274, -999, 0]),
        ("x,y\n1,1.274\n2,999\n", {"missing": 999}, [1.274, np.nan]),
        ("x,y\n1,1.01.30\n2,59.45\n3,59.30\n", {}, [61.5, 59.75, 59.5]),
        ("x,y\n1,2.08.30\n2,2.07.30\n3,2.06.30\n", {}, [128.5, 127.5, 126.5]),
        ("y,x\n2.08.30,1\n2.09.15,2\n2.07.30,3\n", {}, [128.5, 129.25, 127.5]),
        ("y\n2.08.30\n2.09.15\n", {}, [128.5, 129.25]),
        ("x,y\n1,11:58 PM\n2,12:03 AM\n3,11:59 PM\n", {}, [1438, 1443, 1439]),
        ("who,y\nann,5\nmax,6\nbob,7\n", {}, [5, 6, 7]),
        ("who,y\nann,5\nbob,7\nMax,6\n", {}, [5, 7, 6]),
        ("who,y\nann,5\nbob,8\nMax,8\nMean,6.5\n", {}, [5, 8]),
        ("who,x,y\nann,1,5\ntotal,2,6\nbob,3,7\nmin,4,5\n", {}, [5, 6, 7, 5]),
        ("who,x,y\nann,1,5\nbob,2,7\nAverage,,6\n", {}, [5, 7]),
        ("x,y\n1,5\n2,7\nmax,7\n", {}, [5, 7]),
    ],
)
def test_values(read, content, options, values):
    assert_array_equal(read(content, **options)[0], values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,1.274\n2,999\n3,1.301\n", "decimals or thousands. Give decimal="),
        ("x,y\n1,12.340\n2,47\n3,90\n", "decimals or thousands"),
        ("Results\n" + lines("{},{}", [1, 2, 4, 7, 8, 13, 15, 19]), "decimal=',' for one, or y=2"),
        ("Shift and counts\n" + lines("{} {}", Y), "one number or two"),
        ("x,y\n1,1.2 MB\n2,900 kB\n3,1.3 MB\n", "Line 3: '900 kB' .* unit"),
        ("x,y\n1,1.2 ms\n2,900\n3,1.3 ms\n", "Line 3: '900' .* unit"),
        ("x,a1\n1,5\n2,4\nx,a2\n3,6\n", "Line 4: 'a2'"),
        ("x,y\n1,1:01:33\n2,59:49:00\n3,1:00:20\n", "Line 3: .* spreadsheet"),
        ("ann 18,5\nbob 4,25\n", "decimal mark or a separator"),
        ("city y\nRome 5\nOslo 6\nNew York 7\n", "Line 4 has 3 cells"),
        ("x,y\n1,3:45\n2,3:75\n", "Line 3: '3:75'"),
        ("x,y\n25/01/11,1\n25/01/12,2\n25/01/13,3\n", "date_order="),
        (lines("{}:00,{}", [9, 10, 11, 12, 13, 14] * 2, Y * 2), "Line 7: .* another day"),
        ("x,y\n2025-01-01 10:00 CET,1\n2025-01-01 11:00 XYZ,2\n", "Line 3: .* offset"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("form", ["x,y\n{0},{1}", "y,x\n{1},{0}", "x,y,error\n{0},{1},{1}"])
@pytest.mark.parametrize(
    ("cells", "step"),
    [
        ("23:58|23:59|00:00|00:01", "1min"),
        ("00:01:00|00:00:00|23:59:00|23:58:00", "-1min"),
        ("11:59 PM|12:00 AM|12:01 AM|12:02 AM", "1min"),
        ("11:00 am|12:00 pm|1:00 pm|2:00 pm", "1h"),
        ("08:00|16:00|00:00|08:00|16:00|00:00", "8h"),
        ("59:58|59:59|00:00|00:01", "1s"),
        ("23.59.58|23.59.59|00.00.00|00.00.01", "1s"),
        ("20250227|20250228|20250301|20250302", "1D"),
        ("250227|250228|250301|250302", "1D"),
        ("27022025|28022025|01032025|02032025", "1D"),
        ("202501312358|202501312359|202502010000|202502010001", "1min"),
        ("20250131T235959Z|20250201T000000Z|20250201T000001Z", "1s"),
        ("30.12.99|31.12.99|01.01.00|02.01.00", "1D"),
        ("2025-10-26 01:00 CEST|2025-10-26 02:00 CEST|2025-10-26 02:00 CET", "1h"),
        ("2025-03-09 01:00 AM EST|2025-03-09 03:00 AM EDT|2025-03-09 04:00 AM EDT", "1h"),
        ("2025-03-30 01:00 Europe/Paris|2025-03-30 03:00 Europe/Paris", "1h"),
        ("2025-03-09 01:00 America/New_York|2025-03-09 03:00 America/New_York", "1h"),
        ("2025-03-09 01:00 Pacific Standard Time|2025-03-09 03:00 Pacific Daylight Time", "1h"),
        ("2025-03-30 01:00 +0100 CET|2025-03-30 03:00 +0200 CEST", "1h"),
        ("2025-03-30 01:00 UTC+1|2025-03-30 03:00 UTC+2", "1h"),
        ("Mon Jun 30 23:00:00 IST 2025|Tue Jul  1 00:00:00 IST 2025", "1h"),
        ("30/Jun/2025:23:00:00 +0200|01/Jul/2025:00:00:00 +0200", "1h"),
        ("1800|1798|1796|1794", -2),
        ("199998|199999|200000|200001", 1),
        ("1700000000000000001|1700000000000000002|1700000000000000003", 1),
    ],
)
def test_axes_are_even_and_are_written_back_as_they_came(tmp_path, form, cells, step):
    header, row = form.split("\n")
    (path := tmp_path / "table.csv").write_text(header + "\n" + lines(row, cells.split("|")))
    reading = read_file(path, Request(y="y"))
    step = pd.Timedelta(step) if isinstance(step, str) else step
    assert set(reading.series.index.diff()[1:]) == {step}
    assert list(reading.positions()) == cells.split("|")


@pytest.mark.parametrize("header", ["when y", "day time y"])
def test_a_zone_between_spaces_stays_with_its_time(read, header):
    series, _ = read(f"{header}\n2024-02-01 12:00 CET 5\n2024-02-01 12:30 CET 4\n")
    assert series[pd.Timestamp("2024-02-01 12:30")] == 4


@pytest.mark.parametrize(
    ("order", "day"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_date_order(read, order, day):
    series, _ = read("x,y\n01/02/03,1\n01/03/03,2\n", date_order=order)
    assert series.index[0] == pd.Timestamp(day)


def test_times_that_cannot_be_read_are_not_dropped_in_silence(read):
    assert "Cannot read 'Mon 10:00'" in read("x,y\nMon 10:00,1\nMon 11:00,2\n")[1]


def test_skipped_lines_share_one_note(read):
    series, _ = read("# a\n# b\nTitle\nx,y\n1,5\n\n2,4\nTotal,9\n")
    [note] = [note for note in series.attrs["notes"] if "Skipped" in note]
    assert all(part in note for part in ("line 1 and 1 more", "line 3", "line 6", "line 8"))
