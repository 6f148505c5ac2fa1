"""One direction of the search on one worker: its labels, and the kernels that improve them.

A label is (distance, flat, parent), and the least wins. `flat` counts the last edges in a row that added
nothing to the distance, which keeps parents from forming a cycle over zero weights. `parent` is a position
in id order. So the final labels do not depend on the order in which they were offered.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Worklist, enlist, take_least

NO_PARENT = -1
LARGEST = float(np.finfo(np.float64).max)
OVERFLOWED = 2**62
"""The least `flat` of a path whose sum passed LARGEST. Its distance stays there, so it is still found."""


class Labels(NamedTuple):
    distance: Any
    flat: Any
    parent: Any
    waiting: Worklist  # Inner vertices to visit.
    outgoing: Worklist  # Mirrors whose owners have yet to be told.
    touched: Worklist

    @staticmethod
    def empty(fragment: pine.Fragment) -> "Labels":
        size = fragment.size
        lists = Worklist.empty(fragment.inner), Worklist.empty(size), Worklist.empty(size)
        return Labels(np.full(size, np.inf), np.empty(size, np.int64), np.empty(size, np.int64), *lists)

    def clear(self) -> None:
        """Get ready for the next query, at the cost of what this one touched."""
        self.distance[drain(self.touched)] = np.inf
        drain(self.waiting)


class Limits(NamedTuple):
    """A vertex is worth a visit if its distance and what is left to the far end are at most `longest`."""

    bound: float
    longest: float  # The bound, with room for rounding.
    left: float  # The least that can be left.
    left_is_known: bool  # Take it from the other direction's labels instead.

    def allow(self, distance: float) -> bool:
        return distance + self.left <= self.longest and max(distance, self.left) < np.inf


def drain(worklist: Worklist) -> Any:
    """Empty a worklist, and return a copy of what it held."""
    vertices = worklist.vertices[: worklist.length[0]].copy()
    worklist.listed[vertices] = False
    worklist.length[0] = 0
    return vertices


@pine.kernel(inline=True, allocates=False)
def whole_path(distance: float, rest: float) -> float:
    return min(distance + rest, LARGEST) if rest < np.inf else np.inf


@pine.kernel(allocates=False)
def offer(labels: Labels, vertex: Any, distance: float, flat: int, parent: int) -> None:
    """Give a vertex a label whose distance is no greater than its own, if the rest is better too."""
    is_better = distance < labels.distance[vertex] or flat < labels.flat[vertex]
    if is_better or (flat == labels.flat[vertex] and parent < labels.parent[vertex]):
        labels.distance[vertex], labels.flat[vertex], labels.parent[vertex] = distance, flat, parent
        enlist(labels.touched, vertex)
        if vertex >= len(labels.waiting.listed):
            enlist(labels.outgoing, vertex)
        elif is_better:
            enlist(labels.waiting, vertex)


@pine.kernel(allocates=False)
def take_offers(labels: Labels, opposite: Any, offers: Any) -> float:
    """Merge labels from other workers. Return the shortest whole path that they complete."""
    shortest = np.inf
    for offered in offers:
        if offered.distance <= labels.distance[offered.vertex]:
            offer(labels, np.int64(offered.vertex), offered.distance, offered.flat, offered.parent)
            shortest = min(shortest, whole_path(offered.distance, opposite[offered.vertex]))
    return shortest


@pine.kernel(allocates=False)
def expand(
    edges: pine.Edges, order: Any, labels: Labels, opposite: Any, limits: Limits, budget: int
) -> tuple[float, int, bool]:
    """Visit the nearest waiting vertices, for about `budget` edges or until a shorter path is found.

    Returns the shortest whole path seen, the vertices visited, and whether there may be more to do.
    """
    shortest, visited, waiting, going = np.inf, 0, labels.waiting, True
    while going and waiting.length[0] and budget > 0 and shortest >= limits.bound:
        for vertex in waiting.batch[: take_least(waiting, labels.distance)]:
            here = labels.distance[vertex]
            left = opposite[vertex] if limits.left_is_known else limits.left
            if here + left > limits.longest or left == np.inf:
                if not limits.left_is_known:
                    enlist(waiting, vertex)
                    going = False
                continue
            visited += 1
            budget -= 1 + edges.offsets[vertex + 1] - edges.offsets[vertex]
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                neighbor, there = np.int64(edges.neighbors[edge]), here + edges.weights[edge]
                if there <= min(labels.distance[neighbor], limits.longest):
                    flat = labels.flat[vertex] + 1 if there == here else 0
                    if there == np.inf:
                        there, flat = LARGEST, max(labels.flat[vertex] + 1, OVERFLOWED)
                    offer(labels, neighbor, there, flat, order[vertex])
                    shortest = min(shortest, whole_path(there, opposite[neighbor]))
    return shortest, visited, going and waiting.length[0] > 0


@pine.kernel(allocates=False)
def follow_parents(in_edges: pine.Edges, order: Any, labels: Labels, vertex: int) -> tuple[int, int]:
    """Walk back from an inner vertex, and leave the inner ones passed in the batch of `waiting`.

    Returns their number, and the mirror that comes next, or NO_PARENT at the source.
    """
    count = 0
    while vertex < len(labels.waiting.listed):
        labels.waiting.batch[count] = vertex
        count += 1
        if labels.parent[vertex] == NO_PARENT:
            return count, NO_PARENT
        edge = in_edges.offsets[vertex]
        while order[in_edges.neighbors[edge]] != labels.parent[vertex]:
            edge += 1
        vertex = in_edges.neighbors[edge]
    return count, vertex
