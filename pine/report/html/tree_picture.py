"""An answer tree as SVG, with its root on top and a column for each leaf, or else as a nested list."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from rich.cells import cell_len, set_cell_size

from ..drawing import Node
from ..outline import short_relation
from ..values import counted, printable, shown
from .marking import marked
from .markup import Markup, joined, tag

Link = Callable[[str, str], str]
"""Gives the address of a vertex from its id and its name."""

_CHARACTER = 7.3
"""The width of one in the page's monospaced font, by which boxes are sized without a browser."""
_BOX_HEIGHT, _ROW, _GAP, _PADDING = 26, 78, 14, 10
_LONGEST_NAME = _LONGEST_RELATION = 30
_WIDEST = 1090
"""What the page has room for. A wider tree is drawn as an outline."""
_WIDEST_ON_A_PHONE = 400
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

    @cached_property
    def name(self) -> str:
        return _clipped(self.node.name)

    @cached_property
    def edge(self) -> str:
        if self.skipped:
            return f"… {counted(self.skipped, 'vertex', 'vertices')} …"
        relation = short_relation(self.node.relation or "", _LONGEST_RELATION)
        weight = f"weight {shown(self.node.weight)}" if self.node.weight != 1 else ""
        return ", ".join(filter(None, [relation, weight]))

    @cached_property
    def labels(self) -> str:
        return _clipped(", ".join(self.node.labels))

    @property
    def kinds(self) -> str:
        return " ".join(["root"] * (self.depth == 0) + ["match"] * bool(self.node.labels))

    @property
    def x(self) -> float:
        return self.left + self.span / 2

    @property
    def y(self) -> float:
        return 2 + self.depth * _ROW


def legend() -> Markup:
    meanings = {"root": "the root", "match": "matches the green words", "": "on the way"}
    keys = [tag("span", tag("i", class_=f"key {kind}"), meaning) for kind, meaning in meanings.items()]
    return tag("p", *keys, tag("span", "an edge shows its weight unless that is 1"), class_="legend")


def tree_picture(root: Node, link: Link | None = None) -> Markup:
    boxes = _lay_out(root)
    reasons = [
        tag("p", tag("b", box.node.name), " “", *marked(reason, box.node.labels), "”", class_="reason")
        for box in boxes
        for reason in box.node.reasons
    ]
    if boxes[0].span > _WIDEST:
        return joined([_as_outline(boxes, link), *reasons])
    picture = _as_boxes(boxes, link)
    if link and boxes[0].span > _WIDEST_ON_A_PHONE:
        narrow = tag("div", _as_outline(boxes, link), class_="narrow")
        picture = joined([tag("div", picture, class_="wide"), narrow])
    return joined([picture, *reasons])


def _as_boxes(boxes: list[_Box], link: Link | None) -> Markup:
    edges = [part for box in boxes for child in box.children for part in _edge(box, child)]
    vertices = [_linked(_vertex(box), box.node, link) for box in boxes]
    width, height = boxes[0].span, max(box.y for box in boxes) + _BOX_HEIGHT + 20
    size: dict[str, str | float] = {"width": width, "height": height, "viewBox": f"0 0 {width:.2f} {height}"}
    role = "group" if link else "img"
    return tag("svg", *edges, *vertices, class_="tree", role=role, aria_label=boxes[0].node.name, **size)


def _as_outline(boxes: list[_Box], link: Link | None) -> Markup:
    items: dict[int, Markup] = {}
    for box in reversed(boxes):
        node, line = box.node, []
        if box.depth:
            edge = f"← {box.edge} " if node.is_reversed and not box.skipped else f"{box.edge} → "
            line.append(tag("span", edge, class_="relation"))
        name = tag("span", *marked(node.name, node.labels), title=node.id, class_=f"name {box.kinds}")
        line.append(_linked(name, node, link))
        if node.labels:
            line.append(tag("span", f" {', '.join(node.labels)}", class_="label"))
        below = [items.pop(id(child)) for child in box.children]
        items[id(box)] = tag("li", *line, tag("ul", *below) if below else "")
    return tag("ul", items[id(boxes[0])], class_="outline")


def _linked(content: Markup, node: Node, link: Link | None) -> Markup:
    return tag("a", content, href=link(node.id, node.name), aria_label=node.name) if link else content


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
    tip = tag("title", f"{child.node.relation or 'edge'}; it ends {shown(child.node.distance)} from the root")
    width = _width(child.edge) + 4 if child.edge else 0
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
        tag("text", *marked(box.name, node.labels, "tspan"), x=box.x, y=box.y + 17),
        tag("text", box.labels, x=box.x, y=box.y + _BOX_HEIGHT + 13, class_="label") if node.labels else "",
        class_=f"vertex {box.kinds}",
    )


def _width(text: str) -> float:
    return cell_len(text) * _CHARACTER


def _clipped(text: str) -> str:
    text = printable(text)
    return text if cell_len(text) <= _LONGEST_NAME else set_cell_size(text, _LONGEST_NAME - 1) + "…"
