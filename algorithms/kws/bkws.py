"""bkws: the backward search, from the keywords towards possible roots."""

from typing import TYPE_CHECKING

import numpy as np

import pine

from .backward import expand, seed
from .pacing import BACKWARD
from .shipping import receive, ship
from .state import FINISHED, NEEDS_ROOM

if TYPE_CHECKING:
    from .search import KeywordSearch

_OUTBOX = 1 << 17


class BackwardSearch(pine.Subtask):
    program: "KeywordSearch"

    bitmaps = pine.Messages(bits=np.int64, keyword=np.uint8)
    """Which of 64 mirrors, the `vertex`-th such stretch, match a frequent keyword."""

    def setup(self) -> None:
        self.labels = pine.Messages(
            keyword=np.uint8, distance=np.uint8 if self.program.is_narrow else np.int64
        )

    def peval(self) -> None:
        space = self.program.space
        for number, keyword in enumerate(self.program.distinct):
            origins = self.fragment.matching(keyword)
            row = space.bitmap_row(keyword, len(origins))
            seed(
                space.labels.bits,
                space.backward.log,
                space.backward.queues,
                number,
                origins,
                space.bitmaps,
                row,
            )
        self._expand()

    def inceval(self, inbox: pine.Inbox) -> None:
        space = self.program.space
        if len(inbox):
            space.reserve_log(len(inbox.labels))
            receive(space.labels, space.backward, space.status, inbox.labels, inbox.bitmaps)
        self._expand()

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^b: how far, on average, the buffered labels may still have to be expanded."""
        if not len(inbox.labels):
            return 0.0  # A step that `pacing` ordered, which every worker's next plan waits for.
        bound = self.program.space.progress_now["bound"]
        return float(
            np.clip(bound - inbox.labels["distance"].astype(np.int64), 0, self.program.units.tau).mean()
        )

    def _expand(self) -> None:
        program, space = self.program, self.program.space
        while True:
            outcome = space.run(expand)
            if outcome == NEEDS_ROOM:
                space.reserve_log(self.fragment.size)
            elif outcome == FINISHED and self.fragment.workers > 1:
                self._ship()
            program.share_bound()
            if outcome == FINISHED and not program.report(BACKWARD):
                return

    def _ship(self) -> None:
        program, space, workers = self.program, self.program.space, self.fragment.workers
        labels = space.outbox(self.labels, _OUTBOX + workers)
        bitmaps = space.outbox(self.bitmaps, len(space.slots.words) * len(program.distinct))
        while True:
            count, words = space.run(ship, labels, bitmaps)
            labels.send(self.labels, count)
            bitmaps.send(self.bitmaps, words)
            if count + workers <= len(labels.records):
                return
