"""What a worker did during a query, and the statistics and timeline made from all the workers' records."""

from time import perf_counter
from typing import Any, NamedTuple

from ..stopwatch import untimed

MOST_EVENTS = 5000
"""A worker's timeline stops here, so that a query of a million supersteps stays small. Totals go on."""


class Event(NamedTuple):
    """One entry of a query's timeline. Times are seconds since the query began."""

    worker: int
    kind: str
    """``"peval"``, ``"inceval"``, ``"assemble"`` or ``"wait"``, which last, or ``"notify"`` or ``"push"``."""
    name: str
    """The subtask or the channel."""
    superstep: int
    start: float
    end: float
    value: Any
    """The channel's value after a notify or a push; of a top-k list, its last score."""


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
        self.messages = self.bytes = self.notifies = self.pushes = 0
        self.idle = 0.0
        self.busy: dict[str, float] = {}
        self.counters: dict[str, int] = {}
        self.bounds: dict[str, list[list[Any]]] = {}
        self.events: list[list[Any]] = []

    def now(self) -> float:
        """Return the seconds since the query began, less this process's compiling and indexing."""
        return perf_counter() - untimed.seconds - self._started

    def span(self, kind: str, name: str, start: float, skipped: float = 0.0) -> None:
        """Record work or a wait from `start` until now, less the seconds that others spent compiling."""
        end = self.now()
        if skipped:
            skipped = min(skipped, end - start)
            self._started += skipped
            end -= skipped
        if kind == "wait":
            self.idle += end - start
        else:
            self.busy[name] = self.busy.get(name, 0.0) + end - start
        if len(self.events) < MOST_EVENTS:
            self.events.append([kind, name, self.superstep, start, end, None])

    def signal(self, kind: str, name: str, value: Any) -> None:
        self.notifies += kind == "notify"
        if len(self.events) < MOST_EVENTS:
            now = self.now()
            self.events.append([kind, name, self.superstep, now, now, _brief(value)])

    def bound(self, name: str, value: Any) -> None:
        """Record the coordinator's value of a channel."""
        history, brief = self.bounds.setdefault(name, []), _brief(value)
        if len(history) < MOST_EVENTS and (not history or history[-1][1] != brief):
            history.append([self.now(), brief])

    def totals(self) -> list[Any]:
        return [self.messages, self.bytes, self.notifies, self.pushes, self.idle, self.busy, self.counters]


def _brief(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[-1], tuple):
        value = value[-1][0]
    return value.item() if hasattr(value, "item") else value


def statistics(seconds: float, supersteps: int, totals: list[list[Any]], coordinator: Record) -> Stats:
    messages, sizes, notifies, pushes, idle, busy, counters = zip(*totals, strict=True)
    counts: dict[str, int] = {}
    for own in counters:
        for name, amount in own.items():
            counts[name] = counts.get(name, 0) + amount
    return Stats(
        seconds=seconds,
        supersteps=supersteps,
        messages=sum(messages),
        bytes=sum(sizes),
        notifies=sum(notifies),
        pushes=sum(pushes),
        counts=counts,
        bounds=coordinator.bounds,
        workers=[{"busy": working, "idle": waiting} for working, waiting in zip(busy, idle, strict=True)],
    )


def timeline(events: list[list[list[Any]]]) -> list[Event]:
    """Return every worker's events in the order of their start."""
    merged = [Event(worker, *event) for worker, own in enumerate(events) for event in own]
    return sorted(merged, key=lambda event: event.start)
