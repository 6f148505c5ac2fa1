"""An answer tree as indented lines, which fit a given width."""

import re
from collections.abc import Iterator

from .drawing import Node
from .values import printable, shown

Line = list[tuple[str, str]]
"""Pieces of text, each with its style in a terminal."""

LONGEST_RELATION = 40
_DEEPEST_INDENT = 6
_NARROWEST = 24


def cell_len(text: str) -> int:
    """Return the columns that a text takes. Rich is slow to import, so it gets only what needs it."""
    if text.isascii():
        return len(text)
    from rich import cells

    return cells.cell_len(text)


def short_relation(relation: str, width: int = LONGEST_RELATION) -> str:
    """Shorten a relation between two of its parts. What tells IRIs and paths apart is their end."""
    text = printable(relation)
    if cell_len(text) <= width:
        return text
    if " " in text:
        return _wrapped(text, width - 1, width)[0].rstrip() + "…"
    for breaks in ("[/#:]", "[._-]", "."):
        for found in re.finditer(breaks, text):
            if 1 < cell_len(text[found.start() :]) < width:
                return "…" + text[found.start() :]
    return "…"


def outline(root: Node, margin: str, width: int) -> Iterator[Line]:
    # A stack, not recursion: a path along roads has thousands of steps.
    stack = [(root, 0, margin, margin)]
    while stack:
        node, depth, branch, indent = stack.pop()
        is_chain = depth >= _DEEPEST_INDENT and len(node.children) == 1
        under = indent + ("│ " if node.children and not is_chain else "  ")
        yield from _fitted(_pieces(node, is_root=depth == 0), branch, under, width)
        for reason in node.reasons:
            yield from _fitted([(f"“{printable(reason)}”", "dim italic")], under, under, width)
        if is_chain:
            stack.append((node.children[0], depth + 1, indent[:-3] + indent[-3] + "↳ ", indent))
            continue
        for place, child in enumerate(reversed(node.children)):
            fork, rail = ("├─ ", "│  ") if place else ("└─ ", "   ")
            stack.append((child, depth + 1, indent + fork, indent + rail))


def _pieces(node: Node, is_root: bool) -> Line:
    relation = short_relation(node.relation) if node.relation else ""
    edge = f"← {relation}{' ─ ' * bool(relation)}" if node.is_reversed else f"{relation} → " * bool(relation)
    pieces = [(edge, "cyan")] if edge else []
    pieces.append((printable(node.name), "bold" if is_root or node.labels else ""))
    if node.id != node.name:
        pieces.append((f" ({printable(node.id)})", "dim"))
    if not is_root:
        pieces.append((f"  {shown(node.distance)}", "yellow"))
    return pieces + [(f"  [{printable(label)}]", "green") for label in node.labels if label]


def _fitted(pieces: Line, first: str, under: str, width: int) -> Iterator[Line]:
    """Yield the pieces after `first`. What does not fit goes on further lines, after `under`."""
    line, room = [(first, "dim")], width - len(first)
    whole = max(width - len(under), _NARROWEST)
    for text, style in pieces:
        size = cell_len(text)
        if size <= room:
            line.append((text, style))
            room -= size
            continue
        # A piece that fits a line stays whole, so that an id can be copied.
        parts = (
            ["", text.lstrip()] if size <= whole and len(line) > 1 else _wrapped(text, max(room, 1), whole)
        )
        for part in parts[:-1]:
            yield [*line, (part, style)]
            line = [(under, "dim")]
        line.append((parts[-1], style))
        room = (whole if len(parts) > 1 else room) - cell_len(parts[-1])
    yield line


def _wrapped(text: str, first: int, width: int) -> list[str]:
    """Break a text at its spaces, or else anywhere, into a line of `first` cells and more of `width`."""
    from rich.cells import chop_cells

    lines, room = [""], first
    for word in re.findall(r" *[^ ]+", text):
        for part in [word] if cell_len(word) <= width else chop_cells(word, width):
            if cell_len(part) > room:
                lines.append("")
                part, room = part.lstrip(), width
            lines[-1] += part
            room -= cell_len(part)
    return lines
