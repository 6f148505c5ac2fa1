"""bkws: the backward search, from the keywords towards possible roots."""

from typing import TYPE_CHECKING

import numpy as np

import pine

from .backward import expand, receive, seed, ship
from .state import FINISHED, NEEDS_ROOM

if TYPE_CHECKING:
    from .search import KeywordSearch

_OUTBOX = 1 << 17


class BackwardSearch(pine.Subtask):
    program: "KeywordSearch"

    def setup(self) -> None:
        self.labels = pine.Messages(keyword=np.uint8, distance=np.uint8 if self.program.is_narrow else np.int64)

    def peval(self) -> None:
        space = self.program.space
        for number, keyword in enumerate(self.program.distinct):
            origins = self.fragment.matching(keyword)
            bitmap = space.bitmap(keyword, len(origins))
            seed(space.labels.bits, space.backward.log, space.backward.queues, number, origins, bitmap)
        self._expand()

    def inceval(self, inbox: pine.Inbox) -> None:
        space = self.program.space
        if len(inbox.labels):
            space.reserve_log(len(inbox.labels))
            receive(space.labels, space.backward, self.program.status, inbox.labels)
        self._expand()

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^b: how far, on average, the buffered labels may still have to be expanded."""
        if not len(inbox):
            return 0.0  # A step that `pacing` ordered, which every worker's next plan waits for.
        bound = self.program.space.progress["bound"][0]
        return float(np.clip(bound - inbox.labels["distance"].astype(np.int64), 0, self.program.units.tau).mean())

    def _expand(self) -> None:
        program, space = self.program, self.program.space
        while (outcome := expand(space.reverse, space.labels, space.backward, space.top, program.status)) != FINISHED:
            if outcome == NEEDS_ROOM:
                space.reserve_log(self.fragment.inner)
            program.share_bound()
        is_full = self.fragment.workers > 1
        while is_full:
            workers, records = space.outbox(self.labels, _OUTBOX + self.fragment.workers)
            count = ship(space.portals, space.labels, space.backward, program.status, workers, records)
            if count:
                self.labels.to_workers(workers[:count], records[:count])
            is_full = count + self.fragment.workers > len(records)
        program.report()
