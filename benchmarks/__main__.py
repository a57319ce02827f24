"""Runs the benchmarks that are named, or all of them, and prints Markdown."""

import argparse
import logging
import warnings

import pymc as pm

from benchmarks import (
    efficiency,
    errors,
    held_out,
    hosts,
    mixing,
    moves,
    noises,
    peers,
    reading,
    release,
    speed,
    sums,
    sweeps,
    terms,
)

BENCHMARKS = {
    "positions": noises.by_positions,
    "traps": noises.traps,
    "changes": noises.changes,
    "frontiers": peers.frontiers,
    "spectra": peers.spectra,
    "counts": peers.counts,
    "pings": peers.pings,
    "edges": peers.edges,
    "errors": errors.run,
    "times": speed.times,
    "upgrade": release.upgrade,
    "bands": release.bands,
    "seeds": release.seeds,
    "mixing": mixing.effective_draws,
    "converging": mixing.converging,
    "publishing": mixing.publishing,
    "moves": moves.run,
    "demo": release.demo,
    "lengths": release.lengths,
    "sums": sums.accuracy,
    "costs": sums.costs,
    "held_out": held_out.run,
    "terms": terms.accuracy,
    "needless": terms.needless,
    "comparisons": terms.comparisons,
    "large": terms.large,
    "solar": terms.solar,
    "efficiency": efficiency.run,
    "sweeps": sweeps.run,
    "reading": reading.run,
    "hosts": hosts.run,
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
