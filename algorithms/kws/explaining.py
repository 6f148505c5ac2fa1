"""Says why an answer is empty, and what would help."""

import difflib
import math
import warnings
from collections.abc import Sequence
from typing import Any

import pine

from .query import Keyword

MOST_EDGES_TO_TRY = 2_000_000
"""On a directed graph up to this size, an empty search is tried again along edges in both directions."""


def clues_to(fragment: pine.Fragment, keyword: Keyword) -> list[Any]:
    """Return what a fragment knows of a keyword that matches nothing: near spellings, and if it is an id."""
    if keyword.ids is not None:
        return [[], False]
    return [fragment.similar_words(keyword.name), fragment.find(keyword.name) is not None]


def warn_unmatched(keyword: Keyword, clues: Sequence[list[Any]], hint: str = "") -> None:
    similar = sorted({word for words, _ in clues for word in words})
    similar = difflib.get_close_matches(keyword.name.lower(), similar, n=3, cutoff=0)
    text = f"no vertex matches the keyword {keyword.name!r}."
    if any(is_id for _, is_id in clues):
        text += " It is the id of a vertex: to search ids too, read the graph with search_ids=true."
    elif similar:
        text += f" Did you mean {', '.join(map(repr, similar))}?"
    warnings.warn(f"{text} {hint}".rstrip(), pine.PineWarning, stacklevel=2)


def warn_apart(
    fragment: pine.Fragment, names: Sequence[str], tau: float, meet_either_way: bool | None, by_relation: bool
) -> None:
    """Warn that keywords have no root. `meet_either_way` is None if that was not tried."""
    listed = ", ".join(map(repr, names))
    reach = "reaches" if math.isinf(tau) else f"is within tau={tau:g} of"
    if tau < fragment.min_weight:
        hint = f"That is below every edge's weight, of which the least is {fragment.min_weight:g}: raise tau."
    elif meet_either_way:
        hint = "They meet only against the direction of some edges: set direction=both."
    else:
        hint = "They are not connected." if math.isinf(tau) else "A larger tau may help."
        if fragment.directed and meet_either_way is None:
            hint = (
                "Edges are followed one way: direction=both"
                + ("" if math.isinf(tau) else " or a larger tau")
                + " may help."
            )
    listed += " along those relations" * by_relation
    warnings.warn(f"no vertex {reach} all of {listed}. {hint}", pine.PineWarning, stacklevel=2)
