"""Forward expansion: budgets spread along the edges, the largest first, until they meet exact labels."""

from typing import NamedTuple

from pine import Edges
from pine.kernels import heap_pop, post, prefetch, reserve

from ..labels import Array, Labels, inline_kernel, kernel, label_of, length_of, unsigned, watermark_at
from .asks import HERE, Asks, can_afford, enqueue, is_last_hop, make_room, put, read_row, refine
from .backtrack import carry_back, is_wanted, link


class Border(NamedTuple):
    worker: int
    owners: Array
    remote: Array
    mirror_offsets: Array


@kernel
def spread_budgets(edges: Edges, unlinked: Edges, border: Border, labels: Labels, asks: Asks) -> bool:
    """Spread the queued asks as far as this fragment goes. Return whether that began a new wave."""
    progress, inner = asks.progress[0], labels.query[0].inner
    while True:
        carry_back(unlinked, labels, asks)
        if asks.report[0].is_stalled or not asks.queue.length[0]:
            break
        index = asks.queue.items[0]
        ask = asks.table.items[index]
        vertex = unsigned(ask.vertex)
        make_room(asks, edges.offsets[vertex + 1] - edges.offsets[vertex] + 1)
        reserve(asks.budgets, 1)
        size = heap_pop(asks.queue_keys.items, asks.queue.items, asks.queue.length[0])
        asks.queue.length[0] = asks.queue_keys.length[0] = size
        if ask.spread >= ask.budget or not is_wanted(asks, ask):
            ask.budget = ask.spread
            continue
        # bkws may have come this far since the ask was put.
        label = label_of(labels, ask.keyword, vertex)
        refine(asks, index, label)
        ask.floor = max(ask.floor, min(label, watermark_at(labels, ask.keyword, vertex)))
        is_open = ask.floor <= ask.budget and ask.found > ask.floor
        if is_open and vertex >= inner:
            message, progress.awaits_replies = post(asks.budgets, border.owners[vertex - inner]), 1
            message.vertex, message.keyword = border.remote[vertex - inner], ask.keyword
            message.budget, message.ask, message.worker = ask.budget, index, border.worker
        elif is_open and can_afford(asks, edges, vertex):
            _expand(edges, labels, asks, unsigned(index), not len(unlinked.offsets))
        if asks.report[0].is_stalled:
            enqueue(asks, index, False)
        else:
            ask.spread = ask.budget
    is_quiet = not (asks.report[0].is_stalled or progress.awaits_replies)
    progress.wave += is_quiet
    return is_quiet


@inline_kernel
def _expand(edges: Edges, labels: Labels, asks: Asks, index: int, links: bool) -> None:
    """Pass an inner vertex's budget on to its neighbors."""
    ask, query = asks.table.items[index], labels.query[0]
    keyword, vertex = unsigned(ask.keyword), unsigned(ask.vertex)
    found, others = read_row(edges, labels, asks, keyword, vertex, ask.floor)
    refine(asks, index, found)
    ask.floor = max(ask.floor, min(ask.found, others))
    end = edges.offsets[vertex + 1]
    for edge in range(edges.offsets[vertex], end if ask.floor <= ask.budget else 0):
        if ask.found <= ask.floor:
            break
        prefetch(edges.offsets, edges.neighbors[min(edge + 8, end - 1)])
        prefetch(edges.neighbors, edges.offsets[unsigned(edges.neighbors[min(edge + 4, end - 1)])])
        child, length = unsigned(edges.neighbors[edge]), length_of(edges.weights, edge, query.scale)
        budget, watermark = min(ask.budget, ask.found - 1) - length, watermark_at(labels, keyword, child)
        found = label_of(labels, keyword, child) if budget >= watermark else 0
        if found <= watermark:
            continue
        if not can_afford(asks, edges, child):
            break
        floor = max(watermark, ask.floor - length)
        if is_last_hop(edges, labels, keyword, child, budget):
            found = read_row(edges, labels, asks, keyword, child, floor)[0]
        else:
            asked = put(asks, keyword, child, budget, found, floor, child >= query.inner)
            if links:
                link(asks, asked, index, HERE, length)
            found = asks.table.items[asked].found
        refine(asks, index, found + length)


@kernel
def take_budgets(
    edges: Edges, labels: Labels, asks: Asks, budgets: Array, replies: Array, reads_rows: bool
) -> None:
    """Take in other workers' budgets and replies. What labels or one row can answer is answered at once."""
    make_room(asks, len(budgets))
    reserve(asks.replies, len(budgets))
    for at in range(len(replies)):
        refine(asks, replies[at].vertex, replies[at].distance)
    for at in range(len(budgets)):
        prefetch(edges.offsets, budgets[min(at + 8, len(budgets) - 1)].vertex)
        prefetch(edges.neighbors, edges.offsets[budgets[min(at + 4, len(budgets) - 1)].vertex])
        message = budgets[at]
        keyword, vertex = unsigned(message.keyword), unsigned(message.vertex)
        found, watermark = label_of(labels, keyword, vertex), labels.marks[keyword].watermark
        if found > watermark and message.budget >= watermark:
            if (
                reads_rows
                and is_last_hop(edges, labels, keyword, vertex, message.budget)
                and can_afford(asks, edges, vertex)
            ):
                found = min(found, read_row(edges, labels, asks, keyword, vertex, watermark)[0])
            else:
                index = put(asks, keyword, vertex, message.budget, found, watermark, False)
                link(asks, index, message.ask, message.worker, 0)
                found = asks.table.items[index].found
        if found <= message.budget:
            reply = post(asks.replies, message.worker)
            reply.vertex, reply.distance = message.ask, found
