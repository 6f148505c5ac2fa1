"""Completing partial matches: each candidate is accepted, is rejected, or waits for the asks that it put."""

from typing import Any, NamedTuple

import numpy as np

from pine import Edges
from pine.kernels import Pile, append, prefetch, reserve

from ..bound import TopK, offer, score_limit
from ..labels import NONE, Array, Labels, inline_kernel, kernel, label_of, matched, set_bit, unsigned
from ..score import budget_within, raised
from .asks import Asks, can_afford, find_ask, known_floor, make_room, put, read_row
from .pool import Pool

DISTANCE = np.dtype(
    [
        ("floor", np.int64),  # The true distance is from this
        ("found", np.int64),  # to this.
        ("vertex", np.int32),
        ("is_row_read", np.bool_),
    ],
    align=True,
)
"""What is known of a candidate's distance to one keyword. It has one of these for each, side by side."""

ROOT = np.dtype([("score", np.int64), ("vertex", np.int64)], align=True)

WINDOW = np.dtype(
    [
        ("size", np.int64),  # How many may wait. Once k have tied, those behind are never needed.
        ("wave", np.int64),  # In which those that wait were last examined.
        ("is_due", np.int64),  # Whether they are to be examined again all the same, as labels may have come.
    ],
    align=True,
)

OVER, NEEDS_CANDIDATES, NEEDS_ANSWERS = range(3)
"""Why `examine` returned."""

_EAGER = 8
"""Where a wave takes supersteps, this many candidates ask for all their keywords at once, not one a wave."""


class Candidates(NamedTuple):
    waiting: Pile  # Their distances.
    roots: Pile  # Those that were accepted,
    root_distances: Pile  # and their distance to each keyword.
    settled: Pile  # The vertices in the pool's bitmap of that name.
    window: Array

    @staticmethod
    def empty() -> "Candidates":
        return Candidates(Pile(DISTANCE), Pile(ROOT), Pile(np.int64), Pile(np.int32), np.zeros(1, WINDOW))


@kernel
def examine(
    edges: Edges, labels: Labels, pool: Pool, candidates: Candidates, asks: Asks, top: TopK, plans: Array
) -> int:
    """Examine the candidates that waited, if a new wave has begun, and then those of the batch."""
    waiting, window, scan = candidates.waiting, candidates.window[0], pool.scan[0]
    width = labels.query[0].keywords
    batch, report = pool.batch.items[: pool.batch.length[0]], asks.report[0]
    most = waiting.length[0] // width + len(batch) - scan.next
    reserve(waiting, width * (len(batch) - scan.next))
    reserve(candidates.roots, most)
    reserve(candidates.root_distances, width * most)
    reserve(candidates.settled, most)
    make_room(asks, width * most)
    retried = retries = 0
    if window.wave != asks.progress[0].wave:
        window.size, window.is_due = min(2 * window.size, 1 << 20), True
    if window.is_due:
        retries, waiting.length[0] = waiting.length[0], 0
        window.wave, window.is_due = asks.progress[0].wave, False
    while True:
        distances = waiting.items[waiting.length[0] : waiting.length[0] + width]
        if retried < retries:
            for keyword in range(width):
                distances[keyword] = waiting.items[retried + keyword]
            retried += width
        elif scan.next < len(batch) and waiting.length[0] < window.size * width and not report.is_stalled:
            prefetch(edges.offsets, batch[min(scan.next + 8, len(batch) - 1)].vertex)
            prefetch(top.order, batch[min(scan.next + 8, len(batch) - 1)].vertex)
            prefetch(edges.neighbors, edges.offsets[batch[min(scan.next + 4, len(batch) - 1)].vertex])
            for keyword in range(width):
                distance = distances[keyword]
                distance.floor, distance.vertex, distance.is_row_read = 0, batch[scan.next].vertex, False
                distance.found = label_of(labels, keyword, unsigned(distance.vertex))
            scan.next += 1
        else:
            break
        if _must_wait(edges, labels, pool, candidates, asks, top, plans[0], distances):
            waiting.length[0] += width
    report.roots = candidates.roots.length[0]
    if scan.next == len(batch) and scan.cursor != NONE and waiting.length[0] < window.size * width:
        # An early round is a guess, so even looking for its candidates counts against the turn's work.
        report.is_stalled |= not plans[0].is_last and report.forward_work > asks.progress[0].work_limit
        if not report.is_stalled:
            return NEEDS_CANDIDATES
    return NEEDS_ANSWERS if waiting.length[0] or scan.next < len(batch) or scan.cursor != NONE else OVER


@inline_kernel
def _must_wait(
    edges: Edges,
    labels: Labels,
    pool: Pool,
    candidates: Candidates,
    asks: Asks,
    top: TopK,
    plan: Any,
    distances: Array,
) -> bool:
    """Accept or reject a candidate, or else put what it needs to ask and return True."""
    query, vertex, score = labels.query[0], unsigned(distances[0].vertex), 0
    limit = min(plan.target, score_limit(top, vertex))
    is_counted = False
    # What is known already comes first. Then one hop for each keyword, which rejects most of the rest.
    for reads_rows in range(2):
        for keyword in labels.ranking[: matched(labels)]:
            distance = distances[keyword]
            counted = distance.floor if reads_rows else 0
            if not reads_rows:
                is_counted |= distance.is_row_read
                _recall(labels, asks, distance, keyword)
            elif distance.found > distance.floor and not distance.is_row_read:
                if not can_afford(asks, edges, vertex):
                    return True
                asks.progress[0].candidates += not is_counted
                is_counted = True
                found, others = read_row(edges, labels, asks, keyword, vertex, distance.floor)
                distance.found, distance.is_row_read = min(distance.found, found), True
                distance.floor = max(distance.floor, min(distance.found, others))
            if distance.floor > query.tau:
                _settle(pool, candidates, vertex)
                return False
            score = raised(score, counted, distance.floor)
            if score > limit or limit <= plan.completed:
                return False
    is_open = False
    for keyword in labels.ranking[: matched(labels)]:
        distance = distances[keyword]
        if distance.found > distance.floor:
            budget = min(query.tau, budget_within(limit, score, distance.floor), distance.found - 1)
            index = put(asks, keyword, vertex, budget, distance.found, distance.floor, False)
            asks.table.items[index].is_direct = is_open = True
            if query.workers == 1 or candidates.waiting.length[0] >= _EAGER * query.keywords:
                break
    if not is_open:
        _settle(pool, candidates, vertex)
        root = candidates.roots.items[append(candidates.roots)]
        root.vertex, root.score = vertex, score
        for keyword in range(query.keywords):
            candidates.root_distances.items[append(candidates.root_distances)] = distances[keyword].found
        offer(top, vertex, score)
    return is_open


@inline_kernel
def _recall(labels: Labels, asks: Asks, distance: Any, keyword: int) -> None:
    """Narrow a distance by its label and watermark, and by any ask for it."""
    vertex = unsigned(distance.vertex)
    label = label_of(labels, keyword, vertex)
    distance.found = min(distance.found, label)
    distance.floor = max(distance.floor, min(label, labels.marks[keyword].watermark))
    is_asked = distance.is_row_read and distance.found > distance.floor
    index = find_ask(asks, keyword, vertex) if is_asked else NONE
    if index != NONE:
        distance.found = min(distance.found, asks.table.items[index].found)
        distance.floor = max(distance.floor, known_floor(asks, asks.table.items[index]))


@inline_kernel
def _settle(pool: Pool, candidates: Candidates, vertex: int) -> None:
    set_bit(pool.settled, vertex)
    candidates.settled.items[append(candidates.settled)] = vertex
