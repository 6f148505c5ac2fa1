"""What a keyword query is: its arguments, and what the search is given."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pine

from .keywords import MOST_KEYWORDS, Keyword, Matches
from .labels import Array
from .lengths import Weights
from .sampling import sample_queries
from .variants import DEFAULT, Switches


class Query(NamedTuple):
    """One worker's part in a search. Only the fragment, the matches and the lengths are its own."""

    fragment: pine.Fragment
    keywords: Sequence[Keyword]
    matches: Sequence[Matches]
    k: int
    tau: float
    weights: Weights
    lengths: tuple[Array, Array] | None = None
    """In place of the weights of `out_edges` and `reverse_edges`."""
    switches: Switches = DEFAULT
    skips: bool = False
    """Whether the search goes on without a keyword that matches nothing."""
    traces: bool = True
    """If not, it only learns whether there is a root."""


def trees(result: list[dict[str, Any]]) -> list[pine.Tree]:
    return [pine.Tree(f"score {answer['score']:.12g}", answer["paths"]) for answer in result]


class KeywordQuery(pine.Program):
    keywords = pine.Argument(list[str], help="what each answer must reach", minimum=1, maximum=MOST_KEYWORDS)
    k = pine.Argument(int, 10, help="the number of answers", minimum=1)
    tau = pine.Argument(float, 3.0, help="the farthest that a root may be from a keyword", minimum=0)

    sample_queries = staticmethod(sample_queries)
    trees = staticmethod(trees)


class GroupQuery(KeywordQuery):
    keywords = pine.Argument(
        list[str], help="what each answer must reach", minimum=1, maximum=MOST_KEYWORDS, unless="groups"
    )
    groups = pine.Argument(
        dict[str, list[pine.Vertex] | dict[pine.Vertex, float]],
        None,
        help="more keywords, each given as its vertices, which may have costs",
    )
    unmatched = pine.Argument(
        str, "empty", choices=["empty", "skip"], help="what a keyword that matches nothing does to the answer"
    )
