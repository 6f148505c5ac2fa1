"""fkws: the forward search, from partial matches towards their missing keywords."""

from typing import TYPE_CHECKING

import numpy as np

import pine

from .budgets import take_messages, write_asks, write_replies
from .forward import complete_matches, prune
from .pacing import FORWARD, TRACING
from .state import FAR, FINISHED, GATHERED, NEEDS_ROOM, STALLED, Array
from .tracing import start_trace, take_hops, trace_paths

if TYPE_CHECKING:
    from .search import KeywordSearch

_ROUNDING = 1 << 16
"""Units by which the sketches' sums of fractional weights may differ from ours."""


class ForwardSearch(pine.Subtask):
    program: "KeywordSearch"

    asks = pine.Messages(node=np.int32, budget=np.int64, worker=np.uint16, keyword=np.uint8)
    """A budget for a vertex, from its mirror's node: the paper's f."""
    replies = pine.Messages(node=np.int32, distance=np.int64)
    """A distance found, for that node."""
    hops = pine.Messages(distance=np.int64, keyword=np.uint8)
    """An answer's path, handed to the owner of its next vertex."""

    _is_tracing = False

    def peval(self) -> None:
        """There is no partial match until bkws has run, so this only opens the sketches."""
        program = self.program
        if program.switches.sketches and program.switches.forward:
            from .sketches import keyword_bounds

            size, exact = program.sketch_size, program.portal_bound == "exact"
            self._sketches = [keyword_bounds(self.fragment, size, word, exact) for word in program.distinct]

    def inceval(self, inbox: pine.Inbox) -> None:
        program, space = self.program, self.program.space
        if arrived := len(inbox):
            space.reserve_nodes(arrived)
            outbox = space.outbox(self.replies, arrived)
            count = take_messages(
                space.edges, space.labels, space.forward, space.status, inbox.asks, inbox.replies, outbox
            )
            outbox.send(self.replies, count)
        if self.fragment.workers > 1:
            program.share_bound()
        while True:
            if space.plan_now["phase"] == TRACING:
                self._trace(inbox.hops)
            else:
                self._complete_matches()
            if self.fragment.workers > 1:
                self._send_asks_and_replies()
            if not program.report(FORWARD):
                return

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

    def _complete_matches(self) -> None:
        program, space = self.program, self.program.space
        while True:
            outcome = space.run(complete_matches)
            if outcome == NEEDS_ROOM:
                space.double()
            elif outcome == GATHERED:
                self._prepare_batch()
            program.share_bound()
            if outcome in (FINISHED, STALLED):
                return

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

    def _trace(self, hops: Array) -> None:
        program, space = self.program, self.program.space
        if not self._is_tracing:
            self._is_tracing = True
            space.reserve_nodes(space.progress_now["roots"] * len(program.distinct))
            space.run(start_trace)
        if len(hops):
            space.reserve_nodes(len(hops))
            take_hops(space.forward, space.trace, space.status, hops)
        while True:
            outbox = space.outbox(self.hops, len(space.forward.nodes))
            outcome, count = space.run(trace_paths, outbox)
            outbox.send(self.hops, count)
            if outcome == FINISHED:
                return
            space.double()
