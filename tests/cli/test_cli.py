import io
import os
import re
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pytest

import wavepos as wp
from wavepos.cli import main

QUICK = ["--seed", "1", "--max-sweeps", "0"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr("wavepos.cli.outputs.PATIENCE", 600)
    monkeypatch.chdir(tmp_path)
    rtt = 20 + np.random.default_rng(0).exponential(size=32)
    rtt[[6, 20]] = -3
    frame = pd.DataFrame({"Hour": np.arange(32) // 2, "Host": ["a", "b"] * 16, "=RTT": rtt})
    frame.to_csv("pings.csv", sep=";", decimal=",", index=False)
    return frame


def test_denoise_writes_the_fit_that_it_saves(table, capsys):
    choice = ["--y", "=rtt", "--x", "hour", "--where", "host=a", "--missing", "-3"]
    model = ["--noise", "lomax", "--prior", "beta", "--wavelet", "db2", "--shifts", "2"]
    assert (
        main(["denoise", "pings.csv", *choice, *model, *QUICK, "--plot", "p.png", "--save", "f.nc"])
        == 0
    )
    written = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(written) == ["Hour", "'=RTT", "mean", "lower", "upper", "r_hat"]
    np.testing.assert_allclose(written["'=RTT"], table["=RTT"][::2].replace(-3, np.nan))
    saved = wp.load("f.nc")
    np.testing.assert_allclose(written.iloc[:, 1:], saved.to_frame())
    assert all(each in repr(saved) for each in ("LomaxNoise", "BetaPrior", "db2", "shifts=2"))
    with open("p.png", "rb") as picture:  # noqa: PTH123
        assert picture.read(4) == b"\x89PNG"


def test_denoise_writes_what_the_function_returns(table, capsys):
    choice = ["--y", "3", "--x", "hour", "--where", "host=b"]
    shape = ["--side", "upper", "--monotone", "increasing"]
    assert main(["denoise", "pings.csv", *choice, *shape, *QUICK]) == 0
    written = pd.read_csv(io.StringIO(capsys.readouterr().out))
    y = wp.read_series("pings.csv", y=3, x="hour", where={"host": "b"})
    with warnings.catch_warnings(action="ignore"):
        alone = wp.denoise(y, side="upper", monotone="increasing", random_seed=1, max_sweeps=0)
    np.testing.assert_allclose(written["mean"], alone.mean)


def test_warnings_go_to_standard_error(table, capsys, tmp_path):
    assert (
        main(["denoise", "pings.csv", "--y", "3", "--where", "host=a", "--out", "o.csv", *QUICK])
        == 0
    )
    printed = capsys.readouterr()
    assert not printed.out and "wavepos: warning: 2 of the points (-3)" in printed.err
    assert len(pd.read_csv(tmp_path / "o.csv")) == 16


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv"),
        (["pings.csv", "--y", "speed"], "speed"),
        (["pings.csv"], "Give --by Host to fit each, --groups Host to"),
        (["pings.csv", "--where", "host=a", "--x", "host"], "Give --y from"),
        (["pings.csv", "--y", "3", "--by", "host", "--decimal", "."], "with --decimal '.'"),
        (["pings.csv", "--y", "3", "--sheet", "2"], "Leave out --sheet."),
        (["pings.csv", "--y", "3", "--by", "host", "--wavelet", "nope"], "Unknown wavelet"),
        (["pings.csv", "--y", "3", "--where", "hour=1"], "only 2 points"),
        (["pings.csv", "--y", "3", "--plot", "no/such.png"], "Cannot write"),
        (["pings.csv", "--y", "3", "--plot", "plot.doc"], "Cannot draw"),
        (["pings.csv", "--y", "3", "--save", "pings.csv"], "is the input"),
        (["pings.csv", "--where", "host"], "COLUMN=VALUE"),
        (["pings.csv", "--cores", "0"], "1 or more"),
        (["pings.csv", "--noise", "normal"], "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_harms_nothing(table, capsys, tmp_path, arguments, cause):
    (tmp_path / "out.csv").write_text("precious")
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(["denoise", *arguments, "--out", "out.csv"]))
    [line] = capsys.readouterr().err.splitlines()
    assert stopped.value.code != 0 and cause in line
    assert (tmp_path / "out.csv").read_text() == "precious"


def test_the_command_talks_before_it_fits(table, capsys, monkeypatch):
    def stop(*_, **__):
        warnings.warn("ArviZ will change", FutureWarning, stacklevel=1)
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        warnings.warn("Pass max_sweeps=8_000.", wp.ConvergenceWarning, stacklevel=1)
        raise KeyboardInterrupt

    monkeypatch.setattr(wp, "denoise", stop)
    assert main(["denoise", "pings.csv", "--y", "3", "--where", "host=a"]) == 130
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("wavepos: note: Read 16 rows, with '=RTT' as y, from -3 to")
    assert lines[-4].startswith("wavepos: Fitting 16 points")
    assert lines[-3:-1] == [
        "wavepos: RuntimeWarning from a library: overflow",
        "wavepos: warning: Pass --max-sweeps 8000.",
    ]


def test_a_slow_pipe_is_announced_while_it_is_open(monkeypatch):
    said = threading.Event()

    class Pipe(io.BytesIO):
        def read(self, size=-1):
            assert said.wait(60)
            return b""

    monkeypatch.setattr("wavepos.cli.outputs.PATIENCE", 0)
    monkeypatch.setattr("wavepos.cli.outputs.say", lambda _: said.set())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(Pipe()))
    assert main(["denoise", "-"]) == 1


@pytest.mark.parametrize(
    ("positions", "options"),
    [
        ([f"{(23 + i // 4) % 24:02}:{i % 4 * 15:02}:00" for i in range(12)], []),
        pytest.param(
            [f"{i:02}/02/2024" for i in range(1, 13)],
            ["--date-order", "dmy"],
            marks=pytest.mark.slow,
        ),
        pytest.param([f"{-i / 2:.2f}" for i in range(1, 13)], [], marks=pytest.mark.slow),
    ],
)
def test_positions_are_written_back_as_they_came(tmp_path, monkeypatch, capsys, positions, options):
    monkeypatch.chdir(tmp_path)
    y = 20 + np.random.default_rng(0).exponential(size=12)
    pd.DataFrame({"x": positions, "y": y}).to_csv("in.csv", index=False)
    assert main(["denoise", "in.csv", *options, *QUICK, "--plot", "p.png", "--save", "f.nc"]) == 0
    printed = capsys.readouterr()
    written = pd.read_csv(io.StringIO(printed.out), dtype={"x": str})
    assert list(written["x"]) == positions
    x = wp.load("f.nc").x
    assert not x.equals(pd.RangeIndex(12)) and np.unique(np.diff(x)).size == 1
    np.testing.assert_allclose(written["y"], y)
    np.testing.assert_allclose(written["mean"], wp.load("f.nc").mean)


def test_the_demo(tmp_path, capsys):
    assert main(["demo", "--plot", str(tmp_path / "boston.png")]) == 0
    printed = capsys.readouterr()
    assert "2016  2:12:45" in printed.out and "converged    yes" in printed.out
    assert len(printed.out.splitlines()) < 25
    assert "warning" not in printed.err and (tmp_path / "boston.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.thorough
def test_the_study_runs_every_method(tmp_path, monkeypatch):
    for module in ("plan", "tables"):
        monkeypatch.setattr(f"wavepos.study.{module}.SIGNALS", ["heavisine"])
    monkeypatch.setattr("wavepos.study.runner.draw_figures", lambda *given: ())  # of four panels
    options = "--preset quick --sizes 32 --replicates 1 --workers 1"
    assert main(["study", "--out", str(tmp_path), *options.split()]) == 0
    results = pd.read_csv(tmp_path / "results.csv")
    assert results["error"].isna().all()
    mse = results.groupby("method")["mse"].mean()
    assert mse["learned_8_shifts"] < mse["minus_noise_mean"] < mse["universal"]


def test_help_does_not_import_pymc():
    command = [sys.executable, "-X", "importtime", "-m", "wavepos", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "denoise" in done.stdout and "wavepos.cli" in done.stderr and "pymc" not in done.stderr


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_stops_a_long_fit(tmp_path):
    y = 50 + np.random.default_rng(0).exponential(size=30_000)
    np.savetxt(tmp_path / "long.txt", y)
    command = [sys.executable, "-m", "wavepos", "denoise", "long.txt", "--out", "out.csv"]
    environment = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=environment,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        seen = b""
        # Any figure from 1 to 99%, since the bar can skip several between redraws.
        while not re.search(rb" [1-9]\d?%", seen):
            seen += (more := process.stderr.read1())
            assert more, seen
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate()[1]
    assert process.returncode == 130 and not (tmp_path / "out.csv").exists()


@pytest.mark.slow
@pytest.mark.thorough
def test_a_fit_works_quietly_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import wavepos as wp, wavepos.kernels.compiling.jit as jit;"
        "assert jit.cache_folder() is None;"
        "options = dict(noise=wp.ExponentialNoise(), shifts=1, random_seed=0, progressbar=False);"
        "assert wp.denoise([3, 1, 4, 1, 5, 9, 2, 6], **options).converged"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "cach" not in done.stderr and "wavepos" not in done.stderr, (
        done.stderr
    )
