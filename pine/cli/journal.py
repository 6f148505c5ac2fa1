"""A .jsonl output as the record of a batch, from which ``--resume`` continues."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from ..report.entry import Entry
from ..report.files import replacing
from ..report.records import JsonLinesWriter
from ..report.values import plain_query, to_json

_VERSION = 1
_BLOCK = 1 << 16


class Journal:
    """The lines of a .jsonl file, and a hidden file beside it that says which batch they belong to.

    Attributes
    ----------
    done
        How many queries have their line already.
    failed
        The places, from 0, of those among them that failed.
    """

    def __init__(self, path: Path, batch: Mapping[str, Any]) -> None:
        self._path = path
        self._label = path.with_name(f".{path.name}.resume")
        self._batch = {part: _digest(value) for part, value in batch.items()}
        self._kept = 0
        self.done = 0
        self.failed: list[int] = []
        with suppress(OSError), open(path, "rb") as file:
            self._lock(file)

    def resume(self, queries: Sequence[Mapping[str, Any]], earlier_graphs: Sequence[str]) -> None:
        """Count the whole lines that are there, and refuse those of another batch. Nothing is written.

        `earlier_graphs` are the fingerprints by which earlier releases knew this batch's graph.
        """
        try:
            if not self._path.exists() or self._path.stat().st_size == 0:
                return
            self._check_label(earlier_graphs)
            with open(self._path, "rb") as file:
                for line in file:
                    if line.endswith(b"\n"):
                        self._count(line, queries)
        except OSError as error:
            raise self._refusal(error.strerror or str(error)) from None

    def replace_lines(self, places: Sequence[int], entries: Iterator[Entry]) -> None:
        """Put these entries in place of the lines at `places`. Those done before an interruption are kept."""
        wanted, stop = set(places), None
        with open(self._path, "rb") as old:
            self._lock(old)
            with replacing(self._path) as new:
                for place, line in zip(range(self.done), old, strict=False):
                    entry = None
                    if place in wanted and stop is None:
                        try:
                            entry = next(entries)
                        except KeyboardInterrupt as interrupt:
                            stop = interrupt
                    if entry:
                        JsonLinesWriter(new).add(entry)
                    else:
                        new.write(line)
                self._kept = new.tell()
        if stop:
            raise stop

    @contextmanager
    def appending(self) -> Iterator[BinaryIO]:
        """Open the file after the lines that are kept. However the block ends, it holds whole lines."""
        self._path.parent.mkdir(exist_ok=True)
        with open(self._path, "a+b", buffering=0) as guard:
            self._lock(guard)
            guard.truncate(self._kept)
            # The lines go first, so that a kill in between can't leave old lines under a new label.
            if not self._kept:
                with suppress(PermissionError), replacing(self._label) as label:
                    label.write(json.dumps({"version": _VERSION, **self._batch}).encode())
            file = open(os.dup(guard.fileno()), "ab")  # noqa: SIM115
            try:
                yield file
            finally:
                with suppress(OSError):  # Each line was flushed, so a failure has been reported.
                    file.close()
                with suppress(OSError):
                    _drop_torn_line(guard)

    def _lock(self, file: BinaryIO) -> None:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"output: another run is writing {self._path}") from None
        except OSError:  # Some network file systems have no locks.
            pass

    def _check_label(self, earlier_graphs: Sequence[str]) -> None:
        try:
            label = json.loads(self._label.read_bytes())
            version = label["version"]
        except (OSError, ValueError, KeyError, TypeError):
            raise self._refusal(
                f"{self._label.name}, which says what wrote it, is missing or damaged"
            ) from None
        if version != _VERSION:
            raise self._refusal("a newer release of PINE wrote it")
        label.setdefault("code", self._batch["code"])  # The first release did not note it.
        if label.get("graph") in map(_digest, earlier_graphs):
            label["graph"] = self._batch["graph"]
        changed = [part for part, digest in self._batch.items() if label.get(part) != digest]
        if changed:
            what = (
                "graph"
                if "graph" in changed
                else "algorithm's code"
                if changed == ["code"]
                else f"config ({', '.join(part for part in changed if part != 'code')})"
            )
            raise self._refusal(f"the {what} has changed since it was written")

    def _count(self, line: bytes, queries: Sequence[Mapping[str, Any]]) -> None:
        # A line may hold millions of values, so only its two ends are read.
        expected = to_json(plain_query(queries[self.done])) if self.done < len(queries) else None
        start = f'{{"query": {expected}, '.encode()
        if (
            expected is None
            or not line.startswith(start)
            or not line.rstrip().endswith(b"}}")
            or b"\0" in line
        ):
            raise self._refusal(f"line {self.done + 1} is not that of query {self.done + 1}")
        if line.startswith(b'"error"', len(start)):
            self.failed.append(self.done)
        self.done += 1
        self._kept += len(line)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"can't resume {self._path}: {reason}. Run without --resume to start again")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _drop_torn_line(file: BinaryIO) -> None:
    end = size = file.seek(0, os.SEEK_END)
    while end:
        start = max(end - _BLOCK, 0)
        file.seek(start)
        found = file.read(end - start).rfind(b"\n")
        end = start + found + 1
        if found >= 0:
            break
    if end < size:
        file.truncate(end)
