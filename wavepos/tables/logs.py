"""Reading the output of ping and its like, which has a line for each packet."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wavepos.tables.cells import has_value
from wavepos.tables.columns import TIMES
from wavepos.tables.source import check_size
from wavepos.tables.table import Notes, Request, Table, refuse, skipping
from wavepos.tables.typed import frame_table

#: In translation, the counter is the first of three fields: two whole numbers, and the delay.
COUNTER_NAME = r"\b(?:icmp_[sr]eq|seq)[= ]|(?<=[:：]) ?[^\s=:]++=(?=\d+ [^\s=]+=\d+ [^\s=]+=\d)"
#: A reply that does not count has an exclamation after it, such as (DUP!) or (BAD CHECKSUM!).
SPURIOUS = r"[(（][^()]*[!！] ?[)）]|duplicate for|^#"
#: By program: the name of a packet's number, a pattern that finds it, and the signs of a reply.
FORMATS = {
    "irtt": ("seq", r"\bseq=(\d{1,10}) rtt=", r"\brtt="),
    "fping": ("seq", r" : \[(\d{1,9})\], ", r"\], \d+ bytes"),
    "ping": ("icmp_seq", rf"(?:{COUNTER_NAME})(\d{{1,9}})\b", r"(?i:ttl)=\d|time=|from .*: icmp_"),
    # It numbers nothing, but gives each lost packet a sentence of its own.
    "Windows ping": ("packet", r"^\S.*([.。])$", r"TTL=|: [^:=]+[=<]\S|^Reply from .*[^.]$"),
}
SIGN = r"=\d+ \S+=\d+ \S+=\d|(ttl|TTL|seq)=\d|icmp_seq \d|Reply from|Request timed"
SIGN += r"| : \[\d+\], |:.*: \S+ ?[=<]\d+ ?m"
# The words depend on the language, but only a reply has no space after its equals sign.
DELAY = (
    r"(?<![^\s=<]){} ?(?P<sign>[=<]|(?<=bytes, ))(?P<rtt>\d+(?:[.,]\d+)?) ?"
    r"(?P<unit>(?:[nuµμm]?s(?:ec)?|m)\b|[^\0-\x7f]++(?= *(?:TTL|\(|$)))"
)
BANNER = r"(?:^|\s)(?:PING6?|Pinging)[ (](?:\d+=.*> )?([^\s(]+).*(?:bytes|\d ?\(\d+\) |$(?<=:))"
HOST = r"(^\S+(?= +: \[)|\d+\.\d+\.\d+\.\d+|(?:[\da-f:]*::[\da-f:]*|(?:[\da-f]+:){7})[\da-f]+)"
EPOCH = r"\d{9,10}(?:[.,]\d++(?! bytes)|\d{3})?"
CLOCK = (
    r"\d\d?:\d\d:\d\d(?:[.,]\d++(?! bytes))?(?: [AP]M)?(?: ?[-+]\d\d:?\d\d|Z| [A-Z]{1,4}[TC]\b)?"
)
# A year follows the clock only after a weekday, a month and a day. Else it is a packet's size.
STAMP = (
    rf"^\[?({EPOCH}\b|[^\W\d]+ (?:\w+ +\d\d?|\d\d? \w+) {CLOCK} \d{{4}}\b"
    rf"|(?:[\w ,./-]{{5,20}}?[ T])?{CLOCK})\]?[\s:,|-]*"
)
COLOUR, SPACES = r"\x1b\[[\d;]*[mK]", str.maketrans("\xa0\u202f", "  ")


def as_shown(text: str) -> str:
    """Return what a terminal shows: no colour codes, and one kind of space."""
    return re.sub(COLOUR, "", text).translate(SPACES)


def log_format(opening: str) -> str | None:
    """Return the program that wrote a log which starts so, or None for any other text."""
    opening = as_shown(opening)
    lines = [line[:300] for line in opening[:20_000].splitlines() if line.strip()] or [""]
    if not any(re.search(BANNER, line) for line in lines[:5]):
        signs = [bool(re.search(SIGN, line)) for line in lines[:200]]
        # A table may quote such lines in one of its columns. Its header has two names or more.
        above = [re.sub(STAMP, "", line) for line in lines[: np.argmax(signs)]] or [""]
        named = any(re.search(r"\w\W*[,;\t|]\W*\w", line) for line in above)
        headed = named and re.search(r"[,;\t|]", above[0])
        if headed or np.mean(signs) < 0.1 or not any(map(delay_in(opening).search, lines)):
            return None
    return next((name for name in FORMATS if re.search(FORMATS[name][1], opening)), "Windows ping")


def delay_in(text: str) -> re.Pattern[str]:
    """Return the pattern of a delay. It has its usual name if the log does, and else any."""
    names = (name for name in ("rtt", "time") if re.search(rf"\s{name}[=<]", text[:20_000]))
    return re.compile(DELAY.format(next(names, r"[^\s=<]++")))


def read_log(text: str, program: str, request: Request, notes: Notes) -> Table:
    """Return a row for each packet that was sent, with no delay where it was lost."""
    frame, counter, parts = events(as_shown(text), program, notes), FORMATS[program][0], []
    if (replies := frame.dropna(subset="rtt")).empty:
        raise ValueError(f"The output of {program} has no replies. Check that the host answers.")
    banners = frame.dropna(subset="origin")
    again = pd.concat([banners.duplicated("host"), starts_again(replies)])
    if (several := again.any()) and frame["stamp"].isna().all() and replies["seq"].nunique() > 1:
        cure = "Give one run at a time, or stamp the lines as ping -D does."
        raise ValueError(f"Another run of {program} starts by line {again.idxmax()}. {cure}")
    for host, rows in frame.groupby("host", sort=False):
        packets = of_several_runs(rows) if several else of_one_run(rows)
        twice = [] if several else rows.index[rows["seq"].notna() & rows.duplicated("seq")]
        notes += [
            f"Kept the faster of two replies to a packet, as on line {each}." for each in twice[:1]
        ]
        # One run of ping keeps a pace, and so a packet's time can be when it was sent.
        lag = packets["rtt"] / 1000 if program == "ping" and not several else 0
        columns = {"rtt": packets["rtt"], "timestamp": times(packets["stamp"], lag), "host": host}
        parts.append(pd.DataFrame({counter: packets.index, **columns}))
    frame = pd.concat(parts).dropna(axis="columns", how="all")
    notes.append(f"Read the output of {program}. Delays are in ms, and lost packets are missing.")
    x = "timestamp" if "timestamp" in frame and (several or program == "fping") else counter
    table = frame_table(frame, request, notes)
    table.parsed[1].attrs["unit"] = "ms"
    return replace(table, defaults=("rtt", x))


def starts_again(replies: pd.DataFrame) -> pd.Series:
    """Mark the replies whose numbers repeat because a new run has begun, and not as duplicates."""
    repeated, seq = replies.duplicated(["host", "seq"]), replies.groupby("host")["seq"]
    ahead = (repeated.groupby(replies["host"]).shift(-each, fill_value=False) for each in (1, 2))
    anew = (replies["seq"] == seq.transform("min")) | np.logical_and(*ahead)
    return repeated & (((seq.diff() < 0) & anew) | (seq.transform("nunique") == 1))


def events(text: str, program: str, notes: Notes) -> pd.DataFrame:
    """Return what each line says: a packet's number, delay, host and time, or a run's limits."""
    filled = {i: each[:500].rstrip() for i, each in enumerate(text.split("\n"), 1) if each.strip()}
    lines, (_, packet, reply) = pd.Series(filled, dtype=object, name=program), FORMATS[program]
    stamp, lines = lines.str.extract(STAMP)[0].dropna(), lines.str.replace(STAMP, "", regex=True)
    banner, seq, host = (lines.str.extract(each)[0] for each in (BANNER, packet, HOST))
    delay = lines.str.extract(pattern := delay_in(text))
    duplicate = lines.str.contains(SPURIOUS)
    # Another field, such as the jitter, must not be taken for the delay.
    timed = lines.str.count(pattern) == 1
    if program == "Windows ping":
        listed = (seq.notna() | timed) & banner.isna()
        seq = listed.groupby(banner.notna().cumsum()).cumsum().where(listed)
    listed = seq.notna() & ~duplicate
    reply = (lines.str.contains(reply) & ~duplicate) | (listed & delay["rtt"].notna())
    refuse(lines[reply & ~(listed & timed)], "is a reply with no clear delay. Fix or remove it.")
    notes += skipping(dict.fromkeys(lines.index[~listed], "no reply, or a duplicate"), lines.get)
    below = delay["sign"] == "<"
    notes += ["Read '<1ms' as 0, as ping's own statistics do."] * bool(below.any())
    scale = (delay["unit"].map(TIMES) / TIMES["ms"]).fillna(1)  # other scripts spell only ms
    rtt = delay["rtt"].dropna().str.replace(",", ".").astype(float) * scale
    host = banner if banner.count() else host.where(listed if program == "fping" else reply)
    rtt, host = rtt.mask(below, 0).where(listed), host.astype("string").ffill().bfill().fillna("")
    counts = 2**32 if program == "irtt" else 2**16
    seq = seq[listed].astype(float) % counts
    steps = seq.groupby(host).diff()
    laps = ((steps < -counts / 2) * 1 - (steps > counts - 1000)).groupby(host).cumsum()
    # In any language, the number sent comes first under the summary's title.
    summary = lines.str.fullmatch("---.*---").shift(fill_value=False) & (program == "ping")
    summary |= lines.str.match(r"\d+ packets transmitted")
    from_zero = lines[banner.notna()].str.contains(r"\): \d+ data|PING6\(")  # as macOS counts
    return pd.DataFrame({"rtt": rtt, "host": host}).assign(
        seq=seq + counts * laps,
        stamp=stamp[[has_value([cell]) for cell in stamp]].astype("string"),
        origin=1 - from_zero,
        sent=lines[summary & ~listed].str.extract(r"(\d{1,9})")[0].astype(float),
    )


def of_one_run(rows: pd.DataFrame) -> pd.DataFrame:
    """Index packets by number, with those that left no line. Only the total shows the last."""
    first, last = rows["seq"].min(), rows["seq"].max()
    if rows["origin"].count() and not first >= 1000:
        first = np.fmin(first, rows["origin"].min())
        last = np.nanmax([first, last, first + rows["sent"].max() - 1])
    check_size(rows=last - first)
    packets = rows.dropna(subset="seq").sort_values("rtt").drop_duplicates("seq")
    return packets.set_index("seq").reindex(range(int(first), int(last) + 1))


def of_several_runs(rows: pd.DataFrame) -> pd.DataFrame:
    """Index packets in the file's order. A run that lists none counts as one that was lost."""
    listed, banner = rows["seq"].notna(), rows["origin"].notna()
    silent = banner & ~listed.groupby(banner.cumsum()).transform("any")
    rows = rows.fillna({"stamp": rows["stamp"].mask(listed).ffill()})[listed | silent]
    return rows.set_axis(range(1, len(rows) + 1))


def times(stamps: pd.Series, lag: pd.Series | float) -> pd.Series:
    """Give each packet a time. Epochs keep their pace across the packets that have none."""
    epochs = stamps.dropna().astype(str).str.extract(rf"^({EPOCH})$")[0].str.replace(",", ".")
    epochs = epochs.astype(float).where(lambda each: each < 1e11, lambda each: each / 1000)
    if len(known := (epochs - lag).dropna()) < 2:
        return stamps.drop(epochs.dropna().index).reindex(stamps.index).ffill().bfill()
    pace = (known.iloc[-1] - known.iloc[0]) / (known.index[-1] - known.index[0])
    seconds = np.interp(stamps.index, known.index, known - pace * known.index) + pace * stamps.index
    return pd.to_datetime((1e3 * pd.Series(seconds, stamps.index)).round(), unit="ms", utc=True)
