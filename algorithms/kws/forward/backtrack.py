"""The backtrack graph: the edges along which budgets went forward, and distances come back."""

from typing import Any

from pine import Edges
from pine.kernels import append, post, reserve

from ..labels import NONE, Labels, inline_kernel, kernel, length_of, unsigned
from .asks import END, HERE, Asks, find_ask, refine


@inline_kernel
def link(asks: Asks, child: int, asker: int, worker: int, length: int) -> None:
    """Record that the ask `asker`, on `worker`, reaches the ask `child` by an edge of this length."""
    index = append(asks.links)
    edge = asks.links.items[index]
    edge.ask, edge.worker, edge.length, edge.next = asker, worker, length, asks.table.items[child].link
    asks.table.items[child].link = index


@inline_kernel
def is_wanted(asks: Asks, ask: Any) -> bool:
    """Return whether anyone who put an ask is still without a final answer."""
    at = ask.link
    while at != NONE and not ask.is_direct:
        edge = asks.links.items[at]
        if edge.worker != HERE or asks.table.items[edge.ask].found > asks.table.items[edge.ask].floor:
            return True
        at = edge.next
        if at == NONE:
            return False
    return True


@kernel
def carry_back(unlinked: Edges, labels: Labels, asks: Asks) -> None:
    """Carry the queued refinements to those who asked, by the links and by any `unlinked` reversed edges."""
    progress = asks.progress[0]
    while progress.first_refined != END:
        reserve(asks.replies, asks.links.length[0])
        ask = asks.table.items[progress.first_refined]
        progress.first_refined, ask.next, at, count = ask.next, NONE, ask.link, 0
        while at != NONE:
            edge = asks.links.items[at]
            if edge.worker == HERE:
                refine(asks, edge.ask, ask.found + edge.length)
            elif ask.found <= ask.budget:
                reply = post(asks.replies, edge.worker)
                reply.vertex, reply.distance = edge.ask, ask.found
            at, count = edge.next, count + 1
        if len(unlinked.offsets):
            for back in range(unlinked.offsets[ask.vertex], unlinked.offsets[ask.vertex + 1]):
                parent = find_ask(asks, ask.keyword, unsigned(unlinked.neighbors[back]))
                if parent != NONE:
                    refine(asks, parent, ask.found + length_of(unlinked.weights, back, labels.query[0].scale))
                count += 1
        progress.refinements += count
        asks.report[0].forward_work += 2 * count
