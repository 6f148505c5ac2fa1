"""What a keyword query is, for any algorithm that answers one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import pine

from .sampling import sample_queries

MOST_KEYWORDS = 64


class Keyword(NamedTuple):
    name: str
    """As it was first typed."""
    words: str
    """The same for any spelling of it, and empty for a group."""
    ids: Sequence[str] | None = None
    """A group's vertices."""

    def matches(self, fragment: pine.Fragment) -> Any:
        """Return the inner vertices that match, ascending."""
        if self.ids is None:
            return fragment.matching(self.name)
        return np.array(
            sorted({vertex for vertex in map(fragment.find, self.ids) if vertex is not None}), np.int32
        )


def distinct_keywords(
    texts: Sequence[str], groups: Mapping[str, Sequence[str]] | None = None
) -> tuple[list[Keyword], dict[str, int]]:
    """Return the keywords that differ, and which of those each typed name stands for."""
    numbers: dict[str, int] = {}
    distinct: list[Keyword] = []
    typed = {}
    for text in texts:
        words = " ".join(sorted(set(pine.Fragment.split_words(text))))
        typed[text] = numbers.setdefault(words, len(distinct))
        if typed[text] == len(distinct):
            distinct.append(Keyword(text, words))
    for name, ids in (groups or {}).items():
        if name in typed:
            raise pine.InputError(f"groups: {name!r} is one of the keywords too. Give the group another name")
        typed[name] = len(distinct)
        distinct.append(Keyword(name, "", ids))
    if len(distinct) > MOST_KEYWORDS:
        raise pine.InputError(
            f"keywords and groups must be at most {MOST_KEYWORDS} together, not {len(distinct)}"
        )
    return distinct, typed


class KeywordQuery(pine.Program):
    keywords = pine.Argument(list[str], help="what each answer must reach", minimum=1, maximum=MOST_KEYWORDS)
    k = pine.Argument(int, 10, help="the number of answers", minimum=1)
    tau = pine.Argument(float, 3.0, help="the farthest that a root may be from a keyword", minimum=0)

    sample_queries = staticmethod(sample_queries)

    @staticmethod
    def trees(result: list[dict[str, Any]]) -> list[pine.Tree]:
        return [pine.Tree(f"score {answer['score']:.12g}", answer["paths"]) for answer in result]


class GroupQuery(KeywordQuery):
    keywords = pine.Argument(
        list[str], help="what each answer must reach", minimum=1, maximum=MOST_KEYWORDS, unless="groups"
    )
    groups = pine.Argument(
        dict[str, list[pine.Vertex]], None, help="more keywords, each given as its vertices"
    )
    unmatched = pine.Argument(
        str, "empty", choices=["empty", "skip"], help="what a keyword that matches nothing does to the answer"
    )
