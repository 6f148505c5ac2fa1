"""A session's workers as MPI ranks: loads the graph on them, and again after they have been lost."""

import contextlib
import itertools
import os
import threading
import warnings
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .. import progress
from ..api.results import Tree
from ..errors import InputError, PineWarning, RunError
from ..graph.loading import fingerprint
from ..report.drawing import Drawing, draw
from ..runtime.assemble import Outcome
from ..runtime.captions import Captions, paths_of
from ..runtime.ranks.shipping import Shipper
from ..runtime.ranks.wire import Request, WorkerLost
from ..runtime.record import Stats
from .crew import GraphLookups, Job

if TYPE_CHECKING:
    from ..graph.graph import Graph
    from ..runtime.ranks.outside import OutsideRanks
    from ..runtime.ranks.spawned import SpawnedRanks

_session_numbers = itertools.count()


class RankCrew:
    def __init__(
        self,
        ranks: "SpawnedRanks | OutsideRanks",
        graph: "Graph | dict[str, Any]",
        partition: Any,
        retries: int,
        is_rank: bool,
    ) -> None:
        """`is_rank` says that the caller is rank 0."""
        self._ranks, self._graph, self._partition = ranks, graph, partition
        self._retries, self._is_rank = retries, is_rank
        self._number = next(_session_numbers)
        self._folder = os.getcwd()
        self._lock = threading.RLock()
        self._shipper: Shipper | None = None  # None until the ranks have the graph.
        self._handed_over: tuple[dict[str, Any], str] | None = None
        self._fingerprint: str | None = None
        self._lookups = None if isinstance(graph, dict) else GraphLookups(graph)
        self._ids: Any = None
        self._undrawn: weakref.WeakSet[_Undrawn] = weakref.WeakSet()
        self._end = weakref.finalize(self, ranks.close, self._number)
        try:
            self._persist(lambda: None)
        except BaseException:
            self._end()
            raise

    def _persist(self, action: Callable[[], Any]) -> Any:
        """Do something that needs the ranks, and restart them if they die, while retries last."""
        with self._lock:
            for retry in itertools.count(1):
                try:
                    if self._shipper is None or not self._ranks.running:
                        self._load()
                    return action()
                except WorkerLost as loss:
                    if retry > self._retries:
                        raise RunError(
                            f"gave up after {retry} tries: {loss}" if retry > 1 else loss
                        ) from None
                    warnings.warn(
                        f"Restarting the workers and trying again (retry {retry} of {self._retries}): {loss}",
                        PineWarning,
                        stacklevel=5,
                    )

    def _load(self) -> None:
        ranks, graph, self._shipper = self._ranks, self._graph, None
        if isinstance(graph, dict) and not self._is_rank:
            self._check_sources(graph)
        if not ranks.running:
            with progress.stage(f"Starting {ranks.workers} workers"):
                ranks.start()
        if isinstance(graph, dict):
            request = Request("load", (self._number, self._folder, graph, os.fspath(self._partition)))
        elif folder := ranks.shared_folder:
            try:
                self._handed_over = self._handed_over or graph._hand_over(
                    folder, ranks.workers, self._partition
                )
            except OSError as error:
                raise RunError(f"the graph can't be written for the workers in {folder}: {error}") from None
            request = Request("load", (self._number, self._folder, *self._handed_over))
        else:
            fragments = graph.fragments(ranks.workers, self._partition)
            each = [(part.worker, part._facts, part._partition, part._arrays) for part in fragments]
            request = Request("adopt", (self._number,), each)
        ranks.call(request)
        self._shipper = Shipper()

    def _check_sources(self, keys: dict[str, Any]) -> None:
        """Restarted workers read the files again, and must not answer from another graph than before."""
        with contextlib.chdir(self._folder) if os.getcwd() != self._folder else contextlib.nullcontext():
            current = fingerprint(keys)
        if (self._fingerprint or current) != current:
            raise RunError("the workers can't restart: the graph's files have changed since they were read")
        self._fingerprint = current

    def run(self, job: Job) -> Outcome:
        result, stats, events, trees = self._persist(lambda: self._run(job))
        return Outcome(result, Stats(stats), events, lambda: _checked(trees))

    def _run(self, job: Job) -> Any:
        assert self._shipper is not None
        ranks = self._ranks
        slot, shipment = self._shipper.prepare(job.algorithm)
        if shipment is not None:
            try:
                if self._is_rank:
                    each = [job.algorithm, *[shipment] * (ranks.workers - 1)]
                    ranks.call(Request("learn", (self._number, slot), each))
                else:
                    ranks.call(Request("learn", (self._number, slot, shipment)))
            except InputError:
                self._shipper.doubt(job.algorithm)
                raise
        request = Request("run", (self._number, slot, job.arguments, job.limits, job.parts))
        return ranks.call(request, job.limits.seconds)

    def _ask(self, method: str, *arguments: Any) -> Any:
        return self._persist(lambda: self._ranks.call(Request(method, (self._number, *arguments))))

    def ids(self) -> Callable[[], Any]:
        if self._lookups:
            return self._lookups.ids()
        if self._ids is None:
            self._ids = self._ask("ids")
        ids = self._ids
        return lambda: ids

    def drawings(self, trees: Callable[[], list[Tree] | None]) -> Callable[[], list[Drawing] | None]:
        if self._lookups:
            return self._lookups.drawings(trees)
        try:
            found = trees()
        except RunError:
            found = None
        if not found:
            return trees  # type: ignore[return-value]  # Nothing to look up: it gives None or [], or raises.
        undrawn = _Undrawn(found, lambda paths: self._ask("captions", paths))
        self._undrawn.add(undrawn)
        return undrawn.draw

    def close(self) -> None:
        """End the workers, having asked them what the answers that are still held will need."""
        undrawn, captions = list(self._undrawn), None
        try:
            paths = [path for answer in undrawn if answer.look_up for path in paths_of(answer.trees)]
            if paths and self._ranks.running:
                with contextlib.suppress(WorkerLost):
                    captions = self._ranks.call(Request("captions", (self._number, paths)))
        finally:
            for answer in undrawn:
                answer.look_up, answer.captions = None, answer.captions or captions
            self._end()


class _Undrawn:
    """An answer's trees. Their names are fetched when they are drawn, which most of a batch never are."""

    def __init__(self, trees: list[Tree], look_up: Callable[[list[list[str]]], Captions]) -> None:
        self.trees = trees
        self.look_up: Callable[[list[list[str]]], Captions] | None = look_up
        self.captions: Captions | None = None

    def draw(self) -> list[Drawing] | None:
        if self.look_up:
            self.captions, self.look_up = self.look_up(paths_of(self.trees)), None
        return self.captions and draw(self.trees, self.captions)


def _checked(trees: list[Tree] | str | None) -> list[Tree] | None:
    if isinstance(trees, str):
        raise RunError(f"the algorithm's trees method failed:\n{trees.rstrip()}")
    return trees
