"""Forward expansion: budgets spread along the edges until they meet exact labels.

A node is a vertex that was asked whether a keyword is within some budget. Once all is quiet, its `found`
is its true distance if that is within the budget. Nodes last for the query, so one pass serves all roots.

A probe is one root's question. Its answer is final unless it asked another worker, or met a node that
waits for one. It is then final in the next wave, which starts when no question is left anywhere.
"""

from typing import Any

from pine.kernels import heap_pop, heap_push, prefetch

from .backtrack import HERE, NONE, link, node_of, propagate, refine
from .backward import VERTEX_COST
from .labels import has_bit, inline_kernel, kernel, label_of, length_of, unsigned, watermark_at
from .state import (
    ASKS,
    FAR,
    FINISHED,
    NEEDS_ROOM,
    REACHED,
    STALLED,
    Array,
    Border,
    Forward,
    Labels,
    Outbox,
    Rows,
)

_NODE_COST = 24
_SHORT_ROW = 24
"""A row up to this long is read again each time, which is cheaper than making a node to remember it."""

_NO_PROBE = -1  # The probe of what is done for other workers, or was left by a stall. It always waits.


@inline_kernel
def read_row(
    edges: Rows, labels: Labels, progress: Any, keyword: int, vertex: int, floor: int
) -> tuple[int, int]:
    """Look one hop ahead, up to the first path as short as `floor`.

    Return the shortest path through a labelled neighbor, and the least that any other could be.
    """
    first, end, plan = edges.offsets[vertex], edges.offsets[vertex + 1], labels.plan[0]
    reached, found, shortest, stop = labels.bits[REACHED, keyword], FAR, FAR, end
    for edge in range(first, end):
        child = unsigned(edges.neighbors[edge])
        if has_bit(reached, child):
            found = min(found, length_of(edges.weights, edge, plan.scale) + label_of(labels, keyword, child))
            if found <= floor:
                stop = edge + 1
                break
    progress.work += (stop - first) // 2 + 2 * VERTEX_COST
    progress.forward_edges += stop - first
    progress.forward_visits += 1
    if first == end or found <= floor:
        return found, FAR
    for edge in range(first, end if len(edges.weights) else first + 1):
        shortest = min(shortest, length_of(edges.weights, edge, plan.scale))
    # Rows ascend, so the last neighbor is a mirror if any is.
    return found, min(shortest + watermark_at(labels, keyword, edges.neighbors[end - 1]), FAR)


@inline_kernel
def is_last_hop(edges: Rows, labels: Labels, keyword: int, vertex: int, budget: int) -> Any:
    """Return whether `read_row` alone answers for this vertex, and cheaply."""
    plan = labels.plan[0]
    return (
        vertex < plan.inner
        and budget - plan.shortest < labels.marks[keyword].mirror_watermark
        and edges.offsets[vertex + 1] - edges.offsets[vertex] <= _SHORT_ROW
    )


@inline_kernel
def has_room(forward: Forward, nodes: int) -> Any:
    progress = forward.progress[0]
    return max(progress.nodes, progress.links, progress.queued, progress.asks) + nodes < len(forward.nodes)


@inline_kernel
def _waits(forward: Forward, index: int) -> Any:
    node, wave = forward.nodes[index], forward.progress[0].wave
    if node.wave != wave or node.found <= node.floor:
        return False
    return node.probe == _NO_PROBE or forward.nodes[node.probe].waits == wave


@inline_kernel
def _make_probe_wait(forward: Forward) -> None:
    progress = forward.progress[0]
    if progress.probe != _NO_PROBE:
        forward.nodes[progress.probe].waits = progress.wave


@kernel
def node_for(forward: Forward, keyword: int, vertex: int, label: int, floor: int) -> int:
    progress, index = forward.progress[0], node_of(forward, keyword, vertex)
    progress.work += _NODE_COST
    if index == NONE:
        index = forward.slots[keyword, vertex] = progress.nodes
        progress.nodes += 1
        node = forward.nodes[index]
        node.vertex, node.keyword, node.found, node.floor = vertex, keyword, label, floor
        node.budget = node.spread = node.link = node.next = node.wave = node.waits = NONE
        node.replies = node.traced = False
    forward.nodes[index].floor = max(forward.nodes[index].floor, floor)
    refine(forward.nodes, forward.progress, index, label)
    return index


@kernel
def _ask(forward: Forward, index: int, budget: int, is_mirror: bool) -> None:
    """Raise a node's budget. A larger one expands it again."""
    node, progress = forward.nodes[index], forward.progress[0]
    if _waits(forward, index):
        _make_probe_wait(forward)
    if budget > node.budget and node.found > node.floor:
        node.budget, node.probe, node.wave = budget, progress.probe, progress.wave
        # The largest budget goes first, so that a node is expanded once. Mirrors go last among equals:
        # by then there may be no need to ask.
        key = is_mirror - 2 * budget
        progress.queued = heap_push(forward.queue_keys, forward.queue_nodes, progress.queued, key, index)


@inline_kernel
def _is_wanted(forward: Forward, index: int) -> bool:
    """Return whether anyone who asked a node is still without a final answer."""
    at = forward.nodes[index].link
    if (
        at == NONE
        or index == forward.progress[0].probe
        or forward.nodes[index].waits == forward.progress[0].wave
    ):
        return True
    while at != NONE:
        edge = forward.links[at]
        if edge.worker != HERE or forward.nodes[edge.node].found > forward.nodes[edge.node].floor:
            return True
        at = edge.next
    return False


@kernel
def _expand(edges: Rows, labels: Labels, forward: Forward, index: int) -> int:
    """Pass an inner node's budget on to its neighbors, or leave it as it was if that must wait."""
    node, plan, progress = forward.nodes[index], labels.plan[0], forward.progress[0]
    keyword, vertex = unsigned(node.keyword), unsigned(node.vertex)
    found, others = read_row(edges, labels, progress, keyword, vertex, node.floor)
    refine(forward.nodes, forward.progress, index, found)
    node.floor = max(node.floor, min(node.found, others))
    if node.floor > node.budget or node.found <= node.floor:
        return FINISHED
    first, end = edges.offsets[vertex], edges.offsets[vertex + 1]
    if not has_room(forward, end - first):
        return NEEDS_ROOM
    for edge in range(first, end):
        if edge + 8 < end:
            prefetch(edges.offsets, edges.neighbors[edge + 8])
            prefetch(edges.neighbors, edges.offsets[unsigned(edges.neighbors[edge + 4])])
        child, length = unsigned(edges.neighbors[edge]), length_of(edges.weights, edge, plan.scale)
        budget, watermark = min(node.budget, node.found - 1) - length, watermark_at(labels, keyword, child)
        if budget < watermark:
            continue
        label = label_of(labels, keyword, child)
        if label <= watermark:
            continue
        if progress.spent + progress.work > plan.allowance:
            return STALLED
        floor = max(watermark, node.floor - length)
        if is_last_hop(edges, labels, keyword, child, budget):
            found = read_row(edges, labels, progress, keyword, child, floor)[0]
        else:
            asked = node_for(forward, keyword, child, label, floor)
            _ask(forward, asked, budget, child >= plan.inner)
            if plan.backtracks:
                link(forward, asked, index, HERE, length)
            found = forward.nodes[asked].found
        refine(forward.nodes, forward.progress, index, found + length)
        if node.found <= node.floor:
            break
    return FINISHED


@kernel
def spread(edges: Rows, reverse: Rows, labels: Labels, forward: Forward) -> int:
    """Expand the queued nodes, as far as this fragment goes."""
    plan, progress = labels.plan[0], forward.progress[0]
    while True:
        propagate(reverse, forward, labels.plan)
        if not progress.queued:
            return FINISHED
        if progress.spent + progress.work > plan.allowance:
            return STALLED
        if not has_room(forward, 1):
            return NEEDS_ROOM
        key, index = forward.queue_keys[0], forward.queue_nodes[0]
        progress.queued = heap_pop(forward.queue_keys, forward.queue_nodes, progress.queued)
        node = forward.nodes[index]
        keyword, vertex = unsigned(node.keyword), unsigned(node.vertex)
        if node.spread >= node.budget:
            continue
        if not _is_wanted(forward, index):
            node.budget = node.spread
            continue
        # bkws may have come this far since the node was queued.
        label = label_of(labels, keyword, vertex)
        refine(forward.nodes, forward.progress, index, label)
        node.floor = max(node.floor, min(label, watermark_at(labels, keyword, vertex)))
        if node.floor <= node.budget and node.found > node.floor:
            if vertex >= plan.inner:
                forward.asks[progress.asks] = index
                progress.asks += 1
                _make_probe_wait(forward)
            else:
                outcome = _expand(edges, labels, forward, index)
                if outcome != FINISHED:
                    progress.queued = heap_push(
                        forward.queue_keys, forward.queue_nodes, progress.queued, key, index
                    )
                    return outcome
        node.spread = node.budget


@kernel
def probe(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    forward: Forward,
    keyword: int,
    vertex: int,
    budget: int,
    floor: int,
) -> tuple[int, bool, int]:
    """Ask whether a vertex, which is at least `floor` from a keyword, is within `budget` of it.

    Return the best distance found, whether that is final, and how `spread` ended.
    """
    progress = forward.progress[0]
    if not has_room(forward, 2):
        return FAR, False, NEEDS_ROOM
    index = node_for(forward, keyword, vertex, label_of(labels, keyword, vertex), floor)
    progress.probe = index
    _ask(forward, index, budget, vertex >= labels.plan[0].inner)
    outcome = spread(edges, reverse, labels, forward)
    if outcome != FINISHED:
        _make_probe_wait(forward)
    progress.probe = _NO_PROBE
    node = forward.nodes[index]
    is_final = node.found <= node.floor or node.floor > budget or node.waits != progress.wave
    return node.found, is_final, outcome


@kernel
def take_messages(
    edges: Rows, labels: Labels, forward: Forward, status: Array, asks: Array, replies: Array, outbox: Outbox
) -> int:
    """Take in other workers' questions and answers. Put what can be answered at once in `outbox`."""
    progress, (workers, records), count = forward.progress[0], outbox, 0
    status[ASKS] -= len(asks) + len(replies)
    for at in range(len(replies)):
        refine(forward.nodes, forward.progress, replies[at].node, replies[at].distance)
    for at in range(len(asks)):
        ask = asks[at]
        keyword, vertex = unsigned(ask.keyword), unsigned(ask.vertex)
        found, watermark = label_of(labels, keyword, vertex), labels.marks[keyword].watermark
        if found > watermark and ask.budget >= watermark:
            if is_last_hop(edges, labels, keyword, vertex, ask.budget):
                found = read_row(edges, labels, progress, keyword, vertex, watermark)[0]
            else:
                index = node_for(forward, keyword, vertex, found, watermark)
                _ask(forward, index, ask.budget, False)
                link(forward, index, ask.node, ask.worker, 0)
                found = forward.nodes[index].found
        if found <= ask.budget:
            workers[count], records[count].node, records[count].distance = ask.worker, ask.node, found
            records[count].vertex = 0
            count += 1
    status[ASKS] += count
    return count


@kernel
def write_asks(forward: Forward, border: Border, status: Array, outbox: Outbox) -> int:
    """Fill `outbox` with the questions for the mirrors' owners, and return how many."""
    progress, (worker, inner, owners, remote), (workers, records) = forward.progress[0], border, outbox
    count = progress.asks
    for at in range(count):
        node, record = forward.nodes[forward.asks[at]], records[at]
        workers[at], record.vertex = owners[node.vertex - inner], remote[node.vertex - inner]
        record.keyword, record.budget, record.node, record.worker = (
            node.keyword,
            node.spread,
            forward.asks[at],
            worker,
        )
    progress.asks = 0
    status[ASKS] += count
    return count  # type: ignore[no-any-return]


@kernel
def write_replies(forward: Forward, status: Array, outbox: Outbox) -> int:
    """Fill `outbox` with the refined distances for those who asked from afar, and return how many."""
    progress, (workers, records), count = forward.progress[0], outbox, 0
    for index in forward.replies[: progress.replies]:
        node = forward.nodes[index]
        node.replies, at = False, node.link
        while at != NONE:
            edge = forward.links[at]
            if edge.worker != HERE:
                workers[count], records[count].node, records[count].distance = (
                    edge.worker,
                    edge.node,
                    node.found,
                )
                records[count].vertex = 0
                count += 1
            at = edge.next
    progress.replies = 0
    status[ASKS] += count
    return count
