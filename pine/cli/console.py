"""Standard error: notes, warnings and errors, and in a terminal a line that shows the work in hand."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from .. import progress
from ..errors import PineWarning
from ..graph.databases.address import without_passwords
from ..report.values import printable

_DELAY, _INTERVAL = 0.3, 0.2
_SPINNER = "|/-\\"
_CLEAR = "\r\x1b[K"


class Console:
    def __init__(self) -> None:
        self._stream, self._silent = sys.stderr, sys.stderr is None
        self._is_terminal = not self._silent and self._stream.isatty() and os.environ.get("TERM") != "dumb"
        self._lock = threading.RLock()
        self._stages: list[tuple[str, float]] = []
        self._drawn = self._mid_line = False
        self._said: set[str] = set()
        self.warned: set[str] = set()
        """The warnings that were shown since the last answer."""
        self.repeats = True
        """Whether a note or a warning is shown again, which in a sweep it is not."""

    def note(self, text: str) -> None:
        if self.repeats or text not in self._said:
            self._say(text)
        if not self.repeats:
            self._said.add(text)

    def error(self, text: str) -> None:
        self._say(f"error: {text}")

    def is_interactive(self) -> bool:
        return self._is_terminal and sys.stdin is not None and sys.stdin.isatty()

    def write(self, text: str) -> int:
        with self.cleared(), suppress(OSError, ValueError):
            if text and not self._silent:
                self._stream.write(text)
                self._stream.flush()
                self._mid_line = not text.endswith("\n")
        return len(text)

    def __getattr__(self, name: str) -> Any:
        # In a terminal this object stands in for sys.stdout and sys.stderr, to clear the line for prints.
        return getattr(self._stream, name)

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """Keep the progress line off the screen inside the block."""
        with self._lock:
            if self._drawn:
                self._drawn = False
                self._draw(_CLEAR)
            yield

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Show progress and warnings, and send whatever Python prints to standard error."""
        with ExitStack() as stack:
            stack.enter_context(progress.listening(self._hear))
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("always", category=PineWarning, append=True)
            warnings.showwarning = self._show_warning
            if self._is_terminal:
                stack.enter_context(redirect_stderr(cast(TextIO, self)))
                stopped = threading.Event()
                threading.Thread(target=self._animate, args=[stopped], daemon=True).start()
                stack.callback(self.write, "")
                stack.callback(stopped.set)
            stack.enter_context(redirect_stdout(sys.stderr))
            yield

    @contextmanager
    def counting(self, text: str, began: float) -> Iterator[None]:
        """Show one step of a batch, which `began` at that `time.monotonic`."""
        self._stages.append((text, began))
        try:
            yield
        finally:
            self._end(text)

    def _say(self, text: str) -> None:
        text = without_passwords(text)
        self.write("".join(printable(line.expandtabs()) + "\n" for line in text.rstrip().split("\n")))

    def _hear(self, event: progress.Event, text: str) -> None:
        if event == "note":
            self.note(text)
        elif event == "begin":
            self._stages.append((text, time.monotonic()))
        else:
            self._end(text)

    def _end(self, text: str) -> None:
        with self._lock:
            for stage in reversed(self._stages):
                if stage[0] == text:
                    self._stages.remove(stage)
                    return

    def _show_warning(
        self, message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        origin = "" if issubclass(category, PineWarning) else f" ({category.__name__}, {filename}:{lineno})"
        self.warned.add(str(message))
        self.note(f"warning: {message}{origin}")

    def _animate(self, stopped: threading.Event) -> None:
        from rich.cells import set_cell_size

        turn = 0
        while not stopped.wait(_INTERVAL):
            with self._lock, suppress(OSError):
                stages = list(self._stages)
                elapsed = time.monotonic() - stages[0][1] if stages else 0.0
                if elapsed < _DELAY or self._mid_line or stopped.is_set():
                    self.write("")
                    continue
                turn += 1
                texts = dict.fromkeys((stages[0][0], stages[-1][0]))
                line = f"{_SPINNER[turn % len(_SPINNER)]} {printable(': '.join(texts))} ({elapsed:.0f} s)"
                width = os.get_terminal_size(self._stream.fileno()).columns or 80
                self._draw(f"{_CLEAR}{set_cell_size(line, width - 1).rstrip()}\r")
                self._drawn = True

    def _draw(self, text: str) -> None:
        with suppress(OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()
