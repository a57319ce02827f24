"""Runs the benchmarks that are named, or all of them, and prints Markdown."""

import argparse
import logging
import warnings

import pymc as pm

from benchmarks import bases, convergence, efficiency, processes, reading, sweeps

BENCHMARKS = {
    "efficiency": efficiency.run,
    "convergence": convergence.short_series,
    "long": convergence.long_series,
    "sweeps": sweeps.run,
    "demo": processes.demo,
    "memory": processes.memory,
    "bases": bases.run,
    "reading": reading.run,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmarks: {', '.join(unknown)}")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    for name in names:
        print(f"\n## {name} (PyMC {pm.__version__})\n", flush=True)
        for index, row in enumerate(BENCHMARKS[name]()):
            print(
                "|",
                " | ".join(row),
                "|" + ("" if index else "\n" + "|---" * len(row) + "|"),
                flush=True,
            )
