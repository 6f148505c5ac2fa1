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
    is_reversed: bool
    """Whether the edge from the parent points the other way."""
    reasons: list[str]
    """The stretches of its text that match its labels, where its name does not."""
    weight: float = 1.0
    """Of the edge from the parent."""


class Drawing(NamedTuple):
    title: str
    root: Node
    labels: list[str]
    """Of all the tree's paths, in the algorithm's order."""


def draw(trees: Sequence[Tree], captions: Captions) -> list[Drawing]:
    """Join each tree's paths where they start alike. A tree with no path is left out."""
    drawings = []
    for tree in trees:
        top = Node("", "", None, 0.0, [], [], False, [])
        for label, path in tree.paths.items():
            node = top
            for vertex in map(str, path):
                child = next((child for child in node.children if child.id == vertex), None)
                if child is None:
                    child = _child(None if node is top else node, vertex, captions)
                    node.children.append(child)
                node = child
            node.labels.append(label)
            if (reason := captions.reasons.get((node.id, label))) and reason not in node.reasons:
                node.reasons.append(reason)
        drawings += [Drawing(tree.title, root, list(tree.paths)) for root in top.children]
    return drawings


def _child(parent: Node | None, vertex: str, captions: Captions) -> Node:
    name = captions.names.get(vertex, vertex)
    if parent is None:
        return Node(vertex, name, None, 0.0, [], [], False, [])
    # A step that is no edge of the graph counts as a hop.
    relation, weight, is_reversed = captions.edges.get((parent.id, vertex), (None, 1.0, False))
    return Node(vertex, name, relation, parent.distance + weight, [], [], is_reversed, [], weight)


def flattened(drawing: Drawing) -> tuple[str, list[tuple[int, Node]], list[str]]:
    """Return each node without its children, after its parent's place. Pickle would recurse."""
    nodes = [(-1, drawing.root)]
    for place, (_, node) in enumerate(nodes):
        nodes += [(place, child) for child in node.children]
    return drawing.title, [(parent, node._replace(children=[])) for parent, node in nodes], drawing.labels


def unflattened(flat: tuple[str, list[tuple[int, Node]], list[str]]) -> Drawing:
    nodes = [node._replace(children=[]) for _, node in flat[1]]
    for (parent, _), node in zip(flat[1][1:], nodes[1:], strict=True):
        nodes[parent].children.append(node)
    return Drawing(flat[0], nodes[0], flat[2])
