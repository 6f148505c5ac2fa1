"""Communities of high modularity, by the Leiden method.

Returns each vertex's community, named by the first of its ids in id order. Direction is ignored. Every
community is connected, and the result for a seed is the same at every worker and thread count.

An iteration moves nodes to the communities where they gain most, refines each community into connected
pieces, contracts each piece to a node, and repeats that until no two nodes join. The refinement takes the
best piece, not a random one, and does not test how well it is connected. Weights are whole units, so no sum
depends on its order. A worker holds its share of each level's edges, but a few numbers for every node of the
whole level, which lets a turn of moves do with one exchange.

Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected communities", Scientific
Reports 9, 2019. The turns are the sub-rounds of Gottesbüren and Hamann, "Deterministic Parallel Hypergraph
Partitioning", Euro-Par 2022.
"""

import math
import random
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine

from ..weights import Weighted
from . import levels
from .levels import Level, Units
from .moving import settle

_EFFORT, _MOST_TRIES = 900_000, 8
"""Luck matters most in a small graph. It gets as many tries as it takes to read this many edges."""
_SMALLEST_GAIN = 1e-4

_BOTH_WAYS = (
    "Some pairs of vertices have an edge each way, and only the lighter counts. "
    "To add up their weights, read the graph with repeats=add."
)


class Communities(NamedTuple):
    firsts: Any
    """For each vertex, the first of its community."""
    modularity: float


def name_by_first(labels: Any) -> Any:
    """Replace each label by the first place that has it."""
    firsts = np.full(int(labels.max(initial=0)) + 1, len(labels), np.uint32)
    np.minimum.at(firsts, labels, np.arange(len(labels), dtype=np.uint32))
    return firsts.take(labels)


class Leiden(Weighted, views={"direction": "both", "relations": ..., "weight": ...}):
    """Connected communities of high modularity, which are the same on every run with one seed."""

    resolution = pine.Argument(float, 1.0, minimum=0, help="a higher one gives smaller communities")
    seed = pine.Argument(int, 0, minimum=0, help="the same seed gives the same communities")
    links = pine.Messages(neighbor=np.uint32, weight=np.int64)

    def setup(self) -> None:
        if math.isinf(self.resolution):
            raise pine.InputError("resolution must be finite")
        self.draws = random.Random(self.seed)

    @pine.phases
    def find_communities(self) -> Generator[Any, Any, None]:
        alone = np.arange(self.fragment.vertex_count, dtype=np.uint32)
        entries = yield pine.reduce(len(self.fragment.out_edges.neighbors), "sum")
        graph = yield from self.first_level(entries)
        if graph.is_split and entries <= levels.SMALL:
            graph = yield from self.contract(graph, alone, len(alone))
        tries = min(max(_EFFORT // (entries + len(alone) + 1), 1), _MOST_TRIES)
        best = yield from self.iterate(graph, alone)
        for _ in range(tries - 1):
            found = yield from self.iterate(graph, alone)
            best = found if found.modularity > best.modularity else best
        for _ in range(tries):
            found = yield from self.iterate(graph, best.firsts)
            gain = found.modularity - best.modularity
            best = found if gain > 0 else best
            if gain < _SMALLEST_GAIN:
                break
        self.best = best

    def first_level(self, entries: int) -> Generator[Any, Any, Level]:
        fragment, is_weighted = self.fragment, self.uses_weights(as_strengths=True)
        weights = fragment.out_edges.weights if is_weighted else np.empty(0)
        heaviest = yield pine.reduce(weights.max(initial=0), "max")
        units = Units.finest(heaviest, entries) if is_weighted else Units(1.0, 1.0)
        graph = yield from levels.first_level(self.threads, fragment, weights, units)
        self.total = int(graph.strength.sum())
        if (is_weighted or self.weighted) and not fragment.ignores_repeats:
            yield from self.hint_at_lost_weight(units)
        return graph

    def hint_at_lost_weight(self, units: Units) -> Generator[Any, Any, None]:
        """Tell the user if the graph weighs more with its directions than without."""
        arcs = self.fragment.view(direction="out")
        if arcs.directed:
            with np.errstate(over="ignore"):
                own = (arcs.out_edges.weights / units.weight).sum() * units.worth
            if (yield pine.reduce(float(own), "sum")) > self.total / 2 * (1 + 1e-9):
                self.hint(_BOTH_WAYS)

    def iterate(self, level: Level, start: Any) -> Generator[Any, Any, Communities]:
        """Return what one iteration makes of the communities in `start`."""
        community, price, contractions = start.copy(), self.resolution / max(self.total, 1), []
        while True:
            yield from settle(self.threads, level, community, price, self.draws)
            nodes = np.arange(len(community), dtype=np.uint32)
            piece = nodes.copy()
            yield from settle(self.threads, level, piece, price, self.draws, within=community)
            is_center = piece == nodes
            if is_center.all():
                break
            contractions.append((is_center.cumsum(dtype=np.uint32) - 1).take(piece))
            community = name_by_first(community.compress(is_center))
            level = yield from self.contract(level, contractions[-1], len(community))
        # The last level's nodes are the result, as those are connected whatever the moves have done.
        for groups in reversed(contractions):
            nodes = nodes.take(groups)
        return Communities(name_by_first(nodes), (yield from self.modularity_of(level)))

    def contract(self, level: Level, groups: Any, count: int) -> Generator[Any, Any, Level]:
        return levels.contract(self.threads, level, groups, count, self.links, self.fragment.workers)

    def modularity_of(self, level: Level) -> Generator[Any, Any, float]:
        """Return the modularity with each node as a community, or 0 if the edges weigh nothing."""
        cut = levels.weigh(level.rows)
        if level.is_split:
            cut = yield pine.reduce(cut, "sum")
        total = max(self.total, 1)
        return float((self.total - cut) / total - self.resolution * np.square(level.strength / total).sum())

    def assemble(self) -> Any:
        fragment = self.fragment
        self.count("modularity", self.best.modularity if fragment.worker == 0 else 0)
        return self.per_vertex(
            self.best.firsts[fragment.order[: fragment.inner]].astype(np.int64), as_ids=True
        )
