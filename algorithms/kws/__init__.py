"""DKWS: exact top-k keyword search (Jiang, Choi, Huang, Xu and Bhowmick).

A root is within tau of a match of every keyword, and its score is the sum of those distances. The answer
is the k roots least in (score, id order), each with a tree of shortest paths.

`search` has the programs, and `bkws` and `fkws` are their subtasks. `backward` and `forward` hold the
kernels, `planning` gives them turns, and `bound` is the top-k bound on Notify/Push. docs/keyword-search.md
maps the rest to the paper.
"""

from .keywords import Keyword, Matches, distinct_keywords
from .search import KeywordSearch, SearchProgram

__all__ = ["Keyword", "KeywordSearch", "Matches", "SearchProgram", "distinct_keywords"]
