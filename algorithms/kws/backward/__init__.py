"""The kernels of bkws, with their state."""

import functools
from collections.abc import Sequence

import pine
from pine.kernels import Pile, Threads, bind

from ..bound import TopK
from ..keywords import Keyword, Matches
from ..labels import LARGEST_NARROW, MATCHES, Array, Labels
from ..planning import Planner
from .costs import COST, seed_with_costs
from .dijkstra import Dijkstra, expand_in_order
from .fronts import Degrees, report_fronts
from .lanes import Lanes, expand_in_lanes
from .levels import expand_levels
from .matches import Bitmaps
from .ranges import Ranges, expand_in_ranges
from .shipping import Shipping, receive, ship
from .spread import Spread, forget, seed


class Backward:
    def __init__(
        self,
        threads: Threads,
        fragment: pine.Fragment,
        reverse: pine.Edges,
        shape: dict[str, Array],
        labels: Labels,
        top: TopK,
        planner: Planner,
    ) -> None:
        self._fragment, self._labels, self._bitmaps = fragment, labels, Bitmaps(fragment)
        self.spread = spread = Spread.empty(fragment.size, len(labels.marks))
        self._search = search = Dijkstra.empty(len(labels.marks), threads)
        if threads.size > 1:  # Bound first, they are the last that an idle core compiles ahead.
            self._lanes = lanes = Lanes.empty(threads, len(labels.marks), fragment.size)
            self._in_narrow_lanes, self._in_wide_lanes = (
                bind(expand_in_lanes, threads, reverse, labels, own, spread, search, lanes, top)
                for own in (labels.narrow, labels.wide)
            )
            ranges = Ranges.empty(threads, len(labels.marks))
            self._in_ranges = bind(expand_in_ranges, threads, reverse, labels, spread, ranges, top)
        report = planner.own_report
        usual = {name: int(shape[name][0]) for name in ("hub_degree", "usual_degree")}
        degrees = Degrees(offsets=fragment.in_edges.offsets, hubs=shape["hubs"], **usual)
        self.costs = Pile(COST)
        self._seed_with_costs = bind(seed_with_costs, labels, spread, self.costs)
        self._seed, self._forget = bind(seed, labels, spread), bind(forget, labels, spread)
        # Bound when it is chosen, or the other would be compiled ahead for nothing.
        self._expander = functools.cache(
            lambda by_levels: (
                bind(expand_levels, reverse, labels, spread, top)
                if by_levels
                else bind(expand_in_order, reverse, labels, spread, search, top)
            )
        )
        plans = (planner.plan, planner.policy, report, planner.own_fronts)
        self.report = bind(report_fronts, degrees, labels, spread, search.queues, top, *plans)
        self.receive = bind(receive, labels, spread, search, report)
        if fragment.workers > 1:
            self._shipping = Shipping.of(fragment)
            self._ship = bind(ship, labels, spread, search, self._shipping, report)

    def begin(self, by_levels: bool, offers: bool) -> None:
        self._expand_alone, self._by_levels = self._expander(by_levels), by_levels
        self.spread.offers[0] = offers
        if not by_levels:
            self._search.queues.clear()
            if self._labels.query["threads"][0] > 1:
                self._lanes.entries.length[0] = 0

    def expand(self) -> None:
        """Expand every keyword to its limit. Only a large step takes the threads, and their kernels."""
        if not self._expand_alone():
            return
        if self._by_levels:
            self._in_ranges()
        elif self._labels.query["tau"][0] > LARGEST_NARROW:
            self._in_wide_lanes()
        else:
            self._in_narrow_lanes()

    def seed(self, keywords: Sequence[Keyword], matches: Sequence[Matches]) -> None:
        self.costs.length[0] = 0
        for number, (keyword, (vertices, costs)) in enumerate(zip(keywords, matches, strict=True)):
            has_costs = costs is not None and costs.any()
            # By the text as typed: with `stem`, its accents count.
            bitmap = self._bitmaps.of(keyword.words and keyword.name, len(vertices) if keyword.words else 0)
            self._seed(number, vertices[:0] if has_costs else vertices, *bitmap)
            if has_costs:
                self._seed_with_costs(number, vertices, costs)

    def ship(self, levels: pine.Messages, labels: pine.Messages, superstep: int) -> None:
        self._ship(superstep)
        self._shipping.levels.send(levels)
        self._shipping.labels.send(labels)

    def end(self, keywords: Sequence[Keyword]) -> tuple[int, int]:
        """Get ready for the next query. Return the labels that this one made, and the edges that it read."""
        query = self._labels.query[0]
        if self._fragment.workers > 1 and query["shortest"] <= query["tau"]:
            marks = self._labels.marks[["matches", "least", "held"]].tolist()
            for keyword, (count, least, held), bitmap in zip(
                keywords, marks, self._labels.bits[MATCHES], strict=False
            ):
                if keyword.words and (least or not held):
                    self._bitmaps.keep(keyword.name, count, bitmap)
        return self._forget()
