"""Keywords and their matches, for any algorithm that takes them."""

import difflib
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import pine

MOST_KEYWORDS = 64


class Matches(NamedTuple):
    """The vertices of one fragment that match a keyword.

    Attributes
    ----------
    vertices : integer array
        Inner vertices, in any order. One that is given twice has the lesser of its costs.
    costs : float array, optional
        For each, what is added to a path that ends there. They are finite and not negative.
    """

    vertices: Any
    costs: Any = None


def checked_matches(fragment: pine.Fragment, name: str, matches: Matches) -> Matches:
    """Return a subclass's matches as the kernels take them: distinct and ascending, each with a cost."""
    vertices = np.asarray(matches.vertices)
    costs = np.zeros(len(vertices)) if matches.costs is None else np.asarray(matches.costs, np.float64)
    if vertices.ndim != 1 or costs.shape != vertices.shape:
        raise ValueError(f"the matches of {name!r} need a list of vertices, and as many costs")
    if len(vertices):
        if vertices.dtype.kind not in "iu" or not 0 <= vertices.min() <= vertices.max() < fragment.inner:
            raise ValueError(f"the matches of {name!r} must be inner vertices, below {fragment.inner}")
        if not 0 <= costs.min() <= costs.max() < math.inf:
            raise ValueError(f"the costs of {name!r} must be finite and not negative")
    if (vertices[1:] <= vertices[:-1]).any():
        cheapest_first = costs.argsort()
        vertices, firsts = np.unique(vertices[cheapest_first], return_index=True)
        costs = costs[cheapest_first[firsts]]
    return Matches(np.require(vertices, np.int32, ["C", "W"]), np.require(costs, None, ["C", "W"]))


class Keyword(NamedTuple):
    """A keyword as it was typed, or a group of vertices that stands for one.

    Attributes
    ----------
    name : str
        As it was first typed.
    words : str
        The same for any spelling of it, and empty for a group.
    members : dict or None
        A group's ids, each with its cost.
    """

    name: str
    words: str = ""
    members: Mapping[str, float] | None = None

    def matches(self, fragment: pine.Fragment) -> Any:
        """Return the inner vertices that match, ascending."""
        return self.matches_with_costs(fragment).vertices

    def matches_with_costs(self, fragment: pine.Fragment) -> Matches:
        """Return the same, with their costs if it is a group."""
        if self.members is None:
            return Matches(fragment.matching(self.name))
        costs = {fragment.find(id): cost for id, cost in self.members.items()}
        vertices = sorted(vertex for vertex in costs if vertex is not None)
        return Matches(np.array(vertices, np.int32), np.array([costs[each] for each in vertices], np.float64))

    def clues(self, fragment: pine.Fragment) -> list[Any]:
        """Return, as plain data, what a fragment knows of a keyword that matches nothing."""
        if self.members is not None:
            return [[], False]
        return [fragment.similar_words(self.name), fragment.find(self.name) is not None]

    def warn_unmatched(self, clues: Sequence[list[Any]], hint: str = "") -> None:
        """Warn that it matches nothing, with near spellings from every worker's :meth:`clues`."""
        similar = sorted({word for words, _ in clues for word in words})
        similar = difflib.get_close_matches(self.name.lower(), similar, n=3, cutoff=0)
        text = f"no vertex matches the keyword {self.name!r}."
        if any(is_id for _, is_id in clues):
            text += " It is the id of a vertex: to search ids too, read the graph with search_ids=true."
        elif similar:
            text += f" Did you mean {', '.join(map(repr, similar))}?"
        warnings.warn(f"{text} {hint}".rstrip(), pine.PineWarning, stacklevel=2)


def distinct_keywords(
    texts: Sequence[str], groups: Mapping[str, Sequence[str] | Mapping[Any, float]] | None = None
) -> tuple[list[Keyword], dict[str, int]]:
    """Return the keywords and groups that differ, and the place among them of each name that was typed."""
    numbers: dict[str, int] = {}
    distinct: list[Keyword] = []
    typed = {}
    for text in texts:
        words = " ".join(sorted(set(pine.Fragment.split_words(text))))
        typed[text] = numbers.setdefault(words, len(distinct))
        if typed[text] == len(distinct):
            distinct.append(Keyword(text, words))
    for name, given in (groups or {}).items():
        if name in typed:
            raise pine.InputError(f"groups: {name!r} is one of the keywords too. Give the group another name")
        members = given if isinstance(given, Mapping) else dict.fromkeys(given, 0.0)
        for id, cost in members.items():
            if not 0 <= cost < math.inf:
                raise pine.InputError(
                    f"groups: the cost of {id!r} in {name!r} must be finite and not negative, not {cost:g}"
                )
        typed[name] = len(distinct)
        distinct.append(Keyword(name, members=members))
    if len(distinct) > MOST_KEYWORDS:
        raise pine.InputError(
            f"keywords and groups must be at most {MOST_KEYWORDS} together, not {len(distinct)}"
        )
    return distinct, typed
