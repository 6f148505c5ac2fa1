"""Several crews that share a batch: each takes the next few queries, and the answers come out in order."""

import functools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..api.results import Tree
from ..errors import InputError, RunError
from ..runtime.assemble import Outcome
from ..runtime.ranks.relay import Notice, Reply
from ..runtime.ranks.wire import WorkerLost
from .answer import Answer
from .batches import Turn
from .crew import Job, Undrawn
from .rank_crew import RankCrew, outcome_of

_PORTION_SECONDS = 0.15
"""A crew is given about this much work at once, which makes the round trip to it cheap."""
_LARGEST_PORTION = 100
_PORTIONS_AHEAD = 3
"""For each crew, how far the others may get ahead of a slow query. That bounds the answers that wait."""
_LOOK_SECONDS = 0.002
"""While answers are in hand, the crews are looked at this seldom. A look costs a tenth of a light query."""

Done = Callable[[], Outcome]
"""Gives a query's warnings, and then its outcome or its error."""


@dataclass(eq=False)
class Portion:
    """Queries that one crew runs in a row."""

    jobs: list[Job] = field(default_factory=list)
    done: deque[Done] = field(default_factory=deque)


class Replicas:
    def __init__(self, crews: list[RankCrew]) -> None:
        self.crews = crews
        self._busy: dict[RankCrew, tuple[Portion, Reply]] = {}

    def run(self, job: Job) -> Outcome:
        while not (idle := self.idle()):
            self.collect(waits=True)
        return idle[-1].run(job)

    def ids(self) -> Callable[[], Any]:
        return self.crews[0].ids()

    def undrawn(self, trees: Callable[[], list[Tree] | None], view: dict[str, Any]) -> Undrawn:
        return self.crews[0].undrawn(trees, view)

    def close(self) -> None:
        for crew in reversed(self.crews):  # The graph may be in the first one's folder.
            crew.close()

    def idle(self) -> list[RankCrew]:
        """Return the crews without work. One with the caller in it comes last, as it holds the others up."""
        return [crew for crew in reversed(self.crews) if crew not in self._busy]

    def give(self, portions: Iterable[Portion]) -> None:
        """Give idle crews the first of these portions that are neither done nor on their way."""
        given = [portion for portion, _ in self._busy.values()]
        waiting = (portion for portion in portions if not portion.done and portion not in given)
        for crew, portion in zip(self.idle(), waiting, strict=False):
            try:
                with self._stopping_at_interrupt(crew):
                    self._busy[crew] = portion, crew.begin(portion.jobs)
            except (InputError, RunError) as error:
                portion.done.extend([functools.partial(_raise, error)] * len(portion.jobs))

    def collect(self, waits: bool) -> None:
        """Take the replies that have come. With `waits`, wait until a crew has something to say."""
        with self._stopping_at_interrupt():
            if waits and self._busy:
                self.crews[0].ranks.wait_for_any([reply for _, reply in self._busy.values()])
            for crew, (portion, reply) in list(self._busy.items()):
                if reply.advance(False):
                    del self._busy[crew]
                    portion.done.extend(_unpack(crew, portion.jobs, reply))

    @contextmanager
    def _stopping_at_interrupt(self, *others: RankCrew) -> Iterator[None]:
        """At Ctrl-C end the crews that are at work. Their portions are given out again if a batch goes on."""
        try:
            yield
        except KeyboardInterrupt:
            for crew in (*self._busy, *others):
                crew.ranks.interrupt()
            self._busy.clear()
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


class Sharing(Iterator[Turn]):
    """One batch on its way through the replicas.

    Taking a job runs the caller's code, which may run other batches. So no crew is chosen, and the session
    is not held, until the job is in hand.
    """

    def __init__(
        self,
        holding: Callable[[], AbstractContextManager[Any]],
        jobs: Iterator[Job],
        length: int,
        answer_of: Callable[[Job, Outcome], Answer],
    ) -> None:
        self._holding, self._jobs, self._left, self._answer_of = holding, jobs, length, answer_of
        self._portions: deque[Portion] = deque()
        self._is_taken = False
        self._seconds = _PORTION_SECONDS  # What a query usually takes.
        self._next_look = 0.0

    def __next__(self) -> Turn:
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            with self._holding() as replicas:
                replicas.collect(waits=False)
        while True:
            self._give_out()
            if self._portions and self._portions[0].done:
                break
            if self._is_taken and not self._portions:
                raise StopIteration
            with self._holding() as replicas:
                if self._portions and not self._portions[0].done:  # Another thread may have collected it.
                    replicas.collect(waits=True)
        first = self._portions[0]
        job, done = first.jobs.pop(0) if first.jobs else None, first.done.popleft()
        if not first.done:
            self._portions.popleft()
        return functools.partial(self._answer, job, done)

    def _answer(self, job: Job | None, done: Done) -> Answer:
        outcome = done()
        seconds = outcome.stats["seconds"]
        self._seconds += (seconds - self._seconds) / (8 if seconds < self._seconds else 2)
        assert job is not None
        return self._answer_of(job, outcome)

    def _give_out(self) -> None:
        while True:
            with self._holding() as replicas:
                if idle := replicas.idle():
                    replicas.give(self._portions)
                    idle = replicas.idle()
            if self._is_taken or not idle:
                return
            crews = len(replicas.crews)
            waiting = sum(len(portion.done or portion.jobs) for portion in self._portions)
            if waiting >= crews * _PORTIONS_AHEAD * _LARGEST_PORTION:
                return
            self._take(self._size_for(idle[0], crews))

    def _size_for(self, crew: RankCrew, crews: int) -> int:
        # A caller that works too deals portions only between two queries, so the others need some in hand.
        if crew.ranks.has_caller or not (crew.retries or crew.ranks.pauses_for_caller):
            return 1
        size = max(int(_PORTION_SECONDS / self._seconds), 4 if crew.ranks.pauses_for_caller else 1)
        return min(size, _LARGEST_PORTION, max(self._left // crews, 1) if self._left > 0 else size)

    def _take(self, size: int) -> None:
        """Make a portion of up to `size` queries. An error ends it, and follows as a portion of its own."""
        portion, refusals = Portion(), []
        try:
            while len(portion.jobs) < size:
                self._left -= 1
                portion.jobs.append(next(self._jobs))
        except StopIteration:
            self._is_taken = True
        except Exception as error:
            refusals = [Portion([], deque([functools.partial(_raise, error)]))]
        finally:
            self._portions += [portion, *refusals] if portion.jobs else refusals
