"""Standard output, which holds results and nothing else."""

import os
import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..report.entry import Entry, Writer
from ..report.outline import Line
from ..report.text import WIDTH, answer_lines, heading, unstyled, whole_text

_IN_ASCII = str.maketrans(
    {
        "├": "|",
        "└": "`",
        "─": "-",
        "│": "|",
        "→": "->",
        "←": "<-",
        "“": '"',
        "”": '"',
        "↳": ">",
        "…": "...",
        "µ": "u",
    }
)


@contextmanager
def results_only() -> Iterator[BinaryIO]:
    """Give the real standard output, and send what plugins, libraries and workers print to standard error."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # It was closed, and the next file to be opened would take its place.
            os.open(os.devnull, os.O_RDWR)
    real = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)
    try:
        yield real
    finally:
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
        os.dup2(real.fileno(), 1)
        with suppress(OSError):  # Whatever failed to be written has been reported.
            real.close()


class Screen(Writer):
    """Writes readable text: in a terminal with colours, and with a per-vertex result cut short."""

    def __init__(self, file: BinaryIO, warned: Container[str] = ()) -> None:
        """`warned` holds the warnings that a query has just put on standard error."""
        super().__init__(file)
        self._in_sight = warned if os.path.sameopenfile(file.fileno(), 2) else ()

    def add(self, entry: Entry) -> None:
        if entry.answer is None:
            return
        hints = [hint for hint in entry.hints if hint not in self._in_sight]
        if self.file.isatty():
            width = os.get_terminal_size(self.file.fileno()).columns or WIDTH
            self.show([*answer_lines(entry.answer, heading(entry), hints, width), []])
        else:
            self._write(whole_text(entry, hints))

    def show(self, lines: list[Line]) -> None:
        if not self.file.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
            self._write([unstyled(iter(lines))])
            return
        from rich.style import Style

        pieces = ([Style.parse(style or "none").render(text) for text, style in line] for line in lines)
        self._write("".join(line) + "\n" for line in pieces)

    def _write(self, pieces: Iterable[str]) -> None:
        encoding = sys.__stdout__.encoding if sys.__stdout__ else "utf-8"
        for piece in pieces:
            text = piece if encoding.lower().startswith("utf") else piece.translate(_IN_ASCII)
            self.file.write(text.encode(encoding, "backslashreplace"))
        self.file.flush()
