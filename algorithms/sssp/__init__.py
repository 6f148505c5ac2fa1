"""Single-source shortest distances.

Returns each vertex's distance from the source along out-edges, or None where there is no path.

PEval is Dijkstra's algorithm, and IncEval carries it on from the border vertices that came closer. Both
visit the nearest eighth of the waiting vertices at once, not the single nearest. A few in a hundred are
then visited twice, but the memory that a batch will read can be fetched ahead, and threads can share
it. A superstep ends after a fixed amount of work, so that no worker runs far ahead on distances that the
others are about to beat.

Fan et al., "Parallelizing Sequential Graph Computations", SIGMOD 2017. The batches are the rho-stepping of
Dong, Gu, Sun and Zhang, "Efficient Stepping Algorithms and Implementations for Parallel Shortest Paths",
SPAA 2021.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

import pine
from pine.kernels import (
    Part,
    Threads,
    Worklist,
    atomic_min,
    edges_of,
    enlist,
    narrow_edges,
    prefetch,
    share,
    take_least,
)

from .together import Shards, regroup, visit_together

FAR = 2**32 - 1
"""No distance yet, where distances are kept in 32 bits."""


@pine.kernel(inline=True, allocates=False)
def fetch_ahead(edges: pine.Edges, distance: Any, batch: Any, place: int) -> None:
    """Each of these reads needs the one before, so each starts a few vertices earlier than the next."""
    last = len(batch) - 1
    prefetch(edges.offsets, batch[min(place + 16, last)])
    prefetch(distance, batch[min(place + 16, last)])
    first = edges.offsets[batch[min(place + 8, last)]]
    for edge in (first, first + 10):
        prefetch(edges.neighbors, edge)
        prefetch(edges.weights, edge)
    soon = batch[min(place + 2, last)]
    for edge in range(
        np.uint64(edges.offsets[soon]), np.uint64(min(edges.offsets[soon + 1], edges.offsets[soon] + 256))
    ):
        prefetch(distance, edges.neighbors[edge])


@pine.kernel(allocates=False)
def visit_batch(part: Part, edges: pine.Edges, distance: Any, waiting: Worklist) -> None:
    batch, inner = waiting.batch[: part.stop], len(waiting.listed)
    for place in range(part.start, part.stop):
        if part.stop > 64:
            fetch_ahead(edges, distance, batch, place)
        here = distance[batch[place]]
        for edge in edges_of(edges.offsets, batch[place], place, part):
            neighbor, there = np.uint32(edges.neighbors[edge]), here + edges.weights[edge]
            if there < distance[neighbor]:
                atomic_min(distance, neighbor, there, part)
                if neighbor < inner:
                    enlist(waiting, neighbor, part)


@pine.kernel(allocates=False)
def relax(
    threads: Threads,
    edges: pine.Edges,
    distance: Any,
    waiting: Worklist,
    shards: Any,
    closer: Any,
    budget: float,
) -> tuple[int, bool]:
    """Visit `closer` and what it improves, up to about `budget`. Return how many, and whether more wait."""
    for vertex in closer:
        enlist(waiting, vertex)
    visited = 0
    while True:
        if shards is not None:
            while regroup(waiting, shards):
                if visited >= budget:
                    return visited, True
                visited += visit_together(threads, edges, distance, waiting.listed, shards)
        if visited >= budget or not waiting.length[0]:
            return visited, waiting.length[0] > 0
        count = take_least(waiting, distance)
        share(threads, visit_batch, count, 512, edges, distance, waiting)
        visited += count


@pine.kernel(allocates=False)
def widen(part: Part, distance: Any, wide: Any) -> None:
    for vertex in range(np.uint64(part.start), np.uint64(part.stop)):
        wide[vertex] = np.inf if distance[vertex] == FAR else distance[vertex]


class Relaxation:
    """Lowers a subtask's distances along some edges, by a superstep's work at a time."""

    def __init__(self, subtask: pine.Subtask, edges: pine.Edges, dtype: Any) -> None:
        fragment, self.threads, self.edges = subtask.fragment, subtask.threads, edges
        self.waiting = Worklist.empty(fragment.inner, self.threads)
        self.shards = Shards.empty(fragment, self.threads, dtype)
        # A superstep's work starts at what takes a few steps over the border, and grows to what pays
        # for the exchange, which scans the mirrors.
        mirrors = fragment.size - fragment.inner
        self.most = 2000 + mirrors / 16 if mirrors else np.inf
        self.budget = 8 * fragment.inner / mirrors if mirrors else np.inf

    def visit(self, subtask: pine.Subtask, distance: Any, closer: Any) -> None:
        budget = min(self.budget, self.most)
        visited, subtask.pending = relax(
            self.threads, self.edges, distance, self.waiting, self.shards, closer, budget
        )
        self.budget += visited / 4
        subtask.count("visited", visited)


class ShortestDistances(pine.Subtask, views=True):
    """The least total weight of a path from a source to each vertex."""

    source = pine.Argument(pine.Vertex, help="the vertex that the distances are from")
    distance: Any
    overflows = pine.Messages()

    def setup(self) -> None:
        fragment = self.fragment
        self.narrow = fragment.integer_weights and fragment.max_weight * fragment.vertex_count < FAR
        dtype = np.uint32 if self.narrow else np.float64
        self.distance = pine.Variable(dtype, "min")
        self.relaxation = Relaxation(
            self, narrow_edges(fragment) if self.narrow else fragment.out_edges, dtype
        )

    def peval(self) -> None:
        if (source := self.fragment.find(self.source)) is not None:
            self.distance[source] = 0
            self.visit(np.array([source], np.int32))

    def inceval(self, inbox: pine.Inbox) -> None:
        self.visit(inbox.distance)

    def visit(self, closer: Any) -> None:
        self.relaxation.visit(self, self.distance, closer)

    @pine.phases
    def refuse_overflow(self) -> Generator[Any, Any, None]:
        """A sum that is too large for a float would pass for no path at all."""
        if self.fragment.max_weight * self.fragment.vertex_count > 1e308:
            offsets, neighbors, weights = self.fragment.out_edges
            here = np.repeat(self.distance, np.diff(offsets))
            with np.errstate(over="ignore"):
                self.overflows.to_owners(neighbors[np.isfinite(here) & np.isinf(here + weights)])
            overflows = yield self.overflows
            if np.isinf(self.distance[overflows["vertex"]]).any():
                raise pine.InputError("a distance overflows: it is above 1.8e308. Scale the weights down")

    def assemble(self) -> Any:
        if not self.narrow:
            return self.per_vertex(self.distance)
        wide = np.empty(self.fragment.inner)
        share(self.threads, widen, len(wide), 16384, self.distance, wide)
        return self.per_vertex(wide)
