"""Core numbers.

Returns, for each vertex, the largest k such that it is in a subgraph whose every vertex has k neighbors.
Direction, loops and weights are ignored.

For k = 0, 1, 2 and so on, vertices with at most k neighbors left are peeled off until there is none, and
get the number k. A worker reads that from its mirrors, and takes the peeled vertex from its own vertices'
degrees. Each edge is read once from each end. The price is a phase for each k, and a superstep for each
time that the peeling crosses a border.

Batagelj and Zaveršnik, "An O(m) Algorithm for Cores Decomposition of Networks", 2003. The levels are those
of Kabir and Madduri, "Parallel k-Core Decomposition on Multicore Platforms", IPDPS Workshops 2017.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import (
    Part,
    Pile,
    Threads,
    append,
    atomic_min,
    bind,
    edges_of,
    prefetch,
    reserve,
    share,
)

from ..bins import STRETCH, Bins, put, take

NONE_LEFT = 2**31 - 1
FEW, MANY = 128, 8192
"""For each thread: the fewest vertices whose edges go through bins, and the most at once."""


class Peeling(NamedTuple):
    degree: Any  # By inner vertex: its neighbors that have not been peeled.
    left: Any  # The vertices above the level, each at the start of the stretch of numbers that it is in.
    left_counts: Any  # By stretch.
    least: Any  # One element: the least degree that the last sifting saw.
    queue: Pile


@pine.kernel(allocates=False)
def count_neighbors(part: Part, offsets: Any, neighbors: Any, degree: Any, left: Any) -> None:
    for vertex in range(part.start, part.stop):
        first, length = offsets[vertex], offsets[vertex + 1] - offsets[vertex]
        prefetch(neighbors, first + 256)
        degree[vertex], left[vertex] = length, vertex
        while length > 1:  # A row ascends, so a binary search finds its loop.
            first += length // 2 * (neighbors[np.uint64(first + length // 2)] <= vertex)
            length -= length // 2
        degree[vertex] -= length and neighbors[first] == vertex


@pine.kernel(allocates=False)
def sift_stretches(part: Part, peeling: Peeling, owners: int, level: int) -> None:
    least, queue = NONE_LEFT, peeling.queue
    for owner in range(part.start, part.stop):
        for stretch in range(owner, len(peeling.left_counts), owners):
            left, kept = peeling.left[stretch * STRETCH :], 0
            for vertex in left[: peeling.left_counts[stretch]]:
                own, left[np.uint64(kept)] = peeling.degree[np.uint32(vertex)], vertex
                if own == level:
                    queue.items[append(queue, part)] = vertex
                kept += own > level
                least = min(least, own if own >= level else NONE_LEFT)
            peeling.left_counts[stretch] = kept
    atomic_min(peeling.least, 0, least, part)


@pine.kernel(allocates=False)
def sift(threads: Threads, peeling: Peeling, level: int) -> None:
    """Queue the vertices at `level`, and keep those above it."""
    peeling.least[0] = NONE_LEFT
    share(threads, sift_stretches, threads.size, 1, peeling, threads.size, level)


@pine.kernel(inline=True, allocates=False)
def fetch_rows(offsets: Any, neighbors: Any, vertices: Any, place: int, last: int) -> None:
    prefetch(offsets, vertices[min(place + 20, last)])
    first = offsets[vertices[min(place + 10, last)]]
    prefetch(neighbors, first)
    prefetch(neighbors, first + 16)


@pine.kernel(allocates=False)
def peel_alone(
    offsets: Any, neighbors: Any, degree: Any, level: int, queue: Any, place: int, end: int, most: int
) -> tuple[int, int]:
    """Peel off the queue from `place` on, until none or over `most` wait. Return the new place and end."""
    while 0 < end - place <= most:
        fetch_rows(offsets, neighbors, queue, place, end - 1)
        soon, vertex = queue[min(place + 3, end - 1)], queue[place]
        for edge in range(np.uint64(offsets[soon]), np.uint64(offsets[soon + 1])):
            prefetch(degree, neighbors[edge])
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            # A peeled vertex is at or below the level, so it can't fall to it again.
            neighbor = queue[np.uint64(end)] = np.uint32(neighbors[edge])
            degree[neighbor] -= 1
            end += degree[neighbor] == level
        place += 1
    return place, end


@pine.kernel(allocates=False)
def bin_neighbors(part: Part, offsets: Any, neighbors: Any, vertices: Any, bins: Bins) -> None:
    for place in range(part.start, part.stop):
        fetch_rows(offsets, neighbors, vertices, place, part.stop - 1)
        for edge in edges_of(offsets, vertices[place], place, part):
            bins.items[put(bins, neighbors[edge], part)] = neighbors[edge]


@pine.kernel(allocates=False)
def lower_degrees(part: Part, degree: Any, queue: Pile, bins: Bins, level: int) -> None:
    for owner in range(part.start, part.stop):
        for thread in range(len(bins.ends)):
            while bins.ends[thread, owner]:
                neighbors = bins.items[take(bins, thread, owner)]
                for place, neighbor in enumerate(neighbors):
                    prefetch(neighbors, place + 256)
                    prefetch(degree, neighbors[np.uint64(min(place + 32, len(neighbors) - 1))])
                    degree[neighbor] -= 1
                    if degree[neighbor] == level:
                        queue.items[append(queue, part)] = neighbor


@pine.kernel(allocates=False)
def note_core(part: Part, vertices: Any, core: Any, level: int) -> None:
    for vertex in vertices[part.start : part.stop]:
        core[np.uint32(vertex)] = level


@pine.kernel(allocates=False)
def peel(
    threads: Threads, offsets: Any, neighbors: Any, peeling: Peeling, bins: Any, core: Any, level: int
) -> None:
    """Peel off the queue, and add to it all that fall to `level`."""
    degree, queue, first = peeling.degree, peeling.queue, 0
    most = len(queue.items) if bins is None else FEW * threads.size
    while first < queue.length[0]:
        first, queue.length[0] = peel_alone(
            offsets, neighbors, degree, level, queue.items, first, queue.length[0], most
        )
        if bins is not None:
            vertices = queue.items[first : min(queue.length[0], first + MANY * threads.size)]
            first, bins.blocks_taken[0] = first + len(vertices), 0
            share(threads, bin_neighbors, len(vertices), FEW // 2, offsets, neighbors, vertices, bins)
            share(threads, lower_degrees, threads.size * (len(vertices) > 0), 1, degree, queue, bins, level)
    share(threads, note_core, first, 8192, queue.items, core, level)


class CoreNumbers(pine.Subtask, views={"direction": "both", "relations": ...}):
    """The deepest core that each vertex is in."""

    core: Any

    def setup(self) -> None:
        self.core = pine.Variable(np.int32, "min", ship="to_mirrors", sparse=self.fragment.workers > 1)

    @pine.phases
    def peel_levels(self) -> Generator[Any, Any, None]:
        fragment, threads, self.level = self.fragment, self.threads, 0
        degree, left = np.empty((2, fragment.inner), np.int32)
        share(threads, count_neighbors, fragment.inner, 2048, *fragment.out_edges[:2], degree, left)
        counts = np.diff([*range(0, fragment.inner, STRETCH), fragment.inner])
        self.queue = Pile(np.int32, threads)
        bind(reserve, self.queue)(fragment.size + 1)
        peeling = Peeling(degree, left, counts, np.empty(1, np.int32), self.queue)
        sift_at = bind(sift, threads, peeling)
        offsets, readers, _ = fragment.reverse_edges
        bins = Bins.empty(fragment, threads, len(readers), np.uint32) if threads.size > 1 else None
        self.peel = bind(peel, threads, offsets, readers, peeling, bins, self.core)
        while self.level < NONE_LEFT:
            sift_at(self.level)
            self.peel_queue()
            least = yield pine.reduce(int(peeling.least[0]), "min")
            self.level = max(self.level + 1, least)

    def inceval(self, inbox: pine.Inbox) -> None:
        self.queue.items[: len(inbox.core)], self.queue.length[0] = inbox.core, len(inbox.core)
        self.peel_queue(mirrors=len(inbox.core))

    def peel_queue(self, mirrors: int = 0) -> None:
        self.peel(self.level)
        if self.fragment.workers > 1:
            self.mark(self.core, np.sort(self.queue.filled[mirrors:]))  # In order, they are shipped sooner.
        self.queue.length[0] = 0

    def assemble(self) -> Any:
        return self.per_vertex(self.core)
