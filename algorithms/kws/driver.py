"""Runs a program's searches on one worker: begins each, hands out the planner's turns, and ends it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import pine

from .answers import share_of
from .bound import SharedBound
from .lengths import Units, choose_units
from .planning import row_length
from .planning.reports import DONE, GROWING, TRACING
from .query import Query
from .workspace import Workspace, workspace_for


class Found(NamedTuple):
    """What a search has left. It takes several passes where `choose_units` gives several units."""

    units: list[Units]
    shares: list[Any]
    unmatched: list[int]
    has_roots: list[bool]


class Driver:
    """The program's `dkws`, through which its subtasks reach the running search."""

    query: Query
    units: Units
    space: Workspace

    def __init__(self, program: pine.Program, keywords: int, channel: pine.Channel | None) -> None:
        """Get ready, in the program's setup, for searches of up to so many `keywords`."""
        self._bkws, self._fkws = (program.subtask(program.subtasks[name]) for name in ("bkws", "fkws"))
        self._unused_channel, self._row_length = channel, row_length(keywords)
        self._is_alone = program.fragment.workers == 1
        self.is_running = self.is_seeded = False
        vars(program)["top_k"] = channel
        if not self._is_alone:
            self._reports = vars(program)["reports"] = pine.Aggregator(
                np.int64, "stack", size=self._row_length
            )

    def begin(self, query: Query, then: Callable[[Found], None] | None = None) -> Found:
        """Start a search. What this returns is filled in by the time that `then` is called with it."""
        units = choose_units(query.weights, query.fragment.vertex_count, query.tau, len(query.keywords))
        self.query, self._then, self._found = query, then, Found(units, shares=[], unmatched=[], has_roots=[])
        self.space = workspace_for(self._bkws, query.fragment, len(query.keywords), query.lengths)
        self._begin_pass()
        return self._found

    def _begin_pass(self) -> None:
        space, self.units = self.space, self._found.units[len(self._found.shares)]
        space.begin(self.query, self.units)
        if self.is_seeded and not self._is_alone:
            self._hold_report()  # In place of the last pass's.
        self.is_running, self.is_seeded, self._bkws.pending = True, False, True
        self.screen: Any = None
        # A channel's value can only fall, so it serves one pass. Later ones share the bound in their reports.
        channel, self._unused_channel, self._shared = self._unused_channel, None, None
        if channel:
            merged = self.query.switches.bound == "merged" and not self._is_alone
            self._shared = SharedBound(channel, space.top, self.units.scale, space.forward.accepted, merged)

    def share_bound(self) -> None:
        """Notify this worker's best roots if they have improved, and take in what was pushed."""
        if self._shared:
            self._shared.exchange()

    def end_turn(self, subtask: pine.Subtask) -> bool:
        """Report to the planner. Return whether `subtask` goes on at once, as it may on a lone worker."""
        if self._is_alone:
            return self._plan(subtask)
        self._hold_report()
        return False

    def _hold_report(self) -> None:
        self._reports.hold(self.space.planner.own_row[: self._row_length])

    def after_superstep(self) -> None:
        if self.is_running and not self._is_alone:
            self.space.planner.take_rows(self._reports.value)
            self._plan(None)

    def _plan(self, running: pine.Subtask | None) -> bool:
        planner = self.space.planner
        if not planner.decide(self._bkws.superstep):
            return False
        state = planner.state()
        if state == DONE or (state == TRACING and not self.query.traces):
            self._end_pass()
            return False
        chosen = self._bkws if state == GROWING else self._fkws
        chosen.pending = chosen is not running
        return chosen is running

    def _end_pass(self) -> None:
        space, query, found = self.space, self.query, self._found
        has_zeros = self.units.length(query.weights.lightest) == 0
        found.shares.append(share_of(query.fragment, space.forward.trace, has_zeros))
        found.unmatched[:] = space.unmatched()
        found.has_roots.append(space.planner.has_roots)
        is_last = len(found.shares) == len(found.units) or space.planner.has_all_within(self.units.tau)
        for name, amount in space.end(query).items():
            self._bkws.count(name, amount if query.traces else 0)
        if not is_last:
            return self._begin_pass()
        then, self._then, self.is_running = self._then, None, False
        if then:
            then(found)
