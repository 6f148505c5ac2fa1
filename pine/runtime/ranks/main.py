"""A rank that a session has started. Its arguments are the session's socket and the number of workers."""

import contextlib
import faulthandler
import gc
import os
import socket
import sys
import threading
import time
import traceback
from typing import Any

from ...errors import InputError, RunError
from ...stopwatch import untimed
from ..alarms import abort_after, untimed_so_far
from . import wire
from .relay import Notice, forward_prints, forward_progress, forwarded_warnings
from .world import forget_launcher, join_world

_PAUSE_REPORT_SECONDS = 0.2


class Rank:
    """Ranks on the caller's host have a socket to it. Any others reach it through rank 0."""

    def __init__(self, address: str) -> None:
        self._sending = threading.RLock()
        self._held: list[Notice] = []
        self._limited = threading.Event()
        self._untimed_before = 0.0
        self._abort: threading.Timer | None = None
        self._connection: socket.socket | None = socket.socket(socket.AF_UNIX)
        try:
            self._connection.connect(address)
        except OSError:
            self._connection.close()
            self._connection = None

    def tell(self, notice: Notice) -> None:
        if self._connection is None:
            self._held.append(notice)
            return
        data = wire.encode(notice)
        with self._sending:
            try:
                wire.send(self._connection, data)
            except OSError:
                os._exit(1)  # The caller has gone.

    def serve(self, workers: int) -> None:
        try:
            peers = join_world(workers)
        except InputError as error:
            self.tell(("refused", str(error)))
            return
        forget_launcher()
        from .service import Service

        service, connection = Service(peers, self._report_failure), self._connection
        connected = peers.all_gather(connection is not None)
        if not connected[0]:
            sys.exit("Rank 0 must run on the host of the session: put that host first.")
        if connection is not None:
            self.tell(("hello", peers.rank, os.getpid(), connected))
            forward_prints(self.tell)
            threading.Thread(target=self._report_pauses, daemon=True).start()
        forward_progress(self.tell)
        sys.breakpointhook = _refuse_breakpoint
        gc.freeze()
        gc.set_threshold(10_000)
        direct = all(connected)
        while True:
            if direct:
                method, arguments = self._next()
            else:
                method, arguments = service.spread(None if peers.rank else self._next())
            reply = self._answer(service, method, arguments)
            if not direct:
                held, self._held = self._held, []
                for rank, notices in enumerate(service.collect(held)):
                    for notice in notices:
                        self.tell(("relayed", rank, notice))
            if self._abort is not None:
                self._abort.cancel()
                self._abort = None
            if peers.rank == 0:
                self._reply(reply)
            del reply, arguments

    def _next(self) -> Any:
        assert self._connection is not None
        try:
            return wire.receive(self._connection)
        except EOFError:
            sys.exit()

    def _answer(self, service: Any, method: str, arguments: tuple[Any, ...]) -> Notice:
        if method == "run" and arguments[3].seconds is not None:
            self._untimed_before = untimed.seconds
            self._limited.set()
        try:
            with forwarded_warnings(self.tell):
                return "result", getattr(service, method)(*arguments)
        except (InputError, RunError) as error:
            return "error", isinstance(error, InputError), str(error)
        finally:
            self._limited.clear()

    def _reply(self, reply: Notice) -> None:
        try:
            self.tell(reply)
        except Exception as error:
            self.tell(("error", False, f"the result can't be sent from the workers: {error}"))

    def _report_failure(self, is_input: bool, message: str) -> None:
        if self._connection is None:
            self._abort = abort_after(message)
        else:
            self.tell(("failure", is_input, message))

    def _report_pauses(self) -> None:
        """Tell the caller, which enforces the time limit, of time that does not count towards it."""
        while self._limited.wait():
            time.sleep(_PAUSE_REPORT_SECONDS)
            if self._limited.is_set() and (seconds := untimed_so_far() - self._untimed_before):
                self.tell(("paused", seconds))

    def crash(self) -> None:
        """Report an exception that the other ranks know nothing of. They may be waiting for this one."""
        if self._connection is None:
            traceback.print_exc()
        else:
            self.tell(("crash", traceback.format_exc().rstrip()))
            with contextlib.suppress(OSError):
                self._connection.recv(1)  # The caller reads it, and then ends every rank.
        os._exit(1)


def _refuse_breakpoint(*arguments: Any, **keywords: Any) -> None:
    if os.environ.get("PYTHONBREAKPOINT"):  # A remote debugger, or none.
        sys.__breakpointhook__(*arguments, **keywords)
    else:
        raise RunError("breakpoint() needs a terminal, which an MPI worker lacks: use transport='inline'")


def main() -> None:
    gc.set_threshold(100_000)  # Or a third of the time that imports take goes to looking for garbage.
    faulthandler.enable()  # A kernel checks no bounds, so say where it was called if it crashes.
    rank = Rank(sys.argv[1])
    try:
        rank.serve(int(sys.argv[2]))
    except (Exception, KeyboardInterrupt):
        rank.crash()
