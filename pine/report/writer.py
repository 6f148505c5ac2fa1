"""What every kind of output has in common."""

from typing import BinaryIO

from .entry import Entry


class Writer:
    """Writes entries to a file that it neither opens nor closes."""

    def __init__(self, file: BinaryIO, title: str = "") -> None:
        self.file, self.title = file, title

    def add(self, entry: Entry) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Write what had to wait for the last entry."""

    def close(self) -> None:
        """Let go of scratch space, whether or not the output was finished."""
