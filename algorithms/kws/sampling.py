"""Random keyword queries that have answers."""

import random
from typing import Any

import pine

_UNIFORM_ROOTS = 100
_MOST_ROOTS = 1000
_WALKS_A_KEYWORD = 8


def sample_queries(
    graph: pine.Graph, count: int, seed: int = 0, keywords: int = 4, steps: int = 3
) -> list[dict[str, Any]]:
    """Return queries whose keywords were met on short walks from a random root.

    Each keyword is drawn uniformly from the words of the vertex at which a walk along out-edges ends.
    On an unweighted graph the root is therefore an answer wherever `tau` is at least `steps`.

    Parameters
    ----------
    graph
    count
        The number of queries.
    seed
        The same graph and seed give the same queries, and a larger `count` only adds to them.
    keywords
        The number of distinct keywords in a query.
    steps
        The most edges in a walk. Each length from 0 to this is equally likely.

    Returns
    -------
    list of dict
        Each is ``{"keywords": [...]}``.
    """
    count = _whole("count", count, 0, 10**7)
    keywords = _whole("keywords", keywords, 1, 100)
    steps = _whole("steps", steps, 0, 100)
    chance = random.Random(_whole("seed", seed, 0, 2**64 - 1))
    (fragment,) = graph.fragments()
    return [{"keywords": _sample_keywords(fragment, chance, keywords, steps)} for _ in range(count)]


def _sample_keywords(fragment: pine.Fragment, chance: random.Random, keywords: int, steps: int) -> list[str]:
    offsets, neighbors, _ = fragment.out_edges
    for attempt in range(_MOST_ROOTS if fragment.inner else 0):
        if attempt < _UNIFORM_ROOTS or len(neighbors) == 0:
            root = chance.randrange(fragment.inner)
        else:
            # Few vertices will do, as in a star. Those with many edges are the likeliest.
            root = int(offsets.searchsorted(chance.randrange(len(neighbors)), side="right")) - 1
        found: dict[str, None] = {}
        for _ in range(_WALKS_A_KEYWORD * keywords):
            if words := fragment.words(_walk(fragment.out_edges, chance, root, chance.randint(0, steps))):
                found[chance.choice(words)] = None
            if len(found) == keywords:
                return list(found)
    raise pine.InputError(
        f"cannot generate queries: none of the vertices tried has {keywords} different words within "
        f"{steps} edges. Ask for fewer `keywords` or more `steps`."
    )


def _walk(edges: pine.Edges, chance: random.Random, vertex: int, length: int) -> int:
    for _ in range(length):
        start, end = edges.offsets[vertex : vertex + 2].tolist()
        if start == end:
            break
        vertex = int(edges.neighbors[chance.randrange(start, end)])
    return vertex


def _whole(name: str, value: Any, least: int, most: int) -> int:
    try:
        number = int(str(value))
    except ValueError:
        number = least - 1
    if not least <= number <= most:
        raise pine.InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r:.80}.")
    return number
