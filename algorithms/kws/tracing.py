"""Finding the answers' paths, across fragments.

A vertex's next hop is the first neighbor in id order that lies on a shortest path, so the paths are the
same for every worker count and schedule. Where only edges of length 0 lie on one, they may form a cycle:
all of them are followed, and `answers` picks a way through.
"""

from typing import Any

from .bound import score_limit
from .budgets import has_room, is_last_hop, node_for, probe, read_row, spread
from .labels import has_bit, inline_kernel, kernel, label_of, length_of, unsigned, watermark_at
from .state import (
    ASKS,
    FAR,
    FINISHED,
    MATCHES,
    NEEDS_ROOM,
    ORDER,
    REACHED,
    STALLS,
    UNFINISHED,
    Array,
    Border,
    Candidates,
    Forward,
    Labels,
    Outbox,
    Rows,
    Trace,
)

_NO, _YES, _UNKNOWN = range(3)


@kernel
def _add_hop(forward: Forward, trace: Trace, keyword: int, vertex: int, distance: int) -> None:
    progress, node = forward.progress[0], forward.nodes[node_for(forward, keyword, vertex, FAR, distance)]
    if not node.traced:
        node.traced = True
        hop = trace.hops[progress.hops]
        hop[0], hop[1], hop[2] = keyword, vertex, distance
        progress.hops += 1


@inline_kernel
def _add_step(progress: Any, trace: Trace, keyword: int, vertex: int, next_hop: int) -> None:
    step = trace.steps[progress.steps]
    step[0], step[1], step[2], step[3] = keyword, trace.order[vertex], next_hop, vertex
    progress.steps += 1


@inline_kernel
def _has_room(forward: Forward, more: int) -> Any:
    progress = forward.progress[0]
    return has_room(forward, more) and max(progress.hops, progress.steps) + more < len(forward.nodes)


@inline_kernel
def _start_trace(labels: Labels, forward: Forward, candidates: Candidates, trace: Trace) -> None:
    """Queue the roots that are within the bound. There must be room for all their keywords."""
    progress = forward.progress[0]
    for index in range(progress.roots):
        root = candidates.roots[index]
        if root[1] <= score_limit(progress, trace.order[root[0]]):
            for keyword in range(len(labels.marks)):
                _add_hop(forward, trace, keyword, root[0], root[2 + keyword])


@kernel
def take_hops(forward: Forward, trace: Trace, status: Array, records: Array) -> None:
    """Queue the paths that other workers handed over. There must be room for them."""
    status[ASKS] -= len(records)
    for at in range(len(records)):
        _add_hop(
            forward, trace, unsigned(records[at].keyword), unsigned(records[at].vertex), records[at].distance
        )


@inline_kernel
def _is_at(
    edges: Rows, reverse: Rows, labels: Labels, forward: Forward, keyword: int, vertex: int, distance: int
) -> tuple[int, int]:
    """Return whether a vertex that is no nearer than `distance` is that near, and how the probe ended."""
    label, watermark = label_of(labels, keyword, vertex), watermark_at(labels, keyword, vertex)
    if label <= distance or label <= watermark or distance < watermark:
        return _YES if label <= distance else _NO, FINISHED
    if is_last_hop(edges, labels, keyword, vertex, distance):
        found = read_row(edges, labels, forward.progress[0], keyword, vertex, distance)[0]
        return _YES if found <= distance else _NO, FINISHED
    found, is_final, outcome = probe(edges, reverse, labels, forward, keyword, vertex, distance, distance)
    return _YES if found <= distance else _NO if is_final else _UNKNOWN, outcome


@inline_kernel
def _next_owner(neighbors: Array, mirror_offsets: Array, edge: int, end: int) -> int:
    """Return the row's first edge to a later owner. Each owner's neighbors are in id order."""
    owner = 0
    while mirror_offsets[owner] <= neighbors[edge]:
        owner += 1
    while edge < end:
        middle = (edge + end) >> 1
        edge, end = (middle + 1, end) if neighbors[middle] < mirror_offsets[owner] else (edge, middle)
    return edge


@inline_kernel
def _follow(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    forward: Forward,
    trace: Trace,
    keyword: int,
    vertex: int,
    distance: int,
) -> tuple[bool, int]:
    """Record a vertex's next hop. Return False if that must wait for the next wave."""
    plan, progress, reached = labels.plan[0], forward.progress[0], labels.bits[REACHED, keyword]
    first, end = edges.offsets[vertex], edges.offsets[vertex + 1]
    steps = progress.steps
    for takes_zeros in range(2):
        best, best_order, unknown_order, edge = -1, FAR, FAR, first
        while edge < end:
            if not len(edges.weights) and best < 0:
                # A hub's row is long, and under the watermark only a neighbor with a label can be next.
                while edge < end - 1 and not has_bit(reached, unsigned(edges.neighbors[edge])):
                    if distance > watermark_at(labels, keyword, unsigned(edges.neighbors[edge])):
                        break
                    edge += 1
            child, length = unsigned(edges.neighbors[edge]), length_of(edges.weights, edge, plan.scale)
            if best >= 0 and trace.order[child] > best_order:
                edge = _next_owner(edges.neighbors, trace.mirror_offsets, edge, end)
                continue
            if length <= distance and (length == 0) == (takes_zeros == 1):
                answer, outcome = _is_at(edges, reverse, labels, forward, keyword, child, distance - length)
                if outcome != FINISHED or not _has_room(forward, 2):
                    progress.steps = steps
                    return False, NEEDS_ROOM
                if answer == _UNKNOWN:
                    unknown_order = min(unknown_order, trace.order[child])
                elif answer == _YES and takes_zeros:
                    _add_step(progress, trace, keyword, vertex, trace.order[child])
                    _add_hop(forward, trace, keyword, child, distance)
                elif answer == _YES:
                    best, best_order = edge, trace.order[child]
            edge += 1
        if unknown_order < best_order:
            progress.steps = steps
            return False, FINISHED
        if best >= 0:
            rest = distance - length_of(edges.weights, best, plan.scale)
            _add_step(progress, trace, keyword, vertex, best_order)
            _add_hop(forward, trace, keyword, unsigned(edges.neighbors[best]), rest)
            break
    return True, FINISHED


@inline_kernel
def trace_paths(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    forward: Forward,
    candidates: Candidates,
    trace: Trace,
    border: Border,
    status: Array,
    outbox: Outbox,
) -> tuple[int, int]:
    """Follow the queued paths as far as this fragment knows them.

    Return how that ended, and how many paths were put in `outbox` for their next vertex's owner.
    """
    plan, progress, count = labels.plan[0], forward.progress[0], 0
    if not progress.is_tracing:
        if not _has_room(forward, progress.roots * len(labels.marks)):
            return NEEDS_ROOM, 0
        progress.is_tracing = 1
        _start_trace(labels, forward, candidates, trace)
    if progress.wave != plan.wave:
        waiting = progress.deferred_hops
        for index in range(progress.next_hop, progress.hops):  # Those that have just arrived.
            for column in range(3):
                trace.hops[waiting, column] = trace.hops[index, column]
            waiting += 1
        progress.wave, progress.next_hop, progress.hops, progress.deferred_hops = plan.wave, 0, waiting, 0
    outcome = spread(edges, reverse, labels, forward)
    while outcome == FINISHED and progress.next_hop < progress.hops:
        if not _has_room(forward, 2):
            outcome = NEEDS_ROOM
            break
        hop = trace.hops[progress.next_hop]
        keyword, vertex, distance = hop[0], hop[1], hop[2]
        progress.next_hop += 1
        if vertex >= plan.inner:
            record, mirror = outbox.records[count], vertex - plan.inner
            record.vertex, record.keyword, record.distance = border.remote[mirror], keyword, distance
            outbox.workers[count] = border.owners[mirror]
            count += 1
        elif has_bit(labels.bits[MATCHES, keyword], vertex):
            _add_step(progress, trace, keyword, vertex, -1)
        else:
            is_done, outcome = _follow(edges, reverse, labels, forward, trace, keyword, vertex, distance)
            if not is_done:
                hop = trace.hops[progress.deferred_hops]
                hop[0], hop[1], hop[2] = keyword, vertex, distance
                progress.deferred_hops += 1
    status[ASKS] += count
    status[ORDER], status[STALLS], status[UNFINISHED] = plan.order, 0, progress.deferred_hops > 0
    return outcome, count
