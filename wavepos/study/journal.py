"""The append-only record that lets a study resume after it is killed.

It is a file of JSON lines: the settings, then one line a series. A line counts once its newline
is written, so a series is there whole or not at all.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

JOURNAL = "journal.jsonl"


class Journal:
    """The finished series of the study in `folder`, which must have the same `settings`."""

    def __init__(self, folder: Path, settings: dict[str, object]) -> None:
        self.path = folder / JOURNAL
        content = self.path.read_bytes() if self.path.exists() else b""
        *lines, torn = content.split(b"\n")
        entries = [self._parse(line, number) for number, line in enumerate(lines, start=1)]
        if entries:
            self._compare(entries[0], settings)
        if torn:
            os.truncate(self.path, len(content) - len(torn))
        if not entries:
            self._write(settings)
        self.records = entries[1:]

    def append(self, record: dict[str, Any]) -> None:
        """Put a record on the disk before returning."""
        self._write(record)
        self.records.append(record)

    def _write(self, entry: dict[str, Any]) -> None:
        with self.path.open("ab") as file:
            file.write(json.dumps(entry).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _parse(self, line: bytes, number: int) -> dict[str, Any]:
        try:
            return json.loads(line)
        except ValueError:
            raise ValueError(
                f"Line {number} of {self.path} is damaged. Delete that line, or use another folder."
            ) from None

    def _compare(self, saved: dict[str, object], settings: dict[str, object]) -> None:
        if saved.get("version") != settings.get("version"):
            raise ValueError(
                f"{self.path.parent} holds a study by wavepos {saved.get('version', '0.1.0')}, and "
                f"this is {settings.get('version')}. Their results would be mixed. Finish it with "
                "that version, or use another folder."
            )
        differences = [
            f"{name} was {saved.get(name)} and is now {value}"
            for name, value in settings.items()
            if saved.get(name) != value
        ]
        if differences:
            raise ValueError(
                f"{self.path.parent} holds a study with other settings: {'; '.join(differences)}. "
                "Repeat its settings to resume it, or use another folder."
            )


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`. The system frees the lock if this process is killed."""
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise BlockingIOError(
            f"Another study is running in {folder}. Wait for it, or use another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()
