"""fkws: the forward search, from partial matches towards their missing keywords.

IncEval takes the partial matches that could still be among the best, and asks how far each is from the
keywords that it lacks. An ask spreads forward as a budget until it meets exact labels, and the distances
come back along the backtrack graph. When the best roots are known, their paths are traced in the same way.
"""

import numpy as np

import pine

from .driver import Driver
from .forward.asks import BUDGETS, REPLIES
from .forward.candidates import NEEDS_ANSWERS, NEEDS_CANDIDATES
from .forward.tracing import TRAILS
from .planning.reports import COMPLETING, GROWING


class ForwardSearch(pine.Subtask):
    budgets = BUDGETS
    """A budget for a vertex, from an ask for its mirror: the paper's f."""
    replies = REPLIES
    """A distance that was found, for the ask whose number is in `vertex`."""
    trails = TRAILS
    """An answer's path, handed to the owner of its next vertex."""

    def peval(self) -> None:
        """It has nothing to do: no vertex is a candidate until the planner has set a target."""

    def inceval(self, inbox: pine.Inbox) -> None:
        dkws: Driver = self.program.dkws
        forward, state = dkws.space.forward, dkws.space.planner.state
        if state() == GROWING:  # It has been preempted, and the asks wait for its next turn.
            forward.take_budgets(inbox.budgets, inbox.replies, False)
            self._end_turn(dkws, True, len(inbox))
            return
        forward.take_up_turn()
        if len(inbox.budgets) or len(inbox.replies):
            forward.take_budgets(inbox.budgets, inbox.replies, True)
        if len(inbox.trails):
            forward.take_trails(inbox.trails)
        read = len(inbox)
        while True:
            is_waiting = self._complete_matches(dkws) if state() == COMPLETING else self._trace_paths(dkws)
            if not self._end_turn(dkws, is_waiting, read):
                return
            forward.take_up_turn()

    def _complete_matches(self, dkws: Driver) -> bool:
        """Carry the round on. Return whether a candidate is still undecided."""
        while True:
            need = dkws.space.forward.examine()
            if need != NEEDS_CANDIDATES or self.fragment.workers > 1:
                dkws.share_bound()
            if need == NEEDS_CANDIDATES:
                self._gather_candidates(dkws)
            elif not self._expand(dkws, need == NEEDS_ANSWERS):
                return bool(need == NEEDS_ANSWERS)

    def _gather_candidates(self, dkws: Driver) -> None:
        """Take the next batch of partial matches from the pool."""
        forward, switches = dkws.space.forward, dkws.query.switches
        by_score = switches.forward and switches.expansion_order == "score"
        forward.gather(takes_all=by_score)
        batch = forward.pool.batch
        if switches.forward and switches.sketches and len(batch):
            from .sketches.screening import Screen

            dkws.screen = dkws.screen or Screen(dkws.space, dkws.query, dkws.units)
            removed, approximate = dkws.screen.apply()
            self.count("pruned_by_sketches", removed)
            self.count("approximate_matches", approximate)
        if by_score:
            batch.filled[:] = batch.filled[np.argsort(-batch.filled["least_score"], kind="stable")]

    def _trace_paths(self, dkws: Driver) -> bool:
        """Return whether a path waits for other workers."""
        dkws.share_bound()
        while True:
            is_waiting = dkws.space.forward.follow_paths()
            if not self._expand(dkws, is_waiting):
                return is_waiting

    def _expand(self, dkws: Driver, is_waiting: bool) -> bool:
        """Spread the asks, other workers' too. Return whether what waits can go on at once."""
        forward = dkws.space.forward
        if not len(forward.asks.table) or not (is_waiting or self.fragment.workers > 1):
            return False
        is_quiet = forward.spread_by_links() if dkws.query.switches.backtrack else forward.spread_by_edges()
        return is_quiet and is_waiting

    def _end_turn(self, dkws: Driver, is_waiting: bool, read: int) -> bool:
        dkws.space.forward.report(is_waiting, read)
        if self.fragment.workers > 1:
            dkws.space.forward.send(self.budgets, self.replies, self.trails)
        return dkws.end_turn(self)

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^f: how far, on average, the buffered budgets may still have to be expanded."""
        if not len(inbox):
            return float(self.program.dkws.units.tau)  # Its own candidates, whose budgets may be anything.
        return float(inbox.budgets["budget"].sum(dtype=np.float64)) / len(inbox)
