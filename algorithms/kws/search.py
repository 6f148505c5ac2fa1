"""DKWS as a program: bkws and fkws, the bound that they share, and Assemble."""

from typing import Any, ClassVar

import numpy as np

import pine
from pine.kernels import bind

from . import pacing
from .answers import build_answers
from .backward import clear
from .bkws import BackwardSearch
from .bound import SharedBound
from .fkws import ForwardSearch, carry_on
from .lengths import choose_units
from .pool import ORIGINS_ONLY
from .query import KeywordQuery, warn_unmatched
from .state import BOUND, COUNTS, GROWTH, STEP, Array, Settings
from .variants import VARIANTS, Switches
from .workspace import Workspace

# In edges' worth of work: what a superstep's overhead comes to, and how long a kernel runs between polls.
_CHEAP_ALONE, _CHEAP_TOGETHER = 4_000, 16_000
_SLICE_ALONE, _SLICE_TOGETHER = 4_000_000, 50_000


class KeywordSearch(KeywordQuery):
    """Exact top-k keyword search: the k roots nearest to all the keywords, each with its tree."""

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

    subtasks: ClassVar = {"bkws": BackwardSearch, "fkws": ForwardSearch}

    def setup(self) -> None:
        preset = VARIANTS[self.variant] if self.variant else Switches()
        given = {name: value for name in Switches._fields if (value := getattr(self, name)) is not None}
        self.switches = preset._replace(**given) if given else preset
        self.selector = "staleness" if self.switches.preemption else "pie"
        self.distinct, self._typed = self.distinct_keywords()
        keywords, self._k = len(self.distinct), min(self.k, max(self.fragment.vertex_count, 1))
        self.units = choose_units(self.fragment, self.tau, keywords)
        self.is_narrow = self.units.tau <= 255
        is_first = "space" not in self.kept or self.kept["space"].capacity < keywords
        if is_first:
            with self.untimed("Preparing keyword search"):
                self.kept["space"] = Workspace(self.fragment, max(keywords, 6))
        self.space: Workspace = self.kept["space"]
        settings, alone = self._settings(), self.fragment.workers == 1
        self.space.begin(keywords, settings, self.units.scale, self.is_narrow)
        if is_first and not alone:
            self._share_compiling()
        status = self.space.status
        status[STEP], status[GROWTH] = settings.step, 16 * self.space.shape["growth"]
        if not alone:
            self.statuses = pine.Aggregator(np.int64, "stack", size=len(status))
        self._shared = None
        if self.switches.notify_push:
            merged = self.switches.bound == "merged"
            self._shared = SharedBound(self.space.top, self.units, alone, merged, self.notify_threshold)
            self.top_k = self._shared.channel

    def _share_compiling(self) -> None:
        """Start on different kernels, so that on a first run the workers don't wait for the same one."""
        space = self.space
        if self.fragment.worker % 2:
            space.bound_to(carry_on, space.hops_outbox(ForwardSearch.hops))
        else:
            space.bound_to(clear)
            bind(pacing.decide, space.own_rows, space.plan, space.labels.marks, space.sizes)

    def _settings(self) -> Settings:
        fragment, switches, units, shape = self.fragment, self.switches, self.units, self.space.shape
        alone, shortest = fragment.workers == 1, units.length(fragment.min_weight)
        orders_by_score = switches.forward and switches.expansion_order == "score"
        return Settings(
            k=self._k,
            tau=units.tau,
            shortest=shortest,
            step=max(shortest, min(units.length(shape["usual_weight"]) // 2, units.tau // 8), 1),
            workers=fragment.workers,
            cheap=min(_CHEAP_ALONE if alone else _CHEAP_TOGETHER, fragment.edge_count // 32),
            slice=_SLICE_ALONE if alone else _SLICE_TOGETHER,
            searches_forward=switches.forward,
            preempts=switches.preemption,
            backtracks=switches.backtrack,
            gathers_all=orders_by_score,
            shows_batches=orders_by_score or (switches.forward and switches.sketches),
            inner=fragment.inner,
            hub_degree=int(shape["hub_degree"]),
            usual_degree=int(shape["usual_degree"]),
        )

    def share_bound(self) -> None:
        """Notify this worker's top-k if it has improved, and take in what was pushed."""
        if self._shared:
            self._shared.exchange()

    def report(self, running: int) -> bool:
        """Put this worker's status on the superstep's reduction. Return whether `running` should go on.

        That is only so for a worker that is alone, which has no one to wait for and decides at once.
        """
        space = self.space
        if self.fragment.workers == 1:
            return self._decide(space.own_rows, running)
        space.status[BOUND] = space.progress_now["bound"]
        self.statuses.hold(space.status)
        return False

    def after_superstep(self) -> None:
        self._decide(self.statuses.value, None)

    def _decide(self, rows: Array, running: int | None) -> bool:
        decision = pacing.decide(rows, self.space.plan, self.space.labels.marks, self.space.sizes)
        if decision not in (running, pacing.WAIT):
            self.subtask(BackwardSearch if decision == pacing.BACKWARD else ForwardSearch).pending = True
        return decision == running

    def assemble(self) -> dict[str, Any]:
        space, fragment, progress = self.space, self.fragment, self.space.progress_now
        forward_visits, *counts = space.counts.tolist()
        self.count("visited", forward_visits + space.run(clear))
        for name, amount in zip(COUNTS[1:], counts, strict=True):
            self.count(name, amount)
        if space.plan["phase"][0] == pacing.NO_MATCH:
            matches = zip(self.distinct, space.sizes[ORIGINS_ONLY].tolist(), strict=False)
            return {"unmatched": {word: fragment.similar_words(word) for word, count in matches if not count}}
        vertices, scores = space.candidates.roots[: progress["roots"], :2].T
        *steps, traced = space.trace.steps[: progress["steps"]].T.tolist()
        roots = sorted(zip(scores.tolist(), fragment.order[vertices].tolist(), strict=True))[: self._k]
        return {"roots": [list(root) for root in roots], "steps": steps, "ids": fragment.ids(traced)}

    def combine(self, shares: list[Any]) -> list[dict[str, Any]]:
        if "unmatched" not in shares[0]:
            return build_answers(shares, self._k, self.units, self._typed)
        for keyword in shares[0]["unmatched"]:
            warn_unmatched(keyword, [word for share in shares for word in share["unmatched"][keyword]])
        return []
