"""DKWS as a program: bkws and fkws, their shared bound and planner, and Assemble."""

from typing import Any, ClassVar

import numpy as np

import pine

from .answers import build_answers, share_of
from .bkws import BackwardSearch
from .explaining import MOST_EDGES_TO_TRY, clues_to, warn_apart, warn_unmatched
from .fkws import ForwardSearch
from .planning.reports import DONE, GROWING, TRACING, Tactics
from .query import GroupQuery, distinct_keywords
from .variants import Experiments
from .workspace import workspace_for


class KeywordSearch(Experiments, GroupQuery, views=True):
    """Exact top-k keyword search: the k roots nearest to all the keywords, each with its tree."""

    subtasks: ClassVar = {"bkws": BackwardSearch, "fkws": ForwardSearch}

    def setup(self) -> None:
        self._distinct, self._typed = distinct_keywords(self.keywords or (), self.groups)
        self.space = self._asked = workspace_for(self, self.fragment, len(self._distinct))
        self.space.begin(self._distinct, self.k, self.tau, self.choose_tactics(), self.unmatched == "skip")
        self._shared = self.make_shared_bound()
        if self._shared:
            self.top_k = self._shared.channel
        if self.fragment.workers > 1:
            self.reports = pine.Aggregator(np.int64, "stack", size=len(self.space.planner.own_row))

    def share_bound(self) -> None:
        """Notify this worker's best roots if they have improved, and take in what was pushed."""
        if self._shared:
            self._shared.exchange()

    def report(self) -> None:
        """Tell every worker's planner how far this one is. Alone, there is no one to wait for."""
        if self.fragment.workers == 1:
            self._plan()
        else:
            self.reports.hold(self.space.planner.own_row)

    def after_superstep(self) -> None:
        self.space.planner.take_rows(self.reports.value)
        self._plan()

    def _plan(self) -> None:
        planner = self.space.planner
        if planner.decide(self.superstep):
            state = planner.state()
            if state == DONE:
                self._look_both_ways()
            elif state != TRACING or self.space is self._asked:
                self.subtask(BackwardSearch if state == GROWING else ForwardSearch).pending = True

    def _look_both_ways(self) -> None:
        """If no root was found, search again to learn whether the edges' direction is why."""
        fragment, space = self.fragment, self.space
        if space is not self._asked or space.planner.has_roots or not space.is_searchable():
            return
        if fragment.directed and fragment.edge_count <= MOST_EDGES_TO_TRY and self.tau >= fragment.min_weight:
            self.space = workspace_for(self, fragment.view(direction="both"), len(self._distinct))
            self.space.begin(self._distinct, 1, self.tau, Tactics(), True)
            self._shared, self.subtask(BackwardSearch).pending = None, True

    def assemble(self) -> list[Any]:
        space = self._asked
        clues = [clues_to(self.fragment, self._distinct[number]) for number in space.unmatched()]
        share = share_of(
            self.fragment, space.forward.trace, space.units.length(self.fragment.min_weight) == 0
        )
        for name, amount in space.end().items():
            self.count(name, amount)
        if self.space is not space:
            self.space.end()
        return [share, clues]

    def combine(self, shares: list[Any]) -> Any:
        space, unmatched, typed = self._asked, self._asked.unmatched(), self._typed
        if unmatched:
            typed = {name: number for name, number in typed.items() if number not in unmatched}
            hint = (
                "It is left out." if self.unmatched == "skip" else "Set unmatched=skip to search without it."
            )
            for place, number in enumerate(unmatched):
                warn_unmatched(
                    self._distinct[number], [clues[place] for _, clues in shares], hint if typed else ""
                )
        answers = build_answers(
            [share for share, _ in shares], space.k, space.units, len(self._distinct), typed
        )
        if not answers and space.is_searchable():
            warn_apart(
                self.fragment,
                list(typed),
                self.tau,
                None if self.space is space else self.space.planner.has_roots,
                bool(getattr(self, "relations", None)),
            )
        return answers or []
