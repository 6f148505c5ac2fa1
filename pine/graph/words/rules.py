"""The choices that decide which words find a vertex. Quick to import."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import InputError, unknown

FIRST_INDEX = "pine.words-v1"
_INDEX = "pine.words-v2"  # Other rules for words need another name, so that stores index their text again.


class WordRules(NamedTuple):
    """The graph keys of the same names."""

    stem: str = ""
    search_ids: bool = False

    @property
    def index_name(self) -> str:
        return "-".join(filter(None, [_INDEX, self.stem, "ids" * self.search_ids]))

    def stems(self, words: list[str]) -> list[str]:
        if not self.stem:
            return words
        import Stemmer

        # A stemmer has state, so threads can't share one. Some languages stem a word to nothing.
        stems = Stemmer.Stemmer(self.stem, 0).stemWords(words)
        return [stem or word for stem, word in zip(stems, words, strict=True)]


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
