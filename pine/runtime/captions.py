"""Looks up what the graph says of an answer's paths: names, relations and weights."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..api.results import Tree
from ..graph.fragment import Fragment


class Captions(NamedTuple):
    """What the graph says of some paths."""

    names: dict[str, str]
    edges: dict[tuple[str, str], tuple[str | None, float]]
    """The relation and the weight."""


def paths_of(trees: Sequence[Tree]) -> list[list[str]]:
    return [[str(vertex) for vertex in path] for tree in trees for path in tree.paths.values()]


def find_captions(
    fragments: Sequence[Fragment], paths: list[list[str]], all_gather: Callable[[list[Any]], list[Any]]
) -> Captions:
    """Look the paths up. Every process that holds fragments calls it."""
    vertices = dict.fromkeys(vertex for path in paths for vertex in path)
    steps = dict.fromkeys(step for path in paths for step in pairwise(path))
    owned = [
        {vertex: local for vertex in vertices if (local := fragment.find(vertex)) is not None}
        for fragment in fragments
    ]
    # A worker knows a mirror only by its position in id order.
    shares = all_gather(
        [
            [list(own), fragment.order[list(own.values())].tolist(), fragment.names(list(own.values()))]
            for fragment, own in zip(fragments, owned, strict=True)
        ]
    )
    positions = {vertex: at for ids, order, _ in shares for vertex, at in zip(ids, order, strict=True)}
    names = {vertex: name for ids, _, texts in shares for vertex, name in zip(ids, texts, strict=True)}
    found = all_gather(
        [
            [
                [source, target, *edge]
                for source, target in steps
                if source in own and (edge := _edge(fragment, own[source], positions.get(target, -1)))
            ]
            for fragment, own in zip(fragments, owned, strict=True)
        ]
    )
    return Captions(names, {(row[0], row[1]): (row[2], row[3]) for rows in found for row in rows})


def _edge(fragment: Fragment, source: int, position: int) -> tuple[str | None, float] | None:
    offsets, neighbors, weights = fragment.out_edges
    row = slice(offsets[source], offsets[source + 1])
    for at in np.flatnonzero(fragment.order[neighbors[row]] == position):
        return fragment.relation(source, int(neighbors[row][at])), float(weights[row][at])
    return None
