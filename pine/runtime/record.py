"""What a worker did during a query, and the statistics and timeline made from all the workers' records."""

import math
from time import perf_counter
from typing import Any, NamedTuple

from ..stopwatch import untimed
from .transport.codec import unpack

MOST_EVENTS = 5000
"""A worker's timeline stops here, so that a query of a million supersteps stays small. Totals go on."""


class Event(NamedTuple):
    """One entry of a query's timeline. Times are seconds since the query began."""

    worker: int
    kind: str
    """``"peval"``, ``"inceval"``, ``"phase"``, ``"assemble"`` or ``"wait"``, which last, or ``"notify"``
    or ``"push"``."""
    name: str
    """The subtask, the method of the phases, or the channel."""
    superstep: int
    start: float
    end: float
    value: Any
    """The channel's value after a notify or a push. Of a top-k list, its k-th score, or infinity."""


class Stats(dict[str, Any]):
    """A query's statistics: a dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Record:
    """One worker's account of one query."""

    def __init__(self, started: float) -> None:
        self._started = started - untimed.seconds
        self.superstep = 0
        self.messages = self.packets = self.bytes = self.notifies = self.pushes = 0
        self.idle = 0.0
        self.busy: dict[str, float] = {}
        self.counters: dict[str, float] = {}
        self.bounds: dict[str, list[list[Any]]] = {}
        self.events: list[list[Any]] = []

    def now(self) -> float:
        """Return the seconds since the query began, less this process's compiling and indexing."""
        return perf_counter() - untimed.seconds - self._started

    def work(self, kind: str, name: str, start: float) -> float:
        """Record work from `start` until now, which is returned."""
        end = perf_counter() - untimed.seconds - self._started
        self.busy[name] = self.busy.get(name, 0.0) + end - start
        if len(self.events) < MOST_EVENTS:
            self.events.append([kind, name, self.superstep, start, end, None])
        return end

    def wait(self, start: float, skipped: float) -> None:
        """Record a wait from `start` until now, less the seconds that others spent compiling."""
        end = perf_counter() - untimed.seconds - self._started
        if skipped > 0:
            skipped = min(skipped, end - start)
            self._started += skipped
            untimed.waited += skipped
            end = max(end - skipped, start)
        self.idle += end - start
        if len(self.events) < MOST_EVENTS:
            self.events.append(["wait", "wait", self.superstep, start, end, None])

    def signal(self, kind: str, name: str, bound: Any) -> None:
        self.notifies += kind == "notify"
        if len(self.events) < MOST_EVENTS:
            now = self.now()
            self.events.append([kind, name, self.superstep, now, now, bound])

    def bound(self, name: str, bound: Any) -> None:
        """Record the coordinator's bound on a channel, once it has one."""
        history = self.bounds.setdefault(name, [])
        if bound != (history[-1][1] if history else math.inf):
            history[MOST_EVENTS - 1 :] = [[self.now(), bound]]

    def totals(self) -> list[Any]:
        return [
            self.messages,
            self.bytes,
            self.notifies,
            self.pushes,
            self.idle,
            self.busy,
            self.counters,
            self.packets,
        ]


def statistics(seconds: float, supersteps: int, totals: list[list[Any]], coordinator: Record) -> Stats:
    messages = packets = size = notifies = pushes = 0
    counts: dict[str, float] = {}
    workers = []
    for sent, sent_bytes, notified, pushed, idle, busy, counters, sent_packets in totals:
        packets += sent_packets
        messages, size = messages + sent, size + sent_bytes
        notifies, pushes = notifies + notified, pushes + pushed
        workers.append({"busy": busy, "idle": idle})
        for name, amount in counters.items():
            counts[name] = counts.get(name, 0) + amount
    return Stats(
        seconds=seconds,
        supersteps=supersteps,
        messages=messages,
        bytes=size,
        packets=packets,
        notifies=notifies,
        pushes=pushes,
        counts=counts,
        bounds=coordinator.bounds,
        workers=workers,
    )


def timeline(events: list[Any]) -> list[Event]:
    """Return every worker's events, which may still be packed, in the order of their start."""
    events = [unpack(own) if isinstance(own, bytes) else own for own in events]
    merged = [Event(worker, *event) for worker, own in enumerate(events) for event in own]
    return sorted(merged, key=lambda event: event.start)
