"""Starts and ends a turn of fkws, and a query."""

from ..backward.spread import Spread
from ..bound import TopK, tighten
from ..labels import NONE, Array, Labels, clear_bits, kernel
from ..planning.reports import COMPLETING
from .asks import Asks, forget_asks
from .candidates import Candidates
from .pool import Pool, drain, fill
from .tracing import Trace

_WINDOW_ALONE, _WINDOW_TOGETHER = 8, 1024


@kernel
def take_up_turn(
    labels: Labels,
    spread: Spread,
    pool: Pool,
    candidates: Candidates,
    asks: Asks,
    top: TopK,
    plans: Array,
    taken: Array,
) -> None:
    """Act on the plan, if it is newer than the one `taken` up last."""
    plan, report, progress = plans[0], asks.report[0], asks.progress[0]
    if report.turn == plan.turn:
        return
    if plan.state == COMPLETING and plan.round != taken[0].round:
        report.forward_work += fill(labels, spread, pool)
        candidates.waiting.length[0] = 0
        candidates.window[0].size = _WINDOW_ALONE if labels.query[0].workers == 1 else _WINDOW_TOGETHER
    is_new = plan.round != taken[0].round or plan.state != taken[0].state
    is_unanswered = not plan.is_quiet or asks.queue.length[0] > 0
    if is_new and (is_unanswered or taken[0].round == NONE):
        forget_asks(asks)
    if progress.awaits_replies and (is_new or plan.is_quiet):
        progress.wave, progress.awaits_replies = progress.wave + 1, 0
    tighten(top, plan.bound, plan.bound_root)
    candidates.window[0].is_due = True
    progress.work_limit = report.forward_work + plan.turn_work
    progress.edge_limit = report.forward_edges + plan.turn_edges
    report.turn, report.is_stalled, taken[0] = plan.turn, 0, plan


@kernel
def report_turn(asks: Asks, top: TopK, trace: Trace, is_waiting: bool, read: int) -> None:
    report = asks.report[0]
    report.is_waiting, report.bound, report.bound_root = is_waiting, top.bound[0].score, top.bound[0].root
    report.unread += asks.budgets.length[0] + asks.replies.length[0] + trace.trails.length[0] - read


@kernel
def forget(
    pool: Pool, candidates: Candidates, asks: Asks, trace: Trace, taken: Array
) -> tuple[int, int, int, int]:
    """Get ready for the next query. Return this one's rows, edges, candidates and refinements."""
    drain(pool)
    clear_bits(pool.settled, candidates.settled.items[: candidates.settled.length[0]], False)
    candidates.settled.length[0] = candidates.roots.length[0] = candidates.root_distances.length[0] = 0
    candidates.waiting.length[0] = trace.hops.length[0] = trace.joins.length[0] = trace.answers.length[0] = 0
    trace.cursor[0].next = trace.cursor[0].scouted = trace.cursor[0].is_begun = 0
    taken[0].round = NONE
    progress = asks.progress[0]
    counts = progress.rows, asks.report[0].forward_edges, progress.candidates, progress.refinements
    progress.awaits_replies = progress.rows = progress.candidates = progress.refinements = 0
    trace.cursor[0].wave = candidates.window[0].wave = progress.wave = 0
    return counts
