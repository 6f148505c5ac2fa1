"""Where results go: checked before any work starts, and opened only once the workers are ready."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..errors import InputError, RunError
from ..report.entry import Entry, Writer
from ..report.files import (
    ending_of,
    is_stream,
    protect_inputs,
    remove_abandoned_drafts,
    replacing,
    writer_class,
)
from ..report.records import JsonLinesWriter
from .console import Console
from .journal import Journal
from .screen import Screen

_STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


class Output(NamedTuple):
    path: Path | None
    """None for standard output."""
    ending: str

    def __str__(self) -> str:
        return str(self.path or "standard output")


SCREEN = Output(None, ".txt")
JSON_ON_SCREEN = Output(None, ".jsonl")


def check_outputs(
    names: Iterable[str], endings: Iterable[str], inputs: list[Path], as_json: bool
) -> list[Output]:
    outputs: dict[object, Output] = {}
    for name in names:
        path = Path(name)
        if name == "-" or name in _STANDARD_OUTPUT:
            output = SCREEN if name == "-" else JSON_ON_SCREEN
        elif is_stream(path) and not path.suffix:
            output = Output(path, ".jsonl")
        else:
            check_place("output", path, inputs)
            if path.is_dir():
                raise InputError(f"output: {path} is a folder. Name a file")
            output = Output(path, ending_of(path, endings))
        if outputs.setdefault(output.path and os.path.realpath(path), output) is not output:
            raise InputError(f"output: {output} is named twice")
    if as_json:
        outputs[None] = JSON_ON_SCREEN
    return list(outputs.values()) or [SCREEN]


def check_place(key: str, path: Path, inputs: list[Path]) -> None:
    """Refuse a path that can't be written, or where writing would harm an input."""
    if "\0" in str(path):
        raise InputError(f"{key}: {str(path)!r} is no path")
    try:
        protect_inputs(path, inputs)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    real = Path(os.path.realpath(path))
    # One missing folder is made, such as results/. More are likelier a slip.
    folder = real.parent if os.path.lexists(real.parent) else real.parent.parent
    if not os.path.isdir(folder):
        raise InputError(f"{key}: {path} cannot be written, as there is no folder {folder}")
    if not os.access(real if os.path.exists(real) else folder, os.W_OK):
        raise InputError(f"{key}: {path} cannot be written: permission denied")


@contextmanager
def writing(output: Output) -> Iterator[None]:
    """Turn a failure to write, such as a full disk, into a message. A closed pipe needs none."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"{output} could not be written: {error.strerror or error}") from None


@contextmanager
def opened(output: Output, screen: BinaryIO) -> Iterator[BinaryIO]:
    """Open an output that replaces the old one only when the block ends well."""
    with ExitStack() as stack:
        if output.path is None:
            yield screen
        else:
            with writing(output):
                output.path.parent.mkdir(exist_ok=True)
                file = stack.enter_context(replacing(output.path))
            yield file
        with writing(output):
            screen.flush()
            stack.close()


class Outputs:
    """The open outputs of a batch."""

    def __init__(self, stack: ExitStack, screen: BinaryIO, title: str, console: Console) -> None:
        self._stack, self._screen, self._title, self._console = stack, screen, title, console
        self._writers: list[tuple[Output, Writer]] = []

    def open(self, output: Output, journal: Journal | None) -> None:
        if journal is not None and output.path:
            remove_abandoned_drafts(output.path.parent)
            with writing(output):
                writer: Writer = JsonLinesWriter(self._stack.enter_context(journal.appending()))
        else:
            file = self._stack.enter_context(opened(output, self._screen))
            with writing(output):
                if output == SCREEN:
                    writer = Screen(file, self._console.warned)
                else:
                    writer = self._stack.enter_context(
                        closing(writer_class(output.ending)(file, self._title))
                    )
        self._writers.append((output, writer))

    def add(self, entry: Entry) -> None:
        """Write an entry everywhere, and keep progress off a terminal that it goes to."""
        for output, writer in self._writers:
            with writing(output), self._console.cleared() if writer.file.isatty() else nullcontext():
                writer.add(entry)
        self._console.warned.clear()

    def finish(self) -> None:
        for output, writer in self._writers:
            with writing(output):
                writer.finish()


def remove_old_parts(folder: Path, keeps_own: bool) -> None:
    """Remove an earlier batch's parts, which would pass for this one's. One query replaces its own."""
    from ..runtime.parquet_parts import remove_parts

    with writing(Output(folder, "")):
        for earlier in folder.glob("query-*"):
            if re.fullmatch(r"query-\d+", earlier.name) and earlier.is_dir():
                remove_parts(earlier, 0)
                with suppress(OSError):  # It holds files of the user's.
                    earlier.rmdir()
        if folder.is_dir() and not keeps_own:
            remove_parts(folder, 0)
