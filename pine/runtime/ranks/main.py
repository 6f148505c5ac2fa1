"""A rank that a session has started. Its arguments are the session's socket and the number of workers."""

import contextlib
import faulthandler
import gc
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ...errors import InputError, RunError
from ...stopwatch import untimed
from ..alarms import abort, untimed_so_far
from . import wire
from .joining import join_world
from .relay import Notice, forward_prints, forward_progress
from .serving import Server
from .world import forget_launcher

if TYPE_CHECKING:
    from ..supersteps import Limits

_PAUSE_REPORT_SECONDS = 0.2


class Rank(Server):
    """Ranks on the caller's host have a socket to it. Any others reach it through rank 0."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._sending = threading.RLock()
        self._limited = threading.Event()
        self._untimed_before, self._has_failed = 0.0, False
        self._connection: socket.socket | None = socket.socket(socket.AF_UNIX)
        try:
            self._connection.connect(address)
        except OSError:
            self._connection.close()
            self._connection = None

    def tell(self, notice: Notice) -> None:
        if self._connection is None:
            super().tell(notice)
        else:
            self._send(wire.encode(notice))

    def _send(self, data: list[Any]) -> None:
        assert self._connection is not None
        with self._sending:
            try:
                wire.send(self._connection, data)
            except OSError:
                abort("")  # The caller has gone.

    def join_and_serve(self, workers: int) -> None:
        try:
            peers = join_world(workers) if workers > 1 else None
        except InputError as error:
            self.tell(("refused", str(error)))
            return
        forget_launcher()
        self.open_service(peers)
        connection, rank = self._connection, peers.rank if peers else 0
        connected = peers.all_gather(connection is not None) if peers else [connection is not None]
        if not connected[0]:
            sys.exit("Rank 0 must run on the host of the session: put that host first.")
        if connection is not None:
            self.tell(("hello", rank, os.getpid(), connected))
            forward_prints(self.tell)
            threading.Thread(target=self._report_pauses, daemon=True).start()
        forward_progress(self.tell)
        sys.breakpointhook = _refuse_breakpoint
        gc.freeze()
        gc.set_threshold(10_000)
        self._rank, self._relayed = rank, range(0) if all(connected) else range(workers)
        self.serve()

    def _next_call(self) -> wire.Call:
        self._untimed_before = untimed.seconds
        if not self._relayed:
            return self._receive()  # type: ignore[no-any-return]
        if self._rank:
            return super()._next_call()
        request: wire.Request = self._receive()
        self._spread(request, self._relayed)
        return request.for_rank(0)

    def _reply(self, outcome: Notice) -> None:
        if self._rank == 0:
            for rank in self._relayed[1:]:
                for notice in self._reply_of(rank)[1]:
                    self.tell(("relayed", rank, notice))
            self._send(wire.sendable(outcome, wire.encode))
        elif self._relayed:
            super()._reply(outcome)

    def _receive(self) -> Any:
        assert self._connection is not None
        try:
            return wire.receive(self._connection)
        except EOFError:
            sys.exit()

    @contextlib.contextmanager
    def watching(self, limits: "Limits") -> Iterator[None]:
        if limits.seconds is not None:
            self._limited.set()
        with super().watching(limits):
            yield
        self._limited.clear()
        if self._has_failed:
            self.tell(("recovered",))
        self._has_failed = False

    def report_failure(self, is_input: bool, message: str) -> None:
        if self._connection is None:
            super().report_failure(is_input, message)
        else:
            self._has_failed = True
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
        abort("")


def _refuse_breakpoint(*arguments: Any, **keywords: Any) -> None:
    if os.environ.get("PYTHONBREAKPOINT"):  # A remote debugger, or none.
        sys.__breakpointhook__(*arguments, **keywords)
    else:
        raise RunError("breakpoint() needs a terminal, which an MPI worker lacks: use transport='inline'")


def main() -> None:
    gc.set_threshold(100_000)  # Or a third of the time that imports take goes to looking for garbage.
    faulthandler.enable()  # A kernel checks no bounds, so say where it was called if it crashes.
    # When one rank dies the launcher may interrupt the others. That is no fault of theirs to report.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rank = Rank(sys.argv[1])
    try:
        rank.join_and_serve(int(sys.argv[2]))
    except (Exception, KeyboardInterrupt):
        rank.crash()
