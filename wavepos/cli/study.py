"""``wavepos study``."""

import argparse
import contextlib
from pathlib import Path

import wavepos as wp


def run(options: argparse.Namespace) -> None:
    """Run the study, or resume it."""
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
