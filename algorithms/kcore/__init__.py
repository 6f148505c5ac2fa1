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

from typing import Any

import numpy as np

import pine
from pine.kernels import prefetch

NONE_LEFT = 2**31 - 1


@pine.kernel(allocates=False)
def count_neighbors(offsets: Any, neighbors: Any, degree: Any) -> None:
    for vertex in range(len(degree)):
        first, length = offsets[vertex], offsets[vertex + 1] - offsets[vertex]
        prefetch(neighbors, first + 256)
        degree[vertex] = length
        while length > 1:  # A row ascends, so a binary search finds its loop.
            first += length // 2 * (neighbors[np.uint64(first + length // 2)] <= vertex)
            length -= length // 2
        degree[vertex] -= length and neighbors[first] == vertex


@pine.kernel(allocates=False)
def sift(left: Any, degree: Any, level: int, queue: Any) -> tuple[int, int, int]:
    """Queue the vertices at `level`, and keep those above it. Return both counts, and the least degree."""
    queued, kept, least = 0, 0, NONE_LEFT
    for vertex in left:
        own = degree[np.uint32(vertex)]
        queue[queued] = left[kept] = vertex
        queued += own == level
        kept += own > level
        least = min(least, own if own >= level else NONE_LEFT)
    return queued, kept, least


@pine.kernel(allocates=False)
def peel(offsets: Any, neighbors: Any, degree: Any, level: int, queue: Any, end: int) -> int:
    """Peel off the queue, and add to it all that fall to `level`. Return its length."""
    place = 0
    while place < end:
        prefetch(offsets, queue[min(place + 20, end - 1)])
        first = offsets[queue[min(place + 10, end - 1)]]
        prefetch(neighbors, first)
        prefetch(neighbors, first + 16)
        soon, vertex = queue[min(place + 3, end - 1)], queue[place]
        for edge in range(np.uint64(offsets[soon]), np.uint64(offsets[soon + 1])):
            prefetch(degree, neighbors[edge])
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            # A peeled vertex is at or below the level, so it can't fall to it again.
            neighbor = queue[np.uint64(end)] = np.uint32(neighbors[edge])
            degree[neighbor] -= 1
            end += degree[neighbor] == level
        place += 1
    return end


class CoreNumbers(pine.Subtask, views={"direction": "both"}):
    """The deepest core that each vertex is in."""

    core = pine.Variable(np.int32, "min", ship="to_mirrors", sparse=True)
    least_degree = pine.Aggregator(np.int64, "min")

    def peval(self) -> None:
        fragment = self.fragment
        self.readers = fragment.reverse_edges[:2]
        self.degree, self.left = np.empty(fragment.inner, np.int32), np.arange(fragment.inner, dtype=np.int32)
        self.queue = np.empty(fragment.size + 1, np.int32)
        count_neighbors(fragment.out_edges.offsets, fragment.out_edges.neighbors, self.degree)
        self.start_level(0)

    def on_quiet(self) -> None:
        if self.least_degree.value < NONE_LEFT:
            self.start_level(max(self.level + 1, self.least_degree.value))

    def start_level(self, level: int) -> None:
        self.queued, kept, least = sift(self.left, self.degree, level, self.queue)
        self.level, self.left, self.pending = level, self.left[:kept], True
        self.least_degree.hold(least)

    def inceval(self, inbox: pine.Inbox) -> None:
        own, end = self.queued, self.queued + len(inbox.core)
        self.queue[own:end], self.queued = inbox.core, 0
        fallen = self.queue[end : peel(*self.readers, self.degree, self.level, self.queue, end)]
        peeled = np.sort(np.concatenate([self.queue[:own], fallen]))  # In order, they are shipped sooner.
        self.core[peeled] = self.level
        self.mark(self.core, peeled)

    def assemble(self) -> Any:
        return self.per_vertex(self.core)
