"""``wavepos demo``."""

import argparse

import wavepos as wp
from wavepos.cli.outputs import check_outputs, write_plot


def run(options: argparse.Namespace) -> None:
    """Fit the Boston series."""
    check_outputs(None, options.plot)
    fit = wp.denoise(wp.datasets.boston_marathon(), random_seed=0)
    summary = fit.summary().drop(columns=["mcse_mean", "mcse_sd"])
    print(summary.to_string(float_format="{:.3f}".format), fit, sep="\n\n")
    write_plot(fit, options.plot)
    print(f"\nThe plot is in {options.plot}")
