"""The caller's end of ranks that it starts itself. It outlives them, so it can end and restart them."""

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import weakref
from collections.abc import Sequence
from pathlib import Path
from time import monotonic, time
from typing import Any

from ...errors import InputError, RunError
from ..alarms import GRACE_SECONDS
from . import shared_memory, wire
from .awaiting import NEVER, AwaitedReply
from .joining import start_seconds
from .launch import Site
from .relay import Reply
from .wire import Request, WorkerLost

_MOST_OUTPUT = 1 << 16

_links: "weakref.WeakSet[SpawnedRanks]" = weakref.WeakSet()


class SpawnedRanks:
    has_caller = pauses_for_caller = False

    def __init__(self, launcher: list[str], workers: int, replicas: int = 1) -> None:
        """With no `launcher`, it is one process without MPI."""
        self.workers = workers
        self._launcher, self._share = launcher, workers * replicas
        self._start_seconds = start_seconds()
        self._site = Site()
        self._owner = os.getpid()
        self._process: subprocess.Popen[bytes] | None = None
        self._poll = select.poll()
        self._connections: dict[int, socket.socket] = {}
        self._ranks: dict[int, int] = {}  # By file descriptor, as are the connections.
        self._process_ids: dict[int, int] = {}
        self._output = b""
        self._listener: socket.socket | None = None
        self._shortage, self._launched = "", 0.0
        _links.add(self)

    @property
    def running(self) -> bool:
        return self._process is not None and self._listener is None

    @property
    def shared_folder(self) -> Path | None:
        """A private folder that every rank can read, if they are all on this host."""
        return self._site.folder if len(self._ranks) == self.workers else None

    def launch(self) -> None:
        """Start the processes, which `start` then waits for."""
        self._shortage = shared_memory.shortage(self._share) if self._launcher else ""
        self._launched = time()
        address = self._site.folder / "control"
        self._listener = listener = socket.socket(socket.AF_UNIX)
        try:
            listener.bind(str(address))
            address.chmod(0o600)
            listener.listen(self.workers)
            self._process = self._site.launch(self._launcher, self.workers, address, self._share)
            assert self._process.stdout is not None
            self._poll.register(self._process.stdout, select.POLLIN)
        except BaseException:
            self.stop()
            raise

    def start(self) -> None:
        if self._listener is None:
            self.launch()
        try:
            assert self._listener is not None
            self._greet(self._listener)
        except BaseException:
            self.stop()
            raise
        self._stop_listening()

    def _stop_listening(self) -> None:
        if self._listener is not None and os.getpid() == self._owner:
            self._listener.close()
            (self._site.folder / "control").unlink(missing_ok=True)
        self._listener = None

    def _greet(self, listener: socket.socket) -> None:
        self._poll.register(listener, select.POLLIN)
        expected, deadline = self.workers, monotonic() + self._start_seconds
        while len(self._ranks) < expected:
            ready = self.wait(deadline)
            if not ready or (monotonic() > deadline and self._connections.keys().isdisjoint(ready)):
                raise RunError(
                    f"the workers did not start within {self._start_seconds:g} s (PINE_START_TIMEOUT)"
                    + self._last_words()
                )
            # Sockets first: a rank that refuses to start says why, and then the launcher ends.
            descriptor = min(
                ready, key=lambda number: (number not in self._connections, number != listener.fileno())
            )
            if descriptor == listener.fileno():
                connection = listener.accept()[0]
                self._connections[connection.fileno()] = connection
                self._poll.register(connection, select.POLLIN)
            elif notice := self._read(descriptor):
                if notice[0] == "refused":
                    raise InputError(notice[1])
                if notice[0] == "crash":
                    raise RunError(f"a worker failed while it started:\n{notice[1]}")
                if notice[0] == "hello":
                    self._ranks[descriptor] = notice[1]
                    self._process_ids[descriptor] = _process_id(self._connections[descriptor]) or notice[2]
                    expected = sum(notice[3])
        self._poll.unregister(listener)

    def begin(self, request: Request, time_limit: float | None = None) -> Reply:
        """Have every rank carry out a request. The reply is what it gives on rank 0."""
        if os.getpid() != self._owner:
            raise RunError("a session's workers serve only the process that started them, not a fork of it")
        try:
            self._send(request)
        except BaseException:
            self.stop()
            raise
        return AwaitedReply(self, time_limit, GRACE_SECONDS)

    def wait_for_any(self, replies: Sequence[Any]) -> None:
        """Wait until one of these replies, each from its own ranks, has more to take in."""
        poll = select.poll()
        for reply in replies:
            if reply.outcome or not reply.link.running:
                return
            for descriptor in (*reply.link._connections, reply.link._process.stdout):
                poll.register(descriptor, select.POLLIN)
        poll.poll(_milliseconds_until(min(reply.deadline for reply in replies)))

    def interrupt(self) -> None:
        self.stop()

    def kill(self) -> None:
        """Kill the processes, which any thread may do. The one that waits for them finds them lost."""
        if (process := self._process) and process.poll() is None:
            for pid in list(self._process_ids.values()):
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
            process.terminate()

    def _send(self, request: Request) -> None:
        direct = len(self._ranks) == self.workers
        data = wire.encode(request.for_rank(0) if direct and request.each is None else request)
        for descriptor, rank in self._ranks.items():
            if direct or rank == 0:
                own = wire.encode(request.for_rank(rank)) if direct and request.each else data
                try:
                    wire.send(self._connections[descriptor], own)
                except ConnectionError:
                    raise self._lost() from None

    def wait(self, deadline: float) -> list[int]:
        if self._process is None:
            raise RunError("the query was interrupted")
        return [descriptor for descriptor, _ in self._poll.poll(_milliseconds_until(deadline))]

    def read(self, descriptor: int) -> tuple[int, Any]:
        return self._ranks.get(descriptor, 0), self._read(descriptor)

    def _read(self, descriptor: int) -> Any:
        """Return a rank's next notice, or None if it was the launcher that wrote."""
        if descriptor in self._connections:
            try:
                return wire.receive(self._connections[descriptor])
            except EOFError:
                raise self._lost() from None
        text = os.read(descriptor, _MOST_OUTPUT)
        if not text:
            raise self._lost()
        if len(self._output) > _MOST_OUTPUT:
            self.show_output()
        self._output += text
        return None

    def show_output(self) -> None:
        """Pass on what bypassed Python's streams: the prints of C code, and of ranks on other hosts."""
        if self._output:
            text, self._output = self._output.decode(errors="replace"), b""
            print(text, end="", file=sys.stderr, flush=True)

    def _lost(self) -> WorkerLost | RunError:
        # Once the launcher has ended the others too, there is no telling which was first.
        gone = [self._ranks[descriptor] for descriptor in self._hung_up() if descriptor in self._ranks]
        who = f"worker {gone[0]}" if len(gone) == 1 else "a worker"
        words = self._last_words()
        is_starting_here = not self.running and self._site.is_local
        if self._shortage and (is_starting_here or "Bus error" in words or "UCX" in words):
            return RunError(self._shortage)  # Another try would fare no better.
        return WorkerLost(f"{who} died{words or ': it was killed, or ran out of memory'}")

    def _hung_up(self) -> set[int]:
        return {descriptor for descriptor, events in self._poll.poll(0) if events & select.POLLHUP}

    def _last_words(self) -> str:
        assert self._process is not None and self._process.stdout is not None
        output, deadline = self._process.stdout.fileno(), monotonic() + 0.3
        poll = select.poll()
        poll.register(output, select.POLLIN)
        while monotonic() < deadline and poll.poll(50) and (text := os.read(output, _MOST_OUTPUT)):
            self._output += text
        lines = [line.strip("=- ") for line in self._output.decode(errors="replace").splitlines()]
        self._output = b""
        last = [line[:200] for line in lines if line and not line.startswith("Extension modules:")][-40:]
        return ", and the launcher said:\n  " + "\n  ".join(last) if last else ""

    def stop(self) -> None:
        """End the ranks, whatever they are doing."""
        is_starting, process, self._process = not self.running, self._process, None
        self._stop_listening()
        if process is not None and os.getpid() == self._owner:
            # The id of a rank that has gone may be another process's by now.
            gone = self._hung_up()
            self._site.end(process, [pid for number, pid in self._process_ids.items() if number not in gone])
            if is_starting and self._shortage:
                shared_memory.unlink_unused(self._launched)
        if process is not None and process.stdout is not None:
            process.stdout.close()
        for connection in self._connections.values():
            connection.close()
        self._poll, self._connections, self._ranks, self._process_ids = select.poll(), {}, {}, {}
        self._output = b""

    def close(self, session: int) -> None:
        self.stop()
        if os.getpid() == self._owner:
            self._site.remove()


def _milliseconds_until(deadline: float) -> float | None:
    return None if deadline == NEVER else min(max(deadline - monotonic(), 0) * 1000, 1e9)


def _process_id(connection: socket.socket) -> int | None:
    """Return the other end's id as the kernel knows it here. In a container it believes in another."""
    if not hasattr(socket, "SO_PEERCRED"):
        return None
    return int.from_bytes(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)[:4], sys.byteorder)


def _disown_all() -> None:
    for link in _links:
        link._site.disown()


os.register_at_fork(after_in_child=_disown_all)
