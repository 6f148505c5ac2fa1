"""Seeded random graphs and partitions, of the shapes that trip distributed algorithms."""

import math
from itertools import pairwise
from random import Random

from ..errors import InputError
from .graphs import SmallGraph

WORDS = ("red", "green", "blue", "gold")
RELATIONS = ("bus", "rail", "walk")

# Ties, zeros, detours that beat a direct edge, and fractions. All add up exactly, in any order.
_WEIGHTS = ((1, 2, 3), (0, 0, 1, 2), (1, 1, 2, 9, 20), (0, 0.25, 0.5, 1, 1.75, 4.5))


def random_graphs(
    count: int,
    *,
    seed: int = 0,
    vertices: int = 12,
    directed: bool | None = None,
    weighted: bool | None = None,
    attributes: bool = False,
) -> list[SmallGraph]:
    """Return seeded random graphs: paths, cycles, stars, trees, grids, separate parts and tangles.

    Loops, isolated vertices, ties and zero weights occur. Weights are multiples of a quarter, so their
    sums are exact. Each vertex's text is one or two of the words ``red``, ``green``, ``blue`` and ``gold``.

    Parameters
    ----------
    vertices
        The most that a graph has.
    directed, weighted
        By default some graphs are, and some are not.
    attributes
        True adds parallel rows, the relations ``bus``, ``rail`` and ``walk``, the edge attributes ``fare``
        (from 0 to 5) and ``time`` (an integer from -3 to 9), and the vertex attributes ``zone`` (an integer
        from 1 to 3, which some lack) and ``color`` (one of the words).
    """
    if vertices < 1:
        raise InputError(f"vertices must be at least 1, not {vertices}")
    random = Random(seed)
    graphs = [_graph(random, vertices, directed, weighted) for _ in range(count)]
    return [_with_attributes(random, graph) for graph in graphs] if attributes else graphs


def _with_attributes(random: Random, graph: SmallGraph) -> SmallGraph:
    """Every graph has each relation and attribute, so that any query may name them."""
    ids = list(graph.vertices)
    edges = graph.edges or [(ids[0], ids[0], 1)]
    others = random.choices(edges, k=max(len(edges) // 2, len(RELATIONS)))
    edges = edges + [(u, v, random.choice(edges)[2]) for u, v, _ in others]
    relations = [*RELATIONS, *random.choices(RELATIONS, k=len(edges) - len(RELATIONS))]
    random.shuffle(relations)
    rows = [
        (*edge, {"relation": relation, "fare": random.randrange(21) / 4, "time": random.randint(-3, 9)})
        for edge, relation in zip(edges, relations, strict=True)
    ]
    zones = [1, *random.choices([1, 2, 3, None], k=len(ids) - 1)]
    described = {
        id: {"zone": zone, "color": random.choice(WORDS)} for id, zone in zip(ids, zones, strict=True)
    }
    return graph._with(rows, graph.vertices, described)


def _graph(random: Random, most: int, directed: bool | None, weighted: bool | None) -> SmallGraph:
    size = max(random.randint(1, most), random.randint(1, most))
    # Shuffled, so that id order says nothing of the shape. Numbers pass 9, where text order differs.
    prefix = random.choice(("", "v"))
    ids = [f"{prefix}{number}" for number in random.sample(range(size + 8), size)]
    pairs = _backbone(random, size)
    pairs += [(random.randrange(size), random.randrange(size)) for _ in range(_extra_edges(random, size))]
    pairs += [pair[::-1] for pair in pairs if random.random() < 0.25]
    if weighted:
        pairs = pairs or [(0, 0)]  # A graph without edges has no weights.
    elif weighted is None:
        weighted = random.random() < 0.75
    weights = random.choice(_WEIGHTS)
    edges = [(ids[one], ids[other], random.choice(weights))[: 2 + weighted] for one, other in pairs]
    texts = {vertex: " ".join(random.sample(WORDS, random.choice((1, 1, 2)))) for vertex in ids}
    return SmallGraph(edges, texts, directed=random.random() < 0.6 if directed is None else directed)


def _backbone(random: Random, size: int) -> list[tuple[int, int]]:
    path, width = list(pairwise(range(size))), math.isqrt(size)
    shapes: tuple[list[tuple[int, int]], ...] = (
        [],
        path,
        [*path, (size - 1, 0)],
        [pair for pair in path if random.random() < 0.7],
        [(0, leaf) if random.random() < 0.5 else (leaf, 0) for leaf in range(1, size)],
        [(random.randrange(child), child) for child in range(1, size)],
        [pair for pair in path if pair[1] % width] + [(top, top + width) for top in range(size - width)],
    )
    return random.choice(shapes)


def _extra_edges(random: Random, size: int) -> int:
    return random.choice((0, size // 4, size, size, 3 * size))


def random_partition(random: Random, graph: SmallGraph, workers: int) -> dict[str, int]:
    """Return each vertex's worker: scattered, in turn, in ranges, with neighbors, or with one left empty."""
    ids, style = list(graph.vertices), random.choice(("scatter", "scatter", "deal", "range", "near", "empty"))
    if style == "deal":
        return {vertex: place % workers for place, vertex in enumerate(ids)}
    if style == "range":
        return {vertex: place * workers // len(ids) for place, vertex in enumerate(ids)}
    used = random.sample(range(workers), workers - (style == "empty" and workers > 1))
    owners = {vertex: random.choice(used) for vertex in ids}
    if style == "near":
        for source, target, _ in graph.edges:
            if random.random() < 0.5:
                owners[target] = owners[source]
    return owners
