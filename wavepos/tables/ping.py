"""Reading the output of ``ping``."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.request import Notes
from wavepos.tables.source import check_size
from wavepos.tables.table import Table
from wavepos.tables.typed import frame_table

# The words depend on the language, but only a reply has no spaces around its equals sign.
DELAY = re.compile(r"\w([=<])(\d+(?:[.,]\d+)?) ?(?:ms|мс|мсек)\b")
PACKET = re.compile(r"(?:ttl|TTL|seq)=\d|icmp_seq \d|^Reply from |^Request timed out")
SEQUENCE = re.compile(r"\b(?:icmp_[sr]eq|seq)[= ](\d{1,9})\b")
BANNER = re.compile(r"(?:^|\s)PING6?[ (].*bytes|^Pinging .* bytes")
LINUX = re.compile(r"\) bytes of data|PING \S+ ?\(.*\) \d+ data bytes")
TIMESTAMP = re.compile(r"\[(\d{9,10}(?:[.,]\d+)?)\]")
SENT = re.compile(r"(\d+) packets transmitted")
COUNTER = 2**16


def is_ping(text: str) -> bool:
    """Tell whether a text is the output of ping."""
    lines = [line[:300] for line in text[:20_000].split("\n") if line.strip()]
    if any(map(BANNER.search, lines[:5])):
        return True
    packets = [bool(PACKET.search(line)) for line in lines]
    # A table under a header may quote such lines in one of its columns.
    headed = bool(lines) and not packets[0] and re.search(r"[,;\t|]", lines[0])
    return not headed and sum(packets) > len(lines) / 4 and bool(DELAY.search(text))


def read_ping(lines: list[str], notes: Notes) -> Table:
    """Return a row for each packet that was sent, with no delay where it was lost."""
    text = "\n".join(lines)
    banners = [number for number, line in enumerate(lines, 1) if BANNER.search(line[:300])]
    if len(banners) > 1:
        raise several_runs(banners[1])
    numbered = bool(SEQUENCE.search(text))
    packets: list[tuple[int, int, float, float]] = []
    for number, line in enumerate(lines, 1):
        delay, sequence = DELAY.search(line), SEQUENCE.search(line)
        # Windows numbers nothing, but gives each lost packet a sentence of its own.
        lost = not numbered and line[:1].strip() and line.rstrip().endswith((".", "。"))
        if "DUP!" not in line and (sequence if numbered else delay or lost):
            stamp = TIMESTAMP.match(line)
            packets.append(
                (
                    number,
                    int(sequence[1]) % COUNTER if sequence else (len(packets) + 1) % COUNTER,
                    (0.0 if delay[1] == "<" else float(delay[2].replace(",", ".")))
                    if delay
                    else np.nan,
                    float(stamp[1].replace(",", ".")) if stamp else np.nan,
                )
            )
        elif line.strip():
            notes.skip(number, "a duplicate reply" if "DUP!" in line else "not a reply")
    frame = pd.DataFrame(packets, columns=["line", "seq", "rtt", "timestamp"])
    if frame["rtt"].isna().all():
        raise ValueError("The output of ping has no replies. Check that the host answers.")
    if re.search(r"\w<1 ?(ms|мс)", text):
        notes.add("Read '<1ms' as 0, as ping's own statistics do.")
    steps = frame["seq"].diff().fillna(0)
    frame["seq"] += COUNTER * ((steps < -COUNTER / 2) * 1 - (steps > COUNTER - 1000)).cumsum()
    replies = frame.dropna(subset="rtt")
    if (again := replies["seq"].duplicated()).any():
        raise several_runs(replies["line"][again].iloc[0])

    first, last = frame["seq"].min(), frame["seq"].max()
    if numbered and banners:
        # Linux counts from 1 and the others from 0, and only the total shows the last losses.
        origin = min(first, 1 if LINUX.search(lines[banners[0] - 1]) else 0)
        total = SENT.search(text)
        if first < 1000:
            first, last = origin, max(last, origin + int(total[1]) - 1 if total else 0)
    check_size(rows=last - first)
    name = "icmp_seq" if numbered else "packet"
    table = replies.set_index("seq").reindex(pd.RangeIndex(first, last + 1))
    columns = {name: table.index.to_series(), "rtt": table["rtt"]}
    if len(known := table["timestamp"].dropna()) > 1:
        # A packet's time is when it was sent, which is evenly spaced even if it is lost.
        sent = known - table["rtt"][known.index] / 1000
        pace = (sent.iloc[-1] - sent.iloc[0]) / (sent.index[-1] - sent.index[0])
        drift = np.interp(table.index, sent.index, sent - pace * sent.index)
        seconds = pd.Series(drift + pace * table.index, table.index)
        columns["timestamp"] = pd.to_datetime((1e3 * seconds).round(), unit="ms", utc=True)
    notes.units["rtt"] = "ms"
    notes.add("Read the output of ping. Delays are in ms, and a lost packet is a missing point.")
    return frame_table(pd.DataFrame(columns), defaults=("rtt", name))


def several_runs(line: int) -> ValueError:
    """Return the error for a second run of ping."""
    return ValueError(f"Another run of ping starts by line {line}. Give one run at a time.")
