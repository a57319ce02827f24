"""Progress bars, on standard error so that standard output holds only results."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


def progress_bar(show: bool) -> Progress:
    """Return a bar, for use in a ``with`` block."""
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        disable=not show,
        redirect_stdout=False,
    )
