"""bkws: the backward search, from the keywords towards possible roots.

PEval labels each keyword's matches with 0. IncEval takes the labels that came for mirrors, and spreads all
of them against the edges, nearest first, up to the limits that the planner has set. A vertex with a label
for every keyword is a complete match, and may lower the bound.
"""

import numpy as np

import pine

from .backward.shipping import LABELS, LEVELS
from .workspace import Workspace


class BackwardSearch(pine.Subtask):
    levels = LEVELS
    """In-portals that match a keyword, or that a level of a search without weights has reached."""
    labels = LABELS
    """The distances of in-portals that a search with weights has expanded."""

    def peval(self) -> None:
        space: Workspace = self.program.space
        space.backward.seed(space.keywords)
        space.is_seeded = True
        self._search(space)

    def inceval(self, inbox: pine.Inbox) -> None:
        space: Workspace = self.program.space
        if not space.is_seeded:  # The program has begun another search.
            return self.peval()
        if len(inbox.levels) or len(inbox.labels):
            space.backward.receive(inbox.levels, inbox.labels)
        self._search(space)

    def _search(self, space: Workspace) -> None:
        while True:
            space.backward.expand()
            if self.fragment.workers > 1:
                space.backward.ship(self.levels, self.labels, self.superstep)
            self.program.share_bound()
            space.backward.report()
            self.program.report()
            if not self.pending:
                return
            self.pending = False  # A worker that is alone takes its next turn at once.

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^b: how far, on average, the buffered labels may still have to be expanded."""
        if not len(inbox.labels):
            return 0.0  # A step that every worker's next plan waits for.
        space: Workspace = self.program.space
        return float(np.clip(space.top.bound["score"] - inbox.labels["distance"], 0, space.units.tau).mean())
