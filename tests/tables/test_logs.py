"""A log gives each packet's own delay, or is refused by its line."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

IRTT = """[Connecting] connecting to probe
seq=0 rtt=8.5ms rd=4ms sd=4.5ms ipdv=n/a
seq=1 rtt=2.5s rd=4.1ms sd=2.49s ipdv=2.49s
seq=3 rtt=750µs rd=300µs sd=450µs ipdv=2.49s

                RTT  750µs  836ms  8.5ms  2.5s  1.44s
"""
FPING = """[1700000000.50000] probe : [0], 64 bytes, 8.50 ms (8.50 avg, 0% loss)
[1700000001.50000] probe : [1], timed out (8.50 avg, 50% loss)
[1700000002.50000] probe : [2], 64 bytes, 9.25 ms (8.87 avg, 33% loss)
[1700000002.60000] probe : duplicate for [2], 64 bytes, 109 ms

probe : xmt/rcv/%loss = 3/2/33%, min/avg/max = 8.50/8.87/9.25
"""
BANNER = "PING probe (198.51.100.7) 56(84) bytes of data.\n"
REPLY = "64 bytes from 198.51.100.7: icmp_seq={} ttl=60 time={} ms\n"
PING = BANNER + REPLY.format(1, 8.5) + REPLY.format(2, 9.25)
WINDOWS = {
    "cp850": ("Respuesta desde 198.51.100.7: bytes=32 tiempo{}m TTL=60", "Tiempo agotado."),
    "cp932": ("198.51.100.7 からの応答: バイト数 =32 時間 {}ms TTL=60", "タイムアウトしました。"),
    "cp866": ("Ответ от 198.51.100.7: число байт=32 время{}мс TTL=60", "Превышен интервал."),
    "utf-16": ("Antwort von 2001:db8::7: Zeit{}ms", "Allgemeiner Fehler."),
}


@pytest.mark.parametrize(
    ("content", "x", "values"),
    [
        (IRTT, "seq", [8.5, 2500, nan, 0.75]),
        (FPING, "timestamp", [8.5, nan, 9.25]),
        ("Evening,,,\n" + FPING, "timestamp", [8.5, nan, 9.25]),
        (
            PING + "--- probe ping statistics ---\n\x1b[32m3 packets transmitted\x1b[0m\n",
            "icmp_seq",
            [8.5, 9.25, nan],
        ),
        (PING.replace("9.25 ms", "1.5 s"), "icmp_seq", [8.5, 1500]),
        (
            PING.replace(BANNER, "PING ::7 (::7) from ::2 eth0: 56 data bytes\n"),
            "icmp_seq",
            [8.5, 9.25],
        ),
        ("seq=1 jitter=1ms rtt=8ms\nseq=2 jitter=2ms rtt=9ms\n", "icmp_seq", [8, 9]),
    ],
)
def test_delays_are_in_milliseconds(read, content, x, values):
    series, _ = read(content)
    assert_allclose(series, values)
    assert (series.index.name, series.attrs["unit"]) == (x, "ms")


@pytest.mark.parametrize("encoding", WINDOWS)
def test_windows_in_any_language(read, encoding):
    reply, lost = WINDOWS[encoding]
    lines = [reply.format("<1"), reply.format("=7"), lost, reply.format("=12")]
    assert_array_equal(read("\r\n".join(lines).encode(encoding))[0], [0, 7, nan, 12])
    with pytest.raises(ValueError, match=r"Line 5: .* no clear delay"):
        read("\r\n".join([*lines, reply.format("=?")]).encode(encoding))


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (IRTT.replace("rtt=2.5s", "rtt=n/a"), 3),
        (FPING.replace("9.25 ms", "? ms"), 3),
        (PING.replace("9.25 ms", "9.25 fortnights"), 3),
        (PING[:-10], 3),
        ("seq=1 dns=1ms total=8ms\nseq=2 dns=2ms total=9ms\n", 1),
    ],
)
def test_a_reply_without_a_clear_delay_is_refused(read, content, line):
    with pytest.raises(ValueError, match=f"Line {line}: .* no clear delay"):
        read(content)


@pytest.mark.parametrize(
    "stamp",
    [
        "[{epoch}.000000] ",
        "{epoch}000 ",
        "{time:%Y-%m-%dT%H:%M:%SZ} ",
        "{time:%Y-%m-%d %H:%M:%S},",
        "{time:%a %b %d %H:%M:%S UTC %Y}\n" + BANNER,
    ],
)
def test_runs_from_cron_are_points_at_their_times(read, stamp):
    times = pd.date_range("2025-05-04 10:00", periods=4, freq="5min")
    stamps = [stamp.format(time=time, epoch=int(time.timestamp())) for time in times]
    series, _ = read("".join(each + REPLY.format(1, 5 + i) for i, each in enumerate(stamps)))
    assert series.tz_localize(None).to_dict() == dict(zip(times, [5, 6, 7, 8], strict=True))


def test_a_run_without_a_reply_is_a_missing_point(read):
    runs = [f"{BANNER}[{1700000000 + 60 * i}.0] {REPLY.format(1, 5)}" for i in range(4)]
    series, _ = read("".join([*runs[:2], BANNER, runs[3]]))
    assert_array_equal(series, [5, 5, nan, 5])
    assert set(series.index.diff()[1:]) == {pd.Timedelta("1min")}


def test_hosts_in_a_log_are_not_pooled(read):
    content = FPING + FPING.replace("probe", "other").replace("8.50 ms", "70 ms")
    with pytest.raises(ValueError, match=r"2 series.*--by host"):
        read(content)
    assert_array_equal(read(content, where={"host": "other"})[0], [70, nan, 9.25])


def test_a_table_under_a_title_may_quote_replies(read):
    rows = "".join(f"{i},{7 * i},{REPLY.format(i, 8.5)}" for i in (1, 2, 3))
    series, _ = read("Evening,,\nrun,load,reply\n" + rows, x="run", y="load")
    assert_array_equal(series, [7, 14, 21])


def test_rrdtool(read):
    series, _ = read("      loss\n\n1700000100: 1.5e-02\n1700000400: -nan\n1700000700: 2.0e-02\n")
    assert_array_equal(series, [0.015, nan, 0.02])
    assert_array_equal(series.index, 1700000100 + 300 * np.arange(3))


def test_a_banner_that_is_repeated_over_columns_of_fixed_width(read):
    rule = "=" * 70 + "\n"
    banner = rule + "   Date (UTC) Time     IP Address   St    Offset  Peer del.\n" + rule
    row = "2025-05-04 10:0{0}:00 198.51.100.7     2 -1.000e-05  {0}.250e-02\n"
    rows = [row.format(minute) for minute in range(1, 7)]
    series, notes = read("".join([banner, *rows[:3], banner, *rows[3:]]), y="Peer del.")
    assert_allclose(series, 0.0025 + np.arange(1, 7) / 100)
    assert series.index[-1] == pd.Timestamp("2025-05-04 10:06") and "repeated heading" in notes
