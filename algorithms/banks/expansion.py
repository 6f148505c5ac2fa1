"""Bidirectional expansion, ordered by spreading activation.

A match starts with an activation of 1 / (the number of its keyword's matches). An expanded vertex hands
half of its own to its neighbors, in inverse proportion to the edges' weights. So rare keywords and
narrow ways go first, and hubs are put off.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import prefetch

from .queues import dequeue, enqueue
from .state import (
    EDGES_READ,
    EXPANDED,
    EXPANSIONS,
    INCOMING,
    LINKS,
    NONE,
    OUTGOING,
    QUEUED,
    SLOTS,
    TOP_GRADE,
    UNQUEUED,
    Array,
    State,
    slot_of,
)

_ATTENUATION = 0.5
# Activation only orders the search, so a small gain is not worth reading a vertex's in-edges again.
_GAIN_PASSED_ON = 4.0
_LOOKAHEAD = 8


class Network(NamedTuple):
    in_edges: pine.Edges
    out_edges: pine.Edges
    in_totals: Array  # For each vertex, the sum of 1 / weight over its edges.
    out_totals: Array
    min_weight: float
    weight_floor: float  # What a weight of zero counts as in those sums.


class Limits(NamedTuple):
    """What the last survey found. These only spare work that could improve no answer."""

    path: float  # No useful path is longer.
    score: float  # The k-th best so far.
    floors: Array  # For each keyword, no path that is still to be found is shorter.


def network_of(fragment: pine.Fragment) -> Network:
    floor = max(fragment.min_weight, 1e-6 * fragment.max_weight) or 1.0

    def totals(edges: pine.Edges) -> Array:
        rows = np.repeat(np.arange(fragment.size), np.diff(edges.offsets))
        return np.bincount(rows, 1 / np.maximum(edges.weights, floor), fragment.size).astype(np.float64)

    index = fragment.index(
        "banks.totals-v1",
        lambda fragment: {"in": totals(fragment.in_edges), "out": totals(fragment.out_edges)},
    )
    return Network(
        fragment.in_edges, fragment.out_edges, index["in"], index["out"], fragment.min_weight, floor
    )


@pine.kernel(allocates=False)
def start_from(state: State, keyword: int, matches: Array) -> None:
    for vertex in matches:
        slot = slot_of(state, vertex)
        label = state.labels[slot, keyword]
        label.distance, label.activation = 0.0, 1 / len(matches)
        enqueue(state, slot, INCOMING)


@pine.kernel(allocates=False)
def expand(network: Network, state: State, limits: Limits, effort: int) -> None:
    """Expand the most active vertices until `effort` is spent."""
    counts = state.counts
    end = counts[EDGES_READ] + counts[EXPANSIONS] + effort
    while counts[QUEUED] and counts[EDGES_READ] + counts[EXPANSIONS] < end:
        slot, iterator = dequeue(state)
        counts[EXPANSIONS] += 1
        _prefetch_next(network, state)
        if iterator == INCOMING:
            state.visits[slot].depth = 0.0
        worth_looking = _worth_looking_ahead(state, limits, slot)
        if iterator == INCOMING or (worth_looking and _look_ahead(network, state, limits, slot)):
            _pass_back(network, state, limits.path, slot)
        if worth_looking:
            enqueue(state, slot, OUTGOING)


@pine.kernel(allocates=False)
def survey(state: State, frontier: Array, roots: Array, scores: Array) -> int:
    """Find each keyword's least distance in the incoming queue, and the roots. Return their number."""
    found = 0
    for slot in range(state.counts[SLOTS]):
        score, is_queued = 0.0, state.entries[2 * slot + INCOMING].grade >= 0
        for keyword in range(len(frontier)):
            score += state.labels[slot, keyword].distance
            if is_queued:
                frontier[keyword] = min(frontier[keyword], state.labels[slot, keyword].distance)
        if score < np.inf:
            roots[found], scores[found] = slot, score
            found += 1
    return found


@pine.kernel(allocates=False, inline=True)
def _prefetch_next(network: Network, state: State) -> None:
    """Fetch the edges of the vertex that is likely to be expanded next, and the row of the one after it."""
    entry = state.firsts[state.counts[TOP_GRADE]]
    if entry != NONE and state.entries[entry].next != NONE:
        edges = network.out_edges if entry & 1 == OUTGOING else network.in_edges
        prefetch(edges.neighbors, edges.offsets[state.visits[entry >> 1].vertex])
        after = state.visits[state.entries[entry].next >> 1].vertex
        prefetch(edges.offsets, after)
        prefetch(network.in_totals, after)


@pine.kernel(allocates=False, inline=True)
def _worth_looking_ahead(state: State, limits: Limits, slot: int) -> bool:
    """Tell whether the vertex's out-edges could help the root that the search came from, `depth` away."""
    depth, can_improve, least_score = state.visits[slot].depth, False, 0.0
    for keyword in range(state.labels.shape[1]):
        distance, floor = state.labels[slot, keyword].distance, limits.floors[keyword]
        can_improve |= floor < distance and depth + floor <= limits.path
        least_score += min(distance, floor)
    return can_improve and (depth > 0 or (least_score <= limits.score and least_score < np.inf))


@pine.kernel(allocates=False, inline=True)
def _look_ahead(network: Network, state: State, limits: Limits, slot: int) -> bool:
    """Explore a vertex's out-edges. Return whether its ancestors should hear of the outcome."""
    edges, vertex, depth = network.out_edges, state.visits[slot].vertex, state.visits[slot].depth
    start, end = edges.offsets[vertex], edges.offsets[vertex + 1]
    state.counts[EDGES_READ] += end - start
    changed = False
    for edge in range(start, end):
        prefetch(state.slots, edges.neighbors[min(edge + _LOOKAHEAD, end - 1)])
        weight = edges.weights[edge]
        if depth + weight > limits.path:
            continue
        child = slot_of(state, edges.neighbors[edge])
        visit = state.visits[child]
        if state.entries[2 * child + INCOMING].grade != EXPANDED:
            link = state.links[state.counts[LINKS]]
            link.parent, link.weight, link.next = slot, weight, visit.first_link
            visit.first_link = state.counts[LINKS]
            state.counts[LINKS] += 1
            share = _share(network, weight, network.in_totals[visit.vertex])
            changed |= _explore_edge(state, limits.path, slot, child, weight, share)
        share = _share(network, weight, network.out_totals[vertex])
        for keyword in range(state.labels.shape[1]):
            label = state.labels[child, keyword]
            label.activation = max(label.activation, share * state.labels[slot, keyword].activation)
        visit.depth = min(visit.depth, depth + weight)
        if state.entries[2 * child + INCOMING].grade >= 0:
            enqueue(state, child, INCOMING)
        if _worth_looking_ahead(state, limits, child):
            enqueue(state, child, OUTGOING)
    return changed


@pine.kernel(allocates=False, inline=True)
def _pass_back(network: Network, state: State, limit: float, slot: int) -> None:
    """Pass a vertex's distances and activation to all its reached ancestors: Attach and Activate."""
    edges, room = network.in_edges, len(state.backlog)
    state.backlog[0], head, tail = slot, 0, 1
    while head < tail:
        child: Any = np.int64(state.backlog[head % room])
        head += 1
        visit, nearest = state.visits[child], np.inf
        visit.in_backlog = False
        for keyword in range(state.labels.shape[1]):
            nearest = min(nearest, state.labels[child, keyword].distance)
        if nearest + network.min_weight > limit:
            continue
        # Once it is expanded all its parents are reached, and until then those that looked ahead to it.
        expanded = state.entries[2 * child + INCOMING].grade == EXPANDED
        edge, end = visit.first_link, NONE
        if expanded:
            edge, end = edges.offsets[visit.vertex], edges.offsets[visit.vertex + 1]
        while edge != end:
            state.counts[EDGES_READ] += 1
            if expanded:
                prefetch(state.slots, edges.neighbors[min(edge + _LOOKAHEAD, end - 1)])
                weight, edge = edges.weights[edge], edge + 1
                if nearest + weight > limit:
                    continue
                parent = slot_of(state, edges.neighbors[edge - 1])
            else:
                link = state.links[edge]
                parent, weight, edge = link.parent, link.weight, link.next
            share = _share(network, weight, network.in_totals[visit.vertex])
            changed = _explore_edge(state, limit, parent, child, weight, share)
            above, grade = state.visits[parent], state.entries[2 * parent + INCOMING].grade
            if changed and (grade == EXPANDED or above.first_link != NONE) and not above.in_backlog:
                state.backlog[tail % room], above.in_backlog = parent, True
                tail += 1
            if expanded and grade == UNQUEUED:
                enqueue(state, parent, INCOMING)


@pine.kernel(allocates=False, inline=True)
def _explore_edge(state: State, limit: float, parent: int, child: int, weight: float, share: float) -> bool:
    """Offer the child's paths and activation to the parent. Return whether that changed it much."""
    changed = livelier = False
    for keyword in range(state.labels.shape[1]):
        offered, label = state.labels[child, keyword], state.labels[parent, keyword]
        if offered.distance + weight > limit:
            continue
        if offered.distance + weight < label.distance:
            label.distance, label.successor, changed = offered.distance + weight, child, True
        received = np.float32(share * offered.activation)
        if received > label.activation:
            changed |= received > _GAIN_PASSED_ON * label.activation
            label.activation, livelier = received, True
    if livelier:
        for iterator in (INCOMING, OUTGOING):
            if state.entries[2 * parent + iterator].grade >= 0:
                enqueue(state, parent, iterator)
    return changed


@pine.kernel(allocates=False, inline=True)
def _share(network: Network, weight: float, total: float) -> float:
    return _ATTENUATION / (max(weight, network.weight_floor) * total)
