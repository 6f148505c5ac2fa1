"""Backward expansion: the kernels of bkws.

Each keyword's labels spread against the edges, up to the limit that `pacing` set for it. `shipping` carries
them between fragments, so a hub's work is split among the workers.
"""

from typing import Any

from pine.kernels import prefetch, trailing_zeros

from .bound import offer
from .labels import (
    clear_bit,
    has_bit,
    inline_kernel,
    kernel,
    label_of,
    length_of,
    set_bit,
    unsigned,
    write_label,
)
from .state import (
    AHEAD,
    BOUND,
    COST,
    EPOCH,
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
    Candidates,
    Labels,
    Rows,
    TopK,
)

VERTEX_COST = 8
"""Work is counted in edges. Finding a vertex's row costs about this many."""

_SAMPLES = 256


@kernel
def seed(
    bits: Array, log: Array, queues: Array, keyword: int, origins: Array, bitmaps: Array, row: int
) -> None:
    """Start a keyword at the vertices that match it, which are also a `row` of `bitmaps`, or else -1."""
    matches, reached, queue = bits[MATCHES, keyword], bits[REACHED, keyword], queues[keyword]
    if row >= 0:
        bitmap = bitmaps[row]
        for word in range(len(bitmap)):
            matches[word] = reached[word] = bitmap[word]
    else:
        for index in range(len(origins)):
            vertex = log[keyword, index] = unsigned(origins[index])
            set_bit(matches, vertex)
            set_bit(reached, vertex)
    queue.origins = queue.tail = len(origins)
    queue.frequent, queue.listed = row, row < 0
    queue.least = 0 if len(origins) else FAR
    queue.changed = 1


@kernel
def _list_matches(labels: Labels, log: Array, keyword: int, start: int, end: int, count: int) -> int:
    """Log the unexpanded matches from vertex `start` to `end`, at `count`. Return the new count."""
    for word in range(start >> 6, (end + 63) >> 6):
        bits = labels.bits[MATCHES, keyword, word] & ~labels.bits[EXPANDED, keyword, word]
        while bits:
            vertex = word << 6 | trailing_zeros(bits)
            bits &= bits - 1
            if start <= vertex < end:
                log[count] = vertex
                count += 1
    return count


@inline_kernel
def next_limit(least: int, step: int) -> int:
    """Return the limit of the expansion that starts at the label `least`. Far out, the steps grow."""
    return least + max(step, least >> 2)


@inline_kernel
def enqueue(log: Array, queue: Any, vertex: int) -> None:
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
                enqueue(log, queue, source)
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
            if label_of(labels, keyword, vertex) < limit and not has_bit(
                labels.bits[EXPANDED, keyword], vertex
            ):
                cost += offsets[vertex + 1] - offsets[vertex]
    return cost


@kernel
def expand(reverse: Rows, labels: Labels, backward: Backward, top: TopK, status: Array) -> int:
    """Expand every keyword to its limit, and then report this fragment's queues in `status`."""
    plan, size, top.progress[0].work = labels.plan[0], len(reverse.offsets) - 1, 0
    for keyword in range(len(labels.marks)):
        queue, log, limit = backward.queues[keyword], backward.log[keyword], labels.marks[keyword].limit
        if limit > queue.limit:
            if not queue.listed:
                _list_matches(labels, log, keyword, 0, plan.inner, 0)
            queue.limit, queue.scan, queue.scan_end, queue.least = limit, queue.head, queue.tail, FAR
            queue.listed = queue.changed = 1
        if limit and queue.unlisted_mirrors:
            if queue.tail + size - plan.inner >= len(log):
                return NEEDS_ROOM
            for index in range(queue.tail, _list_matches(labels, log, keyword, plan.inner, size, queue.tail)):
                enqueue(log, queue, unsigned(log[index]))
            queue.unlisted_mirrors = 0
        if queue.scan < queue.scan_end:
            queue.changed, queue.ahead = 1, 0
            outcome = _expand_keyword(reverse, labels, log, queue, top, keyword)
            if outcome != FINISHED:
                return outcome
        if queue.changed:
            queue.changed = 0
            row = status[FIELDS + keyword * KEYWORD_FIELDS :]
            row[LEAST], row[AHEAD], row[ORIGINS] = queue.least, queue.ahead, queue.origins
            row[HEAD], row[TAIL] = queue.head, queue.tail
            has_next_step = plan.searches_forward and queue.least + plan.shortest <= plan.tau
            row[COST] = _next_cost(labels, backward, keyword) if has_next_step else 0
    status[EPOCH], status[BOUND] = plan.epoch, top.progress[0].bound
    return FINISHED


@kernel
def _clear_bitmap(bitmap: Array, vertices: Array, has_others: bool) -> None:
    if has_others or len(vertices) * 8 > len(bitmap):
        for word in range(len(bitmap)):
            bitmap[word] = 0
    else:
        for vertex in vertices:
            bitmap[unsigned(vertex) >> 6] = 0


@kernel
def clear(labels: Labels, backward: Backward, candidates: Candidates, progress: Array) -> int:
    """Reset the bitmaps for the next query, at the cost of what this one touched. Return the labels made."""
    total, is_alone = 0, labels.plan[0].workers == 1
    _clear_bitmap(candidates.settled, candidates.settled_list[: progress[0].settled], False)
    for keyword in range(len(labels.marks)):
        queue, log = backward.queues[keyword], backward.log[keyword]
        total += queue.tail
        has_unlisted = not queue.listed or queue.unlisted_mirrors != 0
        ends = (
            queue.origins if is_alone else queue.tail,
            queue.tail,
            queue.head,
            0 if is_alone else queue.tail,
        )
        for kind, end in enumerate(ends):
            if kind <= REACHED or queue.listed:
                _clear_bitmap(labels.bits[kind, keyword], log[:end], has_unlisted and kind <= REACHED)
    return total
