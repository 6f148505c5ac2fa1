"""Finds the lightest edge that leaves each tree.

An edge's `ends` are the two positions in one number, the lesser first, so that it breaks a tie of weights.
"""

from typing import Any

import numpy as np

import pine
from pine.kernels import prefetch

SPAN = 2**31
NO_EDGE = 2**63 - 1


@pine.kernel(allocates=False)
def find_lightest(
    edges: pine.Edges, order: Any, tree: Any, place: Any, floor: Any, across: Any, weight: Any, ends: Any
) -> None:
    """Fill in the last three at each tree's `place`. No edge below a vertex's `floor` leaves its tree."""
    offsets, neighbors, weights = edges
    last = len(neighbors) - 1
    for vertex in range(len(place)):
        prefetch(weight, place[min(vertex + 16, len(place) - 1)])
        prefetch(ends, place[min(vertex + 16, len(place) - 1)])
        own = np.uint32(place[vertex])
        least, best = weight[own], -1
        if floor[vertex] > least or floor[vertex] == np.inf:
            continue
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(tree, neighbors[np.uint64(min(edge + 40, last))])
            length, neighbor = weights[np.uint64(edge)], np.uint32(neighbors[np.uint64(edge)])
            if length > least or tree[neighbor] == tree[vertex]:
                continue
            if length < least or best < 0 or order[neighbor] < order[best]:
                least, best = length, int(neighbors[edge])
        floor[vertex] = least
        if best >= 0:
            here, there = int(order[vertex]), int(order[best])
            pair = min(here, there) * SPAN + max(here, there)
            if least < weight[own] or pair < ends[own]:
                across[own], weight[own], ends[own] = tree[best], least, pair


@pine.kernel(allocates=False)
def keep_lightest(offers: Any, parent: Any, weight: Any, ends: Any, has_hooked: Any) -> None:
    """Hook each root to the tree across the lightest edge that it was offered."""
    for offer in offers:
        root = offer["vertex"]
        if offer["weight"] < weight[root] or (offer["weight"] == weight[root] and offer["ends"] < ends[root]):
            parent[root], weight[root], ends[root] = offer["across"], offer["weight"], offer["ends"]
            has_hooked[root] = True


@pine.kernel(allocates=False)
def number_trees(trees: Any, places: Any) -> int:
    """Drop the repeats from `trees` and count the rest. Note their `places`, which may hold anything."""
    count = 0
    for tree in trees:
        if places[tree] >= count or trees[places[tree]] != tree:
            places[tree], trees[count] = count, tree
            count += 1
    return count
