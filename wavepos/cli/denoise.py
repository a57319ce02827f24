"""``wavepos denoise``."""

import argparse
import sys
from typing import TYPE_CHECKING

import wavepos as wp
from wavepos.cli.outputs import announce_fit, check_outputs, say, saying_if_slow, write_plot
from wavepos.cli.spelling import as_flags

if TYPE_CHECKING:
    from wavepos.tables import Reading

NOISES = {
    "edge": "FlexibleNoise",
    "flexible": "FlexibleNoise",
    "exponential": "ExponentialNoise",
    "lognormal": "LognormalNoise",
    "lomax": "LomaxNoise",
    "gamma": "GammaNoise",
    "halfnormal": "HalfNormalNoise",
}
PRIORS = {"logistic": "LogisticPrior", "beta": "BetaPrior"}


def run(options: argparse.Namespace) -> None:
    """Fit one column of a table."""
    check_outputs(options.file, options.plot, options.out, options.save, options.changes)
    reading = read(options)
    for note in reading.notes:
        say(f"note: {as_flags(note, vars(options))}")
    announce_fit(len(reading.series))
    edge = {"edge": True} if options.noise == "edge" else {}
    fit = wp.denoise(
        reading.series,
        noise=options.noise and getattr(wp, NOISES[options.noise])(**edge),
        prior=getattr(wp, PRIORS[options.prior])(),
        side=options.side,
        resolution=options.resolution,
        monotone=options.monotone,
        shifts=options.shifts,
        max_sweeps=options.max_sweeps,
        random_seed=options.seed,
        wavelet=options.wavelet,
    )
    if fit.noise_check.findings:
        say(as_flags(fit.noise_check.findings, vars(options)))
    if options.changes:
        write_changes(fit, reading, options.changes)
    if options.save:
        fit.save(options.save)
    if options.plot:
        write_plot(fit, options.plot, changes=bool(options.changes))
    write_result(fit, reading, options.out)


def read(options: argparse.Namespace) -> "Reading":
    """Read the series, and refuse what can be refused before anything is said about it."""
    piped = options.file == "-"
    if piped and sys.stdin.isatty():
        say("Type or paste the table, and end it with Ctrl-D (Ctrl-Z on Windows).")
    with saying_if_slow("Reading standard input until it ends." if piped else "Reading the file."):
        from wavepos.series.values import read_values
        from wavepos.tables import Request, read_file

        request = Request(
            y=options.y,
            x=options.x,
            where=tuple(options.where),
            missing=tuple(options.missing),
            decimal=options.decimal,
            date_order=options.date_order,
            sheet=options.sheet,
        )
        reading = read_file(options.file, request)
        read_values(reading.series)
        if options.wavelet is not None:
            from wavepos.wavelets.basis import orthonormal_wavelet

            orthonormal_wavelet(options.wavelet)
    return reading


def write_result(fit: "wp.Fit", reading: "Reading", path: str | None) -> None:
    """Write a row for each row that was read."""
    from wavepos.tables import write_table

    series = reading.series
    table = fit.to_frame().set_axis(reading.positions()).reset_index(names="position")
    results = list(table.columns[2:])
    # A column of the user's that is called "mean" must not shadow ours.
    given = [str(series.index.name or "position"), str(series.name or "y")]
    table.columns = [f"input_{name}" if name in results else name for name in given] + results
    write_table(table, path)


def write_changes(fit: "wp.Fit", reading: "Reading", path: str) -> None:
    """Write a row for each step, at positions written as the file has them."""
    from wavepos.tables import write_table

    table, order = fit.changes(), fit.x.argsort()
    for name in ("x", "x_lower", "x_upper"):
        after = fit.x[order].searchsorted(table[name]).clip(max=order.size - 1)
        table[name] = reading.positions()[order[after]]
    write_table(table, path)
