"""BANKS-II: approximate top-k keyword search on one worker, as the comparator for DKWS.

It takes the query of `kws` and returns the same kind of result. Every path is real, but a root may be
missed or a path not the shortest: the search stops, by the looser of the two published rules, once k
roots score no more than the least distances in its incoming queue add up to.

To answer the same question as `kws`, a tree scores the sum of its paths, vertices have equal prestige,
and `tau` takes the place of the depth limit. The search is one piece of state that can't be split, so
more than one worker is an error.

Kacholia, Pandit, Chakrabarti, Sudarshan, Desai and Karambelkar, "Bidirectional Expansion For Keyword
Search on Graph Databases", VLDB 2005.
"""

from typing import Any

import numpy as np

import pine

from ..kws import distinct_keywords
from ..kws.lengths import Weights, choose_units
from ..kws.query import KeywordQuery
from .expansion import Limits, expand, network_of, start_from, survey
from .paths import tree_of
from .state import EDGES_READ, EXPANSIONS, SLOTS, Array, State, clear, narrowed, new_state

__all__ = ["Banks"]

_ROUNDING = 1e-12
_LEAST_EFFORT = 500
_USUAL_KEYWORDS = 6


class Banks(KeywordQuery, pine.Subtask, views=True):
    """BANKS-II keyword search: sequential and approximate, for comparison with kws."""

    def setup(self) -> None:
        if (workers := self.fragment.workers) > 1:
            raise pine.InputError(
                f"banks is sequential: it needs workers=1, not {workers}. Use kws for more."
            )

    def peval(self) -> None:
        fragment, (keywords, typed) = self.fragment, distinct_keywords(self.keywords)
        self._answers: list[dict[str, Any]] = []
        matches = [keyword.matches(fragment) for keyword in keywords]
        for keyword, vertices in zip(keywords, matches, strict=True):
            if not len(vertices):
                keyword.warn_unmatched([keyword.clues(fragment)])
        if not all(map(len, matches)):
            return
        state = self._blank_state(len(keywords))
        units = choose_units(Weights.of_graph(fragment), fragment.vertex_count, self.tau, len(keywords))
        for number, vertices in enumerate(matches):
            start_from(state, number, vertices)
        # A path starts at its root, and one worker's vertices are in id order.
        for score, paths in sorted(
            tree_of(fragment.out_edges, units, state, root) for root in self._search(state)
        ):
            named = {keyword: fragment.ids(paths[number]) for keyword, number in typed.items()}
            (root,) = fragment.ids(paths[0][:1])
            self._answers.append({"root": root, "score": score, "paths": named})
        self.count("visited", state.counts[SLOTS])
        self.count("edges_read", state.counts[EDGES_READ])
        self.count("expansions", state.counts[EXPANSIONS])
        clear(state)

    def assemble(self) -> list[dict[str, Any]]:
        return self._answers

    def _blank_state(self, keywords: int) -> State:
        if "state" not in self.kept or self.kept["state"].labels.shape[1] < keywords:
            with self.untimed("Preparing BANKS-II"):
                edges = len(self.fragment.out_edges.neighbors)
                self.kept["state"] = new_state(self.fragment.size, edges, max(keywords, _USUAL_KEYWORDS))
        return narrowed(self.kept["state"], keywords)

    def _search(self, state: State) -> Array:
        """Return the slots of the best roots found."""
        network = network_of(self.fragment)
        keywords = state.labels.shape[1]
        limits = Limits(min(self.tau, 1e300) * (1 + _ROUNDING), np.inf, np.full(keywords, network.min_weight))
        while True:
            # A survey reads every slot, so the work between two of them grows with the slots.
            expand(network, state, limits, max(_LEAST_EFFORT, int(state.counts[SLOTS]) // 4))
            frontier = np.full(keywords, np.inf)
            roots, scores = np.empty(state.counts[SLOTS], np.int32), np.empty(state.counts[SLOTS])
            found = survey(state, frontier, roots, scores)
            roots, scores = roots[:found], scores[:found]
            bound = float(np.partition(scores, self.k - 1)[self.k - 1]) if found >= self.k else np.inf
            limits = Limits(min(limits.path, bound), bound, frontier + network.min_weight)
            # Where a keyword's queue has run dry, every root that is left has been met already.
            if np.isinf(frontier).all() or bound <= np.minimum(frontier, limits.path).sum():
                roots, scores = roots[scores <= bound], scores[scores <= bound]
                return roots[np.lexsort((state.visits["vertex"][roots], scores))[: self.k]]
