import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

LINUX = """PING host (192.0.2.1) 56(84) bytes of data.
[1700000001.020] 64 bytes from host (192.0.2.1): icmp_seq=2 ttl=56 time=20.0 ms
[1700000001.021] 64 bytes from host (192.0.2.1): icmp_seq=2 ttl=56 time=21.0 ms (DUP!)
[1700000002.500] From 192.0.2.9 icmp_seq=3 Destination Host Unreachable
[1700000003.019] 64 bytes from host (192.0.2.1): icmp_seq=4 ttl=56 time=19 ms

--- host ping statistics ---
5 packets transmitted, 2 received, +1 duplicates, +1 errors, 60% packet loss, time 4005ms
rtt min/avg/max/mdev = 19.000/20.000/21.000/0.816 ms
"""
MACOS = """PING host (192.0.2.1): 56 data bytes
64 bytes from 192.0.2.1: icmp_seq=0 ttl=56 time=18.512 ms
Request timeout for icmp_seq 1
Request timeout for icmp_seq 2
64 bytes from 192.0.2.1: icmp_seq=3 ttl=56 time=19.100 ms
64 bytes from 192.0.2.1: icmp_seq=1 ttl=56 time=2104.250 ms
^C
--- host ping statistics ---
4 packets transmitted, 3 packets received, 25.0% packet loss
round-trip min/avg/max/stddev = 18.512/713.954/2104.250/983.088 ms
"""
WINDOWS = """
Pinging host [192.0.2.1] with 32 bytes of data:
Request timed out.
Reply from 192.0.2.1: bytes=32 time=18ms TTL=56
Reply from 192.0.2.9: Destination host unreachable.
Reply from 192.0.2.1: bytes=32 time<1ms TTL=56
General failure.

Ping statistics for 192.0.2.1:
    Packets: Sent = 5, Received = 3, Lost = 2 (40% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 18ms, Average = 9ms
"""
GERMAN = """Ping wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:
Antwort von 192.0.2.1: Bytes=32 Zeit=18ms TTL=56
Zeitüberschreitung der Anforderung.
Antwort von 192.0.2.1: Bytes=32 Zeit=20ms TTL=56
"""


def replies(*numbers):
    return "".join(f"64 bytes from 192.0.2.1: icmp_seq={n} ttl=56 time=5 ms\n" for n in numbers)


@pytest.mark.parametrize(
    ("content", "first", "values"),
    [
        (LINUX, 1, [nan, 20, nan, 19, nan]),
        (MACOS, 0, [18.512, 2104.25, nan, 19.1]),
        (WINDOWS.replace("\n", "\r\n").encode("utf-16"), 1, [nan, 18, nan, 0, nan]),
        (GERMAN.encode("cp850"), 1, [18, nan, 20]),
        (replies(65534, 65535, 1, 2), 65534, [5, 5, nan, 5, 5]),
    ],
)
def test_ping(read, content, first, values):
    series, _ = read(content)
    assert_array_equal(series, values)
    assert_array_equal(series.index, first + np.arange(len(values)))


def test_ping_gives_a_time_to_lost_packets_too(read):
    series, _ = read(LINUX, x="timestamp")
    assert list(series.index) == list(pd.to_datetime(1700000000 + np.arange(5), unit="s", utc=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MACOS + MACOS, "Another run of ping starts by line 11"),
        (replies(1, 2, 1, 2), "Another run of ping starts by line 3"),
        ("PING host (192.0.2.1): 56 data bytes\nRequest timeout for icmp_seq 0\n", "no replies"),
        ('{"y": 1}\n{"y": 2\n', "Line 2: .* not a JSON record"),
        ('{"x": 1, "y": 1}\n{"x": 2, "y": "slow"}\n{"x": 3, "y": 1}\n', "Line 2: 'slow'"),
        ('{"y": {"0": 1, "1": 2}}', "no list"),
        (json.dumps({"x": [1] * 10, "y": [2] * 9}), "'x' has 10, 'y' has 9"),
        ("##TITLE=a\n##YFACTOR=0.01\n##XYPOINTS=(XY..XY)\n1, 50\n2, 60\n", "JCAMP-DX"),
        ("##TITLE=a\n##X FACTOR = 10\n1, 50\n2, 60\n".encode("utf-16"), "JCAMP-DX"),
        ("##TITLE=a\n##XYDATA=(X++(Y..Y))\n1 50 51\n3 60 61\n", "JCAMP-DX"),
        ("<!DOCTYPE html>\n<td>1</td>", "HTML"),
        (bz2.compress(b"y\n1\n"), "bzip2"),
        (lzma.compress(b"y\n1\n"), "xz"),
        (gzip.compress(b"y\n1\n")[:-6], "gzip file is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"\x01\x02\x03\xff", "neither text"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_zip_archive_is_named(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", "y\n1\n")
    with pytest.raises(ValueError, match="a zip archive"):
        read(content.getvalue())


def test_json_lines(read):
    content = (
        '{"at": "2024-01-01", "ok": true, "ping": {"rtt": 1.274}}\n\n'
        '{"ping": {"rtt": 847}, "at": "2024-01-02"}\n'
        '{"at": "2024-01-03", "ping": {"rtt": null}}\n'
    )
    series, _ = read(gzip.compress(content.encode()))
    assert_array_equal(series, [1.274, 847, nan])
    assert (series.name, series.index[1]) == ("ping.rtt", pd.Timestamp("2024-01-02"))
    assert read("[1, 5.5]\n[2, 4]\n")[0].to_dict() == {1: 5.5, 2: 4}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        [{"x": x, "y": x / 4} for x in range(9)],
        [[x, x / 4] for x in range(9)],
        [x / 4 for x in range(9)],
        {"tags": ["a"], "data": {"rows": [{"x": x, "y": x / 4} for x in range(9)]}},
        {"x": list(range(9)), "y": [x / 4 for x in range(9)]},
        {"result": [{"values": [[x, str(x / 4)] for x in range(9)]}]},
    ],
)
def test_json_documents(read, document, indent):
    assert read(json.dumps(document, indent=indent))[0].to_dict() == {x: x / 4 for x in range(9)}


def test_typed_numbers_keep_their_exponents(read):
    values = [1.234e-05, 2.345e-05, 1.5e-05]
    assert list(read("\n".join(json.dumps({"y": y}) for y in values))[0]) == values


def test_jcamp_that_is_not_scaled(read):
    content = "##TITLE=a\n##YFACTOR=1.0\n##XYPOINTS=(XY..XY)\n1, 50\n2, 60\n##END=\n"
    assert read(content)[0].to_dict() == {1: 50, 2: 60}


def test_a_damaged_sheet(read):
    book = openpyxl.Workbook()
    for row in range(500):
        book.active.append([row, row / 7])
    book.save(file := io.BytesIO())
    sheet, content = zipfile.ZipFile(file).getinfo("xl/worksheets/sheet1.xml"), file.getvalue()
    for depth in (100, sheet.compress_size // 2):
        start = sheet.header_offset + depth
        with pytest.raises(ValueError, match="not a readable workbook"):
            read(content[:start] + b"\xff" * 40 + content[start + 40 :])


def test_parquet(read):
    pytest.importorskip("pyarrow")
    index = pd.date_range("2024-01-01", periods=4, tz="Europe/Paris", name="day")
    frame = pd.DataFrame({"host": list("aaab"), "rtt": [1.274, 847, nan, 1]}, index)
    series, _ = read(frame.to_parquet(), where={"host": "a"})
    pd.testing.assert_series_equal(series, frame["rtt"][:3], check_freq=False)
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read(frame.to_parquet()[:-20])


def test_parquet_without_pyarrow(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="needs pyarrow"):
        read(b"PAR1")


def test_sheets(read):
    book = openpyxl.Workbook()
    book.active.append(["Version", 2])
    for title, level in (("May", 5), ("June", 6)):
        sheet = book.create_sheet(title)
        for row in [("x", "y"), *((day, level) for day in range(8))]:
            sheet.append(row)
    book.save(content := io.BytesIO())
    series, notes = read(content.getvalue())
    assert set(series) == {5} and "sheet= from: 1 'Sheet', 2 'May', 3 'June'" in notes
    for sheet in ("june", 3):
        assert set(read(content.getvalue(), sheet=sheet)[0]) == {6}
    with pytest.raises(ValueError, match="no sheet 'July'"):
        read(content.getvalue(), sheet="July")
    with pytest.raises(ValueError, match="not a workbook"):
        read("y\n1\n", sheet=1)


def test_reading_needs_no_pymc():
    code = "import sys, wavepos as wp; wp.read_series; sys.exit('pymc' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
