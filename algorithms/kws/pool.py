"""The pool: the vertices that a round must look at, and the candidates among them, in id order.

A round finds every root whose score is at most its target. Give each keyword a cut, such that the cuts
sum to more than the target. A root is then under some keyword's cut, so the pool needs only the vertices
under the cuts, and a frequent keyword's many vertices can often be left out.
"""

from typing import Any

import numpy as np

from pine.kernels import trailing_zeros

from .labels import inline_kernel, kernel, label_of, set_bit, unsigned
from .state import FAR, MATCHES, REACHED, Array, Backward, Candidates, Labels, TopK

NOTHING, ORIGINS_ONLY, EXPANDED_ONLY, EVERYTHING = range(4)
"""How much of a keyword's log goes into the pool. These are rows of `sizes` too, before the cuts."""

CUTS = 4


@inline_kernel
def _cut_distance(mark: Any, cut: int, shortest: int, target: int) -> Any:
    """Return how far from the keyword a vertex is, at least, if the cut leaves it out."""
    distance = (0, shortest, mark.least, mark.watermark)[cut]
    return min(distance, mark.watermark, target + 1)


@kernel
def choose_cuts(marks: Array, sizes: Array, shortest: int, target: int) -> int:
    """Choose cuts that leave a small pool. Return its size, or -1 if the watermarks are too low."""
    cuts, slack = sizes[CUTS], -target - 1
    for keyword in range(len(marks)):
        cuts[keyword] = EVERYTHING
        slack = min(slack + _cut_distance(marks[keyword], cuts[keyword], shortest, target), FAR)
    if slack < 0:
        return -1
    while True:
        most_saved, chosen, chosen_cut, chosen_loss = 0, 0, 0, 0
        for keyword in range(len(marks)):
            distance = _cut_distance(marks[keyword], cuts[keyword], shortest, target)
            for cut in range(cuts[keyword]):
                loss = distance - _cut_distance(marks[keyword], cut, shortest, target)
                saved = sizes[cuts[keyword], keyword] - sizes[cut, keyword]
                if loss <= slack and saved > most_saved:
                    most_saved, chosen, chosen_cut, chosen_loss = saved, keyword, cut, loss
        if not most_saved:
            break
        cuts[chosen], slack = chosen_cut, slack - chosen_loss
    size = 0
    for keyword in range(len(marks)):
        size += sizes[cuts[keyword], keyword]
    return size


@kernel
def fill_pool(labels: Labels, backward: Backward, candidates: Candidates, progress: Array) -> None:
    """Start a round."""
    plan, state, sizes = labels.plan[0], progress[0], candidates.scratch
    pool, summary = candidates.pool, candidates.summary
    for keyword in range(len(labels.marks)):
        queue = backward.queues[keyword]
        sizes[NOTHING, keyword], sizes[ORIGINS_ONLY, keyword] = 0, queue.origins
        sizes[EXPANDED_ONLY, keyword], sizes[EVERYTHING, keyword] = queue.head, queue.tail
    choose_cuts(labels.marks, sizes, plan.shortest, plan.target)
    # A keyword's many vertices are read from its bitmaps instead, and only as far as the round gets.
    state.dense_matches = state.dense_reached = 0
    for keyword in range(len(labels.marks)):
        queue, first, end = backward.queues[keyword], 0, sizes[sizes[CUTS, keyword], keyword]
        if end == queue.tail and (end - queue.origins) * 2 > len(pool):
            state.dense_reached, first = state.dense_reached | 1 << keyword, end
        elif end >= queue.origins and (queue.origins * 2 > len(pool) or not queue.listed):
            state.dense_matches, first = state.dense_matches | 1 << keyword, queue.origins
        for entry in backward.log[keyword, first:end]:
            vertex = unsigned(entry)
            if vertex < plan.inner:
                set_bit(pool, vertex)
                set_bit(summary, vertex >> 6)
        state.work += max(end - first, 0) // 2
    state.round, state.cursor = plan.round, 0


@inline_kernel
def _has_many_bits(word: int) -> bool:
    for _ in range(6):
        word &= word - 1
    return word != 0


@inline_kernel
def _sift(labels: Labels, candidates: Candidates, progress: Any, first: int, end: int, limit: int) -> None:
    """Empty some words of the pool. Leave in the block the vertices whose bits allow a score of `limit`."""
    marks, shortest, count = labels.marks, labels.plan[0].shortest, end - first
    kept, once, enough = candidates.block[0, :count], candidates.block[1], candidates.block[2]
    pool, excess = candidates.pool[first:end], -limit  # What a vertex that nothing has reached is over by.
    for at in range(count):
        kept[at], pool[at], once[at], enough[at] = pool[at], 0, 0, 0
    for keyword in range(len(marks)):
        excess += 0 if marks[keyword].watermark == FAR else marks[keyword].watermark
        if (progress.dense_matches | progress.dense_reached) >> keyword & 1:
            dense = labels.bits[
                REACHED if progress.dense_reached >> keyword & 1 else MATCHES, keyword, first:end
            ]
            for at in range(count):
                kept[at] |= dense[at]
    # The conditions are masks of all ones or none, so that the loop is vectorized.
    for keyword in range(len(marks)):
        watermark = marks[keyword].watermark
        optional, saves = -np.int64(watermark <= limit), -np.int64(watermark != FAR)
        suffices = -np.int64(watermark >= excess or excess <= 0)
        reached = labels.bits[MATCHES if shortest > limit else REACHED, keyword, first:end]
        nearest = labels.bits[REACHED if watermark - shortest >= excess else MATCHES, keyword, first:end]
        for at in range(count):
            kept[at] &= reached[at] | optional
            enough[at] |= saves & (once[at] & reached[at] | suffices & nearest[at])
            once[at] |= saves & reached[at]
    if excess > 0:
        for at in range(count):
            kept[at] &= enough[at]


@kernel
def gather(labels: Labels, candidates: Candidates, top: TopK, wanted: int) -> None:
    """Move about `wanted` candidates from the pool to `gathered`. The cursor is -1 once it is empty."""
    plan, progress, pool, summary = labels.plan[0], top.progress[0], candidates.pool, candidates.summary
    tie, end = 0, plan.inner if progress.bound <= plan.target else 0  # The first vertex that loses a tie.
    while tie < end:
        middle = (tie + end) >> 1
        tie, end = (middle + 1, end) if top.order[middle] <= progress.bound_root else (tie, middle)
    count, work, group = 0, 0, progress.cursor
    while group < len(summary) and count < wanted and (work < plan.slice or plan.gathers_all):
        words = summary[group]
        if progress.dense_matches | progress.dense_reached or _has_many_bits(words):
            first, end, summary[group] = group << 6, min((group + 1) << 6, len(pool)), 0
            group += 1
        elif words:
            first, summary[group] = group << 6 | trailing_zeros(words), words & (words - 1)
            end = first + 1
        else:
            group += 1
            continue
        limit = min(plan.target, progress.bound - (first << 6 >= tie))
        if limit <= plan.completed:  # Earlier rounds found all that is this good.
            for word in range(first, end if words else first):
                pool[word] = 0
            continue
        work += 2 + (end - first) // 4
        _sift(labels, candidates, progress, first, end, limit)
        for at in range(end - first):
            sifted = candidates.block[0, at]
            bits = sifted & ~candidates.settled[first + at] if sifted else 0
            while bits:
                vertex = (first + at) << 6 | trailing_zeros(bits)
                bits &= bits - 1
                if vertex >= plan.inner:
                    break
                score = 0
                for keyword in range(len(labels.marks)):
                    score += min(label_of(labels, keyword, vertex), labels.marks[keyword].watermark)
                work += 4
                if score <= limit:
                    candidates.gathered[count], candidates.least_scores[count] = vertex, score
                    count += 1
    progress.cursor = group if group < len(summary) else -1
    progress.next, progress.gathered = 0, count
    progress.work += work
