"""Looks keywords up in a fragment's word index."""

import difflib
import string
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Array
from ..arrays.strings import Strings
from .rules import WordRules
from .tokens import FIRST_UNSPACED, folded, is_unspaced, pairs, split_words, with_parts

_NEIGHBORS = 200  # How far either way in the vocabulary a near spelling is looked for.
_LONGEST_RESPELLED = 40
_FEW_TEXTS = 200  # Checking this many texts one by one is quicker than a pass over the vocabulary.


class WordIndex:
    """A sorted vocabulary, and for each word the ascending vertices that have it."""

    def __init__(
        self, arrays: Mapping[str, Array], ids: Strings, texts: Strings | None, rules: WordRules
    ) -> None:
        self.words = Strings(arrays["word_offsets"], arrays["word_bytes"])
        self.offsets = arrays["offsets"]
        self.vertices = arrays["vertices"]
        self._prefixes = arrays["prefixes"]
        self._ids = ids
        self._texts = texts
        self._rules = rules
        self._spellings = self.words
        if rules.stem:
            self._spellings = Strings(arrays["spelling_offsets"], arrays["spelling_bytes"])

    def number(self, word: str) -> int | None:
        """Return a word's place in the vocabulary."""
        place = self._place(word)
        return place if place < len(self.words) and self.words[place] == word else None

    def numbers(self, keyword: str) -> list[int] | None:
        """Return entries that every match of a keyword has, or None if no vertex can match.

        A lone entry is exactly the matches.
        """
        needs = self.needs(keyword)
        numbers = [choices[0] for choices in needs if len(choices) == 1]
        if len(numbers) == 1 and len(needs) > 1:
            return numbers * 2
        return numbers if needs else None

    def matching(self, keyword: str) -> Array:
        needs = self.needs(keyword)
        if not needs:
            return self.vertices[:0]
        if len(needs) == 1:
            return self._having_any(needs[0])
        found, *others = sorted(map(self._having_any, needs), key=len)
        for other in others:
            found = found[other.take(other.searchsorted(found), mode="clip") == found]
        for word in filter(_needs_check, split_words(keyword)):
            found = self._containing(word, found)
        return found

    def has_unbroken(self, keyword: str, vertices: Array) -> Array:
        """Tell which vertices that have all of a keyword's entries have its unspaced words in one piece."""
        if not any(map(_needs_check, split_words(keyword))):
            return np.ones(len(vertices), bool)
        return np.isin(vertices, self.matching(keyword))

    def similar(self, keyword: str) -> list[str]:
        """Return up to three near spellings for each word of a keyword that the index lacks."""
        suggestions = []
        for word, stems in zip(split_words(keyword), self._rules.terms(keyword), strict=True):
            if not self._known(stems):
                place = self._place(stems[0])
                near = set(range(max(place - _NEIGHBORS, 0), min(place + _NEIGHBORS, len(self.words))))
                near.update(self._known(self._rules.stems(list(_respellings(word)))))
                spellings = set(map(folded, self._spellings.pick(near)))
                suggestions += difflib.get_close_matches(word, spellings, n=3, cutoff=0.7)
        return list(dict.fromkeys(suggestions))

    def needs(self, keyword: str) -> list[list[int]]:
        """Return lists of entries, of each of which a match has one. There are none if no vertex can."""
        if keyword.isascii() and keyword.isalnum() and not self._rules.stem:  # Most are, and this is quick.
            number = self.number(keyword.lower())
            return [] if number is None else [[number]]
        needs = []
        for stems in dict.fromkeys(self._rules.terms(keyword)):
            if _needs_check(stems[0]):
                needs += [self._known([pair]) for pair in pairs(stems[0])]
            else:
                needs.append(self._known(stems))
        return needs if all(needs) else []

    def _known(self, words: Iterable[str]) -> list[int]:
        return [number for number in map(self.number, words) if number is not None]

    def _place(self, word: str) -> int:
        # The first eight bytes, as numbers, are searched without a Python call at each step.
        prefix = int.from_bytes(word.encode()[:8].ljust(8, b"\0"), "big")
        prefixes = self._prefixes.data
        low = bisect_left(prefixes, prefix)
        if len(word) <= 8 and word.isascii():
            return low
        return bisect_left(self.words, word, low, bisect_right(prefixes, prefix, low))

    def _having_any(self, numbers: list[int]) -> Array:
        first = self.vertices[self.offsets[numbers[0]] : self.offsets[numbers[0] + 1]]
        return np.union1d(first, self._having_any(numbers[1:])) if len(numbers) > 1 else first

    def _containing(self, word: str, candidates: Array) -> Array:
        """Keep the candidates that have the word in one piece, and not only each pair of it."""
        if len(candidates) <= _FEW_TEXTS:
            texts = (searched(self._ids, self._texts, vertex, self._rules) for vertex in candidates.tolist())
            return candidates.compress([word in " ".join(split_words(text)) for text in texts])
        import pyarrow.compute as pc

        from ..arrays.arrow import to_numpy

        first = self._place(FIRST_UNSPACED)
        holds = pc.match_substring(self.words.to_arrow()[first:], word)
        numbers = to_numpy(pc.indices_nonzero(holds)).astype(np.int64) + first
        vertices = self.vertices[entries_of(self.offsets, numbers)]
        return candidates[np.isin(candidates, vertices)]


def searched(ids: Strings, texts: Strings | None, vertex: int, rules: WordRules) -> str:
    """Return what gives a vertex its words: its text, or else its id, or both if the rules say so."""
    (id,) = ids.pick([vertex])
    text = texts[vertex] if texts else ""
    if text and not rules.search_ids:
        return text
    return f"{text}\t{with_parts(id)}" if text else with_parts(id)


def entries_of(offsets: Array, rows: Array) -> Array:
    """Return the places of all entries of `rows`, row after row."""
    starts = offsets[rows]
    lengths = offsets[rows + 1] - starts
    places: Array = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return places + np.arange(len(places))


def _needs_check(word: str) -> bool:
    return len(word) > 2 and is_unspaced(word)


def _respellings(word: str) -> set[str]:
    """Return what one slip of the hand turns a word into."""
    if len(word) > _LONGEST_RESPELLED:
        return set()
    letters = {"", *string.ascii_lowercase, *string.digits, *word}
    halves = [(word[:cut], word[cut:]) for cut in range(len(word) + 1)]
    swapped = {left + right[1::-1] + right[2:] for left, right in halves}
    return swapped | {
        left + new + right[skip:] for left, right in halves for new in letters for skip in (0, 1)
    }
