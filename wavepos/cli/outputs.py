"""What the commands say and write."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wavepos.support.atomic import replacing

PATIENCE = 1.5


def say(message: str) -> None:
    """Write one line to standard error."""
    print("wavepos:", " ".join(message.split()), file=sys.stderr)


@contextlib.contextmanager
def saying_if_slow(message: str) -> Iterator[None]:
    """Say `message` if the block is still running after `PATIENCE` seconds."""
    timer = threading.Timer(PATIENCE, say, [message])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def announce_fit(points: int) -> None:
    """Fill the silence in which PyMC loads."""
    say(f"Fitting {points:,} points. The first fit on a machine also compiles the sampler.")


def check_outputs(source: str | None, plot: str | None, *others: str | None) -> None:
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


def write_plot(fit: Any, path: str, changes: bool = False) -> None:
    """Draw the fit into a file."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), dpi=130, layout="constrained")
    fit.plot(figure.subplots(), changes=changes)
    with replacing(path) as scratch:
        figure.savefig(scratch)
