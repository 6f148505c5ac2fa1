"""Which writer a file's name asks for, and how a file is replaced in one step."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib import import_module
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

unfinished: set[Path] = set()
"""The drafts being written, for a process that has to end without unwinding."""


def save_answer(answer: Answered, path: str | os.PathLike[str]) -> None:
    """Write an answer in the format that the end of `path` names."""
    target = Path(path).expanduser()
    kind = writer_class(ending_of(target, WRITERS))
    with replacing(target) as file, closing(kind(file, target.stem)) as writer:
        writer.add(Entry(1, answer.query, answer))
        writer.finish()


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


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a draft that takes the place of `path` only if the block ends well."""
    if is_stream(path):
        with _written(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".pine-{secrets.token_hex(6)}.draft")
    unfinished.add(draft)
    try:
        with _written(draft, "xb") as file:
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
