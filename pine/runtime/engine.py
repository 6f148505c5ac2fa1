"""Runs queries on the fragments that this process holds, and assembles their results."""

import weakref
from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING, Any

from ..api.algorithm import Program
from ..api.arguments import named_vertices
from ..api.results import VertexShare
from ..errors import InputError
from .assemble import Assembler, Outcome
from .notify_push import NotifyPush
from .record import Record
from .schedule import Schedule
from .supersteps import NO_LIMITS, Limits, Supersteps
from .transport import Transport
from .worker import Memory, Query, Worker, raise_first_failure

if TYPE_CHECKING:
    from ..graph.fragment import Fragment


class Engine:
    """Holds one fragment under MPI, and all of them inline. Every process makes the same calls."""

    def __init__(
        self, fragments: "list[Fragment]", transport: Transport, schedule: Schedule | None = None
    ) -> None:
        self.fragments, self.transport, self._schedule = fragments, transport, schedule
        self.on_failure: Callable[[bool, str], None] = lambda is_input, message: None
        """Told at once when a worker of this process fails, while the others may still be in a kernel."""
        self._memories: weakref.WeakKeyDictionary[type, list[Memory]] = weakref.WeakKeyDictionary()
        self._assembler = Assembler(transport)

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
        self._check(algorithm, arguments)
        # Taken out, so that a query that fails leaves nothing half-written for the next.
        memories = self._memories.pop(algorithm, None) or [Memory({}, {}) for _ in self.fragments]
        started, query, workers = perf_counter(), Query(algorithm, arguments), []
        for fragment, memory in zip(self.fragments, memories, strict=True):
            record = Record(started)
            channels = NotifyPush(fragment.worker, fragment.workers, self.transport, record)
            workers.append(Worker(fragment, query, memory, record, channels, self._schedule))
        supersteps = Supersteps(workers, self.transport, self._schedule, limits, self._report_failure)
        supersteps.run()
        if supersteps.failed:
            raise_first_failure(self.transport.all_gather([worker.failure() for worker in workers]), workers)
        outcome = self._assembler.assemble(workers, supersteps.count, left)
        if not any(worker.error for worker in workers):
            self._memories[algorithm] = memories
        for worker in workers:
            worker.dissolve()
        return outcome

    def _check(self, algorithm: type[Program], arguments: dict[str, Any]) -> None:
        """Refuse a graph or a vertex that the query can't use. This also starts the workers together."""
        graph = self.fragments[0]
        has = ("directed" if graph.directed else "undirected", "weighted" if graph.weighted else "unweighted")
        for need in algorithm.needs:
            if need not in has:
                raise InputError(
                    f"{algorithm.__name__} needs a graph that is {need}; this one is {' and '.join(has)}"
                )
        named = named_vertices(algorithm, arguments)
        own = [[fragment.find(vertex) is not None for _, vertex in named] for fragment in self.fragments]
        for (name, vertex), *found in zip(named, *self.transport.all_gather(own), strict=True):
            if not any(found):
                raise InputError(f"{name}: the graph has no vertex {vertex!r}")

    def _report_failure(self, worker: Worker) -> None:
        self.on_failure(*worker.failure() or ())
