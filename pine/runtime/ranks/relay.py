"""Carries the ranks' reply, and what they print, warn of and report: once rather than once a worker."""

import contextlib
import io
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ... import progress
from ...errors import InputError, RunError

Notice = tuple[Any, ...]
"""A kind, and what goes with it."""


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, name: str, number: int, tell: Callable[[Notice], None]) -> None:
        self._name, self._number, self._tell = name, number, tell

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._number

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._tell(("print", self._name, text))
        return len(text)


def forward_prints(tell: Callable[[Notice], None]) -> None:
    sys.stdout, sys.stderr = _Stream("stdout", 1, tell), _Stream("stderr", 2, tell)


def forward_progress(tell: Callable[[Notice], None]) -> None:
    progress._listeners[:] = [lambda event, text: tell((event, text))]


@contextlib.contextmanager
def forwarded_warnings(tell: Callable[[Notice], None], place: Callable[[], int]) -> Iterator[None]:
    """Make a notice of each query's distinct warnings. The caller's filters decide later what is shown."""
    seen: set[Notice] = set()

    def warn(message: Any, category: type, filename: str, lineno: int, *_: Any, **__: Any) -> None:
        notice = ("warning", str(message), category, filename, lineno, place())
        if notice not in seen:
            seen.add(notice)
            tell(notice)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = warn
        yield


class Display:
    """Shows the notices of one request in the calling process."""

    def __init__(self) -> None:
        self._lines: dict[tuple[int, str], str] = {}
        self._stages: dict[str, int] = {}
        self._notes: Counter[tuple[int, str]] | None = None
        self._warnings: dict[int, dict[tuple[str, type[Warning]], tuple[str, int]]] = {}

    def show(self, rank: int, notice: Notice) -> None:
        kind, text = notice[:2]
        if kind == "print":
            self._print(rank, text, notice[2])
        elif kind == "warning":
            self._warnings.setdefault(notice[5], {}).setdefault(notice[1:3], notice[3:5])
        elif kind == "note":
            self._note(rank, text)
        else:
            before = self._stages.get(text, 0)
            self._stages[text] = max(before + (1 if kind == "begin" else -1), 0)
            if bool(before) != bool(self._stages[text]):
                progress.report(kind, text)

    def _print(self, rank: int, stream: str, text: str) -> None:
        # Whole lines, so that those of two workers don't run into each other.
        text = self._lines.pop((rank, stream), "") + text
        end = max(text.rfind("\n"), text.rfind("\r")) + 1
        if end < len(text):
            self._lines[rank, stream] = text[end:]
        if end:
            print(text[:end], end="", file=getattr(sys, stream), flush=True)

    def _note(self, rank: int, text: str) -> None:
        notes = self._notes = self._notes or Counter()
        notes[rank, text] += 1
        if notes[rank, text] > notes[-1, text]:
            notes[-1, text] += 1
            progress.report("note", text)

    def close(self) -> None:
        for (_, stream), text in self._lines.items():
            print(text, end="", file=getattr(sys, stream), flush=True)
        for text, count in self._stages.items():
            if count:
                progress.report("end", text)
        self._lines, self._stages = {}, {}

    def warn(self, place: int) -> None:
        """Give a query's warnings. They wait until its end, as a filter may turn one into an exception."""
        for (text, category), (filename, lineno) in self._warnings.pop(place, {}).items():
            warnings.warn_explicit(text, category, filename, lineno)


def result_of(outcome: Notice) -> Any:
    if outcome[0] == "error":
        raise (InputError if outcome[1] else RunError)(outcome[2])
    return outcome[1]


class Reply:
    """What a crew's first rank answers to a request, once it has."""

    def __init__(self) -> None:
        self.display = Display()
        self.outcome: Notice = ()
        self.error: Exception | None = None
        """What ended the ranks instead."""
        self.ticket: int | None = None
        """Names the queries that were sent. Their answers come with it."""

    def advance(self, waits: bool) -> bool:
        """Take in what has come, or with `waits` all of it. Return whether the reply is whole."""
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        self.outcome, self.error = ("lost",), error

    def result(self, warns: bool = True) -> Any:
        self.advance(True)
        self.display.close()
        if warns:
            self.display.warn(0)
        if self.error:
            raise self.error
        return result_of(self.outcome)
