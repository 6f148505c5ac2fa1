"""The strong components within one fragment, by Tarjan's depth-first search.

Tarjan, "Depth-First Search and Linear Graph Algorithms", SIAM Journal on Computing 1, 1972.
"""

from typing import Any, NamedTuple

import numpy as np

import pine

UNSEEN, CLOSED, LEAVES = 0, 2**31 - 2, 2**31 - 1
"""A vertex's `low` before the search, and after it if its piece has no way to a mirror, or has one."""


class Search(NamedTuple):
    low: Any  # By vertex: the least place on the stack, counted from 1, that it is known to reach.
    stack: Any
    path: Any  # By depth, as the next two are: the vertex's place on the stack.
    cursors: Any
    leaves: Any


def settle_pieces(fragment: pine.Fragment, rest: Any, zone: Any, component: Any) -> Any:
    """Name the components of the `rest` that can't reach past the fragment. Return the other vertices."""
    room = len(rest)
    stack, path = np.empty((2, room), np.int32)
    search = Search(
        np.zeros(fragment.inner, np.int32), stack, path, np.empty(room, int), np.empty(room, bool)
    )
    offsets, neighbors, _ = fragment.out_edges
    find_pieces(offsets, neighbors, fragment.order, zone, rest, search, component)
    return rest[search.low[rest] == LEAVES]


@pine.kernel(allocates=False)
def find_pieces(
    offsets: Any, neighbors: Any, order: Any, zone: Any, rest: Any, search: Search, component: Any
) -> None:
    """Follow the edges within a zone, and name each piece by its first vertex."""
    low, stack, path, cursors, leaves = search
    for start in rest:
        height, depth, entered = 0, -1, start if low[start] == UNSEEN else -1
        while entered >= 0 or depth >= 0:
            if entered >= 0:
                depth += 1
                stack[height], low[entered] = entered, height + 1
                path[depth], cursors[depth], leaves[depth] = height, offsets[entered], False
                height, entered = height + 1, -1
            vertex, edge = stack[path[depth]], cursors[depth]
            while edge < offsets[vertex + 1]:
                neighbor = neighbors[edge]
                if zone[neighbor] == zone[vertex]:
                    reach = low[neighbor] if neighbor < len(low) else LEAVES
                    if reach == UNSEEN:  # The edge is read again on the way back.
                        entered = neighbor
                        break
                    low[vertex] = min(low[vertex], reach)
                    leaves[depth] |= reach == LEAVES
                edge += 1
            cursors[depth] = edge
            if entered < 0:
                if low[vertex] == path[depth] + 1:
                    piece, height, first = stack[path[depth] : height], path[depth], vertex
                    for member in piece:
                        first = min(first, member)
                    for member in piece:
                        component[member], low[member] = order[first], LEAVES if leaves[depth] else CLOSED
                if depth:
                    leaves[depth - 1] |= leaves[depth]
                depth -= 1
