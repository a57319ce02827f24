"""Several series in one command, and the answer for people and for scripts."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from argparse import Namespace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest

import wavepos as wp
from wavepos.cli import main
from wavepos.cli.outputs import say_of

QUICK = ["--seed", "1", "--max-sweeps", "0", "--cores", "1"]
HOSTS = ["denoise", "hosts.csv", "--y", "rtt_ms", "--x", "epoch", "--by", "host"]
COMMAND = [sys.executable, "-m", "wavepos", *HOSTS, "--seed", "1"]
ODD = '=a/"b" $x^$'
EPOCH = 1_772_438_400 + 60 * np.arange(32)
STEPPED = np.repeat([80, 95], 16) + np.random.default_rng(0).exponential(size=32)


@pytest.fixture(autouse=True)
def hosts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rtt = {ODD: STEPPED, "dead": np.nan, "007": 12 + np.random.default_rng(1).exponential(size=32)}
    table = pd.DataFrame(rtt, pd.Index(EPOCH, name="epoch")).rename_axis(columns="Host")
    table.melt(ignore_index=False, value_name="rtt_ms").sort_index(kind="stable").to_csv(
        "hosts.csv"
    )


def test_each_host_is_fitted_by_itself_and_a_dead_one_is_reported(capsys, tmp_path):
    outputs = ["--changes", "changes.csv", "--json", "answer.json", "--plot", "hosts.svg"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert main([*HOSTS, *QUICK, *outputs]) == 0
    printed = capsys.readouterr()
    # By default pandas can miss a last digit, and chains that differ at all drift apart.
    written = pd.read_csv(
        io.StringIO(printed.out), dtype={"Host": str}, float_precision="round_trip"
    )
    assert list(written) == ["Host", "epoch", "rtt_ms", "mean", "lower", "upper", "r_hat"]
    assert list(written["Host"]) == [f"'{ODD}"] * 32 + ["007"] * 32
    last = pd.Series(written["rtt_ms"][32:].to_numpy(), EPOCH)
    alone = wp.denoise(last, random_seed=1, max_sweeps=0, progressbar=False)
    np.testing.assert_allclose(written["mean"][32:], alone.mean)

    [change] = pd.read_csv("changes.csv").to_dict("records")
    assert (change["Host"], change["x"]) == (f"'{ODD}", EPOCH[16])
    assert f"{change['size']:+.1f} ms at 2026-03-02 08:16:00+00:00" in printed.err
    assert "warning: 'dead': Not fitted." in printed.err

    odd, dead, level = json.loads((tmp_path / "answer.json").read_text())["series"]
    assert (odd["group"], odd["unit"], odd["error"]) == ({"Host": ODD}, "ms", None)
    [step] = odd["changes"]
    assert (step["x"], step["time"]) == (EPOCH[16], "2026-03-02T08:16:00+00:00")
    assert level["end"]["mean"] == pytest.approx(alone.mean[-1]) and level["changes"] == []
    assert list(dead) == ["group", "error"] and "no values" in dead["error"]
    assert {ODD, "dead", "007"} <= set(ElementTree.parse("hosts.svg").getroot().itertext())


def test_series_that_have_not_converged_take_one_line(capsys):
    assert main([*HOSTS, *QUICK, "--ess", "5000", "--json", "answer.json", "--quiet"]) == 0
    [line] = [each for each in capsys.readouterr().err.splitlines() if "converged" in each]
    assert "2 of 3 series have not converged" in line and "'007'" in line and "ESS 5000" in line
    assert "--max-sweeps" in line


def test_files_are_series_and_labels_name_the_changes(capsys, tmp_path):
    commits = [f"c{number}f" for number in range(32, 0, -1)]
    pd.DataFrame({"commit": commits, "mean": STEPPED}).to_csv("a.csv", index=False)
    (tmp_path / "empty.csv").touch()
    options = ["--x", "commit", "--out", "out.csv", "--json", "-", "--quiet"]
    assert main(["denoise", "a.csv", "empty.csv", *options, *QUICK]) == 0
    printed = capsys.readouterr()
    fitted, _ = json.loads(printed.out)["series"]
    assert fitted["group"] == {"file": "a.csv"}
    assert [(each["x"], each["time"]) for each in fitted["changes"]] == [(commits[16], None)]
    written = pd.read_csv("out.csv")
    assert list(written)[:3] == ["file", "commit", "input_mean"]
    assert list(written["commit"]) == commits
    assert "'empty.csv': Not fitted." in printed.err
    assert all(line.startswith("wavepos: warning: ") for line in printed.err.splitlines())


def test_many_alike_notes_are_one_but_every_warning_is_said(capsys):
    messages = [((f"h{count}",), f"Missing points: {count}.") for count in range(8, 16)]
    say_of("note", [*messages, (("x",), "Another.")], Namespace())
    assert capsys.readouterr().err.splitlines() == [
        "wavepos: note: 'h8': Missing points: 8. Likewise for 7 more series.",
        "wavepos: note: 'x': Another.",
    ]
    say_of("warning", messages, Namespace())
    assert len(capsys.readouterr().err.splitlines()) == 8


def test_the_resolution_of_epochs_is_a_duration_or_a_number(capsys):
    tables = []
    for width in ("5min", "300"):
        assert main([*HOSTS[:-2], "--where", "host=007", "--resolution", width, *QUICK]) == 0
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1] and f"\n{EPOCH[0]}," in tables[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--save", "fit.nc"], "holds one series"),
        (["--json", "-"], "share standard output"),
        (["--json", "hosts.csv"], "is the input"),
        (["--resolution", "1000h"], "No series can be fitted"),
    ],
)
def test_what_cannot_be_done_is_an_error(capsys, arguments, cause):
    assert main([*HOSTS, *QUICK, "--quiet", *arguments]) == 1
    printed = capsys.readouterr()
    assert cause in printed.err and not printed.out


def test_ctrl_c_at_the_last_output_leaves_all_the_old_ones(monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("wavepos.cli.results.write_table", interrupt)
    (tmp_path / "old.json").write_text("precious")
    assert main([*HOSTS, *QUICK, "--where", "host=007", "--json", "old.json", "--out", "o"]) == 130
    assert sorted(each.name for each in tmp_path.iterdir()) == ["hosts.csv", "old.json"]
    assert (tmp_path / "old.json").read_text() == "precious"


def write_hosts(count, points):
    rtt = np.random.default_rng(2).exponential(size=count * points)
    host, epoch = np.divmod(np.arange(rtt.size), points)
    pd.DataFrame({"host": host, "epoch": epoch, "rtt_ms": rtt}).to_csv("hosts.csv", index=False)


@pytest.mark.slow
@pytest.mark.thorough
def test_the_sampler_is_compiled_once_and_the_cores_change_nothing(tmp_path):
    write_hosts(5, 40)
    logged = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
    environment = os.environ | logged | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    log = ""
    for cores in "21":
        command = [*COMMAND, "--cores", cores, "--out", f"{cores}.csv", "--json", f"{cores}.json"]
        log += subprocess.check_output(command, env=environment, text=True)
    compiled = re.findall(r"data saved to '(.*?)\.py\d+\.", log)
    assert compiled and len(compiled) == len(set(compiled))
    for kind in ("csv", "json"):
        assert (tmp_path / f"1.{kind}").read_text() == (tmp_path / f"2.{kind}").read_text()


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_among_the_workers_leaves_the_old_output(tmp_path):
    write_hosts(100, 100)
    (tmp_path / "out.csv").write_text("precious")
    with subprocess.Popen(
        [*COMMAND, "--cores", "2", "--out", "out.csv"],
        env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        seen = b""
        while not re.search(rb" [1-9]\d%", seen):
            seen += (more := process.stderr.read1())
            assert more, seen
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert b"interrupted" in process.communicate()[1]
    assert process.returncode == 130 and (tmp_path / "out.csv").read_text() == "precious"
