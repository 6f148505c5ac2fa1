"""The group Steiner tree: the lightest tree that touches every keyword.

Returns ``{"weight": ..., "edges": [[id, id], ...]}``, with both None where there is no such tree. Direction
is ignored. With a `factor` above 1 it stops at a tree that weighs at most that many times the least.

`distances` finds how far each vertex is from each keyword. From the most central vertex, `tracing` joins the
nearest keyword again and again, which gives a first tree. `states` then looks for a lighter one by dynamic
programming over sets of keywords, best first. The lightest so far is the bound, which travels on
Notify/Push. The search goes in rounds, each of which expands all the states up to a threshold. What a round
finds does not depend on its order, so the tree is the same at every worker count, even when it stops early.

Ding et al., "Finding Top-k Min-Cost Connected Trees in Databases", ICDE 2007. The lower bounds and the rule
of halves are from Li, Qin, Yu and Mao, "Efficient and Progressive Group Steiner Tree Search", SIGMOD 2016.
"""

import math
import sys
import warnings
from collections.abc import Generator
from fractions import Fraction
from typing import Any

import numpy as np

import pine

from ..kws import distinct_keywords
from .distances import FAR, Distances, fill_tours, first_exponent, survey, whole_lengths
from .states import States
from .tracing import Tracing, draw_tree

MOST_EXACT, MOST_KEYWORDS = 10, 16
ROUND = 8
"""A round goes this many times less far than would end the search."""
COARSE = 2**16
"""If the heaviest edge is this many times one of the first tree's, it has made the unit too coarse."""

Phases = Generator[Any, Any, Any]


class SteinerTree(pine.Program, views={"direction": "both", "relations": ..., "weight": ...}):
    """The lightest tree that touches every keyword."""

    keywords = pine.Argument(list[str], help="what the tree must touch", minimum=1, unless="groups")
    groups = pine.Argument(
        dict[str, list[pine.Vertex]], None, help="more keywords, each given as its vertices"
    )
    factor = pine.Argument(float, 1.0, minimum=1, help="stop at a tree within this factor of the lightest")
    max_states = pine.Argument(
        int, 20_000_000, minimum=1, maximum=10**9, help="refuse a query that needs more on one worker"
    )
    subtasks = {"distances": Distances, "states": States, "tracing": Tracing}  # noqa: RUF012

    def setup(self) -> None:
        self.distinct, self.names = distinct_keywords(self.keywords or (), self.groups)
        count = len(self.distinct)
        if count > (MOST_EXACT if self.factor == 1 else MOST_KEYWORDS):
            raise pine.InputError(
                f"keywords and groups must be at most {MOST_EXACT} together, or {MOST_KEYWORDS} with a "
                f"factor above 1, not {count}"
            )
        self.exponent = first_exponent(self.fragment)
        index = self.fragment.index(
            "steiner-lengths-v1", lambda own: {"lengths": whole_lengths(own, self.exponent)}
        )
        self.edges = self.fragment.out_edges._replace(weights=index["lengths"])
        self.matches = [keyword.matches(self.fragment) for keyword in self.distinct]
        self.bound = pine.Channel("min", start=FAR)

    @pine.phases
    def find_tree(self) -> Phases:
        count = len(self.distinct)
        while True:
            gaps = np.full((count, count), FAR)
            total, center = survey(self.subtask(Distances).distance, self.fragment.inner, gaps)
            own = (total, self.fragment.order[center]) if center >= 0 else None
            best, gaps = yield pine.reduce(own, "min"), pine.reduce(gaps, "min")
            if best is None:
                return
            first = yield from self.build_tree(best[1], 0)
            if not (yield from self.refine_unit()):
                break
        tours = np.empty((2**count, count), np.int64)
        fill_tours(gaps, tours)
        length, position, keywords = yield from self.search(tours, first)
        if length < first:
            yield from self.build_tree(position, keywords)

    def refine_unit(self) -> Phases:
        """Size the unit by the tree that was found, if one huge weight has blurred its edges. Say if so."""
        fragment, distances = self.fragment, self.subtask(Distances)
        is_exact = fragment.integer_weights and fragment.min_weight > 0 and self.exponent >= 0
        if is_exact or fragment.max_weight <= COARSE * fragment.min_weight:
            return False
        own = fragment.out_edges.weights[self.subtask(Tracing).taken["edge"]]
        weights = np.sort(np.concatenate((yield pine.reduce(own[own > 0], "stack")))).tolist()
        if not weights or fragment.max_weight <= COARSE * weights[0]:
            return False
        # A first tree is at most as many times the lightest as there are keywords.
        room = math.log2(FAR / 2 / len(self.distinct)) - math.log2(min(sum(weights), sys.float_info.max))
        if math.floor(room) <= self.exponent:
            return False
        self.exponent = math.floor(room)
        self.edges = self.edges._replace(weights=whole_lengths(fragment, self.exponent))
        self.reset(distances.distance)
        distances.peval()
        yield
        return True

    def search(self, tours: Any, length: int) -> Phases:
        """Return the length, position and keywords of the best state, once nothing much lighter is left."""
        states = self.subtask(States)
        self.length, self.least, self.threshold, self.ceiling = length, 0, -1, self.lighter_than(length)
        states.start(tours, length)
        while True:
            yield
            best, least = yield (
                pine.reduce(states.table.best.tolist(), "min"),
                pine.reduce(states.least, "min"),
            )
            states.table.best[:] = best
            self.length, self.least = best[0], max(self.least, least)
            self.ceiling = self.lighter_than(self.length)
            if self.least >= self.ceiling:
                return best
            self.threshold, states.pending = self.least + (self.ceiling - self.least) // ROUND, True

    def lighter_than(self, length: int) -> int:
        """Return what a tree must be lighter than for one of `length` not to be good enough."""
        return math.ceil(length / Fraction(min(self.factor, FAR)))

    def build_tree(self, position: int, keywords: int) -> Phases:
        """Trace a state, join the nearest other keyword until there is none, and return the length."""
        tracing, count = self.subtask(Tracing), len(self.distinct)
        tracing.steps.length[0] = 0
        while True:
            tracing.start(position, keywords)
            yield
            own, nearest = tracing.vertices, None
            if len(own):
                distance = self.subtask(Distances).distance[own, :count]
                positions = self.fragment.order[own[distance.argmin(axis=0)]]
                nearest = np.column_stack([distance.min(axis=0), positions, range(count)]).tolist()
            length = self.edges.weights[tracing.taken["edge"]].sum()
            offered, length = yield pine.reduce(nearest, "stack"), pine.reduce(length, "sum")
            ways = [way for way in map(min, zip(*filter(None, offered), strict=True)) if way[0]]
            if not ways:
                return length
            _, position, keyword = min(ways)
            keywords = 1 << keyword

    def refusal(self) -> pine.InputError:
        advice = "Raise it, or set a factor to stop sooner"
        if self.least:
            advice += f": {math.ceil(100 * self.length / self.least) / 100:g} has been reached"
        return pine.InputError(f"the search needs more than max_states={self.max_states} states. {advice}")

    def assemble(self) -> Any:
        self.count("states", len(self.subtask(States).table.states))
        share = self.subtask(Tracing).share()
        clues = [
            None if len(matches) else keyword.clues(self.fragment)
            for keyword, matches in zip(self.distinct, self.matches, strict=True)
        ]
        return share, clues

    def combine(self, shares: list[Any]) -> Any:
        parts, clues = zip(*shares, strict=True)
        if any(ids for ids, *_ in parts):
            result, self.paths = draw_tree(parts, self.names)
            if math.isinf(result["weight"]):
                raise pine.InputError(
                    "the tree's weight overflows: it is above 1.8e308. Scale the weights down"
                )
            if self.fragment.integer_weights and result["weight"] < 2**53:
                result["weight"] = int(result["weight"])
            return result
        unmatched = [
            pair for pair in zip(self.distinct, zip(*clues, strict=True), strict=True) if all(pair[1])
        ]
        for keyword, own_clues in unmatched:
            keyword.warn_unmatched(own_clues)
        if not unmatched:
            text = f"no tree touches all of {', '.join(map(repr, self.names))}. They are not connected."
            warnings.warn(text, pine.PineWarning, stacklevel=2)
        return {"weight": None, "edges": None}

    def trees(self, result: Any) -> list[pine.Tree] | None:
        return None if result["edges"] is None else [pine.Tree(f"weight {result['weight']:.12g}", self.paths)]
