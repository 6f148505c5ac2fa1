"""A session's workers as other processes: loads the graph on them, and again after they have been lost."""

import contextlib
import functools
import itertools
import os
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from .. import hints, progress
from ..api.results import Tree
from ..cores import ThreadChoice
from ..errors import InputError, PineWarning, RunError
from ..graph.graph import Graph
from ..graph.loading import fingerprint
from ..runtime.assemble import Outcome, no_trees, static_trees
from ..runtime.captions import Captions, Paths
from ..runtime.ranks.relay import Notice, Reply, result_of
from ..runtime.ranks.shipping import Shipper
from ..runtime.ranks.wire import Request, WorkerLost
from ..runtime.record import Stats
from ..runtime.worker import describe_failure
from ..stopwatch import no_collection
from .crew import GraphLookups, Job, Undrawn

if TYPE_CHECKING:
    from ..runtime.ranks.outside import OutsideRanks
    from ..runtime.ranks.spawned import SpawnedRanks

_session_numbers = itertools.count()
_tickets = itertools.count()


class Source:
    """The graph that a session's crews load, as often as they have to."""

    def __init__(
        self, graph: Graph | dict[str, Any], partition: Any, replicas: int, threads: ThreadChoice
    ) -> None:
        self.session = next(_session_numbers)
        self.lookups = None if isinstance(graph, dict) else GraphLookups(graph)
        self._graph, self._partition, self._replicas = graph, partition, replicas
        self._folder, self._threads = os.getcwd(), threads
        self._handed_over: tuple[dict[str, Any], str] | None = None
        self._fingerprint: str | None = None

    def check_unchanged(self) -> None:
        """Restarted workers read the files again, and must not answer from another graph than before."""
        if isinstance(self._graph, dict):
            with contextlib.chdir(self._folder) if os.getcwd() != self._folder else contextlib.nullcontext():
                current = fingerprint(self._graph)
            if (self._fingerprint or current) != current:
                raise RunError(
                    "the workers can't restart: the graph's files have changed since they were read"
                )
            self._fingerprint = current

    def request(self, ranks: "SpawnedRanks | OutsideRanks", crews: int = 1) -> Request:
        """Return what loads the graph on these ranks, which are then split into `crews`."""
        graph, start, workers = self._graph, (self.session, crews, self._threads), ranks.workers // crews
        if isinstance(graph, dict):
            return Request("load", (*start, self._folder, graph, os.fspath(self._partition)))
        if folder := ranks.shared_folder:
            try:
                self._handed_over = self._handed_over or graph._hand_over(
                    folder, workers, self._partition, for_many=self._replicas > 1
                )
            except OSError as error:
                raise RunError(f"the graph can't be written for the workers in {folder}: {error}") from None
            return Request("load", (*start, self._folder, *self._handed_over))
        fragments = graph.fragments(workers, self._partition)
        return Request(
            "adopt",
            start,
            [(part.worker, part._facts, part._partition, part._arrays) for part in fragments] * crews,
        )


class RankCrew:
    def __init__(
        self, ranks: "SpawnedRanks | OutsideRanks", source: Source, retries: int, is_loaded: bool = False
    ) -> None:
        self.ranks, self.retries, self._source = ranks, retries, source
        self._lock = threading.RLock()
        self._shipper = Shipper() if is_loaded else None  # None until the ranks have the graph.
        self._ids: Any = None
        self._undrawn: weakref.WeakSet[Undrawn] = weakref.WeakSet()
        self._end = weakref.finalize(self, ranks.close, source.session)

    def start(self) -> None:
        self._persist(lambda: None)

    def _persist(self, action: Callable[[], Any], first_try: int = 1) -> Any:
        """Do something that needs the ranks, and restart them if they die, while retries last."""
        with self._lock:
            for attempt in itertools.count(first_try):
                try:
                    if self._shipper is None or not self.ranks.running:
                        self._load()
                    return action()
                except WorkerLost as loss:
                    self.note_loss(loss, attempt)

    def note_loss(self, loss: WorkerLost, attempt: int) -> None:
        if attempt > self.retries:
            raise RunError(f"gave up after {attempt} tries: {loss}" if attempt > 1 else loss) from None
        warnings.warn(
            f"Restarting the workers and trying again (retry {attempt} of {self.retries}): {loss}",
            PineWarning,
            stacklevel=6,
        )

    def _load(self) -> None:
        ranks, self._shipper = self.ranks, None
        if not ranks.has_caller:
            self._source.check_unchanged()
        if not ranks.running:
            with progress.stage(f"Starting {ranks.workers} worker{'s' * (ranks.workers > 1)}"):
                ranks.start()
        ranks.begin(self._source.request(ranks)).result()
        self._shipper = Shipper()

    def run(self, job: Job, first_try: int = 1) -> Outcome:
        (reply,) = self._persist(lambda: self.finish(self._begin([job]), job), first_try)
        return outcome_of(job, reply)

    def begin(self, jobs: Sequence[Job]) -> Reply:
        """Send some queries of one algorithm, and don't wait for their answers."""
        return self._persist(lambda: self._begin(jobs))  # type: ignore[no-any-return]

    def _begin(self, jobs: Sequence[Job]) -> Reply:
        assert self._shipper is not None
        algorithm, limits = jobs[0].algorithm, jobs[0].limits
        slot, shipment = self._shipper.prepare(algorithm)
        ticket, queries = next(_tickets), [(job.arguments, job.parts) for job in jobs]
        arguments = (self._source.session, ticket, slot, queries, limits)
        if shipment is not None and self.ranks.has_caller:
            request = Request("run", arguments, [algorithm, *[shipment] * (self.ranks.workers - 1)])
        else:
            request = Request("run", (*arguments, shipment))
        reply = self.ranks.begin(request, limits.seconds)
        reply.ticket = ticket
        return reply

    def finish(self, reply: Reply, job: Job, warns: bool = True) -> list[Notice]:
        """Return each query's result or error."""
        try:
            ticket, replies = reply.result(warns)
        except InputError:
            if self._shipper:
                self._shipper.doubt(job.algorithm)
            raise
        if ticket != reply.ticket:
            self.ranks.interrupt()
            raise RunError("the workers answered another query than was asked, so they are restarted")
        return replies  # type: ignore[no-any-return]

    def _ask(self, method: str, *arguments: Any) -> Any:
        request = Request(method, (self._source.session, *arguments))
        return self._persist(lambda: self.ranks.begin(request).result())

    def ids(self) -> Callable[[], Any]:
        if self._source.lookups:
            return self._source.lookups.ids()
        if self._ids is None:
            self._ids = self._ask("ids")
        ids = self._ids
        return lambda: ids

    def undrawn(self, trees: Callable[[], list[Tree] | None], view: dict[str, Any]) -> Undrawn:
        if self._source.lookups:
            return self._source.lookups.undrawn(trees, view)
        if trees is no_trees:
            return Undrawn(trees, view, lambda paths: None)
        undrawn = Undrawn(trees, view, lambda paths: self._ask("captions", [paths])[0])
        self._undrawn.add(undrawn)
        return undrawn

    def abandon(self) -> None:
        """From another thread: make a running query fail now, and for good."""
        self.retries = 0
        self.ranks.kill()

    def close(self) -> None:
        """End the workers, having asked them what the answers that are still held will need."""
        undrawn = list(self._undrawn)
        by_view: dict[str, Paths] = {}
        found: dict[str, Captions] = {}
        try:
            for answer in undrawn:
                with contextlib.suppress(Exception):  # It is raised again if the answer is drawn.
                    paths = Paths.of(answer.trees() or [], answer.view)
                    by_view.setdefault(repr(answer.view), Paths([], answer.view)).labelled.extend(
                        paths.labelled
                    )
            if by_view and self.ranks.running:
                with contextlib.suppress(WorkerLost):
                    request = Request("captions", (self._source.session, list(by_view.values())))
                    found = dict(zip(by_view, self.ranks.begin(request).result(), strict=True))
        finally:
            for answer in undrawn:
                answer.look_up = lambda paths: found.get(repr(paths.view))
            self._end()


def outcome_of(job: Job, reply: Notice) -> Outcome:
    result, stats, events, trees, said = result_of(reply)
    if isinstance(result, functools.partial):
        started = time.perf_counter()
        try:
            with no_collection(), hints.gathering():
                hints.add(*said)
                result, said = result(), hints.so_far()
        except Exception as error:
            raise RunError(describe_failure("the caller", error)) from None
        stats["seconds"] += time.perf_counter() - started
    lazy = no_trees if job.parts else static_trees(job.algorithm, result)
    return Outcome(result, Stats(stats), events, lazy or (lambda: _checked(trees)), said)


def _checked(trees: list[Tree] | str | None) -> list[Tree] | None:
    if isinstance(trees, str):
        raise RunError(f"the algorithm's trees method failed:\n{trees.rstrip()}")
    return trees
