"""Finds the answers' paths, across fragments.

A vertex's next hop is the first neighbor in id order that lies on a shortest path, so the paths are the
same for every worker count and schedule. Where only edges of length 0 lie on one, they may form a cycle:
all of them are followed, and `answers` picks a way through.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine import Edges
from pine.kernels import Outbox, Pile, append, post, prefetch, reserve

from ..backward.costs import has_cost
from ..bound import TopK, score_limit
from ..labels import (
    FAR,
    MATCHES,
    NONE,
    REACHED,
    Array,
    Labels,
    has_bit,
    inline_kernel,
    kernel,
    label_of,
    length_of,
    matched,
    unsigned,
    watermark_at,
)
from .asks import Asks, find_ask, is_last_hop, known_floor, make_room, put, read_row
from .budgets import Border
from .candidates import Candidates

TRAILS = pine.Messages(distance=np.int64, hop=np.int32, worker=np.uint16, keyword=np.uint8)

HOP = np.dtype(
    [
        ("distance", np.int64),  # That is left to the keyword.
        ("vertex", np.int32),
        ("keyword", np.int32),
        ("next", np.int32),  # A hop, or one of the three below.
        ("patience", np.int32),  # How many neighbors it may ask about in one wave.
        ("skipped", np.int64),  # So many of its first edges are known to lead elsewhere.
    ],
    align=True,
)
AT_MATCH, AT_FORK, AT_MIRROR = -1, -2, -3

JOIN = np.dtype([("worker", np.int32), ("source", np.int32), ("target", np.int32)], align=True)
"""Leads from a hop on some worker to one here: from a mirror to its owner, or along one way of a fork."""

CURSOR = np.dtype(
    [
        ("next", np.int64),  # The first hop that has not been tried.
        ("scouted", np.int64),  # The hops up to here need no scouting.
        ("retries", np.int64),  # How many at the start of `waiting` are from an earlier wave.
        ("wave", np.int64),
        ("is_begun", np.int64),
    ],
    align=True,
)

FOLLOWED, WAITING, NEEDS_SCOUTING = range(3)
"""Why `follow_paths` returned."""

_NO, _YES, _UNKNOWN = range(3)
_FIRST_PATIENCE = 16


class Trace(NamedTuple):
    hops: Pile
    places: Array  # By keyword and vertex: its hop, if that hop agrees.
    waiting: Pile  # The hops whose next is unknown until the next wave.
    joins: Pile
    answers: Pile  # For each root that is traced: its score, its position, and each keyword's first hop.
    trails: Outbox
    cursor: Array

    @staticmethod
    def empty(size: int, keywords: int) -> "Trace":
        piles = Pile(np.int32), Pile(JOIN), Pile(np.int64), Outbox(TRAILS)
        return Trace(Pile(HOP), np.empty((keywords, size), np.int32), *piles, np.zeros(1, CURSOR))


@kernel
def _hop_at(trace: Trace, keyword: int, vertex: int, distance: int) -> int:
    index = unsigned(trace.places[keyword, vertex])
    if (
        index >= trace.hops.length[0]
        or trace.hops.items[index].vertex != vertex
        or trace.hops.items[index].keyword != keyword
    ):
        index = trace.places[keyword, vertex] = append(trace.hops)
        hop = trace.hops.items[index]
        hop.vertex, hop.keyword, hop.distance = vertex, keyword, distance
        hop.patience, hop.skipped = _FIRST_PATIENCE, 0
    return index  # type: ignore[no-any-return]


@inline_kernel
def _join(trace: Trace, worker: int, source: int, target: int) -> None:
    join = trace.joins.items[append(trace.joins)]
    join.worker, join.source, join.target = worker, source, target


@kernel
def take_trails(trace: Trace, trails: Array) -> None:
    """Carry on the paths that reached mirrors of this fragment's vertices."""
    reserve(trace.hops, len(trails))
    reserve(trace.joins, len(trails))
    for at in range(len(trails)):
        trail = trails[at]
        hop = _hop_at(trace, unsigned(trail.keyword), unsigned(trail.vertex), trail.distance)
        _join(trace, trail.worker, trail.hop, hop)


@inline_kernel
def _begin(labels: Labels, candidates: Candidates, top: TopK, trace: Trace) -> None:
    """Start a path to each keyword from every root that is within the bound."""
    width, roots = labels.query[0].keywords, candidates.roots.items[: candidates.roots.length[0]]
    reserve(trace.hops, width * len(roots))
    reserve(trace.answers, (width + 2) * len(roots))
    for index in range(len(roots)):
        vertex, answer = unsigned(roots[index].vertex), trace.answers.items[trace.answers.length[0] :]
        if roots[index].score <= score_limit(top, vertex):
            answer[0], answer[1] = roots[index].score, top.order[vertex]
            for keyword in labels.ranking[: matched(labels)]:
                distance = candidates.root_distances.items[index * width + keyword]
                answer[2 + keyword] = _hop_at(trace, keyword, vertex, distance)
            trace.answers.length[0] += width + 2
    trace.cursor[0].is_begun = 1


@kernel
def follow_paths(
    edges: Edges,
    border: Border,
    labels: Labels,
    costs: Pile,
    candidates: Candidates,
    asks: Asks,
    top: TopK,
    trace: Trace,
) -> int:
    """Follow the paths as far as this fragment knows them, or until there are enough hops for threads."""
    cursor, inner, waiting = trace.cursor[0], labels.query[0].inner, trace.waiting
    if not cursor.is_begun:
        _begin(labels, candidates, top, trace)
    if cursor.wave != asks.progress[0].wave:
        cursor.wave, cursor.retries = asks.progress[0].wave, waiting.length[0]
    while cursor.retries or cursor.next < trace.hops.length[0]:
        if cursor.next >= cursor.scouted:
            if trace.hops.length[0] - cursor.next > labels.query[0].shared_work >> 5:
                return NEEDS_SCOUTING
            cursor.scouted = trace.hops.length[0]
        index = waiting.items[cursor.retries - 1] if cursor.retries else cursor.next
        hop, last = trace.hops.items[index], trace.hops.length[0] - 1
        keyword, vertex = unsigned(hop.keyword), unsigned(hop.vertex)
        prefetch(edges.offsets, trace.hops.items[min(index + 8, last)].vertex)
        soon = trace.hops.items[min(index + 4, last)]
        prefetch(edges.neighbors, edges.offsets[soon.vertex] + soon.skipped)
        degree = edges.offsets[vertex + 1] - edges.offsets[vertex]
        make_room(asks, min(degree, hop.patience))
        reserve(trace.hops, 1 if labels.query[0].shortest else degree)
        reserve(trace.joins, 0 if labels.query[0].shortest else degree)
        reserve(trace.trails, 1)
        reserve(waiting, 1)
        if cursor.retries:
            cursor.retries, waiting.length[0] = cursor.retries - 1, waiting.length[0] - 1
            waiting.items[cursor.retries] = waiting.items[waiting.length[0]]
        else:
            cursor.next += 1
        if vertex >= inner:
            trail, hop.next = post(trace.trails, border.owners[vertex - inner]), AT_MIRROR
            trail.vertex, trail.keyword, trail.distance = border.remote[vertex - inner], keyword, hop.distance
            trail.worker, trail.hop = border.worker, index
        elif has_bit(labels.bits[MATCHES, keyword], vertex) or has_cost(costs, keyword, vertex, hop.distance):
            hop.next = AT_MATCH
        elif not _find_next(edges, border, labels, asks, top.order, trace, unsigned(index)):
            hop.patience = min(2 * hop.patience, 1 << 29)
            waiting.items[append(waiting)] = index
    return WAITING if waiting.length[0] else FOLLOWED


@inline_kernel
def next_hops(labels: Labels, keyword: int, distance: int) -> tuple[Any, Array]:
    """Return whether the next hop from this distance must be in a bitmap, and which. A hub's row is long."""
    farthest = distance - labels.query[0].shortest
    bitmap = labels.bits[MATCHES if farthest < labels.query[0].nearest else REACHED, keyword]
    return farthest < labels.marks[keyword].mirror_watermark, bitmap


@inline_kernel
def _find_next(
    edges: Edges, border: Border, labels: Labels, asks: Asks, order: Array, trace: Trace, index: int
) -> bool:
    """Give a hop its next. Return False if that must wait for the next wave."""
    hop, scale = trace.hops.items[index], labels.query[0].scale
    keyword, vertex, distance = unsigned(hop.keyword), unsigned(hop.vertex), hop.distance
    end, joins, patience = edges.offsets[vertex + 1], trace.joins.length[0], unsigned(hop.patience)
    is_labelled, bitmap = next_hops(labels, keyword, distance)
    for takes_zeros in range(2):
        best, best_order, unknown_order, edge = NONE, FAR, FAR, edges.offsets[vertex] + hop.skipped
        while edge < end:
            while (
                is_labelled
                and edge < end - 1
                and not has_bit(bitmap, unsigned(edges.neighbors[np.uint64(edge)]))
            ):
                edge += 1
            child, length = unsigned(edges.neighbors[edge]), length_of(edges.weights, edge, scale)
            edge += 1
            if length > distance or (length == 0) != (takes_zeros == 1):
                continue
            answer = _is_at(edges, labels, asks, keyword, child, distance - length, patience > 0)
            if answer == _UNKNOWN:
                unknown_order, patience = min(unknown_order, order[child]), patience - 1
            elif answer == _YES and takes_zeros:
                _join(trace, border.worker, index, _hop_at(trace, keyword, child, distance))
            elif answer == _YES and order[child] < best_order:
                best, best_order = edge - 1, order[child]
            is_decisive = answer == _YES or patience <= 0 or order[child] > best_order
            if answer != _NO and is_decisive and not takes_zeros:
                edge = _next_owner(edges.neighbors, border.mirror_offsets, child, edge, end)
        if unknown_order < best_order:
            trace.joins.length[0] = joins
            return False
        if best != NONE:
            rest = distance - length_of(edges.weights, best, scale)
            hop.next = _hop_at(trace, keyword, unsigned(edges.neighbors[best]), rest)
            return True
    hop.next = AT_FORK
    if trace.joins.length[0] == joins + 1:
        hop.next, trace.joins.length[0] = trace.joins.items[joins].target, joins
    return True


@inline_kernel
def _is_at(
    edges: Edges, labels: Labels, asks: Asks, keyword: int, vertex: int, distance: int, may_ask: bool
) -> int:
    """Return whether a vertex that is no nearer than `distance` is that near."""
    label, watermark = label_of(labels, keyword, vertex), watermark_at(labels, keyword, vertex)
    if label <= distance or label <= watermark or distance < watermark:
        return _YES if label <= distance else _NO
    if is_last_hop(edges, labels, keyword, vertex, distance):
        return _YES if read_row(edges, labels, asks, keyword, vertex, distance)[0] <= distance else _NO
    if not may_ask:
        return _UNKNOWN
    index = find_ask(asks, keyword, vertex)
    if index != NONE and asks.table.items[index].found <= distance:
        return _YES
    if index != NONE and known_floor(asks, asks.table.items[index]) > distance:
        return _NO
    index = put(asks, keyword, vertex, distance, label, distance, vertex >= labels.query[0].inner)
    asks.table.items[index].is_direct = True
    return _UNKNOWN


@inline_kernel
def _next_owner(neighbors: Array, mirror_offsets: Array, vertex: int, edge: int, end: int) -> int:
    """Return a row's first edge past those to this vertex's owner. Each owner's vertices are in id order."""
    owner = 0
    while mirror_offsets[owner] <= vertex:
        owner += 1
    if neighbors[end - 1] < mirror_offsets[owner]:
        return end
    while edge < end:
        middle = (edge + end) >> 1
        edge, end = (middle + 1, end) if neighbors[middle] < mirror_offsets[owner] else (edge, middle)
    return edge
