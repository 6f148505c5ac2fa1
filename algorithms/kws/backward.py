"""Backward expansion: the kernels of bkws.

Each keyword's labels spread against the edges, up to the limit that `pacing` set for it. An in-portal's
label is shipped to its mirrors, and each fragment expands its own edges into that vertex, so a hub's work
is split among the workers.
"""

from typing import Any

import numpy as np

from pine.kernels import prefetch, trailing_zeros

from .bound import offer
from .labels import clear_bit, has_bit, inline_kernel, kernel, label_of, length_of, set_bit, unsigned, write_label
from .state import (
    AHEAD,
    BOUND,
    COST,
    EPOCH,
    EVEN_LABELS,
    EXPANDED,
    FAR,
    FIELDS,
    FINISHED,
    HEAD,
    KEYWORD_FIELDS,
    LEAST,
    MATCHES,
    NEEDS_ROOM,
    ORIGINS,
    REACHED,
    SHIPPED,
    SLICE_OVER,
    TAIL,
    Array,
    Backward,
    Labels,
    Rows,
    TopK,
)

VERTEX_COST = 8
"""Work is counted in edges. Finding a vertex's row costs about this many."""

_SAMPLES = 256
_ODD = 128
"""The bit of a label message's `keyword` that holds the parity of the epoch which waits for it."""


@kernel
def seed(bits: Array, log: Array, queues: Array, keyword: int, origins: Array, bitmap: Array) -> None:
    """Start a keyword at the vertices that match it. Given their `bitmap`, they are listed only if needed."""
    matches, reached, queue = bits[MATCHES, keyword], bits[REACHED, keyword], queues[keyword]
    if len(bitmap):
        for word in range(len(bitmap)):
            matches[word] = reached[word] = bitmap[word]
    else:
        for index in range(len(origins)):
            vertex = log[keyword, index] = unsigned(origins[index])
            set_bit(matches, vertex)
            set_bit(reached, vertex)
    queue.origins = queue.tail = len(origins)
    queue.listed = not len(bitmap)
    queue.least = 0 if len(origins) else FAR
    queue.changed = 1


@kernel
def _list_origins(matches: Array, log: Array, queue: Any) -> None:
    count, word = 0, 0
    while count < queue.origins:  # Inner vertices come first, so mirrors' bits are never reached.
        bits = matches[word]
        while bits and count < queue.origins:
            log[count] = word << 6 | trailing_zeros(bits)
            count += 1
            bits &= bits - 1
        word += 1
    queue.listed = 1


@inline_kernel
def next_limit(least: int, step: int) -> int:
    """Return the limit of the expansion that starts at the label `least`. Far out, the steps grow."""
    return least + max(step, least >> 2)


@inline_kernel
def _enqueue(log: Array, queue: Any, vertex: int) -> None:
    """Add a vertex that is under the limit, ahead of those that must wait for the next."""
    log[queue.tail] = log[queue.scan_end]
    log[queue.scan_end] = vertex
    queue.tail += 1
    queue.scan_end += 1


@kernel
def _offer_if_complete(labels: Labels, top: TopK, vertex: int) -> None:
    score = 0
    for keyword in range(len(labels.marks)):
        label = label_of(labels, keyword, vertex)
        if label == FAR:
            return
        score += label
    offer(top, vertex, score)


@kernel
def _expand_keyword(edges: Rows, labels: Labels, log: Array, queue: Any, top: TopK, keyword: int) -> int:
    plan, progress, (offsets, neighbors, weights) = labels.plan[0], top.progress[0], edges
    reached, expanded = labels.bits[REACHED, keyword], labels.bits[EXPANDED, keyword]
    # A complete match must be reached by the rarest other keyword, and few are.
    rarest = labels.marks[1 if labels.marks[0].turn == keyword and len(labels.marks) > 1 else 0].turn
    witness = labels.bits[REACHED, rarest]
    tau, scale, limit, finds_matches = plan.tau, plan.scale, queue.limit, plan.searches_forward
    while queue.scan < queue.scan_end:
        if queue.scan + 16 < queue.scan_end:
            prefetch(offsets, log[queue.scan + 16])
            prefetch(neighbors, offsets[unsigned(log[queue.scan + 8])])
        vertex = unsigned(log[queue.scan])
        label, first, end = label_of(labels, keyword, vertex), offsets[vertex], offsets[vertex + 1]
        if label >= limit:
            queue.least = min(queue.least, label)
            queue.scan += 1
            continue
        if progress.work > plan.slice:
            return SLICE_OVER
        if queue.tail + end - first >= len(log):
            return NEEDS_ROOM
        log[queue.scan], log[queue.head] = log[queue.head], vertex
        queue.scan += 1
        queue.head += 1
        if has_bit(expanded, vertex):  # It was queued twice.
            continue
        set_bit(expanded, vertex)
        progress.work += end - first + VERTEX_COST
        progress.backward_edges += end - first
        if not len(weights) and limit == label + 1:
            # One level of a breadth-first search: a first label is final, so the bitmap alone decides.
            tail = start = queue.tail
            for neighbor in neighbors[first : end if limit <= tau else first]:
                source = unsigned(neighbor)
                log[tail] = source
                tail += 1 - has_bit(reached, source)
                set_bit(reached, source)
            for source in log[start:tail]:
                write_label(labels, keyword, unsigned(source), limit)
                if finds_matches and has_bit(witness, unsigned(source)):
                    _offer_if_complete(labels, top, unsigned(source))
            if tail > start:
                queue.tail, queue.least = tail, limit
            continue
        for edge in range(first, end):
            source, distance = unsigned(neighbors[edge]), label + length_of(weights, edge, scale)
            if distance > tau:
                continue
            known = label_of(labels, keyword, source)
            if distance >= known:
                continue
            set_bit(reached, source)
            write_label(labels, keyword, source, distance)
            if known != FAR:
                clear_bit(expanded, source)
                clear_bit(labels.bits[SHIPPED, keyword], source)
            if distance < limit:
                _enqueue(log, queue, source)
            else:
                queue.least = min(queue.least, distance)
                if known == FAR:
                    log[queue.tail] = source
                    queue.tail += 1
            if finds_matches and has_bit(witness, source):
                _offer_if_complete(labels, top, source)
    return FINISHED


@kernel
def _next_cost(labels: Labels, backward: Backward, keyword: int) -> int:
    """Estimate the work of the keyword's next expansion, in all fragments, from this one's vertices.

    A long queue is sampled. A sample would miss the few hubs that make most of the cost, so they are
    looked up one by one.
    """
    plan, queue, offsets = labels.plan[0], backward.queues[keyword], backward.in_offsets
    limit, pending = next_limit(queue.least, plan.step), queue.tail - queue.head
    stride = 1 if pending <= 2 * _SAMPLES and queue.listed else max(pending // _SAMPLES, 2)
    cost = 0
    if queue.listed:
        sample = backward.log[keyword, queue.head : queue.tail : stride]
        for entry in sample:
            prefetch(offsets, entry)
        for entry in sample:
            vertex = unsigned(entry)
            degree = offsets[vertex + 1] - offsets[vertex]
            if (stride == 1 or degree < plan.hub_degree) and label_of(labels, keyword, vertex) < limit:
                cost += (degree + VERTEX_COST) * stride
    else:
        cost = pending * (plan.usual_degree + VERTEX_COST)
    if stride > 1:
        for hub in backward.hubs:
            vertex = unsigned(hub)
            if label_of(labels, keyword, vertex) < limit and not has_bit(labels.bits[EXPANDED, keyword], vertex):
                cost += offsets[vertex + 1] - offsets[vertex]
    return cost


@kernel
def expand(edges: Rows, labels: Labels, backward: Backward, top: TopK, status: Array) -> int:
    """Expand every keyword to its limit, and then report this fragment's queues in `status`."""
    top.progress[0].work = 0
    for keyword in range(len(labels.marks)):
        queue, log, limit = backward.queues[keyword], backward.log[keyword], labels.marks[keyword].limit
        if limit > queue.limit:
            if not queue.listed:
                _list_origins(labels.bits[MATCHES, keyword], log, queue)
            queue.limit, queue.scan, queue.scan_end, queue.least = limit, queue.head, queue.tail, FAR
            queue.changed = 1
        if queue.scan < queue.scan_end:
            queue.changed, queue.ahead = 1, 0
            outcome = _expand_keyword(edges, labels, log, queue, top, keyword)
            if outcome != FINISHED:
                return outcome
        if queue.changed:
            queue.changed = 0
            row = status[FIELDS + keyword * KEYWORD_FIELDS :]
            row[LEAST], row[AHEAD], row[ORIGINS] = queue.least, queue.ahead, queue.origins
            row[HEAD], row[TAIL] = queue.head, queue.tail
            row[COST] = _next_cost(labels, backward, keyword) if labels.plan[0].searches_forward else 0
    status[EPOCH], status[BOUND] = labels.plan[0].epoch, top.progress[0].bound
    return FINISHED


@kernel
def ship(portals: Any, labels: Labels, backward: Backward, status: Array, workers: Array, records: Array) -> int:
    """Fill `records` with labels for mirrors, and return how many. Call again if they are nearly full.

    Expanded labels must go. Pending ones go ahead while they are few, or when `pacing` says so: that
    saves the next expansion a superstep, and lets fkws read its last hop without asking.
    """
    plan, count = labels.plan[0], 0
    for keyword in range(len(labels.marks)):
        queue, log, shipped = backward.queues[keyword], backward.log[keyword], labels.bits[SHIPPED, keyword]
        wanted = labels.marks[keyword].ships == plan.epoch + 1 or 4 * (queue.tail - queue.head) <= plan.cheap
        goes_ahead = wanted and not queue.ahead
        if goes_ahead and not queue.listed:
            _list_origins(labels.bits[MATCHES, keyword], log, queue)
        end = queue.tail if goes_ahead else queue.head
        for index in range(queue.shipped, end):
            if index + 16 < end:
                prefetch(portals.offsets, min(log[index + 16], plan.inner))
                prefetch(portals.vertices, portals.offsets[min(log[index + 8], plan.inner)])
            vertex = unsigned(log[index])
            if vertex >= plan.inner or has_bit(shipped, vertex):
                continue
            if count + plan.workers > len(records):
                queue.shipped = min(index, queue.head)
                return count
            label = label_of(labels, keyword, vertex)
            if label + plan.shortest > plan.tau:
                continue
            set_bit(shipped, vertex)
            parity = (plan.epoch + (label >= queue.limit)) & 1
            for copy in range(portals.offsets[vertex], portals.offsets[vertex + 1]):
                workers[count] = portals.workers[copy]
                record = records[count]
                record.vertex, record.distance = portals.vertices[copy], label
                record.keyword = keyword + parity * _ODD
                status[EVEN_LABELS + parity] += 1
                count += 1
        queue.shipped = queue.head
        queue.ahead |= goes_ahead
        status[FIELDS + keyword * KEYWORD_FIELDS + AHEAD] = queue.ahead
    return count


@kernel
def receive(labels: Labels, backward: Backward, status: Array, records: Array) -> None:
    """Take in mirrors' labels. Every log must have room for them all."""
    for index in range(len(records)):
        record = records[index]
        keyword, vertex, label = record.keyword & (_ODD - 1), unsigned(record.vertex), np.int64(record.distance)
        status[EVEN_LABELS + (record.keyword >= _ODD)] -= 1
        known, queue, log = label_of(labels, keyword, vertex), backward.queues[keyword], backward.log[keyword]
        if label >= known:
            continue
        set_bit(labels.bits[REACHED, keyword], vertex)
        if label == 0:  # Nothing but a bit to write. Only an inner vertex's bit is taken for a match.
            set_bit(labels.bits[MATCHES, keyword], vertex)
        else:
            write_label(labels, keyword, vertex, label)
        if known != FAR:
            clear_bit(labels.bits[EXPANDED, keyword], vertex)
        if label < queue.limit:
            _enqueue(log, queue, vertex)
        elif known == FAR:
            log[queue.tail] = vertex
            queue.tail += 1


@kernel
def clear(labels: Labels, backward: Backward, settled: Array) -> int:
    """Reset the bitmaps for the next query, at the cost of what this one touched. Return the labels made."""
    total = 0
    for keyword in range(len(labels.marks)):
        queue = backward.queues[keyword]
        total += queue.tail
        for kind in range(SHIPPED + 2):
            if (kind == EXPANDED and not queue.head) or (kind == SHIPPED and labels.plan[0].workers == 1):
                continue
            bitmap = labels.bits[kind, keyword] if kind <= SHIPPED else settled
            if not queue.listed or queue.tail * 8 > len(bitmap):
                for word in range(len(bitmap)):
                    bitmap[word] = 0
            else:
                for vertex in backward.log[keyword, : queue.tail]:
                    bitmap[unsigned(vertex) >> 6] = 0
    return total
