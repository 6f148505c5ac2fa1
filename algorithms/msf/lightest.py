"""Finds the lightest edge that leaves each tree.

An edge's `ends` are the two positions in one number, the lesser first, so that it breaks a tie of weights.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, Threads, atomic_min, prefetch, share

SPAN = 2**31
NO_EDGE = 2**63 - 1


class Vertices(NamedTuple):
    order: Any
    tree: Any
    place: Any  # Of its tree among this worker's.
    floor: Any  # No edge below this leaves its tree.
    best: Any  # The neighbor across its lightest such edge, or -1 if it can't be the tree's lightest.


class Lightest(NamedTuple):
    """By the place of a tree, the lightest edge that leaves it."""

    across: Any
    weight: Any
    ends: Any


@pine.kernel(allocates=False)
def find_lightest(threads: Threads, edges: pine.Edges, vertices: Vertices, lightest: Lightest) -> None:
    """An atomic can lower only one number, so the weight is settled first, then the ends, then the rest."""
    share(threads, weigh, len(vertices.place), 1024, edges, vertices, lightest.weight)
    for is_last in (False, True):
        share(threads, break_ties, len(vertices.place), 4096, vertices, lightest, is_last)


@pine.kernel(allocates=False)
def weigh(part: Part, edges: pine.Edges, vertices: Vertices, weight: Any) -> None:
    (offsets, neighbors, weights), (order, tree, place, floor, chosen) = edges, vertices
    last = len(neighbors) - 1
    for vertex in range(part.start, part.stop):
        prefetch(weight, place[min(vertex + 16, len(place) - 1)])
        least, best = weight[np.uint32(place[vertex])], -1
        if floor[vertex] <= least and floor[vertex] != np.inf:
            for edge in range(offsets[vertex], offsets[vertex + 1]):
                prefetch(tree, neighbors[np.uint64(min(edge + 40, last))])
                length, neighbor = weights[np.uint64(edge)], np.uint32(neighbors[np.uint64(edge)])
                if length > least or tree[neighbor] == tree[vertex]:
                    continue
                if length < least or best < 0 or order[neighbor] < order[best]:
                    least, best = length, int(neighbors[edge])
            floor[vertex] = least
            if least < weight[np.uint32(place[vertex])]:
                atomic_min(weight, place[vertex], least, part)
        chosen[vertex] = best


@pine.kernel(allocates=False)
def break_ties(part: Part, vertices: Vertices, lightest: Lightest, is_last: bool) -> None:
    order, tree, place, floor, best = vertices
    for vertex in range(part.start, part.stop):
        own = np.uint32(place[vertex])
        if best[vertex] >= 0 and floor[vertex] == lightest.weight[own]:
            here, there = int(order[vertex]), int(order[best[vertex]])
            pair = min(here, there) * SPAN + max(here, there)
            if pair < lightest.ends[own]:
                atomic_min(lightest.ends, own, pair, part)
            elif pair > lightest.ends[own]:
                best[vertex] = -1
            elif is_last:
                lightest.across[own] = tree[best[vertex]]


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
