"""Several crews that share a batch: each takes the next few queries, and the answers come out in order."""

import functools
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..api.results import Tree
from ..errors import InputError, RunError
from ..runtime.assemble import Outcome
from ..runtime.ranks.relay import Notice, Reply
from ..runtime.ranks.wire import WorkerLost
from .crew import Job, Undrawn
from .rank_crew import RankCrew, outcome_of

_PARCEL_SECONDS = 0.15
"""A crew is given about this much work at once, which makes the round trip to it cheap."""
_LARGEST_PARCEL = 100
_PARCELS_AHEAD = 3
"""For each crew, how far the others may get ahead of a slow query. That bounds the answers that wait."""
_LOOK_SECONDS = 0.002
"""While answers are in hand, the crews are looked at this seldom. A look costs a tenth of a light query."""

Done = Callable[[], Outcome]
"""Gives a query's warnings, and then its outcome or its error."""


@dataclass(eq=False)
class Parcel:
    """Queries that one crew runs in a row."""

    jobs: list[Job]
    reply: Reply | None = None
    done: deque[Done] = field(default_factory=deque)


class Replicas:
    def __init__(self, crews: list[RankCrew]) -> None:
        self._crews = crews
        self._busy: dict[RankCrew, Parcel] = {}

    def run(self, job: Job) -> Outcome:
        while len(self._busy) == len(self._crews):
            self.collect(waits=True)
        return next(crew for crew in self._crews if crew not in self._busy).run(job)

    def ids(self) -> Callable[[], Any]:
        return self._crews[0].ids()

    def undrawn(self, trees: Callable[[], list[Tree] | None], view: dict[str, Any]) -> Undrawn:
        return self._crews[0].undrawn(trees, view)

    def close(self) -> None:
        for crew in reversed(self._crews):  # The graph may be in the first one's folder.
            crew.close()

    def idle(self) -> list[RankCrew]:
        """Return the crews without work. One with the caller in it comes last, as it holds the others up."""
        return [crew for crew in reversed(self._crews) if crew not in self._busy]

    def give(self, crew: RankCrew, parcel: Parcel) -> None:
        try:
            parcel.reply = crew.begin(parcel.jobs)
            self._busy[crew] = parcel
        except (InputError, RunError) as error:
            parcel.done.extend([functools.partial(_raise, error)] * len(parcel.jobs))

    def collect(self, waits: bool) -> None:
        """Take the replies that have come. With `waits`, wait until a crew has something to say."""
        try:
            if waits and self._busy:
                self._crews[0].ranks.wait_for_any([parcel.reply for parcel in self._busy.values()])
            for crew, parcel in list(self._busy.items()):
                if parcel.reply and parcel.reply.advance(False):
                    del self._busy[crew]
                    parcel.done.extend(_unpack(crew, parcel.jobs, parcel.reply))
        except KeyboardInterrupt:
            for crew in self._busy:
                crew.ranks.interrupt()
            raise


def _unpack(crew: RankCrew, jobs: list[Job], reply: Reply) -> list[Done]:
    try:
        replies = crew.finish(reply, jobs[0], warns=False)
    except (InputError, RunError, WorkerLost) as error:
        # Which of several queries ended the crew is not known, so each runs again by itself.
        if len(jobs) == 1 and not isinstance(error, WorkerLost):
            return [functools.partial(_raise, error)]
        loss = error if isinstance(error, WorkerLost) else None
        return [_alone(crew, job, None if place else loss, len(jobs) == 1) for place, job in enumerate(jobs)]
    return [
        functools.partial(_deliver, reply, *each)
        for each in zip(range(len(jobs)), jobs, replies, strict=True)
    ]


def _alone(crew: RankCrew, job: Job, loss: WorkerLost | None, is_to_blame: bool) -> Done:
    try:
        if loss:
            crew.note_loss(loss, 1)
        outcome = crew.run(job, first_try=1 + is_to_blame)
    except (InputError, RunError) as error:
        return functools.partial(_raise, error)
    return lambda: outcome


def _deliver(reply: Reply, place: int, job: Job, notice: Notice) -> Outcome:
    reply.display.warn(place)
    return outcome_of(job, notice)


def _raise(error: BaseException) -> Any:
    raise error


class Sharing:
    """One batch on its way through the replicas. `jobs` has an exception for a query that is wrong."""

    def __init__(self, replicas: Replicas, jobs: Iterator[Job | Exception], length: int) -> None:
        self._replicas, self._jobs, self._left = replicas, jobs, length
        self._parcels: deque[Parcel] = deque()
        self._is_taken = False
        self._seconds = _PARCEL_SECONDS  # What a query usually takes.
        self._next_look = 0.0

    def next(self) -> Done | None:
        """Return the next query's end, or None after the last."""
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            self._replicas.collect(waits=False)
        while True:
            self._give_out()
            if self._parcels and self._parcels[0].done:
                break
            if self._is_taken and not self._parcels:
                return None
            self._replicas.collect(waits=True)
        done = self._parcels[0].done.popleft()
        if not self._parcels[0].done:
            self._parcels.popleft()
        return done

    def note_seconds(self, seconds: float) -> None:
        self._seconds += (seconds - self._seconds) / (8 if seconds < self._seconds else 2)

    def _give_out(self) -> None:
        crews = len(self._replicas._crews)
        for crew in self._replicas.idle():
            waiting = sum(len(parcel.done or parcel.jobs) for parcel in self._parcels)
            if self._is_taken or waiting >= crews * _PARCELS_AHEAD * _LARGEST_PARCEL:
                return
            parcel = Parcel([])
            refusals = self._fill(parcel.jobs, self._size_for(crew, crews))
            if parcel.jobs:
                self._parcels.append(parcel)
                self._replicas.give(crew, parcel)
            self._parcels += refusals

    def _size_for(self, crew: RankCrew, crews: int) -> int:
        # A caller that works too hands out parcels only between two queries, so the others need some in hand.
        if crew.ranks.has_caller or not (crew.retries or crew.ranks.pauses_for_caller):
            return 1
        size = max(int(_PARCEL_SECONDS / self._seconds), 4 if crew.ranks.pauses_for_caller else 1)
        return min(size, _LARGEST_PARCEL, max(self._left // crews, 1) if self._left > 0 else size)

    def _fill(self, jobs: list[Job], size: int) -> list[Parcel]:
        """Take queries until there are `size`, or one is refused. Return that one as a parcel of its own."""
        while len(jobs) < size:
            job = next(self._jobs, None)
            self._left -= 1
            if job is None:
                self._is_taken = True
                break
            if isinstance(job, Exception):
                return [Parcel([], None, deque([functools.partial(_raise, job)]))]
            jobs.append(job)
        return []
