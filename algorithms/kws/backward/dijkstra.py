"""Backward expansion in the order of the labels, so that one fragment expands a vertex once."""

from typing import Any, NamedTuple

import numpy as np

from pine import Edges
from pine.kernels import Pile, Threads, append, prefetch, reserve

from ..bound import TopK
from ..labels import (
    EXPANDED,
    LARGEST_NARROW,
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
    set_bit,
    unsigned,
    write_label,
)
from .queues import Queue, Queues, drop, least_key, push
from .spread import Spread, list_matches, note_label, rarest_other

EXPANSION = np.dtype([("keyword", np.int32), ("vertex", np.int32)], align=True)
BATCH, _NARROW = 64, 16


class Dijkstra(NamedTuple):
    queues: Queues
    batch: Array  # Vertices with the same label, whose rows are fetched together.
    unshipped: Pile  # The expansions of inner vertices that their mirrors have yet to hear of.

    @staticmethod
    def empty(keywords: int, threads: Threads) -> "Dijkstra":
        return Dijkstra(Queues.empty(keywords), np.empty(BATCH, np.int32), Pile(EXPANSION, threads))


@kernel
def take_up_limit(labels: Labels, spread: Spread, queues: Queues, keyword: int) -> None:
    """Queue the matches, at a keyword's first step."""
    cursor, limit = spread.cursors[keyword], labels.marks[keyword].limit
    if limit and not cursor.limit:
        list_matches(labels, spread, keyword)
        reserve(queues.entries, cursor.tail)
        for vertex in spread.log[keyword, : cursor.tail][::-1]:
            cost = label_of(labels, keyword, unsigned(vertex))
            write_label(labels, keyword, unsigned(vertex), cost)
            push(Queue(queues.entries, queues.rows[keyword]), cost, vertex)
    cursor.limit = limit


@inline_kernel
def _is_worth_lanes(cursor: Any, mark: Any, query: Any) -> Any:
    """A narrow front, as on a town's roads, gives the lanes too little to do between their meetings."""
    front = cursor.tail - cursor.expanded - (cursor.matches if cursor.rows else 0)
    is_wide = front * query.workers >= query.shared_work >> 3
    return mark.next_work >> (0 if is_wide else 5) >= query.shared_work


@kernel
def expand_in_order(reverse: Edges, labels: Labels, spread: Spread, search: Dijkstra, top: TopK) -> bool:
    """Expand every keyword to its limit. Return whether any is left to its lanes."""
    is_left = False
    for keyword in range(labels.query[0].keywords):
        take_up_limit(labels, spread, search.queues, keyword)
        cursor, mark = spread.cursors[keyword], labels.marks[keyword]
        cursor.has_lanes |= mark.least < mark.limit and _is_worth_lanes(cursor, mark, labels.query[0])
        if cursor.has_lanes:
            least = least_key(Queue(search.queues.entries, search.queues.rows[keyword]))
            is_left |= min(least, cursor.least_in_lanes) < cursor.limit
        elif labels.query[0].tau > LARGEST_NARROW:
            _expand(reverse, labels, labels.wide[keyword], spread, search, top, keyword)
        else:
            _expand(reverse, labels, labels.narrow[keyword], spread, search, top, keyword)
    return is_left


@kernel
def _expand(
    reverse: Edges, labels: Labels, own: Array, spread: Spread, search: Dijkstra, top: TopK, keyword: int
) -> None:
    """Expand a keyword, whose labels are `own`."""
    query, cursor, log = labels.query[0], spread.cursors[keyword], spread.log[keyword]
    queue, (offsets, neighbors, weights) = Queue(search.queues.entries, search.queues.rows[keyword]), reverse
    reached, rarest = labels.bits[REACHED, keyword], labels.bits[REACHED, rarest_other(labels, keyword)]
    tau, scale, farthest_queued, offers = query.tau, query.scale, query.tau - query.shortest, spread.offers[0]
    earlier = 0
    while True:
        label = least_key(queue)
        if label >= cursor.limit:
            return
        (count, edges, last), tail = take_batch(reverse, own, search.batch, queue, label), cursor.tail
        reserve(queue.entries, edges)
        reserve(search.unshipped, count)
        drop(queue, label & 255, last)
        for entry in search.batch[:count]:
            vertex = unsigned(entry)
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                source, distance = unsigned(neighbors[edge]), label + length_of(weights, edge, scale)
                is_new = 1 - has_bit(reached, source)
                if distance > tau or (not is_new and distance >= own[source]):
                    continue
                set_bit(reached, source)
                own[source], log[unsigned(tail)], tail = distance, source, tail + is_new
                if distance <= farthest_queued:
                    push(queue, distance, source)
                    if count < _NARROW:
                        earlier = _fetch_early(reverse, earlier, source)
                note_label(labels, top, rarest, offers, source)
            _note_expansion(reverse, labels, spread, search, keyword, vertex)
        cursor.tail = tail


@inline_kernel
def _fetch_early(reverse: Edges, earlier: int, queued: int) -> int:
    """Start to fetch rows as they are queued. A narrow front, as on roads, has no batches to wait behind."""
    prefetch(reverse.offsets, queued)
    prefetch(reverse.neighbors, reverse.offsets[unsigned(earlier)])
    prefetch(reverse.weights, reverse.offsets[unsigned(earlier)])
    return queued


@inline_kernel
def take_batch(reverse: Edges, own: Array, batch: Array, queue: Queue, label: int) -> tuple[int, int, int]:
    """Copy some vertices with the least label to `batch`. Return how many, their edges and the last entry."""
    taken, last, index = 0, 0, queue.row[label & 255]
    while index != NONE and taken < BATCH:
        entry = queue.entries.items[unsigned(index)]
        batch[taken], last, index = entry.vertex, index, np.int64(entry.next)
        prefetch(reverse.offsets, entry.vertex)
        prefetch(own, entry.vertex)
        taken += 1
    count = edges = 0
    for entry in batch[:taken]:
        vertex = batch[unsigned(count)] = unsigned(entry)
        edges += reverse.offsets[vertex + 1] - reverse.offsets[vertex]
        prefetch(reverse.neighbors, reverse.offsets[vertex])
        prefetch(reverse.weights, reverse.offsets[vertex])
        count += own[vertex] == label  # Or it has come closer since.
    return count, edges, last


@inline_kernel
def _note_expansion(
    reverse: Edges, labels: Labels, spread: Spread, search: Dijkstra, keyword: int, vertex: int
) -> None:
    query, cursor, expanded = labels.query[0], spread.cursors[keyword], labels.bits[EXPANDED, keyword]
    cursor.rows += 1
    cursor.edges += reverse.offsets[vertex + 1] - reverse.offsets[vertex]
    if vertex < query.inner and not has_bit(labels.bits[MATCHES, keyword], vertex):
        spread.expanded[keyword, unsigned(cursor.expanded)] = vertex
        cursor.expanded += 1 - has_bit(expanded, vertex)
        set_bit(expanded, vertex)
        if query.workers > 1:
            expansion = search.unshipped.items[append(search.unshipped)]
            expansion.keyword, expansion.vertex = keyword, vertex
