"""Ships labels from in-portals to their mirrors, whose fragments expand their own edges into them.

Matches and whole levels go as soon as they are known, so the next step can start in the next superstep, and
fkws can read a mirror's label. But a large level that would go to many workers is held until the planner
asks for it: most are never expanded, and fkws needs few of their labels. Dijkstra's labels go when they are
expanded, since by then few will fall.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, count_ones, post, reserve, trailing_zeros

from ..labels import (
    FAR,
    MATCHES,
    NONE,
    REACHED,
    Array,
    Labels,
    clear_bits,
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


PORTALS = np.dtype(
    [
        ("mirrored", np.int64),  # A bit for each of them that the worker mirrors,
        ("wanted", np.int64),  # and for each of those that it has an edge to.
        ("first", np.int64),  # The first one's mirror. The others' follow it.
    ],
    align=True,
)
"""Where 64 inner vertices are on another worker. This is small enough to stay in the cache."""


class Shipping(NamedTuple):
    portals: Array  # By worker and 64 vertices.
    levels: Outbox
    labels: Outbox
    level: Array  # An empty bitmap, to put a level in order.

    @staticmethod
    def of(fragment: pine.Fragment) -> "Shipping":
        portals = fragment.index("kws-portals-2", _build_portals)["portals"].view(PORTALS)
        return Shipping(portals, Outbox(LEVELS), Outbox(LABELS), np.zeros(portals.shape[1], np.int64))


def _build_portals(fragment: pine.Fragment) -> dict[str, Array]:
    portals = np.zeros((fragment.workers, (fragment.inner + 63) // 64), PORTALS)
    _find_portals(
        fragment.copies,
        fragment.in_edges.offsets,
        fragment.in_edges.neighbors,
        fragment.mirror_offsets,
        portals,
    )
    return {"portals": portals.view(np.int64)}


@kernel
def _find_portals(copies: Any, offsets: Array, sources: Array, mirror_offsets: Array, portals: Array) -> None:
    for vertex in range(len(copies.offsets) - 1):
        edge, end, bit = offsets[vertex], offsets[vertex + 1], np.int64(1) << (vertex & 63)
        for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):  # Both ascend by worker.
            worker = copies.workers[copy]
            portal = portals[worker, vertex >> 6]
            if not portal.mirrored:
                portal.first = copies.vertices[copy]
            portal.mirrored |= bit
            while edge < end and sources[edge] < mirror_offsets[worker]:
                edge += 1
            if edge < end and sources[edge] < mirror_offsets[worker + 1]:
                portal.wanted |= bit


@inline_kernel
def _mirror(portal: Any, bit: int) -> Any:
    """Return the mirror of the vertex with this bit, by counting those before it."""
    return portal.first + count_ones(portal.mirrored & bit - 1)


@inline_kernel
def _post_word(
    outbox: Outbox, worker: int, portal: Any, word: int, keyword: int, level: int, first: int
) -> None:
    """Post some vertices of one word. Their mirrors may join the last message, if from `first` on."""
    bits, place = word & portal.wanted, outbox.length[0] - 1
    stretch, joined = (outbox.items[place].vertex, outbox.items[place].bits) if place >= first else (NONE, 0)
    while bits:
        mirror, bits = _mirror(portal, bits & -bits), bits & bits - 1
        # Written always and moved on sometimes: a branch here would often be mispredicted.
        is_new = np.int64(mirror >> 4 != stretch)
        place, stretch, joined = place + is_new, mirror >> 4, joined & is_new - 1 | 1 << (mirror & 15)
        message, outbox.workers[unsigned(place)] = outbox.items[unsigned(place)], worker
        message.vertex, message.bits, message.keyword, message.level = stretch, joined, keyword, level & 255
    outbox.length[0] = place + 1


@kernel
def _ship_level(labels: Labels, spread: Spread, shipping: Shipping, keyword: int) -> None:
    query, cursor, outbox = labels.query[0], spread.cursors[keyword], shipping.levels
    end = (
        cursor.tail if query.by_levels else cursor.matches
    )  # A label that is a cost goes when it is expanded.
    vertices = spread.log[keyword, cursor.head : end if cursor.is_listed else 0]
    words = shipping.level if cursor.is_listed else labels.bits[MATCHES, keyword, : len(shipping.level)]
    is_sparse = cursor.is_listed and 8 * len(vertices) < len(words)
    reserve(
        outbox, min(cursor.tail - cursor.head, 5 * len(words) if not is_sparse else FAR) * (query.workers - 1)
    )
    for vertex in vertices[: 0 if is_sparse else len(vertices)]:
        if vertex < query.inner:
            set_bit(words, unsigned(vertex))
    for worker in range(query.workers):
        portals, first = shipping.portals[worker], outbox.length[0]
        for index in range(0 if worker == query.worker else len(vertices) if is_sparse else len(words)):
            word, bits = index, words[index]
            if is_sparse:
                vertex = vertices[index]
                word, bits = vertex >> 6, np.int64(vertex < query.inner) << (vertex & 63)
            if bits:
                _post_word(outbox, worker, portals[word], bits, keyword, cursor.limit, first)
    clear_bits(shipping.level, vertices[:0], not is_sparse)
    cursor.shipped, cursor.held = cursor.tail - cursor.mirrors, 0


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
            cursor.held = cursor.tail - cursor.mirrors - max(cursor.shipped, 0)
            if cursor.held <= query.most_ahead or cursor.limit < labels.marks[keyword].ship_limit:
                _ship_level(labels, spread, shipping, keyword)
    while unshipped.length[0]:
        reserve(shipping.labels, query.workers)
        unshipped.length[0] -= 1
        expansion = unshipped.items[unshipped.length[0]]
        keyword, vertex = expansion.keyword, expansion.vertex
        for worker in range(query.workers):
            portal, bit = portals[worker, vertex >> 6], np.int64(1) << (vertex & 63)
            if portal.wanted & bit:
                message = post(shipping.labels, worker)
                message.vertex, message.keyword = _mirror(portal, bit), keyword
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
        cursor, label = spread.cursors[keyword], lowered[index].distance
        known = label_of(labels, keyword, vertex)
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
