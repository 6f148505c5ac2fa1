"""Search for people: the trees that best join what a text speaks of.

`reading` cuts the text into phrases and mends its words. `costs` prices each match and each edge, which makes
a query of `kws`, so the ranking is exact for those costs. `trees` drops the answers that repeat others.
docs/text-search.md gives the formula.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

import pine

from ..kws import Matches, SearchProgram
from .costs import UNITS_A_HOP, edge_lengths
from .lookup import Lookup
from .reading import Reader, listed
from .sampling import sample_queries
from .trees import distinct_trees

Answers = list[dict[str, Any]]

_ROOTS_A_TREE = (12, 64, 512)
"""What each round asks for. Many roots lie on one tree or beside it, and a hub puts thousands there."""


class Search(SearchProgram, views={"direction": "both", "relations": ...}):
    """Search by plain text: the k best trees that join the things it names."""

    text = pine.Argument(str, help="what to look for, in your own words")
    k = pine.Argument(int, 10, help="the number of answers", minimum=1)

    sample_queries = staticmethod(sample_queries)

    @pine.phases
    def answer(self) -> Generator[Any, Any, None]:
        lookup = Lookup(self.fragment)
        reader = Reader(self.text, lookup)
        phrases = yield from reader.phrases()
        degrees = yield pine.reduce(np.array(list(map(lookup.greatest_degree, phrases)), np.int64), "max")
        matches = dict(zip(phrases, map(lookup.matches, phrases, degrees.tolist()), strict=True))
        self._answers: Answers = []
        if len(matches) == 1:
            self._answers = yield from self._cheapest(phrases[0], matches[phrases[0]])
        elif matches:
            self._answers = yield from self._joined(matches)
        for hint in reader.hints:
            self.hint(hint)
        if phrases and not self._answers:
            along = " along those relations" * bool(getattr(self, "relations", None))
            self.hint(f"nothing joins {listed(phrases)}{along}. Try fewer words.")

    def _cheapest(self, phrase: str, matches: Matches) -> Generator[Any, Any, Answers]:
        """With one phrase, any root but a match would only lead to one."""
        fragment, (vertices, costs) = self.fragment, matches
        if len(costs) > self.k:
            is_near = costs <= np.partition(costs, self.k - 1)[self.k - 1]
            vertices, costs = vertices[is_near], costs[is_near]
        best = np.argsort(costs, kind="stable")[: self.k]
        own = zip(
            costs[best].tolist(),
            fragment.order[vertices[best]].tolist(),
            fragment.ids(vertices[best]),
            strict=True,
        )
        shares = yield pine.reduce(list(own), "stack")
        ranked = sorted(tuple(match) for share in shares for match in share)[: self.k]
        return [{"root": id, "score": cost, "paths": {phrase: [id]}} for cost, _, id in ranked]

    def _joined(self, matches: dict[str, Matches]) -> Generator[Any, Any, Answers]:
        """Ask `kws` for more and more roots, until they give k distinct trees."""
        if "lengths" not in self.kept:
            self.kept["lengths"] = yield from edge_lengths(self)
        # kws takes longer steps as distances grow, so it does less when each phrase begins at 0.
        cheapest = np.array([own.costs.min(initial=np.iinfo(np.int64).max) for own in matches.values()])
        cheapest = yield pine.reduce(cheapest, "min")
        matches = {
            phrase: Matches(vertices, costs - least)
            for (phrase, (vertices, costs)), least in zip(matches.items(), cheapest, strict=True)
        }
        for roots_a_tree in _ROOTS_A_TREE:
            roots = roots_a_tree * max(self.k, 10)
            answers = yield from self.search(matches, k=roots, lengths=self.kept["lengths"])
            trees = distinct_trees(answers, self.k)
            if len(trees) == self.k or len(answers) < roots:
                break
        self.count("roots", len(answers) * (self.fragment.worker == 0))
        return [tree | {"score": tree["score"] + int(cheapest.sum())} for tree in trees]

    def assemble(self) -> Answers | None:
        if self.fragment.worker > 0:
            return None
        return [answer | {"score": answer["score"] / UNITS_A_HOP} for answer in self._answers]
