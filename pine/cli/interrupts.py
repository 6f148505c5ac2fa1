"""Ends the command soon after Ctrl-C, even while a compiled kernel keeps Python from noticing."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

from ..report.files import unfinished
from ..runtime.alarms import exit_when_interrupted


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a job scheduler sends it."""


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated


@contextmanager
def prompt_interrupts(farewell: Callable[[], None]) -> Iterator[None]:
    """Inside the block, a process that outstays a signal calls `farewell` and ends without unwinding."""

    def tidy_up() -> None:
        for draft in list(unfinished):
            with suppress(OSError):
                draft.unlink()
        farewell()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminate))
        stack.enter_context(exit_when_interrupted(tidy_up))
        yield
