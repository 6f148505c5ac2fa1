"""BANKS-II: approximate top-k keyword search on one worker, as the comparator for DKWS.

It takes the query of `kws` and returns the same kind of result. Every path is real, but a root may be
missed or a path not the shortest: the search stops, by the looser of the two published rules, once k
roots score no more than the least distances in its incoming queue add up to.

To answer the same question as `kws`, a tree scores the sum of its paths, vertices have equal prestige,
and `tau` takes the place of the depth limit.

Kacholia, Pandit, Chakrabarti, Sudarshan, Desai and Karambelkar, "Bidirectional Expansion For Keyword
Search on Graph Databases", VLDB 2005.
"""

from typing import Any

import numpy as np

import pine

from ..kws.sampling import sample_queries
from .expansion import Limits, expand, network_of, start_from, survey
from .paths import tree_of
from .state import EDGES_READ, EXPANSIONS, SLOTS, Array, State, clear, new_state

__all__ = ["Banks"]

_ROUNDING = 1e-9
_LEAST_EFFORT = 500


class Banks(pine.Subtask):
    """BANKS-II keyword search: sequential and approximate, for comparison with kws."""

    keywords = pine.Argument(list[str], minimum=1, maximum=64)
    k = pine.Argument(int, 10, minimum=1)
    tau = pine.Argument(float, 3, minimum=0)

    sample_queries = staticmethod(sample_queries)

    def setup(self) -> None:
        if self.fragment.workers > 1:
            raise pine.InputError(
                f"banks is sequential: it needs workers=1, not {self.fragment.workers}. Use kws for more."
            )

    def peval(self) -> None:
        self.answers: list[dict[str, Any]] = []
        keywords = list(dict.fromkeys(self.keywords))
        matches = [self.fragment.matching(keyword) for keyword in keywords]
        if not all(map(len, matches)):
            return
        state = self._blank_state(len(keywords))
        for keyword, vertices in enumerate(matches):
            start_from(state, keyword, vertices)
        trees = [tree_of(self.fragment.out_edges, state, root) for root in self._search(state)]
        for score, paths in sorted(trees, key=lambda tree: (tree[0], tree[1][0][0])):
            named = [self.fragment.ids(path) for path in paths]
            self.answers.append({"root": named[0][0], "score": score, "paths": dict(zip(keywords, named))})
        self.count("vertices_visited", state.counts[SLOTS])
        self.count("edges_read", state.counts[EDGES_READ])
        self.count("expansions", state.counts[EXPANSIONS])
        clear(state)

    def assemble(self) -> list[dict[str, Any]]:
        return self.answers

    def _blank_state(self, keywords: int) -> State:
        if self.kept.get("keywords") != keywords:
            self.kept["keywords"] = keywords
            self.kept["state"] = new_state(self.fragment.size, len(self.fragment.out_edges.neighbors), keywords)
        state: State = self.kept["state"]
        return state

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
