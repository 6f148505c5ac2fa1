"""The pool: the vertices within a round's radii, and the candidates among them, in id order."""

from typing import Any, NamedTuple

import numpy as np

from pine.kernels import Part, Pile, Threads, append, reserve, share, trailing_zeros

from ..backward.spread import Spread
from ..bound import TopK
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
    matched,
    set_bit,
    unsigned,
)
from ..planning.radii import NO_VERTEX, THE_EXPANDED, THE_REACHED
from ..score import IS_SUM, raised

SCAN = np.dtype(
    [
        ("cursor", np.int64),  # The next 64 words of the pool, or NONE once it is empty.
        ("with_matches", np.int64),  # A bit for each keyword whose matches are read from their bitmap,
        ("with_reached", np.int64),  # and for each whose every label is.
        ("filtered", np.int64),  # Up to here, threads have left in `bits` only what may be a candidate.
        ("work", np.int64),  # Of gathering, in this round.
        ("gathered", np.int64),  # In this round.
        ("next", np.int64),  # The first of the batch that has not been examined.
    ],
    align=True,
)
CANDIDATE = np.dtype([("vertex", np.int64), ("least_score", np.int64)], align=True)

_FIRST_BATCH, _LARGEST_BATCH = 64, 8192
_GRADES = 8


class Pool(NamedTuple):
    bits: Array
    summary: Array  # A bitmap of the words of `bits` that are not 0.
    settled: Array  # A bitmap of the vertices that have been accepted, or are no root.
    scratch: Array  # For each thread, rows of 64 words.
    batch: Pile
    scan: Array

    @staticmethod
    def empty(inner: int, threads: int) -> "Pool":
        words = (inner + 63) // 64
        bits, settled, summary = (np.zeros(size, np.int64) for size in (words, words, (words + 63) // 64))
        scratch = np.zeros((threads, _GRADES + 2, 64), np.int64)
        return Pool(bits, summary, settled, scratch, Pile(CANDIDATE), np.zeros(1, SCAN))


@kernel
def _add(pool: Pool, vertices: Array, inner: int) -> int:
    for vertex in vertices:
        if vertex < inner:
            set_bit(pool.bits, unsigned(vertex))
            set_bit(pool.summary, unsigned(vertex) >> 6)
    return len(vertices) // 2


@kernel
def drain(pool: Pool) -> None:
    for group in range(len(pool.summary)):
        while pool.summary[group]:
            pool.bits[group << 6 | trailing_zeros(pool.summary[group])] = 0
            pool.summary[group] &= pool.summary[group] - 1
    pool.batch.length[0] = pool.scan[0].next = 0


@kernel
def fill(labels: Labels, spread: Spread, pool: Pool) -> int:
    """Start a round, and return the work. Many vertices are left in their bitmaps, to be read as needed."""
    query, scan, work = labels.query[0], pool.scan[0], 0
    drain(pool)
    scan.cursor = scan.with_matches = scan.with_reached = scan.filtered = scan.work = scan.gathered = 0
    for keyword in labels.ranking[: matched(labels)]:
        cursor, log, radius = spread.cursors[keyword], spread.log[keyword], labels.marks[keyword].radius
        if radius == NO_VERTEX:
            continue
        others = log[cursor.matches : cursor.tail if radius == THE_REACHED and cursor.is_listed else 0]
        if radius == THE_EXPANDED:
            others = (
                log[cursor.matches : cursor.head]
                if query.by_levels
                else spread.expanded[keyword, : cursor.expanded]
            )
        if radius == THE_REACHED and len(others) * 2 > len(pool.bits):
            scan.with_reached |= 1 << keyword
            continue
        work += _add(pool, others, query.inner)
        if cursor.matches * 2 > len(pool.bits) or not cursor.is_listed:
            scan.with_matches |= 1 << keyword
        else:
            work += _add(pool, log[: cursor.matches], query.inner)
    return work


@inline_kernel
def _take_words(labels: Labels, pool: Pool, kept: Array, first: int, end: int) -> None:
    """Move some words of the pool to `kept`."""
    scan = pool.scan[0]
    for at in range(end - first):
        kept[at], pool.bits[first + at] = pool.bits[first + at], 0
    for keyword in labels.ranking[: matched(labels)]:
        if (scan.with_matches | scan.with_reached) >> keyword & 1 and first >> 6 >= scan.filtered:
            words = labels.bits[REACHED if scan.with_reached >> keyword & 1 else MATCHES, keyword, first:end]
            for at in range(end - first):
                kept[at] |= words[at]


@inline_kernel
def _filter_by_bits(labels: Labels, scratch: Array, first: int, end: int, limit: int) -> None:
    """Keep the vertices whose bits alone allow a score of `limit`, 64 at a time.

    A vertex with no label is over the limit by some excess. A label saves at most the watermark less the
    nearest label, and a match all of it. Row ``1 + n`` holds those that may save n of a few grades of the
    excess.
    """
    marks, nearest = labels.marks, labels.query[0].nearest
    kept, count, excess = scratch[0], end - first, -limit
    for keyword in labels.ranking[: matched(labels)]:
        excess += 0 if marks[keyword].watermark == FAR else marks[keyword].watermark
    grade = max(excess - 1, 0) // _GRADES + 1
    grades = (max(excess, 0) + grade - 1) // grade
    for row in range(grades + 1):
        for at in range(count):
            scratch[1 + row, at] = 0 if row else -1
    for keyword in labels.ranking[: matched(labels)]:
        watermark, is_match = marks[keyword].watermark, labels.bits[MATCHES, keyword, first:end]
        reached = is_match if nearest > limit else labels.bits[REACHED, keyword, first:end]
        if watermark > limit:
            for at in range(count):
                kept[at] &= reached[at]
        by_label, by_match = (watermark - nearest + grade - 1) // grade, (watermark + grade - 1) // grade
        for row in range(0 if watermark == FAR else grades, 0, -1):
            saving = scratch[1 + row]
            labelled, matching = scratch[1 + max(row - by_label, 0)], scratch[1 + max(row - by_match, 0)]
            if by_label:
                for at in range(count):
                    saving[at] |= labelled[at] & reached[at]
            for at in range(count if by_match else 0):
                saving[at] |= matching[at] & is_match[at]
    for at in range(count):
        kept[at] &= scratch[1 + grades, at]


@inline_kernel
def _has_many_bits(word: int) -> Any:
    for _ in range(12):
        word &= word - 1
    return word != 0


@inline_kernel
def _first_to_lose_a_tie(top: TopK) -> int:
    low, high = 0, len(top.places)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if top.order[middle] <= top.bound[0].root else (low, middle)
    return low


@inline_kernel
def _least_score(labels: Labels, vertex: int, limit: int) -> int:
    """Return the least score that a vertex's labels allow, or any that is above `limit`."""
    score = 0
    for keyword in labels.ranking[: matched(labels)]:
        score = raised(score, 0, min(label_of(labels, keyword, vertex), labels.marks[keyword].watermark))
        if score > limit:
            break
    return score


@kernel
def gather(labels: Labels, pool: Pool, top: TopK, plans: Array, reports: Array, takes_all: bool) -> bool:
    """Replace the batch by the next vertices of the pool whose labels allow a score within the target.

    Return True if it stopped because the round has grown long enough for `filter_ahead`.
    """
    plan, scan, report, bound, summary = plans[0], pool.scan[0], reports[0], top.bound[0].score, pool.summary
    wanted = FAR if takes_all else min(_FIRST_BATCH + scan.gathered, _LARGEST_BATCH)
    tie = _first_to_lose_a_tie(top) if bound <= plan.target else FAR
    scratch, work = pool.scratch[0], 0
    if scan.next:
        pool.batch.length[0] = scan.next = 0
    while scan.cursor < len(summary) and pool.batch.length[0] < wanted and work < 16 * min(wanted, 1 << 40):
        reserve(pool.batch, 64 * 64)
        group, words, is_filtered = scan.cursor, summary[scan.cursor], scan.cursor < scan.filtered
        if not is_filtered and scan.work >= labels.query[0].shared_work >> 1 and not work:
            return True
        is_dense = _has_many_bits(words) or ((scan.with_matches | scan.with_reached) != 0 and not is_filtered)
        if is_dense or not words:
            first, summary[group], scan.cursor = group << 6, 0, group + 1
            end = min(first + 64, len(pool.bits)) if is_dense else first
        else:
            first, summary[group] = group << 6 | trailing_zeros(words), words & (words - 1)
            end = first + 1
        limit = min(plan.target, bound - (first << 6 >= tie))
        if limit <= plan.completed:  # Earlier rounds found all that is this good.
            summary[group], scan.cursor = words, len(summary)
            break
        _take_words(labels, pool, scratch[0], first, end)
        if is_dense and not is_filtered and IS_SUM:
            _filter_by_bits(labels, scratch, first, end, limit)
        work += (end - first + 3) // 4
        for at in range(end - first):
            bits = scratch[0, at] & ~pool.settled[first + at] if scratch[0, at] else 0
            while bits:
                vertex, bits = (first + at) << 6 | trailing_zeros(bits), bits & bits - 1
                if vertex >= labels.query[0].inner:
                    break
                score, work = _least_score(labels, vertex, limit), work + 4
                if score <= limit:
                    candidate = pool.batch.items[append(pool.batch)]
                    candidate.vertex, candidate.least_score = vertex, score
    scan.gathered += pool.batch.length[0]
    scan.work, report.forward_work = scan.work + work, report.forward_work + work
    if scan.cursor == len(summary):
        scan.cursor = NONE
    return False


@kernel
def filter_ahead(
    threads: Threads, labels: Labels, pool: Pool, top: TopK, plans: Array, reports: Array
) -> None:
    """Have the threads drop what is no candidate from more of the pool. A round may end early, so not all."""
    scan, limit = pool.scan[0], min(plans[0].target, top.bound[0].score)
    groups = min(max(3 * scan.cursor, 4 * threads.size), len(pool.summary) - scan.cursor)
    reports[0].forward_work += share(threads, _filter_groups, groups, 1, labels, pool, limit) // threads.size
    scan.filtered = scan.cursor + groups


@kernel
def _filter_groups(part: Part, labels: Labels, pool: Pool, limit: int) -> int:
    scan, scratch, work = pool.scan[0], pool.scratch[part.thread], 0
    for group in range(scan.cursor + part.start, scan.cursor + part.stop):
        first, end, words = group << 6, min(group + 1 << 6, len(pool.bits)), 0
        _take_words(labels, pool, scratch[0], first, end)
        if IS_SUM and (scan.with_matches | scan.with_reached or _has_many_bits(pool.summary[group])):
            _filter_by_bits(labels, scratch, first, end, limit)
        for at in range(end - first):
            bits, kept = scratch[0, at] & ~pool.settled[first + at], 0
            while bits:
                vertex, work = (first + at) << 6 | trailing_zeros(bits), work + 4
                if vertex < labels.query[0].inner and _least_score(labels, vertex, limit) <= limit:
                    kept |= bits & -bits
                bits &= bits - 1
            pool.bits[first + at], words = kept, words | (1 if kept else 0) << at
        pool.summary[group] = words
    return work
