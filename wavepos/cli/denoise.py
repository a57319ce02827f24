"""``wavepos denoise``."""

import argparse

import wavepos as wp
from wavepos.cli.outputs import check_outputs, say, write_plot

NOISES = {
    "exponential": "ExponentialNoise",
    "lognormal": "LognormalNoise",
    "lomax": "LomaxNoise",
    "gamma": "GammaNoise",
    "halfnormal": "HalfNormalNoise",
}
PRIORS = {"logistic": "LogisticPrior", "beta": "BetaPrior"}


def run(options: argparse.Namespace) -> None:
    """Fit one column of a table."""
    from wavepos.tables import read_series, write_table

    check_outputs(options.file, options.plot, options.out, options.save)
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
        say(f"note: {note}")
    if options.save:
        fit.save(options.save)
    if options.plot:
        write_plot(fit, options.plot)
    table = fit.to_frame().reset_index(names="position")
    results = list(table.columns[2:])
    # A column of the user's that is called "mean" must not shadow ours.
    given = [str(series.index.name or "position"), str(series.name or "y")]
    table.columns = [f"input_{name}" if name in results else name for name in given] + results
    write_table(table, options.out)
