"""Turns the search's successor pointers into an answer tree."""

import heapq

import pine

from ..kws.lengths import Units
from .state import NONE, State


def tree_of(
    edges: pine.Edges, choices: list[Units], state: State, root: int
) -> tuple[float, list[list[int]]]:
    """Return a root's score and paths, summed in the finest units that reach so far."""
    for units in choices:
        score, paths = _tree_in(edges, units, state, root)
        if score <= units.tau:
            break
    return units.distance(score), paths


def _tree_in(edges: pine.Edges, units: Units, state: State, root: int) -> tuple[int, list[list[int]]]:
    """Return the score of the root in slot `root`, in `units`, and the vertices of its path to each keyword.

    Paths that are not the shortest may part and meet again. So the answer is the shortest-path tree of
    the edges that they use, which makes none of them longer.
    """
    vertices, successors = state.visits["vertex"], state.labels["successor"]
    children: dict[int, set[int]] = {}
    leaves = []
    for keyword in range(successors.shape[1]):
        slot, vertex = root, int(vertices[root])
        while (slot := successors[slot, keyword]) != NONE:
            parent, vertex = vertex, int(vertices[slot])
            children.setdefault(parent, set()).add(vertex)
        leaves.append(vertex)
    reached: dict[int, tuple[int, list[int]]] = {}
    waiting = [(0, [int(vertices[root])])]
    while waiting:
        distance, path = heapq.heappop(waiting)
        if path[-1] not in reached:
            reached[path[-1]] = distance, path
            for child in children.get(path[-1], ()):
                length = units.length(_weight(edges, path[-1], child))
                heapq.heappush(waiting, (distance + length, [*path, child]))
    return sum(reached[leaf][0] for leaf in leaves), [reached[leaf][1] for leaf in leaves]


def _weight(edges: pine.Edges, source: int, target: int) -> float:
    start, end = edges.offsets[source], edges.offsets[source + 1]
    return float(edges.weights[start + edges.neighbors[start:end].searchsorted(target)])
