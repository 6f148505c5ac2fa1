"""Ways to stop code that does not stop by itself: at a time limit, after a failure, and at Ctrl-C."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NoReturn

from ..errors import RunError
from ..stopwatch import untimed

INTERRUPTED = 130

GRACE_SECONDS = 1.0
"""How long the workers get to end a failed query together, which spares them loading the graph again."""

_ABORT_SECONDS = 3.0
"""The same where they can't be restarted, and so the whole job is at stake."""

_UNWINDING_SECONDS = 1.2
_RECHECK_SECONDS = 0.01


def overtime(seconds: float) -> RunError:
    return RunError(f"the query passed its time limit of {seconds:g} s")


class Overtime(BaseException):
    """Raised inside an algorithm's own code, where an ``except Exception`` must not swallow it."""


FAILURES = (Exception, SystemExit, Overtime)
"""What ends a query, and not the worker, when an algorithm raises it."""


def untimed_so_far() -> float:
    """Return the seconds that are off the clock, with those of a block that has not ended."""
    return untimed.seconds + (time.perf_counter() - untimed._started if untimed.depth else 0.0)


def _timed_now() -> float:
    return time.perf_counter() - untimed_so_far() - untimed.waited


def is_runtime(frame: FrameType) -> bool:
    return bool((frame.f_globals.get("__package__") or "").startswith(__package__))


def call_algorithm(code: Callable[..., Any], *arguments: Any) -> Any:
    """Call an algorithm's own code. What is called through here, and only that, may be interrupted."""
    return code(*arguments)


def _in_algorithm(frame: FrameType | None) -> bool:
    """Whether an algorithm's code is running, and not the runtime's, which must finish what it sends."""
    depth = 0
    while frame is not None:
        if is_runtime(frame):
            return depth > 0 and frame.f_code is call_algorithm.__code__
        frame, depth = frame.f_back, depth + 1
    return False


@contextlib.contextmanager
def interrupt_when_overtime(seconds: float) -> Iterator[None]:
    """Raise `Overtime` in an algorithm's Python code once the time is up. Only the main thread can."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    deadline = _timed_now() + seconds

    def ring(number: int, frame: FrameType | None) -> None:
        if _timed_now() >= deadline and not untimed.depth and _in_algorithm(frame):
            raise Overtime(str(overtime(seconds)))

    started, handler = time.monotonic(), signal.signal(signal.SIGALRM, ring)
    delay, interval = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8), _RECHECK_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        if delay:  # Someone else's alarm was set.
            signal.setitimer(signal.ITIMER_REAL, max(delay - (time.monotonic() - started), 1e-3), interval)


end_job: Callable[[int], None] | None = None
"""Set under a launcher that does not always end the other ranks when one exits."""


def abort(message: str, status: int = 1) -> NoReturn:
    """End this process now, and with it any job that it is a rank of."""
    with contextlib.suppress(OSError):
        if message:
            os.write(2, f"error: {message}\n".encode(errors="replace"))
    if end_job:
        end_job(status)
    os._exit(status)


_STUCK = "The job ends, as a worker is still at work and can't be restarted under an outside launcher."


def abort_after(message: str) -> threading.Timer:
    """End the job with `message` soon, unless the timer is cancelled because every worker has stopped."""
    timer = threading.Timer(_ABORT_SECONDS, abort, [f"{message}\n{_STUCK}"])
    timer.daemon = True
    timer.start()
    return timer


@contextlib.contextmanager
def abort_when_overtime(seconds: float) -> Iterator[None]:
    """End the job if this rank is still in an algorithm's code well past the time limit."""
    done, deadline = threading.Event(), _timed_now() + seconds + _ABORT_SECONDS
    working = threading.get_ident()

    def watch() -> None:
        while not done.wait(min(max(deadline - _timed_now(), 0.1), 3600)):
            # A rank that only waits may be waiting for one that compiles.
            if _timed_now() >= deadline and _in_algorithm(sys._current_frames().get(working)):
                abort(f"{overtime(seconds)}\n{_STUCK}")

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


spare_interrupts = threading.Semaphore(0)
"""Each release leaves one Ctrl-C to the main thread, however long a kernel keeps that busy."""


@contextlib.contextmanager
def exit_when_interrupted(farewell: Callable[[], None] = lambda: None) -> Iterator[None]:
    """End the process at Ctrl-C or SIGTERM even inside a kernel, where Python can't raise an exception.

    This is for a command, not a notebook. The block gets a second to unwind by itself first.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)

    def watch() -> None:
        with open(signals, "rb", buffering=0) as pipe:
            while number := pipe.read(1):
                if number[0] == signal.SIGINT and spare_interrupts.acquire(blocking=False):
                    continue
                if number[0] in (signal.SIGINT, signal.SIGTERM):
                    time.sleep(_UNWINDING_SECONDS)
                    farewell()
                    abort("", 128 + number[0])

    before = signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.close(wakeup)
