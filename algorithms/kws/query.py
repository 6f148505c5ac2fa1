"""What a keyword query is, for any algorithm that answers one."""

import difflib
import warnings
from typing import Any

import pine

from .sampling import sample_queries

MOST_KEYWORDS = 64


class KeywordQuery(pine.Program):
    keywords = pine.Argument(list[str], help="what each answer must reach", minimum=1, maximum=MOST_KEYWORDS)
    k = pine.Argument(int, 10, help="the number of answers", minimum=1)
    tau = pine.Argument(float, 3.0, help="the farthest that a root may be from a keyword", minimum=0)

    sample_queries = staticmethod(sample_queries)

    def distinct_keywords(self) -> tuple[list[str], dict[str, int]]:
        """Return the keywords that differ in their words, and which of those each typed one is."""
        numbers: dict[frozenset[str], int] = {}
        distinct: list[str] = []
        typed = {}
        for keyword in self.keywords:
            typed[keyword] = numbers.setdefault(frozenset(self.fragment.split_words(keyword)), len(distinct))
            if typed[keyword] == len(distinct):
                distinct.append(keyword)
        return distinct, typed

    def trees(self, result: list[dict[str, Any]]) -> list[pine.Tree]:
        return [pine.Tree(f"score {answer['score']:.12g}", answer["paths"]) for answer in result]


def warn_unmatched(keyword: str, similar: list[str]) -> None:
    """Warn of a keyword that matches nothing, with the nearest of the words that the workers found."""
    similar = difflib.get_close_matches(keyword.lower(), sorted(set(similar)), n=3, cutoff=0)
    hint = f" Did you mean {', '.join(map(repr, similar))}?" if similar else ""
    warnings.warn(f"no vertex matches the keyword {keyword!r}.{hint}", pine.PineWarning, stacklevel=2)
