"""bkws: the backward search, from the keywords towards possible roots.

PEval labels each keyword's matches with their costs, which are 0 unless the query gives some. IncEval takes
the labels that came for mirrors. Both then spread labels against the edges, nearest first, up to the limits
that the planner has set. A vertex with a label for every keyword is a complete match, and may lower the
bound.
"""

import numpy as np

import pine

from .backward.shipping import LABELS, LEVELS
from .driver import Driver


class BackwardSearch(pine.Subtask):
    levels = LEVELS
    """In-portals that match a keyword, or that a level of a search without weights has reached."""
    labels = LABELS
    """The distances of in-portals that a search with weights has expanded."""

    def peval(self) -> None:
        if self.program.dkws.is_running:
            self._label_matches(self.program.dkws)
            self._expand(self.program.dkws)

    def inceval(self, inbox: pine.Inbox) -> None:
        dkws: Driver = self.program.dkws
        if not dkws.is_seeded:  # This search began after superstep 0.
            self._label_matches(dkws)
        if len(inbox.levels) or len(inbox.labels):
            dkws.space.backward.receive(inbox.levels, inbox.labels)
        self._expand(dkws)

    def _label_matches(self, dkws: Driver) -> None:
        dkws.space.backward.seed(dkws.query.keywords, dkws.query.matches)
        dkws.is_seeded, self.pending = True, False

    def _expand(self, dkws: Driver) -> None:
        backward = dkws.space.backward
        while True:
            backward.expand()
            if self.fragment.workers > 1:
                backward.ship(self.levels, self.labels, self.superstep)
            dkws.share_bound()
            backward.report()
            if not dkws.end_turn(self):
                return

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^b: how far, on average, the buffered labels may still have to be expanded."""
        if not len(inbox.labels):
            return 0.0  # A step that every worker's next plan waits for.
        dkws: Driver = self.program.dkws
        return float(
            np.clip(dkws.space.top.bound["score"] - inbox.labels["distance"], 0, dkws.units.tau).mean()
        )
