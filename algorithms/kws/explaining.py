"""Says why an answer is empty, and what would help."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import pine

from .driver import Driver, Found
from .query import Query
from .variants import DEFAULT

_MOST_EDGES_TO_TRY = 2_000_000
"""On a directed graph up to this size, an empty search is tried again along edges in both directions."""


class Explanation:
    def __init__(self, dkws: Driver, query: Query) -> None:
        self._dkws, self._query = dkws, query
        self._both_ways: Found | None = None

    def look_into(self, found: Found) -> None:
        """If no root was found, search again to learn whether the edges' direction is why."""
        query, fragment, self._unmatched = self._query, self._query.fragment, found.unmatched
        is_searchable = not found.unmatched or (query.skips and len(found.unmatched) < len(query.keywords))
        self._are_apart = is_searchable and not any(found.has_roots)
        is_small = fragment.edge_count <= _MOST_EDGES_TO_TRY
        if self._are_apart and fragment.directed and is_small and query.tau >= fragment.min_weight:
            both_ways = fragment.view(direction="both")
            self._both_ways = self._dkws.begin(
                query._replace(fragment=both_ways, k=1, switches=DEFAULT, traces=False)
            )

    def clues(self) -> list[Any]:
        return [self._query.keywords[number].clues(self._query.fragment) for number in self._unmatched]

    def warn(self, clues: Sequence[list[Any]], names: Sequence[str], by_relation: bool) -> None:
        """Warn on the coordinator, given every worker's clues and the names of the keywords that match."""
        query = self._query
        hint = "It is left out." if query.skips else "Set unmatched=skip to search without it."
        for place, number in enumerate(self._unmatched):
            query.keywords[number].warn_unmatched([own[place] for own in clues], hint if names else "")
        if self._are_apart:
            listed = ", ".join(map(repr, names)) + " along those relations" * by_relation
            reach = "reaches" if math.isinf(query.tau) else f"is within tau={query.tau:g} of"
            if advice := self._advice():
                advice += " Or use algorithm=search, which needs neither tau nor direction."
            else:
                advice = "They are not connected."
            warnings.warn(f"no vertex {reach} all of {listed}. {advice}", pine.PineWarning, stacklevel=2)

    def _advice(self) -> str | None:
        """Return the setting that may help, if there is one."""
        fragment, tau = self._query.fragment, self._query.tau
        if tau < fragment.min_weight:
            least = fragment.min_weight
            return f"That is below every edge's weight, of which the least is {least:g}: raise tau."
        if self._both_ways and any(self._both_ways.has_roots):
            return "They meet only against the direction of some edges: set direction=both."
        if fragment.directed and not self._both_ways:
            return (
                f"Edges are followed one way: direction=both{' or a larger tau' * (tau < math.inf)} may help."
            )
        return None if math.isinf(tau) else "A larger tau may help."
