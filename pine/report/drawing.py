"""Trees as they are drawn: an algorithm's paths, joined and captioned."""

from collections.abc import Sequence
from typing import NamedTuple

from ..api.results import Tree
from ..runtime.captions import Captions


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
