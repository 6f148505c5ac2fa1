"""An answer tree as SVG, with its root on top and a column for each leaf."""

from dataclasses import dataclass, field

from rich.cells import cell_len, set_cell_size

from ..drawing import Node
from ..outline import outline, short_relation
from ..values import counted, printable, shown
from .markup import Markup, joined, tag

_CHARACTER = 7.3
"""The width of one in the page's monospaced font, by which boxes are sized without a browser."""
_BOX_HEIGHT, _ROW, _GAP, _PADDING = 26, 78, 14, 10
_LONGEST_NAME = _LONGEST_RELATION = 30
_WIDEST = 1090
"""What the page has room for. A wider tree is drawn as an outline, in this many columns:"""
_COLUMNS = 140
_CHAIN_ENDS = 3
"""The steps that stay at each end of a long chain."""


@dataclass
class _Box:
    node: Node
    depth: int
    skipped: int = 0
    """The vertices left out between its parent and it."""
    children: list["_Box"] = field(default_factory=list)
    span: float = 0.0
    left: float = 0.0

    @property
    def name(self) -> str:
        return _clipped(self.node.name)

    @property
    def edge(self) -> str:
        if self.skipped:
            return f"… {counted(self.skipped, 'vertex', 'vertices')} …"
        relation = f"{short_relation(self.node.relation, _LONGEST_RELATION)} · " if self.node.relation else ""
        return relation + shown(self.node.distance) if self.depth else ""

    @property
    def labels(self) -> str:
        return _clipped(", ".join(self.node.labels))

    @property
    def x(self) -> float:
        return self.left + self.span / 2

    @property
    def y(self) -> float:
        return 2 + self.depth * _ROW


def tree_picture(root: Node) -> Markup:
    boxes = _lay_out(root)
    if boxes[0].span > _WIDEST:
        return _as_outline(boxes)
    edges = [part for box in boxes for child in box.children for part in _edge(box, child)]
    width, height = boxes[0].span, max(box.y for box in boxes) + _BOX_HEIGHT + 20
    size: dict[str, str | float] = {"width": width, "height": height, "viewBox": f"0 0 {width:.2f} {height}"}
    picture = tag(
        "svg", *edges, *map(_vertex, boxes), class_="tree", role="img", aria_label=root.name, **size
    )
    reasons = [
        tag("p", tag("b", box.node.name), f" “{reason}”", class_="reason")
        for box in boxes
        for reason in box.node.reasons
    ]
    return joined([picture, *reasons])


def _as_outline(boxes: list[_Box]) -> Markup:
    nodes: dict[int, Node] = {}
    for box in reversed(boxes):
        relation = box.edge if box.skipped else box.node.relation
        nodes[id(box)] = box.node._replace(
            relation=relation, children=[nodes[id(child)] for child in box.children]
        )
    lines = outline(nodes[id(boxes[0])], "", _COLUMNS)
    spans = (
        joined([*(tag("span", text, class_=style) for text, style in line), Markup("\n")]) for line in lines
    )
    return tag("pre", *spans, class_="outline")


def _lay_out(root: Node) -> list[_Box]:
    boxes = [_Box(root, 0)]
    for box in boxes:
        if box.children:
            continue
        for child in box.node.children:
            parent = box
            for node, skipped in _chain(child):
                parent.children.append(_Box(node, parent.depth + 1, skipped))
                parent = parent.children[-1]
                boxes.append(parent)
    for box in reversed(boxes):
        own = max(map(_width, (box.name, box.edge, box.labels))) + 2 * _PADDING + _GAP
        box.span = max(own, sum(child.span for child in box.children))
    for box in boxes:
        left = box.x - sum(child.span for child in box.children) / 2
        for below in box.children:
            below.left, left = left, left + below.span
    return boxes


def _chain(node: Node) -> list[tuple[Node, int]]:
    """Return the nodes down to the next fork or label, less the middle of a long chain."""
    chain = [(node, 0)]
    while len(node.children) == 1 and not node.labels:
        node = node.children[0]
        chain.append((node, 0))
    skipped = len(chain) - 2 * _CHAIN_ENDS
    if skipped > 2:
        chain[_CHAIN_ENDS : 1 - _CHAIN_ENDS] = [(chain[-_CHAIN_ENDS][0], skipped)]
    return chain


def _edge(parent: _Box, child: _Box) -> list[Markup]:
    top, x, y = parent.y + _BOX_HEIGHT, child.x, child.y
    fork = top + (19 if parent.node.labels else 10)
    start = fork - 2 if parent.node.labels else top
    head = (
        f"M{x - 3:.1f} {fork + 7}l3 -5l3 5"
        if child.node.is_reversed and not child.skipped
        else "m-3 -5l3 5l3 -5"
    )
    line = f"M{parent.x:.1f} {start}V{fork}H{x:.1f}V{y - 1}{head}"
    tip = tag("title", f"{child.node.relation or 'edge'}; {shown(child.node.distance)} from the root")
    width = _width(child.edge) + 4
    return [
        tag("path", d=line, class_="edge skips" if child.skipped else "edge"),
        tag("rect", x=x - width / 2, y=y - 23, width=width, height=14, class_="gap"),
        tag("g", tip, tag("text", child.edge, x=x, y=y - 12, class_="relation")),
    ]


def _vertex(box: _Box) -> Markup:
    node, width = box.node, _width(box.name) + 2 * _PADDING
    return tag(
        "g",
        tag("title", node.name if node.name == node.id else f"{node.name} ({node.id})"),
        tag("rect", x=box.x - width / 2, y=box.y, width=width, height=_BOX_HEIGHT, rx=6),
        tag("text", box.name, x=box.x, y=box.y + 17),
        tag("text", box.labels, x=box.x, y=box.y + _BOX_HEIGHT + 13, class_="label") if node.labels else "",
        class_="vertex" + " root" * (box.depth == 0) + " match" * bool(node.labels),
    )


def _width(text: str) -> float:
    return cell_len(text) * _CHARACTER


def _clipped(text: str) -> str:
    text = printable(text)
    return text if cell_len(text) <= _LONGEST_NAME else set_cell_size(text, _LONGEST_NAME - 1) + "…"
