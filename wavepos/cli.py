"""The ``wavepos`` command. Nothing heavy is imported until a subcommand runs."""

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import wavepos as wp
from wavepos.atomic import replacing

NOISES = {
    "exponential": "ExponentialNoise",
    "lognormal": "LognormalNoise",
    "lomax": "LomaxNoise",
    "gamma": "GammaNoise",
    "halfnormal": "HalfNormalNoise",
}
PRIORS = {"logistic": "LogisticPrior", "beta": "BetaPrior"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            options.run(options)
        except BrokenPipeError:  # the reader, such as head, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (ValueError, TypeError, OSError) as error:
            _say(f"error: {error}")
            return 1
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return 0


def _say(message: str) -> None:
    print("wavepos:", " ".join(message.split()), file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say(f"error: {message}. See '{self.prog} --help'.")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="wavepos", description="Find the signal under one-sided noise.")
    parser.add_argument("--version", action="version", version=wp.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, text: str) -> Any:
        # An abbreviation that works today could become ambiguous in a later release.
        subparser = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        subparser.set_defaults(run=run)
        return subparser.add_argument

    add = command("demo", _demo, "Fit the Boston Marathon's winning times, 1953 to 2016.")
    add("--plot", default="boston.png", metavar="FILE", help="default: %(default)s")

    add = command("denoise", _denoise, "Fit one column of a table, and write the result as CSV.")
    add("file", metavar="FILE", help="a text table or an xlsx file; - for standard input")
    add("--y", metavar="COLUMN", help="the observations, by name or number")
    add("--x", metavar="COLUMN", help="their positions: numbers or dates")
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; may be repeated",
    )
    add(
        "--missing",
        action="append",
        default=[],
        metavar="VALUE",
        help="a code for no observation; may be repeated",
    )
    add(
        "--noise",
        type=str.lower,
        choices=NOISES,
        default="exponential",
        help="default: %(default)s",
    )
    add("--prior", type=str.lower, choices=PRIORS, default="logistic", help="default: %(default)s")
    add("--wavelet", help="such as haar, db2 or sym8; default: chosen from the data")
    add(
        "--side",
        choices=("lower", "upper"),
        default="lower",
        help="the signal's side of the data; default: %(default)s",
    )
    add("--shifts", type=int, default=1, help="pool this many shifted bases; default: 1")
    add("--max-sweeps", type=int, metavar="N", help="each chain's budget for converging")
    add("--seed", type=_seed, help="makes the result repeatable")
    add("--out", metavar="FILE", help="write the CSV here and not to standard output")
    add("--plot", metavar="FILE", help="draw the fit, as .png, .svg or .pdf")
    add("--save", metavar="FILE", help="save the whole fit as netCDF")

    add = command("study", _study, "Run the simulation study, or resume it.")
    add("--out", default="study", metavar="FOLDER", help="default: %(default)s")
    add("--preset", choices=("full", "quick"), default="full", help="default: %(default)s")
    add("--sizes", type=int, nargs="+", metavar="N", help="series lengths, powers of two")
    add("--replicates", type=int, help="series in each cell")
    add("--methods", nargs="+", metavar="NAME", help="default: all")
    add("--seed", type=_seed, default=0, help="default: 0")
    add("--workers", type=int, help="processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    return parser


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"write {text!r} as COLUMN=VALUE")
    return column, value


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def _demo(options: argparse.Namespace) -> None:
    _check_outputs(None, options.plot)
    fit = wp.denoise(wp.datasets.boston_marathon(), random_seed=0)
    summary = fit.summary().drop(columns=["mcse_mean", "mcse_sd"])
    print(summary.to_string(float_format="{:.3f}".format), fit, sep="\n\n")
    _write_plot(fit, options.plot)
    print(f"\nThe plot is in {options.plot}")


def _denoise(options: argparse.Namespace) -> None:
    from wavepos.tables import read_series, write_table

    _check_outputs(options.file, options.plot, options.out, options.save)
    series, notes = read_series(
        options.file, y=options.y, x=options.x, where=options.where, missing=options.missing
    )
    fit = wp.denoise(
        series,
        noise=getattr(wp, NOISES[options.noise])(),
        prior=getattr(wp, PRIORS[options.prior])(),
        side=options.side,
        shifts=options.shifts,
        max_sweeps=options.max_sweeps,
        random_seed=options.seed,
        wavelet=options.wavelet,
    )
    for note in notes:
        _say(f"note: {note}")
    if options.save:
        fit.save(options.save)
    if options.plot:
        _write_plot(fit, options.plot)
    table = fit.to_frame().reset_index(names="position")
    results = list(table.columns[2:])
    # A column of the user's that is called "mean" must not shadow ours.
    given = [str(series.index.name or "position"), str(series.name or "y")]
    table.columns = [f"input_{name}" if name in results else name for name in given] + results
    write_table(table, options.out)


def _study(options: argparse.Namespace) -> None:
    import joblib

    with contextlib.ExitStack() as stack:
        if options.scheduler:
            try:
                from distributed import Client
            except ImportError:
                raise ValueError("--scheduler needs Dask. Install the extra named dask.") from None
            stack.enter_context(Client(options.scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        wp.study.run(
            options.out,
            preset=options.preset,
            sizes=options.sizes,
            replicates=options.replicates,
            methods=options.methods,
            random_seed=options.seed,
            workers=options.workers,
        )
    print(f"The tables are in {Path(options.out) / 'tables.md'}")


def _check_outputs(source: str | None, plot: str | None, *others: str | None) -> None:
    """Refuse now what would otherwise fail, or do harm, after the fit."""
    if plot and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise ValueError(f"Cannot draw {plot}. End its name in .png, .svg, .pdf or .jpg.")
    taken = [Path(source).resolve()] if source else []
    for name in filter(None, (plot, *others)):
        path = Path(name).resolve()
        if path in taken:
            raise ValueError(f"{name} is the input or another output. Choose another name.")
        if path.is_dir() or not (Path(name).exists() or os.access(path.parent, os.W_OK)):
            raise ValueError(
                f"Cannot write {name}. Name a file in a folder that exists and is writable."
            )
        taken.append(path)


def _write_plot(fit: Any, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), dpi=130, layout="constrained")
    fit.plot(figure.subplots())
    with replacing(path) as scratch:
        figure.savefig(scratch)
