"""The choices that decide which words find a vertex. Quick to import."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import InputError, unknown
from .tokens import accented_words, folded, split_words

FIRST_INDEX = "pine.words-v1"
_INDEX = "pine.words-v2"  # Other rules for words need another name, so that stores index their text again.

Term = tuple[str, ...]
"""The entries of the index that stand for one word. A vertex that has any of them has the word."""


class WordRules(NamedTuple):
    """The graph keys of the same names."""

    stem: str = ""
    search_ids: bool = False

    @property
    def index_name(self) -> str:
        stemmer = self.stem and f"{self.stem}-{_stemmer_version()}"
        return "-".join(filter(None, [_INDEX, stemmer, "ids" * self.search_ids]))

    def stems(self, words: list[str]) -> list[str]:
        """Return each word's stem, without accents."""
        if not self.stem:
            return words
        import Stemmer

        try:
            stemmer = Stemmer.Stemmer(self.stem, 0)  # It has state, so threads can't share one.
        except KeyError:
            raise InputError(
                f"graph.stem: the store was built with {self.stem!r}, which PyStemmer "
                f"{_stemmer_version()} lacks. Upgrade it: pip install --upgrade pystemmer"
            ) from None
        # Some languages stem a word to nothing.
        stems = [stem or word for stem, word in zip(stemmer.stemWords(words), words, strict=True)]
        return [stem if stem.isascii() else folded(stem) for stem in stems]

    def terms(self, text: str) -> list[Term]:
        """Return a term for each word of a text.

        Snowball knows endings by their accents, and people leave accents out. So a word that has some is
        stemmed both with them and without, in the index and in a keyword.
        """
        words = split_words(text)
        terms: list[Term] = [(stem,) for stem in self.stems(words)]
        if self.stem and (accented := accented_words(text)):
            for word, stem in zip(map(folded, accented), self.stems(accented), strict=True):
                if word in words:
                    place = words.index(word)
                    terms[place] = tuple(dict.fromkeys([*terms[place], stem]))
                    words[place] = ""  # The next word with these letters may have other accents.
        return terms


@functools.cache
def _stemmer_version() -> str:
    """Stems change between releases. The module's own number may lag: that of 2.2 says 2.0.1."""
    from importlib import metadata

    import Stemmer

    released = [each.version for each in metadata.distributions(name="PyStemmer")]
    return "+".join(dict.fromkeys([*released[:1], Stemmer.version()]))


def word_rules(keys: Mapping[str, Any]) -> WordRules:
    """Check the keys for words among `keys`."""
    stem, search_ids = str(keys.get("stem") or "none").lower(), keys.get("search_ids") or False
    if not isinstance(search_ids, bool):
        raise InputError(f"graph.search_ids must be true or false, not {search_ids!r}")
    if stem == "none":
        return WordRules("", search_ids)
    import Stemmer

    if stem not in Stemmer.algorithms():
        raise unknown("language", keys["stem"], Stemmer.algorithms(), "graph.stem")
    return WordRules(stem, search_ids)
