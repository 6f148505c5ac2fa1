"""Trees as they are drawn: an algorithm's paths, with the graph's names, relations and distances."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..api.results import Tree

if TYPE_CHECKING:
    from ..graph.fragment import Fragment


class Node(NamedTuple):
    id: str
    name: str
    relation: str | None
    """Of the edge from the parent."""
    distance: float
    """From the root."""
    labels: list[str]
    """Of the paths that end here."""
    children: list["Node"]


class Drawing(NamedTuple):
    title: str
    root: Node


class Captions(NamedTuple):
    """What the graph says of some paths."""

    names: dict[str, str]
    edges: dict[tuple[str, str], tuple[str | None, float]]
    """The relation and the weight."""


def paths_of(trees: Sequence[Tree]) -> list[list[str]]:
    return [[str(vertex) for vertex in path] for tree in trees for path in tree.paths.values()]


def find_captions(
    fragments: "Sequence[Fragment]", paths: list[list[str]], all_gather: Callable[[list[Any]], list[Any]]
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


def _edge(fragment: "Fragment", source: int, position: int) -> tuple[str | None, float] | None:
    offsets, neighbors, weights = fragment.out_edges
    row = slice(offsets[source], offsets[source + 1])
    for at in np.flatnonzero(fragment.order[neighbors[row]] == position):
        return fragment.relation(source, int(neighbors[row][at])), float(weights[row][at])
    return None


def draw(trees: Sequence[Tree], captions: Captions) -> list[Drawing]:
    """Join each tree's paths where they start alike. A tree with no path is left out."""
    drawings = []
    for tree in trees:
        top = Node("", "", None, 0.0, [], [])
        for label, path in tree.paths.items():
            node = top
            for vertex in map(str, path):
                child = next((child for child in node.children if child.id == vertex), None)
                if child is None:
                    child = _child(None if node is top else node, vertex, captions)
                    node.children.append(child)
                node = child
            node.labels.append(label)
        drawings += [Drawing(tree.title, root) for root in top.children]
    return drawings


def _child(parent: Node | None, vertex: str, captions: Captions) -> Node:
    name = captions.names.get(vertex, vertex)
    if parent is None:
        return Node(vertex, name, None, 0.0, [], [])
    # A step that is no edge of the graph, as one against the direction, counts as a hop.
    relation, weight = captions.edges.get((parent.id, vertex), (None, 1.0))
    return Node(vertex, name, relation, parent.distance + weight, [], [])
