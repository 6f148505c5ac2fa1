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
import warnings
from collections.abc import Generator
from fractions import Fraction
from typing import Any

import numpy as np

import pine

from ..kws import distinct_keywords
from .distances import FAR, Distances, fill_tours, survey, whole_lengths
from .states import States
from .tracing import Tracing, draw_tree

MOST_EXACT, MOST_KEYWORDS = 10, 16
ROUND = 8
"""A round goes this many times less far than would end the search."""

Phases = Generator[None, None, Any]
"""Each `yield` waits until all the workers are quiet."""


class SteinerTree(pine.Program, views={"direction": "both"}):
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
        self.edges = whole_lengths(self.fragment)
        self.matches = [keyword.matches(self.fragment) for keyword in self.distinct]
        self.bound = pine.Channel("min", start=FAR)
        self.rows = pine.Aggregator(np.int64, "stack", size=count * count + 3)
        self.phases = self.each_phase()

    def on_quiet(self) -> None:
        next(self.phases, None)

    def gather(self, *numbers: Any) -> Phases:
        """Return every worker's numbers, as rows."""
        self.rows.hold(np.resize(numbers, self.rows.value.shape[1]))
        self.subtask(Tracing).pending = True
        yield
        return self.rows.value[:, : len(numbers)]

    def each_phase(self) -> Phases:
        fragment, count = self.fragment, len(self.distinct)
        gaps = np.full((count, count), FAR)
        total, center = survey(self.subtask(Distances).distance, fragment.inner, gaps)
        rows = yield from self.gather(total, fragment.order[center] if center >= 0 else -1, *gaps.flat)
        _, center = min(rows[:, :2].tolist())
        if center >= 0:
            first = yield from self.build_tree(center, 0)
            tours = np.empty((2**count, count), np.int64)
            fill_tours(rows[:, 2:].min(axis=0).reshape(count, count), tours)
            length, position, keywords = yield from self.search(tours, first)
            if length < first:
                yield from self.build_tree(position, keywords)

    def search(self, tours: Any, length: int) -> Phases:
        """Return the length, position and keywords of the best state, once nothing much lighter is left."""
        states = self.subtask(States)
        self.length, self.least, self.threshold, self.ceiling = length, 0, -1, self.lighter_than(length)
        states.start(tours, length)
        while True:
            yield
            rows = yield from self.gather(*states.table.best, states.least)
            best = states.table.best[:] = min(rows[:, :3].tolist())
            self.length, self.least = best[0], max(self.least, int(rows[:, 3].min()))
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
            own = tracing.vertices
            gaps, positions = np.full((2, count), FAR)
            if len(own):
                distance = self.subtask(Distances).distance[own, :count]
                gaps, positions = distance.min(axis=0), self.fragment.order[own[distance.argmin(axis=0)]]
            rows = yield from self.gather(*gaps, *positions, self.edges.weights[tracing.taken["edge"]].sum())
            nearest = [
                (*min(rows[:, [keyword, count + keyword]].tolist()), keyword) for keyword in range(count)
            ]
            if not any(gap for gap, _, _ in nearest):
                return int(rows[:, -1].sum())
            _, position, keyword = min(way for way in nearest if way[0])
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
