"""Completing partial matches: the kernels of fkws that decide each candidate."""

from typing import Any

from pine.kernels import prefetch

from .bound import offer, score_limit
from .budgets import has_room, probe, read_row, spread
from .labels import inline_kernel, kernel, label_of, set_bit, unsigned
from .pool import fill_pool, gather
from .state import (
    BOUND,
    FINISHED,
    GATHERED,
    NEEDS_ROOM,
    ORDER,
    ROOTS,
    SLICE_OVER,
    STALLED,
    STALLS,
    UNFINISHED,
    Array,
    Backward,
    Candidates,
    Forward,
    Labels,
    Rows,
    TopK,
)

_BATCH = 128
_EAGER_CANDIDATES = 64
"""This many waiting candidates ask for all their keywords at once. More ask for one a wave."""

_FIRST_WINDOW = 2048
"""Candidates that may wait in the first wave. Those behind them may never be needed, once k have tied."""


@inline_kernel
def _settle(candidates: Candidates, progress: Any, vertex: int) -> None:
    set_bit(candidates.settled, vertex)
    candidates.settled_list[progress.settled] = vertex
    progress.settled += 1


@inline_kernel
def _decide(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    forward: Forward,
    candidates: Candidates,
    top: TopK,
    vertex: int,
) -> int:
    """Accept, reject or defer a candidate. Return how its last probe ended."""
    plan, progress, marks = labels.plan[0], forward.progress[0], labels.marks
    least, found = candidates.scratch[0], candidates.scratch[1]
    limit, score = min(plan.target, score_limit(progress, top.order[vertex])), 0
    for keyword in range(len(marks)):
        found[keyword] = label_of(labels, keyword, vertex)
        least[keyword] = min(found[keyword], marks[keyword].watermark)
        if least[keyword] > plan.tau:
            return FINISHED
        score += least[keyword]
    if score > limit or limit <= plan.completed:
        return FINISHED
    progress.candidates += 1
    is_deferred, outcome = False, FINISHED
    # One hop for every keyword comes first: it rejects most candidates, and narrows the others' budgets.
    for goes_deep in range(2):
        for turn in range(len(marks)):
            keyword = marks[turn].turn
            if found[keyword] <= least[keyword]:
                continue
            if goes_deep:
                budget = min(plan.tau, limit - score + least[keyword], found[keyword] - 1)
                distance, is_final, outcome = probe(
                    edges, reverse, labels, forward, keyword, vertex, budget, least[keyword]
                )
                if not is_final:
                    is_deferred = True
                    if outcome != FINISHED or progress.deferred >= _EAGER_CANDIDATES:
                        break
                    continue
                others = budget + 1
            else:
                distance, others = read_row(edges, labels, progress, keyword, vertex, least[keyword])
            found[keyword] = min(found[keyword], distance)
            floor = max(least[keyword], min(found[keyword], others))
            if floor > plan.tau:
                _settle(candidates, progress, vertex)
                return outcome
            score, least[keyword] = score + floor - least[keyword], floor
            if score > limit:
                return outcome
            if outcome != FINISHED:
                is_deferred = True
                break
    if is_deferred:
        candidates.deferred[progress.deferred] = vertex
        progress.deferred += 1
        return outcome
    _settle(candidates, progress, vertex)
    root = candidates.roots[progress.roots]
    root[0], root[1] = vertex, score
    for keyword in range(len(marks)):
        root[2 + keyword] = found[keyword]
    progress.roots += 1
    offer(top, vertex, score)
    return outcome


@inline_kernel
def _work(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    backward: Backward,
    forward: Forward,
    candidates: Candidates,
    top: TopK,
) -> int:
    plan, progress = labels.plan[0], forward.progress[0]
    if progress.grant != plan.grant:
        progress.grant, progress.spent = plan.grant, 0
    if progress.wave != plan.wave:
        progress.wave, progress.retry, progress.retry_end, progress.deferred = (
            plan.wave,
            0,
            progress.deferred,
            0,
        )
    if progress.round != plan.round:
        fill_pool(labels, backward, candidates, forward.progress)
    outcome = spread(edges, reverse, labels, forward)
    window = _FIRST_WINDOW << min(plan.wave - plan.first_wave, 20)
    while outcome == FINISHED:
        if progress.retry == progress.retry_end and (
            progress.deferred >= window or (progress.next == progress.gathered and progress.cursor < 0)
        ):
            break
        if progress.spent + progress.work > plan.allowance:
            return STALLED
        if progress.work > plan.slice:
            return SLICE_OVER
        if progress.roots == len(candidates.roots) or not has_room(forward, 2):
            return NEEDS_ROOM
        if progress.retry < progress.retry_end:
            vertex = unsigned(candidates.deferred[progress.retry])
            progress.retry += 1
        elif progress.next < progress.gathered:
            if progress.next + 8 < progress.gathered:
                prefetch(edges.offsets, candidates.gathered[progress.next + 8])
                prefetch(top.order, candidates.gathered[progress.next + 8])
                prefetch(edges.neighbors, edges.offsets[unsigned(candidates.gathered[progress.next + 4])])
            vertex = unsigned(candidates.gathered[progress.next])
            progress.next += 1
        else:
            gather(labels, candidates, top, plan.inner + 1 if plan.gathers_all else _BATCH)
            if plan.shows_batches and progress.gathered:
                return GATHERED
            continue
        outcome = _decide(edges, reverse, labels, forward, candidates, top, vertex)
    return outcome


@inline_kernel
def complete_matches(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    backward: Backward,
    forward: Forward,
    candidates: Candidates,
    top: TopK,
    status: Array,
) -> int:
    """Carry the round on for a slice, and report how far it is in `status`."""
    progress = forward.progress[0]
    progress.work = 0
    outcome = _work(edges, reverse, labels, backward, forward, candidates, top)
    progress.spent += progress.work
    status[ORDER], status[STALLS] = labels.plan[0].order, outcome == STALLED
    status[UNFINISHED] = progress.deferred > 0
    status[ROOTS], status[BOUND] = progress.roots, progress.bound
    return outcome


@kernel
def prune(labels: Labels, candidates: Candidates, top: TopK, lower: Array, upper: Array) -> tuple[int, int]:
    """Apply the sketches' bounds, by keyword and candidate, to the batch that was just gathered.

    An approximate match tightens the bound, and stays in the batch to be refined. Return how many
    candidates the lower bounds removed, and how many approximate matches there were.
    """
    plan, progress, kept, approximate = labels.plan[0], top.progress[0], 0, 0
    for index in range(progress.gathered):
        vertex, least, most, is_match, is_root = unsigned(candidates.gathered[index]), 0, 0, True, True
        for keyword in range(len(labels.marks)):
            label = label_of(labels, keyword, vertex)
            floor = max(min(label, labels.marks[keyword].watermark), lower[keyword, index])
            ceiling = min(label, upper[keyword, index])
            is_root, is_match = is_root and floor <= plan.tau, is_match and ceiling <= plan.tau
            least, most = least + min(floor, plan.tau), most + min(ceiling, plan.tau)
        if (
            is_match
            and most > candidates.least_scores[index]
            and most <= score_limit(progress, top.order[vertex])
        ):
            offer(top, vertex, most)
            approximate += 1
        if is_root and least <= min(plan.target, score_limit(progress, top.order[vertex])):
            candidates.gathered[kept], candidates.least_scores[kept] = vertex, least
            kept += 1
    removed, progress.gathered = progress.gathered - kept, kept
    return removed, approximate
