"""The questions that fkws has put: whether a vertex is within some budget of a keyword.

Once every ask has been spread and every reply read, all is quiet and a new *wave* begins. What was found
for an ask of an earlier wave is its true distance, if that is within its budget.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine import Edges
from pine.kernels import Outbox, Pile, append, heap_push, reserve

from ..labels import (
    FAR,
    NONE,
    REACHED,
    ROW_WORK,
    Array,
    Labels,
    has_bit,
    inline_kernel,
    kernel,
    label_of,
    length_of,
    unsigned,
    watermark_at,
)

BUDGETS = pine.Messages(ask=np.int32, budget=np.int64, worker=np.uint16, keyword=np.uint8)
REPLIES = pine.Messages(distance=np.int64)

ASK = np.dtype(
    [
        ("budget", np.int64),
        ("spread", np.int64),  # The budget that it has passed on.
        ("found", np.int64),  # The shortest path known.
        ("floor", np.int64),  # No path is shorter than this.
        ("vertex", np.int32),
        ("keyword", np.int32),
        ("wave", np.int32),  # In which its budget was last raised.
        ("link", np.int32),  # The first of its edges in the backtrack graph.
        ("next", np.int32),  # In the queue of refinements, or NONE outside it.
        ("is_direct", np.bool_),  # Whether a candidate or a path put it, and not only other asks.
    ],
    align=True,
)

LINK = np.dtype(
    [("length", np.int64), ("ask", np.int32), ("worker", np.int32), ("next", np.int32)], align=True
)
"""An edge of the backtrack graph. It leads to the ask that a budget came from: here, or else on `worker`."""

PROGRESS = np.dtype(
    [
        ("wave", np.int64),
        ("awaits_replies", np.int64),  # Whether a budget went to another worker in this wave.
        ("first_refined", np.int64),
        ("last_refined", np.int64),
        ("work_limit", np.int64),  # fkws stalls when its work would pass this,
        ("edge_limit", np.int64),  # or its edges this.
        ("rows", np.int64),  # These count for the statistics.
        ("candidates", np.int64),
        ("refinements", np.int64),
    ],
    align=True,
)

HERE = -1
"""The `worker` of a link within this fragment."""
END = -2
"""The `next` of the last in the queue of refinements."""

_ASK_WORK = 24
_SHORT_ROW = 24
"""A row up to this long is read again each time, which is cheaper than an ask that remembers it."""


class Asks(NamedTuple):
    table: Pile
    places: Array  # By keyword and vertex: its ask, if that ask agrees. So none is ever reset.
    links: Pile
    queue_keys: Pile  # A heap of the asks to spread, with the largest budget first.
    queue: Pile
    budgets: Outbox
    replies: Outbox
    progress: Array
    report: Array

    @staticmethod
    def empty(size: int, keywords: int, report: Array) -> "Asks":
        piles = Pile(LINK), Pile(np.int64), Pile(np.int32), Outbox(BUDGETS), Outbox(REPLIES)
        return Asks(Pile(ASK), np.empty((keywords, size), np.int32), *piles, np.zeros(1, PROGRESS), report)


@inline_kernel
def forget_asks(asks: Asks) -> None:
    asks.table.length[0] = asks.links.length[0] = asks.queue.length[0] = asks.queue_keys.length[0] = 0
    asks.progress[0].first_refined = END


@kernel
def make_room(asks: Asks, count: int) -> None:
    reserve(asks.table, count)
    reserve(asks.links, count)
    reserve(asks.queue_keys, count)
    reserve(asks.queue, count)


@inline_kernel
def can_afford(asks: Asks, edges: Edges, vertex: int) -> Any:
    """Return whether what is left of the turn covers this vertex's row. If not, fkws has stalled."""
    report, degree = asks.report[0], edges.offsets[vertex + 1] - edges.offsets[vertex]
    report.is_stalled |= report.forward_work + degree > asks.progress[0].work_limit
    report.is_stalled |= report.forward_edges + degree > asks.progress[0].edge_limit
    return not report.is_stalled


@inline_kernel
def find_ask(asks: Asks, keyword: int, vertex: int) -> int:
    index: int = unsigned(asks.places[unsigned(keyword), vertex])
    if index < asks.table.length[0]:
        ask = asks.table.items[index]
        if ask.vertex == vertex and ask.keyword == keyword:
            return index
    return NONE


@inline_kernel
def refine(asks: Asks, index: int, distance: int) -> None:
    """Lower an ask's distance, and queue that to be carried back."""
    ask, progress = asks.table.items[index], asks.progress[0]
    if distance < ask.found:
        ask.found = distance
        if ask.next == NONE:
            ask.next = END
            if progress.first_refined == END:
                progress.first_refined = index
            else:
                asks.table.items[progress.last_refined].next = index
            progress.last_refined = index


@inline_kernel
def enqueue(asks: Asks, index: int, is_mirror: bool) -> None:
    # Mirrors go last among equals: by then there may be no need to ask their owners.
    key = is_mirror - 2 * asks.table.items[index].budget
    heap_push(asks.queue_keys.items, asks.queue.items, append(asks.queue), key, np.int32(index))
    append(asks.queue_keys)


@kernel
def put(asks: Asks, keyword: int, vertex: int, budget: int, found: int, floor: int, is_mirror: bool) -> int:
    """Ask for a distance that is from `floor` to `found`. A larger budget than before spreads it again."""
    index = find_ask(asks, keyword, vertex)
    asks.report[0].forward_work += _ASK_WORK
    if index == NONE:
        index = asks.places[keyword, vertex] = append(asks.table)
        ask = asks.table.items[index]
        ask.vertex, ask.keyword, ask.found, ask.floor, ask.is_direct = vertex, keyword, found, floor, False
        ask.budget = ask.spread = ask.link = ask.next = ask.wave = NONE
    ask = asks.table.items[index]
    ask.floor = max(ask.floor, floor)
    refine(asks, index, found)
    if budget > ask.budget and ask.found > ask.floor:
        ask.budget, ask.wave = budget, asks.progress[0].wave
        enqueue(asks, index, is_mirror)
    return index


@inline_kernel
def known_floor(asks: Asks, ask: Any) -> Any:
    """Return the least that an ask's distance can be."""
    is_final = ask.wave < asks.progress[0].wave
    return max(ask.floor, min(ask.found, ask.budget + 1)) if is_final else ask.floor


@inline_kernel
def nearest_through(edges: Edges, labels: Labels, keyword: int, vertex: int, floor: int) -> tuple[int, Any]:
    """Return the least distance through a labelled neighbor, and the edge at which `floor` stopped it."""
    end, scale = edges.offsets[vertex + 1], labels.query[0].scale
    reached, found = labels.bits[REACHED, unsigned(keyword)], FAR
    for edge in range(np.uint64(edges.offsets[vertex]), np.uint64(end)):
        child = unsigned(edges.neighbors[edge])
        if has_bit(reached, child):
            found = min(found, length_of(edges.weights, edge, scale) + label_of(labels, keyword, child))
            if found <= floor:
                return found, np.int64(edge) + 1
    return found, end


@inline_kernel
def read_row(
    edges: Edges, labels: Labels, asks: Asks, keyword: int, vertex: int, floor: int
) -> tuple[int, int]:
    """Look one hop ahead, up to the first path as short as `floor`.

    Return the shortest path through a labelled neighbor, and the least that any other could be.
    """
    first, end, scale = edges.offsets[vertex], edges.offsets[vertex + 1], labels.query[0].scale
    (found, stop), shortest = nearest_through(edges, labels, keyword, vertex, floor), FAR
    asks.report[0].forward_work += stop - first + ROW_WORK
    asks.report[0].forward_edges += stop - first
    asks.progress[0].rows += 1
    if first == end or found <= floor:
        return found, FAR
    for edge in range(np.uint64(first), np.uint64(end if len(edges.weights) else first + 1)):
        shortest = min(shortest, length_of(edges.weights, edge, scale))
    # Rows ascend, so the last neighbor is a mirror if any is.
    return found, min(shortest + watermark_at(labels, keyword, edges.neighbors[end - 1]), FAR)


@inline_kernel
def is_last_hop(edges: Edges, labels: Labels, keyword: int, vertex: int, budget: int) -> Any:
    """Return whether `read_row` alone answers for this vertex, and cheaply."""
    return (
        vertex < labels.query[0].inner
        and budget - labels.query[0].shortest < labels.marks[keyword].mirror_watermark
        and edges.offsets[vertex + 1] - edges.offsets[vertex] <= _SHORT_ROW
    )
