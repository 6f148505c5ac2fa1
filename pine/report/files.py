"""Which writer a file's name asks for, and how a file is replaced in one step."""

import fcntl
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from fnmatch import fnmatchcase
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import BinaryIO, Literal

from ..errors import InputError
from .entry import Answered, Entry, Writer

# Imported on use: a run that writes JSON needs no Parquet.
WRITERS = {
    ".jsonl": "records.JsonLinesWriter",
    ".trace.json": "trace.TraceWriter",
    ".json": "records.JsonWriter",
    ".csv": "tables.CsvWriter",
    ".tsv": "tables.TsvWriter",
    ".parquet": "tables.ParquetWriter",
    ".html": "html.page.HtmlWriter",
    ".txt": "text.TextWriter",
}

_DRAFTS = ".pine-*.draft"
_SECONDS_IDLE_WITHOUT_LOCKS = 7 * 86_400

unfinished: set[Path] = set()
"""The drafts being written, for a process that has to end without unwinding."""


def save_answer(answer: Answered, path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    """Write an answer in the format that the end of `path` names, unless that harms one of `inputs`."""
    target = Path(path).expanduser()
    protect_inputs(target, inputs)
    kind = writer_class(ending_of(target, WRITERS))
    with replacing(target) as file, closing(kind(file, target.stem)) as writer:
        writer.add(Entry(1, answer.query, answer))
        writer.finish()


def protect_inputs(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, or where a later run would read the output as part of one.

    An input is a file, a folder or a glob.
    """
    real = Path(os.path.realpath(path))
    for source in inputs:
        source_real = Path(os.path.realpath(source))
        if not os.path.exists(source):
            spellings = product(
                (real, Path(os.path.abspath(path))), (source_real, Path(os.path.abspath(source)))
            )
            if any(_matches(output.parts, pattern.parts) for output, pattern in spellings):
                raise InputError(f"{path} would be read as part of the input {source}")
        elif source_real.is_relative_to(real) or (os.path.exists(path) and path.samefile(source)):
            raise InputError(f"writing {path} would overwrite the input {source_real}")
        elif real.is_relative_to(source_real):
            raise InputError(f"{path} lies inside the input {source}")


def _matches(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    """Return whether a glob takes in a path, or the folder that holds it."""
    if not pattern or not parts:
        return not pattern and len(parts) <= 1
    if pattern[0] == "**":
        return any(_matches(parts[skip:], pattern[1:]) for skip in range(len(parts) + 1))
    is_hidden = parts[0].startswith(".") and not pattern[0].startswith(".")
    is_same = parts[0] == pattern[0] or (fnmatchcase(parts[0], pattern[0]) and not is_hidden)
    return is_same and _matches(parts[1:], pattern[1:])


def ending_of(path: Path, endings: Iterable[str]) -> str:
    for ending in endings:
        if f".{path.name.lower()}".endswith(ending):
            return ending
    raise InputError(f"{path}: the name of an output must end in one of {', '.join(endings)}")


def writer_class(ending: str) -> type[Writer]:
    module, name = WRITERS[ending].rsplit(".", 1)
    kind: type[Writer] = getattr(import_module(f".{module}", __package__), name)
    return kind


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which is written as it is and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _written(path: Path, mode: Literal["wb", "xb"]) -> Iterator[BinaryIO]:
    """Open a file whose closing, on a full disk, does not fail again and hide the first error."""
    with open(path, mode) as file:
        try:
            yield file
        except BaseException:
            with suppress(OSError):
                file.close()
            raise


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove what killed runs left. A run holds a lock on its draft for as long as it lives."""
    for draft in set(folder.glob(_DRAFTS)) - unfinished:
        with suppress(OSError), open(draft, "r+b") as file:
            status = os.fstat(file.fileno())
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            except OSError:
                if time.time() - status.st_mtime < _SECONDS_IDLE_WITHOUT_LOCKS:
                    continue
            draft.unlink()


@contextmanager
def _locked_draft(draft: Path) -> Iterator[BinaryIO]:
    while True:
        with _written(draft, "xb") as file:
            with suppress(OSError):  # Some file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
            if draft.exists():  # Else another run took it for abandoned, in the moment before the lock.
                yield file
                return


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a draft that takes the place of `path` only if the block ends well."""
    if is_stream(path):
        with _written(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    remove_abandoned_drafts(target.parent)
    draft = target.with_name(f".pine-{secrets.token_hex(6)}.draft")
    unfinished.add(draft)
    try:
        with _locked_draft(draft) as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
        unfinished.discard(draft)
