"""Ranks that an outside mpiexec started. Rank 0 goes on as the caller, and the others serve it."""

import atexit
import contextlib
import functools
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import Any, NoReturn

from ...errors import InputError, RunError
from ..alarms import INTERRUPTED, abort, abort_after, abort_when_overtime, exit_when_interrupted
from .relay import Display, Notice, forward_progress, forwarded_warnings
from .wire import Call, Request
from .world import join_world

_BAD_INPUT = 2
_EXIT_SECONDS = 3.0


class OutsideRanks:
    """Nothing can restart these ranks, so a fault that they can't all agree on ends the job."""

    running = True
    shared_folder = None
    exit_status = 0
    """What every rank exits with. MPICH's launcher may lose the status of the last one to exit."""

    def __init__(self, workers: int) -> None:
        peers = join_world(workers)
        from .service import Service

        self.workers = workers
        self._service = Service(peers, self._report_failure)
        self._notices: list[Notice] = []
        self._abort: threading.Timer | None = None
        self._lock = threading.RLock()
        self._released: list[int] = []

    def start(self) -> None:
        """They are running already."""

    def call(self, request: Request, time_limit: float | None = None) -> Any:
        with self._lock:
            while self._released:
                self._carry_out(self._spread(Request("release", (self._released.pop(),))))
            result, error, notices = self._carry_out(self._spread(request))
        display = Display()
        for rank, own in enumerate(notices):
            for notice in own:
                display.show(rank, notice)
        display.finish()
        if error:
            raise error
        return result

    def _spread(self, request: Request | None) -> Call:
        with self._aborting():
            return self._service.spread(request)

    def _carry_out(self, call: Call) -> tuple[Any, Exception | None, list[list[Notice]]]:
        (method, arguments), service, result, error = call, self._service, None, None
        with self._aborting(), contextlib.ExitStack() as stack:
            if method == "run" and (seconds := arguments[3].seconds) is not None:
                stack.enter_context(abort_when_overtime(seconds))
            stack.enter_context(forwarded_warnings(self._notices.append))
            try:
                result = getattr(service, method)(*arguments)
            except (InputError, RunError) as agreed:
                error = agreed
            notices = service.collect(self._notices)
        self._notices.clear()
        if self._abort is not None:
            self._abort.cancel()
            self._abort = None
        return result, error, notices

    @contextlib.contextmanager
    def _aborting(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            abort("", INTERRUPTED)
        except BaseException:
            abort(f"worker {self._service.peers.rank} failed:\n{traceback.format_exc().rstrip()}")

    def _report_failure(self, is_input: bool, message: str) -> None:
        self._abort = abort_after(message)

    def serve(self) -> NoReturn:
        # Results go to rank 0's standard output, and a launcher mixes that with every other rank's.
        sys.stdout.flush()
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        forward_progress(self._notices.append)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
        with exit_when_interrupted():
            while (call := self._spread(None))[0] != "exit":
                self._carry_out(call)
        status, host, first = call[1]
        self._service.peers.finalize()
        # Not SystemExit, which would run the caller's `finally` blocks, and its exit handlers, on every rank.
        sys.stderr.flush()
        # Rank 0 may have called `sys.exit`, and MPICH loses the status of a host's last rank to exit.
        if not status and host == socket.gethostname():
            _await_exit(first)
        os._exit(status)

    def close(self, session: int) -> None:
        # Only noted, as the garbage collector may call this in the middle of a request.
        self._released.append(session)

    def dismiss(self) -> None:
        status = self.exit_status or int(hasattr(sys, "last_value"))
        self._spread(Request("exit", (status, socket.gethostname(), os.getpid())))


def _await_exit(process: int) -> None:
    deadline = time.monotonic() + _EXIT_SECONDS
    with contextlib.suppress(OSError):
        while time.monotonic() < deadline:
            os.kill(process, 0)  # Only asks whether it is there.
            time.sleep(0.01)


@functools.cache
def outside_ranks(rank: int, size: int) -> OutsideRanks:
    """Join the job. This returns only on rank 0."""
    try:
        ranks = OutsideRanks(size)
    except InputError:
        if rank:
            time.sleep(5)  # Rank 0 says it, and a failure here could have it killed before it has.
            os._exit(_BAD_INPUT)
        raise
    if ranks._service.peers.rank:
        ranks.serve()
    atexit.register(ranks.dismiss)
    return ranks
