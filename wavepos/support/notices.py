"""The package's warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SILENT = ContextVar("silent", default=False)


class WaveposWarning(UserWarning):
    """Something about the data or the fit that the user should know."""


class ConvergenceWarning(WaveposWarning):
    """The chains do not agree yet, so the result may not be the posterior."""


def warn(message: str, category: type[WaveposWarning], stacklevel: int) -> None:
    """Give a warning, unless this thread is inside `silenced`."""
    if not _SILENT.get():
        warnings.warn(message, category, stacklevel=stacklevel + 1)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back this thread's warnings. ``catch_warnings`` would change every thread's filters."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
