"""Progress bars, on standard error so that standard output holds only results."""

from importlib.util import find_spec
from typing import Any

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


class Stages:
    """One line of a bar, which goes through the stages of a job. With no bar it shows nothing.

    It pulses until the first work is counted, since compiling would hold it at 0% for a minute.
    """

    def __init__(self, bar: Progress | None = None) -> None:
        self._bar, self.suffix = bar, ""
        self._task = None if bar is None else bar.add_task("Starting", total=None)
        self._stage: dict[str, Any] = {}
        self._moving = False

    def begin(self, stage: str, work: int = 0) -> None:
        """Name the stage, and start the bar again if it has `work` to count."""
        self._stage |= {"description": stage + self.suffix} | ({"total": work} if work else {})
        if self._moving:
            self._update(**self._stage, completed=0 if work else None)

    def advance(self, work: int) -> None:
        """Count work that is done."""
        self._moving = True
        self._update(**self._stage, advance=work)

    def finish(self) -> None:
        """Say that the job is done."""
        self._update(description="Done", total=1, completed=1)

    def _update(self, **changes: Any) -> None:
        if self._bar is not None and self._task is not None:
            self._bar.update(self._task, **changes)
