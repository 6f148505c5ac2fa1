"""The kernels of fkws, with their state."""

import numpy as np

import pine
from pine.kernels import Threads, bind

from ..backward import Backward
from ..bound import TopK
from ..labels import NONE, Array, Labels
from ..planning import Planner
from ..planning.reports import PLAN
from .asks import Asks
from .budgets import Border, spread_budgets, take_budgets
from .candidates import Candidates, examine
from .pool import Pool, filter_ahead, gather
from .scouting import scout
from .tracing import NEEDS_SCOUTING, WAITING, Trace, follow_paths, take_trails
from .turns import forget, report_turn, take_up_turn


class Forward:
    def __init__(
        self,
        threads: Threads,
        fragment: pine.Fragment,
        edges: pine.Edges,
        reverse: pine.Edges,
        labels: Labels,
        backward: Backward,
        top: TopK,
        planner: Planner,
    ) -> None:
        keywords, plan, report = len(labels.marks), planner.plan, planner.own_report
        self.pool, self.candidates = pool, candidates = (
            Pool.empty(fragment.inner, threads.size),
            Candidates.empty(),
        )
        self.asks = asks = Asks.empty(fragment.size, keywords, report)
        self.trace = trace = Trace.empty(fragment.size, keywords)
        spread, taken = backward.spread, np.full(1, NONE, PLAN)
        border = Border(**{name: getattr(fragment, name) for name in Border._fields})
        no_edges = pine.Edges(*(array[:0] for array in edges))
        # An idle core compiles the last bound first, so those that not every query needs come first.
        if threads.size > 1:
            self._filter_ahead = bind(filter_ahead, threads, labels, pool, top, plan, report)
            self._scout = bind(scout, threads, edges, labels, trace)
        self.spread_by_links = bind(spread_budgets, edges, no_edges, border, labels, asks)
        self.spread_by_edges = bind(spread_budgets, edges, reverse, border, labels, asks)
        self.take_up_turn = bind(take_up_turn, labels, spread, pool, candidates, asks, top, plan, taken)
        # Only a kernel that is bound to all its arguments can be compiled ahead.
        self._gather_some = bind(gather, labels, pool, top, plan, report, False)
        self._gather_all = bind(gather, labels, pool, top, plan, report, True)
        self.examine = bind(examine, edges, labels, pool, candidates, asks, top, plan)
        self.take_budgets = bind(take_budgets, edges, labels, asks)
        self.take_trails = bind(take_trails, trace)
        self._follow_paths = bind(
            follow_paths, edges, border, labels, backward.costs, candidates, asks, top, trace
        )
        self.report = bind(report_turn, asks, top, trace)
        self.end = bind(forget, pool, candidates, asks, trace, taken)

    def gather(self, takes_all: bool) -> None:
        """Take the next batch of candidates from the pool."""
        while self._gather_all() if takes_all else self._gather_some():
            self._filter_ahead()

    def follow_paths(self) -> bool:
        """Return whether a path waits for an ask."""
        while (outcome := self._follow_paths()) == NEEDS_SCOUTING:
            self._scout()
        return outcome == WAITING

    def send(self, budgets: pine.Messages, replies: pine.Messages, trails: pine.Messages) -> None:
        self.asks.budgets.send(budgets)
        self.asks.replies.send(replies)
        self.trace.trails.send(trails)

    def accepted(self, start: int) -> tuple[Array, Array]:
        """Return the scores and the vertices of the roots that were accepted, from some place on."""
        roots = self.candidates.roots.filled[start:]
        return roots["score"], roots["vertex"]
