"""What a session needs of its workers, wherever they run, and the workers that run in the caller."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..api.algorithm import Program
from ..api.results import Tree
from ..api.shares import VertexShare, arrow_values
from ..cores import ThreadChoice
from ..graph.graph import Graph
from ..report.drawing import Drawing, draw
from ..runtime.assemble import Outcome
from ..runtime.captions import Captions, Paths, find_captions
from ..runtime.engine import Engine
from ..runtime.supersteps import Limits
from ..runtime.transport.inline import InlineTransport


class Job(NamedTuple):
    algorithm: type[Program]
    arguments: dict[str, Any]
    limits: Limits
    parts: Path | None
    """The folder in which the workers write a per-vertex result, if it is not to be gathered."""
    given: dict[str, Any]
    """The arguments that the caller gave, as its answer shows them."""


class Undrawn:
    """An answer's trees. Captions are looked up when they are drawn, which most of a batch never are."""

    def __init__(
        self,
        trees: Callable[[], list[Tree] | None],
        view: dict[str, Any],
        look_up: Callable[[Paths], Captions | None],
    ) -> None:
        self.trees, self.view, self.look_up = trees, view, look_up

    def draw(self, only_roots: bool = False) -> list[Drawing] | None:
        trees = self.trees()
        if not trees:
            return None if trees is None else []
        if only_roots:
            trees = [
                Tree(tree.title, {label: path[:1] for label, path in tree.paths.items()}) for tree in trees
            ]
        captions = self.look_up(Paths.of(trees, self.view))
        return captions and draw(trees, captions)


class Crew(Protocol):
    def run(self, job: Job) -> Outcome: ...

    def ids(self) -> Callable[[], Any]:
        """Return what gives all the ids in id order, even after `close`."""

    def undrawn(self, trees: Callable[[], list[Tree] | None], view: dict[str, Any]) -> Undrawn:
        """Return what draws the trees, even after `close`."""

    def close(self) -> None: ...


class GraphLookups:
    """Answers from a graph that the caller holds, when asked and at no cost before."""

    def __init__(self, graph: Graph) -> None:
        self._ids = functools.cache(graph._id_array)
        self._captions = lambda paths: find_captions(graph._base, paths, list)

    def ids(self) -> Callable[[], Any]:
        return self._ids

    def undrawn(self, trees: Callable[[], list[Tree] | None], view: dict[str, Any]) -> Undrawn:
        return Undrawn(trees, view, self._captions)


class InlineCrew(GraphLookups):
    def __init__(
        self, graph: Graph, workers: int, partition: Any, seed: int | None, threads: ThreadChoice
    ) -> None:
        super().__init__(graph)
        if frozen := sys.modules.get("pine.compiled.frozen"):
            frozen.forget_stale_code()
        fragments = graph.fragments(workers, partition)
        if seed is None:
            self._engine = Engine(
                fragments, InlineTransport(workers), threads._replace(sharers=workers).count()
            )
        else:
            from ..runtime.seeded import SeededEngine

            # A seeded run is the same on every machine, however many cores it has.
            self._engine = SeededEngine(fragments, seed, threads.asked or 1)

    def run(self, job: Job) -> Outcome:
        if job.parts is None:
            outcome = self._engine.run(job.algorithm, job.arguments, job.limits)
        else:
            from ..runtime.parquet_parts import run_to_parts

            outcome = run_to_parts(self._engine, *job[:3], job.parts, self._ids_at)
        assert outcome is not None
        return outcome

    def _ids_at(self, positions: Any) -> Any:
        return self._ids().take(arrow_values(VertexShare(positions, None, False)))

    def close(self) -> None:
        self._engine.threads.close()
