"""fkws: the forward search, from partial matches towards their missing keywords."""

from typing import TYPE_CHECKING

import numpy as np

import pine

from .budgets import take_messages, write_asks, write_replies
from .forward import complete_matches, prune
from .labels import kernel
from .pacing import FORWARD, TRACING
from .state import (
    FAR,
    FINISHED,
    GATHERED,
    NEEDS_ROOM,
    STALLED,
    Array,
    Backward,
    Border,
    Candidates,
    Forward,
    Labels,
    Outbox,
    Rows,
    TopK,
    Trace,
)
from .tracing import take_hops, trace_paths

if TYPE_CHECKING:
    from .search import KeywordSearch

_ROUNDING = 1 << 16
"""Units by which the sketches' sums of fractional weights may differ from ours."""


@kernel
def carry_on(
    edges: Rows,
    reverse: Rows,
    labels: Labels,
    backward: Backward,
    forward: Forward,
    candidates: Candidates,
    top: TopK,
    trace: Trace,
    border: Border,
    status: Array,
    outbox: Outbox,
) -> tuple[int, int]:
    """Work for a slice. Both phases are behind one kernel, so that `budgets` is compiled once."""
    if labels.plan[0].phase == TRACING:
        return trace_paths(edges, reverse, labels, forward, candidates, trace, border, status, outbox)
    return complete_matches(edges, reverse, labels, backward, forward, candidates, top, status), 0


class ForwardSearch(pine.Subtask):
    program: "KeywordSearch"

    asks = pine.Messages(node=np.int32, budget=np.int64, worker=np.uint16, keyword=np.uint8)
    """A budget for a vertex, from its mirror's node: the paper's f."""
    replies = pine.Messages(node=np.int32, distance=np.int64)
    """A distance found, for that node."""
    hops = pine.Messages(distance=np.int64, keyword=np.uint8)
    """An answer's path, handed to the owner of its next vertex."""

    def peval(self) -> None:
        """There is no partial match until bkws has run, so this only opens the sketches."""
        program = self.program
        if program.switches.sketches and program.switches.forward:
            from .sketches import keyword_bounds

            size, exact = program.sketch_size, program.portal_bound == "exact"
            self._sketches = [keyword_bounds(self.fragment, size, word, exact) for word in program.distinct]

    def inceval(self, inbox: pine.Inbox) -> None:
        program, space = self.program, self.program.space
        if len(inbox):
            self._take(inbox)
        if self.fragment.workers > 1:
            program.share_bound()
        while True:
            hops = space.hops_outbox(self.hops)
            outcome, count = space.run(carry_on, hops)
            hops.send(self.hops, count)
            if outcome == NEEDS_ROOM:
                space.double()
            elif outcome == GATHERED:
                self._prepare_batch()
            program.share_bound()
            if outcome in (FINISHED, STALLED):
                if self.fragment.workers > 1:
                    self._send_asks_and_replies()
                if not program.report(FORWARD):
                    return

    def _take(self, inbox: pine.Inbox) -> None:
        space = self.program.space
        space.reserve_nodes(len(inbox))
        if len(inbox.hops):
            take_hops(space.forward, space.trace, space.status, inbox.hops)
        if len(inbox) > len(inbox.hops):
            outbox = space.outbox(self.replies, len(inbox))
            arrived = (inbox.asks, inbox.replies)
            count = take_messages(space.edges, space.labels, space.forward, space.status, *arrived, outbox)
            outbox.send(self.replies, count)

    def _send_asks_and_replies(self) -> None:
        space = self.program.space
        progress = space.progress_now
        if progress["asks"]:
            outbox = space.outbox(self.asks, progress["asks"])
            outbox.send(self.asks, space.run(write_asks, outbox))
        if progress["replies"]:
            outbox = space.outbox(self.replies, progress["links"])
            outbox.send(self.replies, space.run(write_replies, outbox))

    def staleness(self, inbox: pine.Inbox) -> float:
        """The paper's SI^f: how far, on average, the buffered budgets may still have to be expanded."""
        if not len(inbox):
            return self.program.units.tau  # Candidates of its own, whose budgets may be anything.
        return float(inbox.asks["budget"].sum(dtype=np.float64)) / len(inbox)

    def _prepare_batch(self) -> None:
        """Prune the gathered candidates by the sketches, and put them in the expansion order."""
        space, switches = self.program.space, self.program.switches
        gathered, least_scores = space.candidates.gathered, space.candidates.least_scores
        if switches.sketches:
            bounds = np.array(
                [sketch(gathered[: space.progress_now["gathered"]]) for sketch in self._sketches]
            )
            lower, upper = self._in_units(bounds[:, 0], -1), self._in_units(bounds[:, 1], 1)
            removed, approximate = prune(space.labels, space.candidates, space.top, lower, upper)
            self.count("pruned_by_sketches", removed)
            self.count("approximate_matches", approximate)
        if switches.expansion_order == "score":
            count = space.progress_now["gathered"]
            gathered[:count] = gathered[:count][np.argsort(-least_scores[:count], kind="stable")]

    def _in_units(self, distances: Array, outwards: int) -> Array:
        scale = self.program.units.scale
        lengths = np.minimum(distances, FAR / scale) * scale
        margin = np.where(lengths < 2**52, 0 if scale == 1 else _ROUNDING, lengths * 1e-9)
        return np.ascontiguousarray(lengths + outwards * margin, np.int64)
