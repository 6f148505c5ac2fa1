"""A rank that a session has started. Its arguments are the session's socket and the number of workers."""

import contextlib
import faulthandler
import gc
import os
import pickle
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError, RunError
from ...stopwatch import untimed
from ..alarms import abort, abort_after, untimed_so_far
from . import wire
from .joining import join_world
from .relay import Notice, forward_prints, forward_progress
from .world import forget_launcher

if TYPE_CHECKING:
    from ..supersteps import Limits
    from ..transport.mpi import MpiPeers

_PAUSE_REPORT_SECONDS = 0.2


class Rank:
    """Ranks on the caller's host have a socket to it. Any others reach it through rank 0."""

    def __init__(self, address: str) -> None:
        self._sending = threading.RLock()
        self._held: list[Notice] = []
        self._limited = threading.Event()
        self._untimed_before, self._has_failed = 0.0, False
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
        else:
            self._send(wire.encode(notice))

    def _send(self, data: list[Any]) -> None:
        assert self._connection is not None
        with self._sending:
            try:
                wire.send(self._connection, data)
            except OSError:
                abort("")  # The caller has gone.

    def serve(self, workers: int) -> None:
        try:
            peers = join_world(workers) if workers > 1 else None
        except InputError as error:
            self.tell(("refused", str(error)))
            return
        forget_launcher()
        from .service import Service

        service, connection, rank = Service(peers, self), self._connection, peers.rank if peers else 0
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
        relay = None if all(connected) else peers
        while True:
            self._untimed_before = untimed.seconds
            outcome = service.answer(self._relayed_call(relay) if relay else self._next())
            if relay:
                self._relay_notices(relay)
            if rank == 0:
                self._send(wire.sendable(outcome, wire.encode))
            del outcome

    def _relayed_call(self, peers: "MpiPeers") -> wire.Call:
        if peers.rank:
            return wire.receive_call(peers)
        request: wire.Request = self._next()
        wire.spread(peers, request, range(peers.size))
        return request.for_rank(0)

    def _relay_notices(self, peers: "MpiPeers") -> None:
        held, self._held = self._held, []
        if peers.rank:
            peers.send_array(0, np.frombuffer(wire.dumps(held), np.uint8))
            return
        for rank in range(1, peers.size):
            for notice in pickle.loads(peers.receive_array(rank).data):
                self.tell(("relayed", rank, notice))

    def _next(self) -> Any:
        assert self._connection is not None
        try:
            return wire.receive(self._connection)
        except EOFError:
            sys.exit()

    @contextlib.contextmanager
    def watching(self, limits: "Limits") -> Iterator[None]:
        if limits.seconds is not None:
            self._limited.set()
        yield
        self._limited.clear()
        if self._abort is not None:
            self._abort.cancel()
        elif self._has_failed:
            self.tell(("recovered",))
        self._abort, self._has_failed = None, False

    def report_failure(self, is_input: bool, message: str) -> None:
        self._has_failed = True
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
        rank.serve(int(sys.argv[2]))
    except (Exception, KeyboardInterrupt):
        rank.crash()
