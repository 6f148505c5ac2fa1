"""What one worker's vertices say of a phrase."""

from enum import IntEnum
from typing import Any

import numpy as np

import pine

from ..kws import Matches
from .costs import NAME_AFTER_THE, build_vertices, field_costs, namesake_costs


class Fit(IntEnum):
    """How well the best field fits a run of words, as the price of making that run a phrase.

    So two whole names beat words that are scattered over one, but not words that stand together in one.
    """

    NAME = 10
    VALUE = 11
    TOGETHER_IN_NAME = 17
    NAME_REORDERED = 19
    IN_ORDER_IN_NAME = 21
    TOGETHER_IN_VALUE = 22
    APART_IN_NAME = 24
    APART_IN_VALUE = 98
    """This makes no phrase, but a longer run may."""
    NONE = 99


class Lookup:
    """Lasts for one query, which asks of the same words several times."""

    def __init__(self, fragment: pine.Fragment) -> None:
        self._fragment, self._found = fragment, dict[str, Any]()
        self._vertices = fragment.index("search-vertices-1", build_vertices)

    def fields(self, phrase: str) -> Any:
        if phrase not in self._found:
            self._found[phrase] = self._fragment.matching_fields(phrase)
        return self._found[phrase]

    def fit(self, phrase: str) -> Fit:
        fields = self.fields(phrase)
        if not len(fields.vertices):
            return Fit.NONE
        is_name, is_whole, is_together = fields.is_name, fields.others == 0, fields.between == 0
        for fit, holds in (
            (Fit.NAME, is_whole & is_together & is_name),
            (Fit.VALUE, is_whole & is_together),
            (Fit.TOGETHER_IN_NAME, is_together & is_name),
            (Fit.NAME_REORDERED, is_whole & is_name),
            (Fit.IN_ORDER_IN_NAME, (fields.between > 0) & is_name),
            (Fit.TOGETHER_IN_VALUE, is_together),
            (Fit.APART_IN_NAME, is_name),
        ):
            if holds.any():
                return fit
        return Fit.APART_IN_VALUE

    def weight(self, phrase: str, only_whole: bool = False) -> int:
        """Return how much of the graph a phrase speaks of: its matches, and their edges."""
        fields = self.fields(phrase)
        vertices = fields.vertices[fields.others == 0] if only_whole else fields.vertices
        return len(vertices) + int(self._vertices["degrees"][vertices].sum())

    def occurs(self, phrase: str) -> bool:
        """Tell quickly whether some vertex has all the words."""
        return self._fragment.word_numbers(phrase) is not None and len(self._fragment.matching(phrase)) > 0

    def greatest_degree(self, phrase: str) -> int:
        """Return that of the best linked vertex whose name is the phrase."""
        fields = self.fields(phrase)
        return int(self._vertices["degrees"][fields.vertices[_are_names(fields)]].max(initial=0))

    def matches(self, phrase: str, greatest_degree: int) -> Matches:
        """Return the distinct vertices that match, ascending, each at the cost of its best field."""
        fields, fuller = self.fields(phrase), self.fields(f"the {phrase}")
        vertices, costs, named = fields.vertices, field_costs(fields), np.flatnonzero(_are_names(fields))
        costs[named] += namesake_costs(self._vertices["degrees"][vertices[named]], greatest_degree)
        if (is_repeat := vertices[1:] == vertices[:-1]).any():
            firsts = np.flatnonzero(np.append(True, ~is_repeat))
            vertices, costs = vertices[firsts], np.minimum.reduceat(costs, firsts)
        places = vertices.searchsorted(fuller.vertices[_are_names(fuller)])
        costs[places] = np.minimum(costs[places], NAME_AFTER_THE)
        return Matches(vertices, costs + self._vertices["obscurity"][vertices])


def _are_names(fields: Any) -> Any:
    return fields.is_name & (fields.others == 0)
