"""The levels of a search without weights, on several threads.

A task is one keyword's level and one range of vertices, whose labels only that task writes. Rows ascend, so
it reads just its own piece of each, and a hub's edges are split among the ranges.
"""

from typing import NamedTuple

import numpy as np

from pine import Edges
from pine.kernels import Part, Pile, Threads, append, atomic_add, prefetch, reserve, share

from ..bound import TopK, offer_if_complete, score_by_labels
from ..labels import (
    FAR,
    REACHED,
    Array,
    Labels,
    has_bit,
    inline_kernel,
    kernel,
    set_bit,
    unsigned,
    write_label,
)
from .levels import next_level
from .spread import Spread, rarest_other

TASK = np.dtype(
    [("keyword", np.int64), ("low", np.int64), ("high", np.int64), ("edges", np.int64)], align=True
)
ROOM = 2048
"""A task adds what it finds to the log after this many vertices."""


class Ranges(NamedTuple):
    tasks: Array
    found: Array  # By thread.
    tails: Array  # Of each keyword's log.
    complete: Pile  # The vertices to offer to the top-k.

    @staticmethod
    def empty(threads: Threads, keywords: int) -> "Ranges":
        return Ranges(
            tasks=np.zeros(keywords + threads.size, TASK),
            found=np.empty((threads.size, 2 * ROOM + 1), np.int32),
            tails=np.zeros(keywords, np.int64),
            complete=Pile(np.int32, threads),
        )


@kernel
def expand_in_ranges(
    threads: Threads, reverse: Edges, labels: Labels, spread: Spread, ranges: Ranges, top: TopK
) -> None:
    """Expand every keyword to its limit."""
    reserve(ranges.complete, labels.query[0].inner)
    while True:
        count = _list_tasks(labels, spread, ranges, threads.size)
        if not count:
            return
        share(threads, _expand_ranges, count, 1, reverse, labels, spread, ranges)
        for index in range(count):
            task = ranges.tasks[index]
            cursor, tail = spread.cursors[task.keyword], ranges.tails[task.keyword]
            found = spread.log[task.keyword, cursor.tail : tail if spread.offers[0] else 0]
            share(
                threads, _find_complete, len(found), 1024, labels, top, ranges.complete, task.keyword, found
            )
            for vertex in ranges.complete.items[: ranges.complete.length[0]]:
                offer_if_complete(labels, top, unsigned(vertex))
            ranges.complete.length[0] = 0
            cursor.rows, cursor.edges = cursor.rows + cursor.due - cursor.head, cursor.edges + task.edges
            cursor.head, cursor.tail = cursor.due, tail


@inline_kernel
def _list_tasks(labels: Labels, spread: Spread, ranges: Ranges, threads: int) -> int:
    """Make the next levels due. As every range visits all the rows, only a large one gets many."""
    keywords, words, total, count = labels.query[0].keywords, (labels.query[0].inner + 63) >> 6, 0, 0
    for keyword in range(keywords):
        cursor = spread.cursors[keyword]
        while cursor.head == cursor.due and next_level(labels, spread, keyword):
            pass
        total += labels.marks[keyword].next_work * (cursor.head < cursor.due)
    for keyword in range(keywords):
        cursor = spread.cursors[keyword]
        ranges.tails[keyword] = cursor.tail
        pieces = -(-labels.marks[keyword].next_work * threads // total) if cursor.head < cursor.due else 0
        for piece in range(pieces):
            task, count = ranges.tasks[count], count + 1
            task.keyword, task.low, task.high = (
                keyword,
                words * piece // pieces << 6,
                words * (piece + 1) // pieces << 6,
            )
    return count


@inline_kernel
def _first_from(neighbors: Array, edge: int, end: int, vertex: int) -> int:
    while edge < end:
        middle = (edge + end) >> 1
        edge, end = (middle + 1, end) if neighbors[np.uint64(middle)] < vertex else (edge, middle)
    return edge


@kernel
def _expand_ranges(part: Part, reverse: Edges, labels: Labels, spread: Spread, ranges: Ranges) -> None:
    (offsets, neighbors, _), found = reverse, ranges.found[part.thread]
    for index in range(part.start, part.stop):
        task = ranges.tasks[index]
        keyword, low, high, count, edges = task.keyword, task.low, task.high, 0, 0
        cursor, log, reached = spread.cursors[keyword], spread.log[keyword], labels.bits[REACHED, keyword]
        last, is_highest = cursor.due - 1, high >= labels.query[0].inner
        for place in range(cursor.head, cursor.due):
            prefetch(offsets, log[unsigned(min(place + 16, last))])
            prefetch(neighbors, offsets[unsigned(log[unsigned(min(place + 8, last))])])
            vertex = unsigned(log[unsigned(place)])
            first, end = offsets[vertex], offsets[vertex + 1]
            first = _first_from(neighbors, first, end, low) if low else first
            end = end if is_highest else _first_from(neighbors, first, end, high)
            edges += end - first
            while first < end:
                stop = min(first + ROOM, end)
                for edge in range(np.uint64(first), np.uint64(stop)):
                    # Written always and kept sometimes: a branch here would often be mispredicted.
                    source = found[unsigned(count)] = unsigned(neighbors[edge])
                    count += 1 - has_bit(reached, source)
                    set_bit(reached, source)
                first = stop
                if count > ROOM:
                    _publish(part, labels, spread, ranges, keyword, found[:count])
                    count = 0
        _publish(part, labels, spread, ranges, keyword, found[:count])
        task.edges = edges


@kernel
def _publish(part: Part, labels: Labels, spread: Spread, ranges: Ranges, keyword: int, found: Array) -> None:
    places = spread.log[keyword, atomic_add(ranges.tails, keyword, len(found), part) :]
    level = spread.cursors[keyword].limit
    for place in range(len(found)):
        places[place] = found[place]
        write_label(labels, keyword, unsigned(found[place]), level)


@kernel
def _find_complete(part: Part, labels: Labels, top: TopK, complete: Pile, keyword: int, found: Array) -> None:
    rarest = labels.bits[REACHED, rarest_other(labels, keyword)]
    for vertex in found[part.start : part.stop]:
        if has_bit(rarest, unsigned(vertex)) and score_by_labels(labels, top, unsigned(vertex)) < FAR:
            complete.items[append(complete, part)] = vertex
