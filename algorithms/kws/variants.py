"""The paper's variants, as presets of independent switches. None of them changes an answer."""

from typing import Any, NamedTuple

import numpy as np

import pine

from .bound import SharedBound
from .planning.reports import Tactics
from .workspace import Workspace


class Switches(NamedTuple):
    """The defaults are the fastest exact setting that we measured."""

    forward: bool = True
    sketches: bool = False
    notify_push: bool = True
    preemption: bool = True
    bound: str = "merged"
    expansion_order: str = "id"
    backtrack: bool = True


VARIANTS = {
    "baseline": Switches(forward=False, notify_push=False, preemption=False),
    "bf": Switches(notify_push=False, preemption=False),
    "pads": Switches(sketches=True, notify_push=False, preemption=False),
    "np": Switches(sketches=True, preemption=False),
    "pine": Switches(sketches=True),
}

_DEFAULT = Switches()
_SHARE_IN_TURN = 0.5
"""Without preemption fkws has the last round to itself. It gives way only to keep clear of a cliff."""


class Experiments(pine.Program):
    """The switches, and the few steps of a search that they change."""

    variant = pine.Argument(str, None, choices=list(VARIANTS), help="a preset of the switches below")
    forward = pine.Argument(bool, None, help="search forward, or else flood every keyword to tau")
    sketches = pine.Argument(bool, None, help="bound distances by PADS, KPADS and BPADS")
    sketch_size = pine.Argument(int, 2, minimum=1, maximum=64, help="the size parameter of PADS")
    portal_bound = pine.Argument(
        str, "bpads", choices=["bpads", "exact"], help="the sketches' bound on leaving a fragment"
    )
    notify_push = pine.Argument(bool, None, help="share the bound during a superstep")
    notify_threshold = pine.Argument(
        int, None, minimum=0, help="push only to a worker this many notifies behind"
    )
    bound = pine.Argument(str, None, choices=["merged", "least_local"], help="how the global bound is made")
    preemption = pine.Argument(bool, None, help="let bkws and fkws interrupt each other")
    expansion_order = pine.Argument(str, None, choices=["id", "score"], help="the order of fkws's candidates")
    backtrack = pine.Argument(bool, None, help="send refinements back along the backtrack graph only")

    space: Workspace

    def choose_tactics(self) -> Tactics:
        preset = VARIANTS[self.variant] if self.variant else _DEFAULT
        given = {name: value for name in Switches._fields if (value := getattr(self, name)) is not None}
        self._switches = switches = preset._replace(**given) if given else preset
        self._screen: Any = None
        self.selector = "staleness" if switches.preemption else "pie"
        if not switches.forward:
            return Tactics(0.0, False)
        return Tactics() if switches.preemption else Tactics(_SHARE_IN_TURN, False)

    def make_shared_bound(self) -> SharedBound | None:
        space, switches = self.space, self._switches
        if not switches.notify_push:
            return None
        merged = switches.bound == "merged" and self.fragment.workers > 1
        return SharedBound(
            space.top, space.k, space.units.scale, space.forward.accepted, merged, self.notify_threshold
        )

    def gather_candidates(self) -> None:
        """Take the next batch of candidates from the pool."""
        space, switches = self.space, self._switches
        by_score = switches.forward and switches.expansion_order == "score"
        (space.forward.gather_all if by_score else space.forward.gather_some)()
        batch = space.forward.pool.batch
        if switches.forward and switches.sketches and space.fragment is self.fragment and len(batch):
            from .sketches.screening import Screen

            self._screen = self._screen or Screen(space, self.sketch_size, self.portal_bound == "exact")
            removed, approximate = self._screen.apply()
            self.count("pruned_by_sketches", removed)
            self.count("approximate_matches", approximate)
        if by_score:
            batch.filled[:] = batch.filled[np.argsort(-batch.filled["least_score"], kind="stable")]

    def spread_budgets(self) -> bool:
        forward = self.space.forward
        return forward.spread_by_links() if self._switches.backtrack else forward.spread_by_edges()
