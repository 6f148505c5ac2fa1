"""Runs queries on the fragments that this process holds, and assembles their results."""

import importlib
import sys
import weakref
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from .. import hints
from ..api.algorithm import Program
from ..api.arguments import named_vertices, view_of
from ..api.shares import VertexShare
from ..errors import InputError
from ..graph.fragment import Fragment
from ..stopwatch import no_collection
from .alarms import interrupt_when_overtime
from .assemble import Assembler, Outcome
from .mistakes import Seal, may_index_with_none, warn_of_ignored_hooks
from .notify_push import NotifyPush
from .record import Record
from .supersteps import NO_LIMITS, Limits, Supersteps
from .threads import WorkerThreads
from .transport import Transport
from .worker import Memory, Worker, raise_first_failure


@dataclass
class _Memories:
    each: list[Memory]
    sound: bool = False
    """Whether the last query ended well. One that failed may have left them half-written."""
    mistakes: list[str] = field(default_factory=list)
    """The author's, which are warned of once, and are hints of each query."""


class Engine:
    """Holds one fragment under MPI, and all of them inline. Every process makes the same calls."""

    _is_thorough = False
    """Whether to look for an author's mistakes where that costs time."""

    def __init__(self, fragments: list[Fragment], transport: Transport, threads: int = 1) -> None:
        self.fragments, self.transport, self.threads = fragments, transport, WorkerThreads(threads)
        self.on_failure: Callable[[bool, str], None] = lambda is_input, message: None
        """Told at once when a worker of this process fails, while the others may still be in a kernel."""
        self.finishes_results = True
        """False leaves a result that `combine` gave as a partial to the caller, which is another process."""
        self._memories: dict[tuple[Fragment, ...], weakref.WeakKeyDictionary[type, _Memories]] = {}
        """By view. They go when it is evicted."""
        self._assembler = Assembler(transport)
        self._seals: weakref.WeakKeyDictionary[Fragment, Seal] = weakref.WeakKeyDictionary()
        # Once it has freed a large block, glibc keeps smaller ones, and queries don't fault them in afresh.
        np.empty(31 << 20, np.uint8)

    def run(
        self,
        algorithm: type[Program],
        arguments: dict[str, Any],
        limits: Limits = NO_LIMITS,
        left: list[VertexShare] | None = None,
    ) -> Outcome | None:
        """Run a query, whose arguments are complete. Return its outcome on the coordinator, else None.

        Raises InputError or RunError on the coordinator, and on the others unless it was Assemble that
        failed. Either way the engine is ready for the next query. With `left`, a per-vertex
        result is not gathered: the shares of this process's workers are put there, and the result is empty.
        """
        if "numba" in sys.modules and "pine.compiled.cache" not in sys.modules:
            importlib.import_module("pine.compiled.cache")  # It keeps Numba's compiling off the clock.
        alarm = nullcontext() if limits.seconds is None else interrupt_when_overtime(limits.seconds)
        with hints.gathering(), alarm:
            outcome = self._run(algorithm, arguments, limits, left)
            return outcome and outcome._replace(hints=hints.so_far())

    def _run(
        self,
        algorithm: type[Program],
        arguments: dict[str, Any],
        limits: Limits,
        left: list[VertexShare] | None,
    ) -> Outcome | None:
        fragments = self._viewed(view_of(algorithm, arguments))
        memories = self._prepare(algorithm, arguments, fragments)
        self.threads.begin_query()
        transport, workers, started = self.transport, [], perf_counter()
        for place, fragment in enumerate(fragments):
            if fragment not in self._seals:
                self._seals[fragment] = Seal(fragment, is_whole=self._is_thorough)
            record = Record(started)
            channels = NotifyPush(fragment.worker, fragment.workers, transport, record)
            workers.append(
                self._worker(
                    fragment, algorithm, arguments, memories.each[place], record, channels, self.threads
                )
            )
        supersteps = self._supersteps(workers, transport, limits, self._report_failure)
        try:
            supersteps.run()
            if supersteps.failed:
                raise_first_failure(transport.all_gather([worker.failure() for worker in workers]), workers)
            with no_collection():
                outcome = self._assembler.assemble(workers, supersteps, left, self.finishes_results)
            memories.sound = workers[0].error is None
        finally:
            if not memories.sound:
                memories.each.clear()
            for worker in workers:
                if memories.sound or isinstance(worker.error, MemoryError):
                    worker.dissolve()
                self._seals[worker.fragment].check(algorithm)
        return outcome

    def _worker(self, *parts: Any) -> Worker:
        return Worker(*parts)

    def _supersteps(self, *parts: Any) -> Supersteps:
        return Supersteps(*parts)

    def _viewed(self, view: dict[str, Any]) -> tuple[Fragment, ...]:
        """Return the fragments that a query runs on. If one worker refuses the view, all do."""
        fragments, refusals = [], []
        for fragment in self.fragments:
            try:
                fragments.append(fragment.view(**view) if view else fragment)
                refusals.append("")
            except InputError as error:
                refusals.append(str(error))
        for evicted in [key for key in self._memories if any(each._is_evicted for each in key)]:
            del self._memories[evicted]
        if view and self.transport.unite(int(any(refusals))):
            raise InputError(next(filter(None, self.transport.all_gather(refusals))))
        return tuple(fragments)

    def _prepare(
        self, algorithm: type[Program], arguments: dict[str, Any], fragments: tuple[Fragment, ...]
    ) -> _Memories:
        """Refuse a graph or a vertex that the query can't use, and start the workers together."""
        graph = fragments[0]
        for need in algorithm.needs:
            has = ("un" * (not graph.directed) + "directed", "un" * (not graph.weighted) + "weighted")
            if need not in has:
                hint = ". To ignore its directions, read it with directed=false" * (need == "undirected")
                raise InputError(
                    f"{algorithm.__name__} needs a graph that is {need}; "
                    f"this one is {' and '.join(has)}{hint}"
                )
        kept = self._memories.get(fragments) or self._memories.setdefault(
            fragments, weakref.WeakKeyDictionary()
        )
        memories, named = kept.get(algorithm), named_vertices(algorithm, arguments)
        # Bit 0: some worker has no sound memory, so none keeps its own. Then a bit for each vertex found.
        bits = int(memories is None or not memories.sound)
        for bit, (_, vertex) in enumerate(named, 1):
            bits |= any(fragment.find(vertex) is not None for fragment in self.fragments) << bit
        bits = self.transport.unite(bits)
        for bit, (name, vertex) in enumerate(named, 1):
            if not bits >> bit & 1:
                raise InputError(f"{name}: the graph has no vertex {vertex!r}")
        if memories is None or bits & 1:
            guards = self._is_thorough or (graph.workers > 1 and may_index_with_none(algorithm))
            memories = kept[algorithm] = _Memories([Memory({}, {}, guards) for _ in self.fragments])
            with hints.gathering():
                warn_of_ignored_hooks(algorithm)
                memories.mistakes = hints.so_far()
        hints.add(*memories.mistakes)
        memories.sound = False
        return memories

    def _report_failure(self, worker: Worker) -> None:
        self.on_failure(*worker.failure() or ())
