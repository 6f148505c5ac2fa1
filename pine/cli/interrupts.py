"""Ends the command soon after Ctrl-C, even while a compiled kernel keeps Python from noticing."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from ..report.files import unfinished

_GRACE = 1.2
"""The seconds that the main thread gets to unwind by itself."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a job scheduler sends it."""


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated


@contextmanager
def prompt_interrupts(farewell: Callable[[], None]) -> Iterator[None]:
    """Inside the block, a process that outstays a signal calls `farewell` and ends without unwinding."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    threading.Thread(target=_watch, args=[reading, farewell], daemon=True).start()
    descriptor = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)
        signal.set_wakeup_fd(descriptor)
        os.close(writing)


def _watch(reading: int, farewell: Callable[[], None]) -> None:
    with open(reading, "rb", buffering=0) as numbers:
        while number := numbers.read(1):
            if number[0] in (signal.SIGINT, signal.SIGTERM):
                time.sleep(_GRACE)
                for draft in list(unfinished):
                    with suppress(OSError):
                        draft.unlink()
                farewell()
                os._exit(128 + number[0])
