"""fkws: the forward search, from partial matches towards their missing keywords.

IncEval takes the partial matches that could still be among the best, and asks how far each is from the
keywords that it lacks. An ask spreads forward as a budget until it meets exact labels, and the distances
come back along the backtrack graph. When the best roots are known, their paths are traced in the same way.
"""

import numpy as np

import pine

from .forward.asks import BUDGETS, REPLIES
from .forward.candidates import NEEDS_ANSWERS, NEEDS_CANDIDATES
from .forward.tracing import TRAILS
from .planning.reports import COMPLETING, TRACING
from .workspace import Workspace


class ForwardSearch(pine.Subtask):
    budgets = BUDGETS
    """A budget for a vertex, from an ask for its mirror: the paper's f."""
    replies = REPLIES
    """A distance that was found, for the ask whose number is in `vertex`."""
    trails = TRAILS
    """An answer's path, handed to the owner of its next vertex."""

    def peval(self) -> None:
        """There is no partial match until bkws has run."""

    def inceval(self, inbox: pine.Inbox) -> None:
        space: Workspace = self.program.space
        forward, asked, trails = space.forward, len(inbox.budgets) + len(inbox.replies), len(inbox.trails)
        if space.planner.state() not in (COMPLETING, TRACING):  # Preempted: the asks wait for the next turn.
            forward.take_budgets(inbox.budgets, inbox.replies, False)
            return self._report(space, True, asked)
        forward.take_up_turn()
        if asked:
            forward.take_budgets(inbox.budgets, inbox.replies, True)
        if trails:
            forward.take_trails(inbox.trails)
        while True:
            work = self._complete_matches if space.planner.state() == COMPLETING else self._trace_paths
            self._report(space, work(space), asked + trails)
            if not self.pending:
                return
            self.pending = False  # A worker that is alone takes its next turn at once.
            forward.take_up_turn()

    def _report(self, space: Workspace, is_waiting: bool, read: int) -> None:
        space.forward.report(is_waiting, read)
        if self.fragment.workers > 1:
            space.forward.send(self.budgets, self.replies, self.trails)
        self.program.report()

    def _complete_matches(self, space: Workspace) -> bool:
        """Carry the round on. Return whether a candidate is still undecided."""
        while True:
            need = space.forward.examine()
            if need != NEEDS_CANDIDATES or self.fragment.workers > 1:
                self.program.share_bound()
            if need == NEEDS_CANDIDATES:
                self.program.gather_candidates()
            elif not self._spread(space, need == NEEDS_ANSWERS):
                return bool(need == NEEDS_ANSWERS)

    def _trace_paths(self, space: Workspace) -> bool:
        """Return whether a path waits for other workers."""
        self.program.share_bound()
        while True:
            is_waiting: bool = space.forward.follow_paths()
            if not self._spread(space, is_waiting):
                return is_waiting

    def _spread(self, space: Workspace, is_waiting: bool) -> bool:
        """Spread the asks, which may be other workers' too. Return whether what waits can go on at once."""
        is_needed = len(space.forward.asks.table) and (is_waiting or self.fragment.workers > 1)
        return bool(is_needed and self.program.spread_budgets() and is_waiting)

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^f: how far, on average, the buffered budgets may still have to be expanded."""
        if not len(inbox):
            return float(self.program.space.units.tau)  # Its own candidates, whose budgets may be anything.
        return float(inbox.budgets["budget"].sum(dtype=np.float64)) / len(inbox)
