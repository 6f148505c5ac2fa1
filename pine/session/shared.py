"""A session for callers who come at once: each crew has a thread, which takes the next query that waits."""

import contextlib
import queue
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

from ..api.algorithm import Program
from ..errors import InputError, RunError
from ..graph.graph import Graph
from .answer import Answer
from .crew import Crew
from .rank_crew import RankCrew
from .replicas import Replicas
from .session import Session

T = TypeVar("T")
Ask = Callable[[type[Program], Mapping[str, Any]], Answer]
"""Answers a query on one crew."""

_ENDING_SECONDS = 1.0


class SharedSession(Session):
    """Even a lone worker is a process of its own, so that it can be stopped in a kernel, and outlived."""

    _may_be_a_worker = False

    def __init__(self, graph: Graph, **settings: Any) -> None:
        super().__init__(graph, **settings)
        crew = self._open_crew()
        self._crews: list[Crew] = list(crew.crews) if isinstance(crew, Replicas) else [crew]
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Callable[[Ask], Any]] | None] = queue.SimpleQueue()
        self.is_closing = False
        self._threads = [threading.Thread(target=self._work, args=[c], daemon=True) for c in self._crews]
        for thread in self._threads:
            thread.start()

    def submit(self, task: Callable[[Ask], T]) -> Future[T]:
        """Have the next idle crew's thread call `task`, unless the future is cancelled first."""
        future: Future[T] = Future()
        self._tasks.put((future, task))
        return future

    def rehearse(self, program: type[Program], arguments: Mapping[str, Any]) -> Answer:
        """Answer a query on every crew, so that each has its kernels and indexes ready."""
        answers = [self._asker(crew)(program, arguments) for crew in self._crews]
        return answers[0]

    def _asker(self, crew: Crew) -> Ask:
        def ask(program: type[Program], arguments: Mapping[str, Any]) -> Answer:
            job = self._job(program, arguments, None)
            return self._answer_of(job, crew.run(job))

        return ask

    def _work(self, crew: Crew) -> None:
        ask = self._asker(crew)
        while (taken := self._tasks.get()) and not self.is_closing:
            _carry_out(*taken, ask)
            del taken  # It holds the answer.
            if isinstance(crew, RankCrew) and not crew.ranks.running and not self.is_closing:
                # Now rather than in the next query, which meanwhile goes to another crew.
                with contextlib.suppress(InputError, RunError, OSError):
                    crew.start()

    def close(self) -> None:
        """End the workers without waiting for their queries."""
        self.is_closing = True
        for crew in self._crews:
            self._tasks.put(None)
            if isinstance(crew, RankCrew):
                crew.abandon()
        for thread in self._threads:
            thread.join(_ENDING_SECONDS)
        super().close()


def _carry_out(future: Future[T], task: Callable[[Ask], T], ask: Ask) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(task(ask))
        except Exception as error:
            future.set_exception(error)
