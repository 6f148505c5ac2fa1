"""The planner: a state machine that says whose turn it is, and how far that subtask may go.

Every worker runs `decide` on all the workers' reports, and so makes the same plan.
docs/keyword-search.md draws the states.

bkws grows the keywords whose next step is cheapest. fkws completes partial matches in rounds. A round finds
every root with a score up to its target, and the target rises until there are k roots. In a turn fkws may
do about as much work as the next step would take. If that is not enough it stalls, and bkws takes the step.
Over the whole query it gets only a small share of what a flood takes, so it can't make a query much slower.
"""

from typing import Any, NamedTuple

from ..labels import FAR, Array, Labels, inline_kernel, kernel, matched
from ..score import raised
from .radii import choose_radii
from .reports import COMPLETING, DONE, GROWING, TRACING, step_from

_CANDIDATE_WORK = 16
_MOST_GROWTH = 64.0
_SHIPPING = 3
"""How many times the work a flood takes where its labels cross borders."""
_SHIPPED_WORK = 8
_FREE_TURNS = 4


class Totals(NamedTuple):
    """The workers' reports, taken together."""

    is_behind: bool  # Some worker has yet to carry out this turn.
    unread: int
    ahead: int
    is_stalled: bool
    is_waiting: bool
    forward_work: int
    forward_edges: int
    roots: int
    fan_out: int


@kernel
def decide(
    labels: Labels, plans: Array, policies: Array, reports: Array, fronts: Array, superstep: int
) -> bool:
    """Update the plan and the marks after a superstep. Return whether a new turn begins."""
    plan, policy = plans[0], policies[0]
    totals = _add_up(plan, reports, superstep)
    if totals.is_behind or plan.state == DONE:
        return False
    is_preempted = plan.state == COMPLETING and totals.is_stalled and totals.is_waiting
    # Labels that were sent ahead don't lower a watermark: they wait at their sender too.
    if totals.unread > totals.ahead and not is_preempted:
        return False
    _read_fronts(labels, fronts)
    query, plan.is_quiet = labels.query[0], not totals.is_stalled
    work_left = _work_left(labels, plan, policy, totals)
    if not query.matched or (query.matched < query.keywords and not policy.skips):
        return not totals.unread and _enter(plan, DONE)
    if is_preempted:
        return _grow(labels, plan, policy)
    if plan.state == TRACING:
        return _enter(plan, TRACING if totals.is_waiting else DONE)
    if plan.state == COMPLETING:
        if totals.is_waiting:
            return _complete(labels, plan, policy, totals, work_left)
        plan.completed = plan.target
    highest = min(plan.bound, query.tau * query.matched)
    if plan.completed >= highest or (totals.roots >= query.k and plan.completed == plan.target):
        return not totals.unread and _enter(plan, TRACING if totals.roots else DONE)
    # A third of its work is kept for the last round.
    early_work = work_left - totals.forward_work // 2
    target = _next_target(labels, plan, policy, highest, early_work, totals.fan_out)
    if target < 0:
        return _grow(labels, plan, policy)
    if totals.unread:  # fkws counts on the mirrors' labels.
        return False
    if target != plan.target:
        choose_radii(labels, target)
        plan.round, plan.target = plan.round + 1, target
    plan.is_last = target >= highest
    return _complete(labels, plan, policy, totals, work_left if plan.is_last else early_work)


@inline_kernel
def _enter(plan: Any, state: int) -> bool:
    plan.state, plan.turn_work, plan.turn_edges = state, FAR, FAR
    plan.turn += 1
    return True


@kernel
def _grow(labels: Labels, plan: Any, policy: Any) -> bool:
    """Give bkws the cheapest step, and any other that is cheap. With no fkws to wait for, give it all."""
    query = labels.query[0]
    most = max(_cheapest_step(labels) * min(query.workers, 2), policy.cheap) if policy.share else FAR
    for keyword in labels.ranking[: matched(labels)]:
        mark = labels.marks[keyword]
        if mark.watermark == FAR or mark.next_work > most:
            continue
        if mark.held:
            mark.ship_limit = mark.least + 1
        else:
            mark.limit = min(
                step_from(mark.least, mark.lowest, plan.step, policy.widest), query.tau - query.shortest + 1
            )
    return _enter(plan, GROWING)


@kernel
def _complete(labels: Labels, plan: Any, policy: Any, totals: Totals, work_left: int) -> bool:
    _enter(plan, COMPLETING)
    cheapest = _cheapest_step(labels)
    if cheapest != FAR:
        workers = labels.query[0].workers
        # The workers' needs are uneven, and one that stalls stops them all.
        step_work = max(cheapest, policy.cheap) * 3 // 2 * min(workers, 2)
        work = min(work_left, step_work) if policy.preempts else work_left
        edges_left = int(policy.share * policy.flood_edges * matched(labels)) - totals.forward_edges
        plan.turn_work, plan.turn_edges = work // workers, edges_left // workers
    return True


@kernel
def _next_target(labels: Labels, plan: Any, policy: Any, highest: int, work_left: int, fan_out: int) -> int:
    """Return the target of the round to start or go on with, or -1 if bkws should take a step first."""
    cheapest, is_open = _cheapest_step(labels), plan.target > plan.completed
    if is_open and plan.target >= highest:
        return plan.target  # type: ignore[no-any-return]
    if cheapest == FAR:
        return highest
    if not policy.share:
        return -1
    last_work = _round_work(labels, plan, highest, fan_out)
    last = highest if last_work >= 0 else -1
    if not policy.preempts or 0 <= last_work * _CANDIDATE_WORK <= policy.cheap:
        return last
    lowest = 0
    for keyword in labels.ranking[: matched(labels)]:
        lowest = min(raised(lowest, 0, labels.marks[keyword].lowest), FAR)
    target = plan.target if is_open else min(step_from(plan.completed, lowest, plan.step, FAR), highest)
    pool = choose_radii(labels, target)
    if pool > work_left:
        return last
    if is_open:
        return target
    if pool < 0 or pool > cheapest or cheapest <= policy.cheap:
        return -1
    free = policy.cheap / _CANDIDATE_WORK * (1 if labels.query[0].workers == 1 else 4)
    affordable = max(2 * _round_work(labels, plan, target, fan_out), free)
    while target < highest:
        higher = min(step_from(target, lowest, plan.step, FAR), highest)
        if not 0 <= _round_work(labels, plan, higher, fan_out) <= affordable:
            break
        target = higher
    return target


@kernel
def _round_work(labels: Labels, plan: Any, target: int, fan_out: int) -> float:
    """Guess a round's candidates, times the fan-out of the hops that it allows. It is -1 if it can't run."""
    pool, reach = choose_radii(labels, target), -1
    for keyword in labels.ranking[: matched(labels)]:
        watermark = labels.marks[keyword].watermark
        reach += plan.step if watermark == FAR else watermark
    hops = min(max(target - reach, 0) / plan.step, 32.0)
    return -1.0 if pool < 0 else pool * float(fan_out) ** hops


@kernel
def _cheapest_step(labels: Labels) -> int:
    cheapest = FAR
    for keyword in labels.ranking[: matched(labels)]:
        if labels.marks[keyword].watermark != FAR:
            cheapest = min(cheapest, labels.marks[keyword].next_work)
    return cheapest


@kernel
def _work_left(labels: Labels, plan: Any, policy: Any, totals: Totals) -> int:
    """Return the work that fkws has left: its share of a flood to tau.

    The flood is a guess on the low side, in which a keyword grows as in a plane after its next step or two.
    """
    tau, fan_out, flood = labels.query[0].tau, totals.fan_out, 0.0
    for keyword in labels.ranking[: matched(labels)]:
        mark, growth = labels.marks[keyword], 1.0
        if mark.watermark != FAR and fan_out > 1:
            ratio = (tau - mark.lowest) / (
                step_from(mark.least, mark.lowest, plan.step, policy.widest) - mark.lowest
            )
            growth = max(ratio * ratio if fan_out > 2 else ratio, min(fan_out, 8) if ratio >= 1.5 else 1)
        flood += min((mark.work + mark.next_work) * min(growth, _MOST_GROWTH), policy.flood_work)
    shipping = 1 if labels.query[0].workers == 1 else _SHIPPING
    return max(int(policy.share * flood * shipping), _FREE_TURNS * policy.cheap) - totals.forward_work


@kernel
def _add_up(plan: Any, reports: Array, superstep: int) -> Totals:
    behind = unread = ahead = stalled = waiting = work = edges = roots = 0
    fan_out, plan.step = 1, FAR
    for worker in range(len(reports)):
        report = reports[worker]
        behind += report.turn < plan.turn
        unread += report.unread
        ahead += report.ahead if report.ahead_in == superstep else 0
        stalled += report.is_stalled
        waiting += report.is_waiting
        work += report.forward_work
        edges += report.forward_edges
        roots += report.roots
        fan_out, plan.step = max(fan_out, report.fan_out), min(plan.step, report.step)
        if report.bound < plan.bound or (report.bound == plan.bound and report.bound_root < plan.bound_root):
            plan.bound, plan.bound_root = report.bound, report.bound_root
    return Totals(
        is_behind=behind > 0,
        unread=unread,
        ahead=ahead,
        is_stalled=stalled > 0,
        is_waiting=waiting > 0,
        forward_work=work,
        forward_edges=edges,
        roots=roots,
        fan_out=fan_out,
    )


@kernel
def _read_fronts(labels: Labels, fronts: Array) -> None:
    """Update the marks and the ranking."""
    query, marks, ranking = labels.query[0], labels.marks, labels.ranking
    query.matched = 0
    for keyword in range(query.keywords):
        mark = marks[keyword]
        mark.least, mark.next_work = FAR, 1
        mark.work = mark.matches = mark.expanded = mark.reached = mark.held = 0
        for worker in range(len(fronts)):
            front = fronts[worker, keyword]
            mark.least = min(mark.least, front.least)
            mark.next_work += front.next_work
            mark.matches += front.matches
            mark.expanded += front.expanded
            mark.reached += front.reached
            mark.held += front.held
            mark.work += front.work
        mark.lowest = mark.lowest if mark.limit else mark.least
        mark.watermark = mark.least + query.shortest if mark.least + query.shortest <= query.tau else FAR
        # Dijkstra's algorithm ships the matches at once, and any other label when it expands it.
        lags = query.workers > 1 and not query.by_levels and mark.watermark != FAR
        mark.mirror_watermark = max(mark.least, query.nearest) if lags else mark.watermark
        if mark.held:  # Its next step is to ship that level.
            mark.mirror_watermark, mark.next_work = mark.least, mark.held * _SHIPPED_WORK
        if mark.matches:
            place = query.matched
            while place and marks[ranking[place - 1]].reached > mark.reached:
                ranking[place] = ranking[place - 1]
                place -= 1
            ranking[place] = keyword
            query.matched += 1
