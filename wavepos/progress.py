"""Progress bars, on standard error so that standard output holds only results."""

from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


def progress_bar(show: bool) -> Progress:
    """Return a bar, for use in a ``with`` block."""
    console = Console(stderr=True, quiet=not show)
    if console.is_jupyter and not find_spec("ipywidgets"):
        # A notebook without widgets can still redraw one line of text.
        console = Console(stderr=True, quiet=not show, force_jupyter=False, force_terminal=True)
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        disable=not show,
        redirect_stdout=False,
        refresh_per_second=4,
    )
