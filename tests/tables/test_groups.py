"""Tables of several series, and positions that are epochs or labels."""

import pandas as pd
import pytest

from wavepos.series.epochs import as_times
from wavepos.tables import Request, read_file, read_groups

EPOCH = 1_700_000_000


def table(*forms, header="host,t,y"):
    rows = [form.format(t=EPOCH + 60 * i, y=7 * i % 10) for i in range(10) for form in forms]
    return "\n".join([header, *rows, ""])


@pytest.fixture
def save(tmp_path):
    def save(content):
        (path := tmp_path / "table.csv").write_text(content, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize("options", [{}, {"x": "t", "y": "y"}])
@pytest.mark.parametrize(
    "content",
    [
        table("a,{t},{y}", "b,{t},{y}"),
        table("10.0.0.1,{t},{y}", "10.0.0.2,{t},"),
        table("1kB,{t},{y}", "2kB,{t},{y}"),
        table("a,{t},{y}") + table("b,{t},{y}"),
        table("a,{t},{y}", "b,{t},{y}") + f"b,{EPOCH + 540},3\n",
    ],
)
def test_several_series_are_not_read_as_one(read, content, options):
    with pytest.raises(ValueError, match=r"2 series, .* 'host'. Give .* --by host .* where="):
        read(content, **options)


def test_series_that_two_columns_tell_apart(read, save):
    forms = [f"{host},{kind},{{t}},{{y}}" for host in "ab" for kind in ("tcp", "udp")]
    content = table(*forms, header="host,kind,t,y")
    with pytest.raises(ValueError, match=r"4 series, .* 'host' and 'kind'"):
        read(content, x="t", y="y")
    groups, _ = read_groups(save(content), Request(x="t", y="y", by="host"))
    assert all("'kind'" in str(error) for error in groups.values()) and len(groups) == 2


def test_a_frontier_with_repeated_x_is_one_series(read):
    rows = [f"{'north' if i % 3 else 'south'},{i // 6},{7 * i % 11}\n" for i in range(48)]
    series, _ = read("region,x,y\n" + "".join(rows), x="x", y="y")
    assert list(series.index) == [i // 6 for i in range(48)]


def test_labels_that_do_not_share_x_get_a_note(read):
    series, notes = read(table("a,{t}.0,{y}", "b,{t}.5,{y}"))
    assert len(series) == 20 and "If each is a series, give the command line's --by host" in notes


def test_a_group_that_fails_leaves_the_others(save):
    content = table("=a,{t},{y}", "dead,{t},", "01,{t},{y}", "NA,{t},{y}", "bad,{t},{y}")
    groups, notes = read_groups(save(content + f"bad,{EPOCH + 600},oops\n"), Request(by="Host"))
    assert list(groups) == ["=a", "dead", "01", "NA", "bad"]
    assert "no values" in str(groups.pop("dead")) and "Line 52: 'oops'" in str(groups.pop("bad"))
    for reading in groups.values():
        assert reading.series.to_dict() == {EPOCH + 60 * i: 7 * i % 10 for i in range(10)}
    assert "5 series by 'host'" in notes[0]


def test_groups_share_a_unit(save):
    content = table("a,{t},{y} ms", "b,{t},{y} ms", "c,{t},{y} s")
    groups, _ = read_groups(save(content), Request(by="host"))
    assert {reading.unit for reading in groups.values()} == {"ms"}
    assert groups["c"].series.max() == 9000


@pytest.mark.parametrize("suffix", ["", ".0", "000"])
def test_epochs_are_times_and_are_written_back_as_they_came(save, suffix):
    reading = read_file(save(table(f"{{t}}{suffix},{{y}}", header="t,y")), Request())
    assert as_times(reading.series.index)[1] == pd.Timestamp("2023-11-14 22:14:20Z")
    assert reading.positions()[1] == f"{EPOCH + 60}{suffix}"


def test_frequencies_are_not_times(save):
    x = read_file(save(table("{t},{y}", header="Hz,y")), Request()).series.index
    assert as_times(x).dtype.kind == "i"


@pytest.mark.parametrize(
    "labels", ["c0ffee1 9b1d2aa 0451e77 77aa01f", "1234567 0012345 12e4567 4d5a6b7", "v2 v10 v1"]
)
def test_labels_as_x_keep_their_order(read, labels):
    rows = [f"{label},{value}\n" for value, label in enumerate(labels.split())]
    series, _ = read("commit,seconds\n" + "".join(rows), x="commit")
    assert list(series.index) == labels.split() and list(series) == list(range(len(rows)))
    assert series.attrs["unit"] == "seconds"
