"""Ranks that an outside mpiexec started. Rank 0 goes on as the caller, and the others serve it."""

import atexit
import contextlib
import ctypes
import functools
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from ...errors import InputError
from ..alarms import INTERRUPTED, abort, abort_when_overtime, exit_when_interrupted
from ..supersteps import Limits
from .joining import check_shared_memory, join_world, load_mpi, start_seconds
from .relay import Notice, Reply, forward_progress
from .serving import Server
from .watchdog import Watchdog
from .wire import Request
from .world import Launcher, own_place, slurm_step

_BAD_INPUT = 2


class OutsideJob(Server):
    """Nothing can restart these ranks, so a fault that they can't all agree on ends the job."""

    def __init__(self, rank: int, size: int) -> None:
        super().__init__()
        load_mpi()
        check_shared_memory()
        place = own_place()
        is_task = place is not None and place.launcher in (Launcher.PMI, Launcher.PMIX)
        self._watchdog = Watchdog(rank, size, start_seconds(), slurm_step() if is_task else None)
        try:
            self.size, peers = size, join_world(size)
        except InputError:
            self._watchdog.dismiss()
            raise
        self._watchdog.note_start()
        self.open_service(peers)
        self._lock = threading.RLock()
        self._unfinished: list[_Reply] = []
        self.released: list[int] = []
        """Sessions that have ended. They are only noted, as that may happen in the middle of a request."""

    @contextlib.contextmanager
    def watching(self, limits: Limits) -> Iterator[None]:
        alarm = contextlib.nullcontext() if limits.seconds is None else abort_when_overtime(limits.seconds)
        with super().watching(limits), alarm:
            yield

    @contextlib.contextmanager
    def aborting(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            abort("", INTERRUPTED)
        except BaseException:
            abort(f"worker {self.peers.rank} failed:\n{traceback.format_exc().rstrip()}")

    def begin(self, request: Request, ranks: range) -> "_Reply":
        """Send a request to some ranks. If this one is among them, that waits until the reply is awaited."""
        with self._lock:
            while self.released:
                release = Request("release", (self.released.pop(),))
                self.begin(release, range(self.size)).result()
            self._settle(ranks)
            reply = _Reply(self, request, ranks)
            self._unfinished.append(reply)
            if ranks.start:
                with self.aborting():
                    self._spread(request, ranks)
            return reply

    def finish(self, reply: "_Reply") -> None:
        with self._lock, self.aborting():
            for rank in reply.ranks:
                if rank:
                    outcome, notices = self._reply_of(rank)
                else:
                    self._spread(reply.request, reply.ranks)
                    outcome = self._service.answer(reply.request.for_rank(0))
                    notices = self._take_notices()
                reply.outcome = reply.outcome or outcome
                reply.notices += [(rank, notice) for notice in notices]
            self._unfinished.remove(reply)

    def _settle(self, ranks: range) -> None:
        for reply in self._unfinished.copy():
            if reply.ranks.start < ranks.stop and ranks.start < reply.ranks.stop:
                self.finish(reply)

    def serve_and_exit(self) -> NoReturn:
        # Results go to rank 0's standard output, and a launcher mixes that with every other rank's.
        sys.stdout.flush()
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        forward_progress(self.tell)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda *_: abort("", INTERRUPTED))
        with exit_when_interrupted(), self.aborting():
            self.serve()
        self._service.release_all()
        self.peers.finalize()
        self._watchdog.dismiss()
        sys.stderr.flush()
        # SystemExit would run the caller's `finally` blocks and exit handlers on every rank. `os._exit` would
        # skip C's, in which MPICH signs off. Its launcher would then kill rank 0, and count its status as 0.
        ctypes.CDLL(None).exit(0)
        raise AssertionError("exit has returned")

    def dismiss(self) -> None:
        """Let the other ranks go. The job's status is this one's."""
        self._settle(range(self.size))
        with self.aborting():
            self._spread(Request("exit", ()), range(self.size))
            self._service.release_all()
        self._watchdog.dismiss()


class _Reply(Reply):
    def __init__(self, job: OutsideJob, request: Request, ranks: range) -> None:
        super().__init__()
        self._job, self.request, self.ranks = job, request, ranks
        self.notices: list[tuple[int, Notice]] = []

    def advance(self, waits: bool) -> bool:
        if not self.outcome and (waits or (self.ranks.start and self._job.peers.has_sent(self.ranks.start))):
            self._job.finish(self)
        if self.outcome:
            for rank, notice in self.notices:
                self.display.show(rank, notice)
            self.notices.clear()
        return bool(self.outcome)


class OutsideRanks:
    """Some of an outside job's ranks, as one crew."""

    running = True
    shared_folder = None
    pauses_for_caller = True

    def __init__(self, job: OutsideJob, ranks: range) -> None:
        self.job, self.ranks, self.workers = job, ranks, len(ranks)
        self.has_caller = ranks.start == 0

    def start(self) -> None:
        """They are running already."""

    def begin(self, request: Request, time_limit: float | None = None) -> Reply:
        return self.job.begin(request, self.ranks)

    def wait_for_any(self, replies: Sequence[Any]) -> None:
        """Do this rank's own share of the work, or else wait for another crew's."""
        for reply in replies:
            if not reply.ranks.start:
                reply.advance(True)
                return
        began = time.perf_counter()
        with self.job.aborting():
            while not any(self.job.peers.has_sent(reply.ranks.start) for reply in replies):
                self.job.peers.pause(time.perf_counter() - began, transferring=False)

    def interrupt(self) -> None:
        """Ctrl-C ends the whole job."""

    def kill(self) -> None:
        """They end with the job."""

    def close(self, session: int) -> None:
        if self.has_caller:
            self.job.released.append(session)


@functools.cache
def outside_job(rank: int, size: int) -> OutsideJob:
    """Join the job. This returns only on rank 0."""
    try:
        job = OutsideJob(rank, size)
    except InputError:
        if rank:
            time.sleep(5)  # Rank 0 says it, and a failure here could have it killed before it has.
            os._exit(_BAD_INPUT)
        raise
    if job.peers.rank:
        job.serve_and_exit()
    atexit.register(job.dismiss)
    return job
