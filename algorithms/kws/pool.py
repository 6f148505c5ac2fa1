"""The pool: the vertices that a round must look at, and the candidates among them, in id order.

A round finds every root whose score is at most its target. Give each keyword a cut, such that the cuts
sum to more than the target. A root is then under some keyword's cut, so the pool needs only the vertices
under the cuts, and a frequent keyword's many vertices can often be left out.
"""

from typing import Any

from pine.kernels import trailing_zeros

from .labels import inline_kernel, kernel, label_of, set_bit, unsigned
from .state import FAR, MATCHES, REACHED, Array, Backward, Candidates, Labels, TopK

NOTHING, ORIGINS_ONLY, EXPANDED_ONLY, EVERYTHING = range(4)
"""How much of a keyword's log goes into the pool. These are rows of `sizes` too, after which come the cuts."""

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
    for keyword in range(len(labels.marks)):
        origins, first, end = backward.queues[keyword].origins, 0, sizes[sizes[CUTS, keyword], keyword]
        if end >= origins and (origins * 2 > len(pool) or not backward.queues[keyword].listed):
            matches, first = labels.bits[MATCHES, keyword], origins
            for word in range(len(pool)):
                pool[word] |= matches[word]
            for word in range(len(summary)):
                summary[word] = -1
            state.work += len(pool) // 4
        for entry in backward.log[keyword, first:end]:
            vertex = unsigned(entry)
            if vertex < plan.inner:
                set_bit(pool, vertex)
                set_bit(summary, vertex >> 6)
        state.work += max(end - first, 0) // 2
    state.round, state.cursor = plan.round, 0


@inline_kernel
def _promising(labels: Labels, word: int, limit: int) -> Any:
    """Return the bits of the 64 vertices whose score may be within `limit`, by the bitmaps alone."""
    marks, shortest = labels.marks, labels.plan[0].shortest
    excess, required = -limit, -1  # What a vertex that no keyword has reached is over the limit by.
    for keyword in range(len(marks)):
        if marks[keyword].watermark == FAR:
            required &= labels.bits[REACHED, keyword, word]
        else:
            excess += marks[keyword].watermark
    if excess <= 0:
        return required
    once, enough = 0, 0
    for keyword in range(len(marks)):
        watermark, reached = marks[keyword].watermark, labels.bits[REACHED, keyword, word]
        if watermark != FAR:
            enough |= once & reached
            once |= reached
            if watermark - shortest >= excess:
                enough |= reached
            elif watermark >= excess:
                enough |= labels.bits[MATCHES, keyword, word]
    return required & enough


@kernel
def gather(labels: Labels, candidates: Candidates, top: TopK, wanted: int) -> None:
    """Move about `wanted` candidates from the pool to `gathered`. The cursor is -1 once it is empty."""
    plan, progress, pool, summary = labels.plan[0], top.progress[0], candidates.pool, candidates.summary
    tie, end = 0, plan.inner  # The first vertex that loses a tie with the bound.
    while tie < end:
        middle = (tie + end) >> 1
        tie, end = (middle + 1, end) if top.order[middle] <= progress.bound_root else (tie, middle)
    count, work, group = 0, 0, progress.cursor
    while group < len(summary) and count < wanted and (work < plan.slice or plan.gathers_all):
        if not summary[group]:
            group += 1
            continue
        word = group << 6 | trailing_zeros(summary[group])
        summary[group] &= summary[group] - 1
        if word >= len(pool) or not pool[word]:
            continue
        bits, pool[word] = pool[word], 0
        limit = min(plan.target, progress.bound - (word << 6 >= tie))
        if limit <= plan.completed:  # Earlier rounds found all that is this good.
            continue
        bits &= _promising(labels, word, limit) & ~candidates.settled[word]
        work += 2
        while bits:
            vertex = word << 6 | trailing_zeros(bits)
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
