"""Ships labels from in-portals to their mirrors, whose fragments expand their own edges into them.

Matches and whole levels go as soon as they are known, so the next step can start in the next superstep, and
fkws can read a mirror's label. Dijkstra's labels go when they are expanded, since by then few will fall.
"""

from typing import NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, post, prefetch, reserve, trailing_zeros

from ..labels import (
    FAR,
    MATCHES,
    NONE,
    REACHED,
    Array,
    Labels,
    inline_kernel,
    kernel,
    label_of,
    set_bit,
    unsigned,
    write_label,
)
from .dijkstra import Dijkstra, take_up_limit
from .levels import next_level
from .queues import Queue, Queues, go_back, push
from .spread import Spread

LEVELS = pine.Messages(bits=np.uint16, keyword=np.uint8, level=np.uint8)
"""Which of 16 mirrors, the `vertex`-th such stretch, are at a level. Only its lowest byte is sent."""
LABELS = pine.Messages(distance=np.int64, keyword=np.uint8)


class Portals(NamedTuple):
    """For each in-portal, its mirrors in the fragments that have an edge to it."""

    offsets: Array
    workers: Array
    vertices: Array


class Shipping(NamedTuple):
    portals: Portals
    levels: Outbox
    labels: Outbox
    latest: Array  # For each worker, the place of the last message to it, which the next label may join.
    sorter: Array  # An empty bitmap, to put a large level in order.

    @staticmethod
    def of(fragment: pine.Fragment) -> "Shipping":
        portals = Portals(**fragment.index("kws-portals-1", _build_portals))
        sorter = np.zeros((fragment.inner + 63) // 64, np.int64)
        return Shipping(portals, Outbox(LEVELS), Outbox(LABELS), np.zeros(fragment.workers, np.int64), sorter)


def _build_portals(fragment: pine.Fragment) -> dict[str, Array]:
    copies, edges = Portals(*fragment.copies), fragment.in_edges
    if not fragment.directed:
        return copies._asdict()
    kept = Portals(*map(np.zeros_like, copies))
    count = _keep_in_portals(copies, edges.offsets, edges.neighbors, fragment.mirror_offsets, kept)
    return {"offsets": kept.offsets, "workers": kept.workers[:count], "vertices": kept.vertices[:count]}


@kernel
def _keep_in_portals(
    copies: Portals, offsets: Array, sources: Array, mirror_offsets: Array, kept: Portals
) -> int:
    count = 0
    for vertex in range(len(copies.offsets) - 1):
        edge, end = offsets[vertex], offsets[vertex + 1]
        for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):  # Both ascend by worker.
            worker = copies.workers[copy]
            while edge < end and sources[edge] < mirror_offsets[worker]:
                edge += 1
            if edge < end and sources[edge] < mirror_offsets[worker + 1]:
                kept.workers[count], kept.vertices[count] = worker, copies.vertices[copy]
                count += 1
        kept.offsets[vertex + 1] = count
    return count


@inline_kernel
def _post_level(shipping: Shipping, keyword: int, level: int, vertex: int) -> None:
    portals, outbox = shipping.portals, shipping.levels
    for copy in range(np.uint64(portals.offsets[vertex]), np.uint64(portals.offsets[vertex + 1])):
        worker, mirror = unsigned(portals.workers[copy]), portals.vertices[copy]
        place = shipping.latest[worker]
        if place == NONE or outbox.items[place].vertex != mirror >> 4:
            place = shipping.latest[worker] = outbox.length[0]
            message = post(outbox, worker)
            message.vertex, message.bits, message.keyword, message.level = (
                mirror >> 4,
                0,
                keyword,
                level & 255,
            )
        outbox.items[place].bits |= 1 << (mirror & 15)


@kernel
def _ship_level(labels: Labels, spread: Spread, shipping: Shipping, keyword: int) -> None:
    query, cursor, portals, sorter = (
        labels.query[0],
        spread.cursors[keyword],
        shipping.portals,
        shipping.sorter,
    )
    level = spread.log[keyword, cursor.head : cursor.tail if cursor.is_listed else 0]
    reserve(shipping.levels, min((cursor.tail - cursor.head) * (query.workers - 1), len(portals.workers)))
    for worker in range(query.workers):
        shipping.latest[worker] = NONE
    if cursor.is_listed and len(level) < len(sorter):
        for place, vertex in enumerate(level):
            prefetch(portals.offsets, min(level[min(place + 16, len(level) - 1)], query.inner))
            soon = portals.offsets[min(level[min(place + 8, len(level) - 1)], query.inner)]
            prefetch(portals.workers, soon)
            prefetch(portals.vertices, soon)
            if vertex < query.inner:
                _post_level(shipping, keyword, cursor.limit, unsigned(vertex))
    else:
        for vertex in level:
            if vertex < query.inner:
                set_bit(sorter, unsigned(vertex))
        for word in range(len(sorter)):
            bits, sorter[word] = sorter[word] if cursor.is_listed else labels.bits[MATCHES, keyword, word], 0
            while bits and word << 6 | trailing_zeros(bits) < query.inner:
                _post_level(shipping, keyword, cursor.limit, word << 6 | trailing_zeros(bits))
                bits &= bits - 1
    cursor.shipped = cursor.tail - cursor.mirrors


@kernel
def ship(
    labels: Labels, spread: Spread, search: Dijkstra, shipping: Shipping, reports: Array, superstep: int
) -> None:
    """Fill the outboxes with the labels that the mirrors lack."""
    query, portals, unshipped = labels.query[0], shipping.portals, search.unshipped
    for keyword in range(query.keywords):
        cursor = spread.cursors[keyword]
        is_level = (query.by_levels or not cursor.limit) and cursor.limit + query.shortest <= query.tau
        if is_level and cursor.shipped < cursor.tail - cursor.mirrors:
            _ship_level(labels, spread, shipping, keyword)
    while unshipped.length[0]:
        reserve(shipping.labels, query.workers)
        unshipped.length[0] -= 1
        prefetch(portals.offsets, unshipped.items[max(unshipped.length[0] - 8, 0)].vertex)
        keyword, vertex = (
            unshipped.items[unshipped.length[0]].keyword,
            unshipped.items[unshipped.length[0]].vertex,
        )
        for copy in range(portals.offsets[vertex], portals.offsets[vertex + 1]):
            message = post(shipping.labels, portals.workers[copy])
            message.vertex, message.keyword = portals.vertices[copy], keyword
            message.distance = label_of(labels, keyword, unsigned(vertex))
    report = reports[0]
    report.ahead, report.ahead_in = shipping.levels.length[0], superstep
    report.unread += shipping.levels.length[0] + shipping.labels.length[0]


@kernel
def receive(
    labels: Labels, spread: Spread, search: Dijkstra, reports: Array, levels: Array, lowered: Array
) -> None:
    """Give mirrors the labels that their owners sent."""
    queues, by_levels = search.queues, labels.query[0].by_levels
    for keyword in range(labels.query[0].keywords):  # First, as the sender may have taken this step already.
        if by_levels:
            next_level(labels, spread, keyword)
        else:
            take_up_limit(labels, spread, queues, keyword)
    reserve(queues.entries, 0 if by_levels else 16 * len(levels) + len(lowered))
    for index in range(len(levels)):
        keyword, stretch = unsigned(levels[index].keyword), unsigned(levels[index].vertex)
        cursor, log, word = spread.cursors[keyword], spread.log[keyword], stretch >> 2
        level = cursor.limit - ((cursor.limit - levels[index].level) & 255) if by_levels else 0
        bits = np.int64(levels[index].bits) << 16 * (stretch & 3)
        known = labels.bits[REACHED, keyword, word]
        labels.bits[REACHED, keyword, word] |= bits
        labels.bits[MATCHES, keyword, word] |= 0 if level else bits
        bits = bits & ~known if cursor.is_listed else 0
        while bits:
            vertex = word << 6 | trailing_zeros(bits)
            bits &= bits - 1
            write_label(labels, keyword, vertex, level)
            log[cursor.tail] = vertex
            if level < cursor.limit and by_levels:
                log[cursor.tail], log[cursor.due] = log[cursor.due], vertex
                cursor.due += 1
            elif level < cursor.limit:
                _requeue(queues, keyword, 0, vertex)
            cursor.tail, cursor.mirrors = cursor.tail + 1, cursor.mirrors + 1
    for index in range(len(lowered)):
        keyword, vertex = unsigned(lowered[index].keyword), unsigned(lowered[index].vertex)
        cursor, known, label = (
            spread.cursors[keyword],
            label_of(labels, keyword, vertex),
            lowered[index].distance,
        )
        if known == FAR:
            set_bit(labels.bits[REACHED, keyword], vertex)
            spread.log[keyword, cursor.tail] = vertex
            cursor.tail, cursor.mirrors = cursor.tail + 1, cursor.mirrors + 1
        if label < known:
            write_label(labels, keyword, vertex, label)
            _requeue(queues, keyword, label, vertex)
    reports[0].unread -= len(levels) + len(lowered)


@kernel
def _requeue(queues: Queues, keyword: int, label: int, vertex: int) -> None:
    queue = Queue(queues.entries, queues.rows[keyword])
    go_back(queue, label)
    push(queue, label, vertex)
