"""Pacing: what bkws and fkws do next, from the watermarks and the cost of each choice.

After every superstep each worker runs `decide` on all the workers' status rows, and so makes the same
plan. The search goes in rounds. A round finds every root with a score up to its target, which the
watermarks must sum to more than, and the target rises until there are k roots.

bkws grows the keyword whose next step is cheapest. With preemption, fkws gets about as much work as that
step would cost. If it has not finished the round by then, it stalls, bkws takes the step, and fkws
resumes with tighter bounds. Without preemption bkws runs to its stopping rule, and one round follows.
"""

from typing import Any

from .backward import next_limit
from .labels import inline_kernel, kernel
from .pool import EVERYTHING, EXPANDED_ONLY, NOTHING, ORIGINS_ONLY, choose_cuts
from .state import (
    AHEAD,
    ASKS,
    BOUND,
    COST,
    EPOCH,
    EVEN_LABELS,
    FAR,
    FIELDS,
    GROWTH,
    HEAD,
    KEYWORD_FIELDS,
    LEAST,
    ORDER,
    ORIGINS,
    ROOTS,
    SHIPPING,
    STALLS,
    STEP,
    TAIL,
    UNFINISHED,
    Array,
)

BETWEEN_ROUNDS, IN_ROUND, TRACING, NO_MATCH = range(4)
"""The phases of a query."""

WAIT, BACKWARD, FORWARD = range(3)
"""Which subtask a decision gives work to."""

_CANDIDATE_COST = 16


@kernel
def _total(rows: Array, field: int) -> int:
    total = 0
    for worker in range(len(rows)):
        total += rows[worker, field]
    return total


@kernel
def _least(rows: Array, field: int) -> int:
    least = FAR
    for worker in range(len(rows)):
        least = min(least, rows[worker, field])
    return least


@kernel
def _read_watermarks(rows: Array, plan: Any, marks: Array, sizes: Array, is_flushed: bool) -> None:
    """Update what is known of each keyword, now that no label under a limit is pending or in flight."""
    for keyword in range(len(marks)):
        mark, first = marks[keyword], FIELDS + keyword * KEYWORD_FIELDS
        mark.least = _least(rows, first + LEAST)
        mark.watermark = mark.least + plan.shortest if mark.least + plan.shortest <= plan.tau else FAR
        unshipped, mark.cost, mark.ship_cost = FAR, 1, 0
        for row in rows:
            if row[first + LEAST] < next_limit(mark.least, plan.step):
                mark.cost += row[first + COST]
            if plan.workers > 1 and not (row[first + AHEAD] and is_flushed):
                unshipped = min(unshipped, row[first + LEAST])
            if plan.workers > 1 and not row[first + AHEAD] and mark.watermark != FAR:
                mark.ship_cost += row[first + SHIPPING]
        mark.mirror_watermark = FAR if mark.watermark == FAR else min(mark.watermark, unshipped)
        sizes[NOTHING, keyword], sizes[ORIGINS_ONLY, keyword] = 0, _total(rows, first + ORIGINS)
        sizes[EXPANDED_ONLY, keyword], sizes[EVERYTHING, keyword] = (
            _total(rows, first + HEAD),
            _total(rows, first + TAIL),
        )
        if not sizes[ORIGINS_ONLY, keyword]:
            plan.phase = NO_MATCH
        # A candidate is tried first for the keyword that has reached the least: that rejects it soonest.
        turn = keyword
        while turn and sizes[EVERYTHING, marks[turn - 1].turn] > sizes[EVERYTHING, keyword]:
            marks[turn].turn = marks[turn - 1].turn
            turn -= 1
        marks[turn].turn = keyword


@kernel
def _cheapest_step(marks: Array, may_ship: bool) -> int:
    cheapest = FAR
    for keyword in range(len(marks)):
        if marks[keyword].watermark != FAR:
            cheapest = min(cheapest, marks[keyword].cost)
            if may_ship and marks[keyword].ship_cost:
                cheapest = min(cheapest, marks[keyword].ship_cost)
    return cheapest


@kernel
def _advance(plan: Any, marks: Array, most: int, may_ship: bool) -> int:
    """Order every backward step that costs at most `most`."""
    plan.epoch += 1
    plan.grant += 1
    for keyword in range(len(marks)):
        mark = marks[keyword]
        if mark.watermark != FAR and mark.cost <= most:
            mark.limit = min(next_limit(mark.least, plan.step), plan.tau - plan.shortest + 1)
        elif may_ship and 0 < mark.ship_cost <= 2 * most:  # Each costs two supersteps, so they go together.
            mark.ships = plan.epoch + 1
    return BACKWARD


@kernel
def _release_forward(plan: Any, marks: Array, starts_wave: bool) -> int:
    cheapest = _cheapest_step(marks, True)
    is_limited = plan.preempts and cheapest != FAR and plan.phase == IN_ROUND
    plan.allowance = max(cheapest, plan.cheap) // plan.workers + 1 if is_limited else FAR
    plan.order += 1
    plan.wave += starts_wave
    plan.advanced = 0
    return FORWARD


@kernel
def _round_cost(plan: Any, marks: Array, sizes: Array, growth: float, target: int) -> float:
    """Guess a round's work: its pool, times the fan-out of the hops beyond the watermarks that it allows."""
    pool, reach = choose_cuts(marks, sizes, plan.shortest, target), -1
    for keyword in range(len(marks)):
        reach += plan.step if marks[keyword].watermark == FAR else marks[keyword].watermark
    hops = min(max(target - reach, 0) / plan.step, 32.0)
    return -1.0 if pool < 0 else pool * growth**hops


@inline_kernel
def _next_round(rows: Array, plan: Any, marks: Array, sizes: Array, highest: int) -> int:
    """Return the next round's target, or -1 if bkws should take a step first."""
    cheapest = _cheapest_step(marks, False)
    if cheapest == FAR:
        return highest
    if not plan.searches_forward:
        return -1
    is_covered = choose_cuts(marks, sizes, plan.shortest, highest) >= 0
    if not plan.preempts:
        return highest if is_covered else -1
    growth = 1.0
    for row in rows:
        growth = max(growth, row[GROWTH] / 16)
    target = min(next_limit(plan.completed, plan.step), highest)
    cost = _round_cost(plan, marks, sizes, growth, target)
    is_small = is_covered and _round_cost(plan, marks, sizes, growth, highest) * _CANDIDATE_COST <= plan.cheap
    if not is_small and (
        cost < 0 or cheapest <= plan.cheap or choose_cuts(marks, sizes, plan.shortest, target) > cheapest
    ):
        return -1
    affordable = max(2 * cost, plan.cheap / _CANDIDATE_COST)
    while target < highest:
        higher = min(next_limit(target, plan.step), highest)
        if not 0 <= _round_cost(plan, marks, sizes, growth, higher) <= affordable:
            break
        target = higher
    return target


@kernel
def decide(rows: Array, plans: Array, marks: Array, sizes: Array) -> int:
    """Update the plan from every worker's status, and return which subtask it gives work to."""
    plan = plans[0]
    if _least(rows, EPOCH) < plan.epoch or _total(rows, EVEN_LABELS + (plan.epoch & 1)):
        return WAIT
    is_flushed = not _total(rows, EVEN_LABELS + 1 - (plan.epoch & 1))
    plan.step = _least(rows, STEP)
    _read_watermarks(rows, plan, marks, sizes, is_flushed)
    if plan.phase == NO_MATCH or _least(rows, ORDER) < plan.order:
        return WAIT
    if plan.phase != BETWEEN_ROUNDS:
        if _total(rows, STALLS):
            if not plan.advanced and _cheapest_step(marks, True) != FAR:
                plan.advanced = 1
                return _advance(plan, marks, max(_cheapest_step(marks, True), plan.cheap), True)
            return _release_forward(plan, marks, False) if is_flushed else WAIT
        if _total(rows, ASKS):
            return WAIT
        if _total(rows, UNFINISHED):
            return _release_forward(plan, marks, True)
        if plan.phase == TRACING:
            return WAIT
        plan.phase, plan.completed = BETWEEN_ROUNDS, plan.target
    highest = min(_least(rows, BOUND), plan.tau * len(marks))
    if plan.completed >= highest or _total(rows, ROOTS) >= plan.k:
        plan.phase = TRACING
        return _release_forward(plan, marks, True)
    target = _next_round(rows, plan, marks, sizes, highest)
    if target < 0:
        most = max(_cheapest_step(marks, False), plan.cheap) if plan.searches_forward else FAR
        return _advance(plan, marks, most, False)
    if not is_flushed:
        return WAIT
    plan.phase, plan.target, plan.first_wave = IN_ROUND, target, plan.wave + 1
    plan.round += 1
    return _release_forward(plan, marks, True)
