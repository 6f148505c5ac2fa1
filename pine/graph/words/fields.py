"""Looks keywords up in the fields of vertices' texts: the name, and each other column."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .lookup import WordIndex
from .tokens import count_words, split_words

LAST_PLACE = 255
"""Words are counted up to here, so that a count fits in a byte."""


class FieldMatches(NamedTuple):
    """What `Fragment.matching_fields` returns, which describes these."""

    vertices: Array
    is_name: Array
    lengths: Array
    others: Array
    between: Array


class FieldIndex:
    """For each word of a `WordIndex`, the ascending fields that have it, and its first place in each."""

    def __init__(self, arrays: Mapping[str, Array], words: WordIndex) -> None:
        self._words = words
        self._offsets, self._fields, self._places = arrays["offsets"], arrays["fields"], arrays["places"]
        self._owners, self._lengths, self._is_name = arrays["owners"], arrays["lengths"], arrays["is_name"]
        self._repeats = arrays["repeats"]  # How many of a field's words are in it earlier too.

    def matching(self, keyword: str) -> FieldMatches:
        rows = [self._having_any(numbers) for numbers in self._words.needs(keyword)]
        rows = rows or [(self._fields[:0], self._places[:0])]
        fields, *others = sorted((fields for fields, _ in rows), key=len)
        for other in others:
            fields = fields[other.take(other.searchsorted(fields), mode="clip") == fields]
        count, words = min(count_words(keyword), LAST_PLACE), split_words(keyword)
        if count > 1:  # "Boston Boston" is no name of two words, such as Boston University.
            repeats = len(words) - len(set(words))
            fields = fields[(self._lengths[fields] >= count) & (self._repeats[fields] >= repeats)]
            fields = fields[self._words.has_unbroken(keyword, self._owners[fields])]
        lengths, between = self._lengths.take(fields).astype(np.int16), np.zeros(len(fields), np.int16)
        if len(rows) > 1:
            first, last = (places[row.searchsorted(fields)] for row, places in (rows[0], rows[-1]))
            span = last.astype(np.int16) - first
            between = np.where(span < 0, -1, np.maximum(span + 1 - count, 0))
        vertices, is_name = self._owners.take(fields), self._is_name.take(fields)
        return FieldMatches(vertices, is_name, lengths, lengths - count, between)

    def _having_any(self, numbers: list[int]) -> tuple[Array, Array]:
        rows = [slice(self._offsets[number], self._offsets[number + 1]) for number in numbers]
        if len(rows) == 1:
            return self._fields[rows[0]], self._places[rows[0]]
        fields, firsts = np.unique(np.concatenate([self._fields[row] for row in rows]), return_index=True)
        return fields, np.concatenate([self._places[row] for row in rows])[firsts]
