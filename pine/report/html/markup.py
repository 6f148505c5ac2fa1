"""HTML and SVG in which every string is text, unless it was made here."""

import functools
import html
from collections.abc import Iterable, Sequence

from ..values import printable


class Markup(str):
    __slots__ = ()


def tag(name: str, /, *children: str, **attributes: str | float) -> Markup:
    """Return an element. In an attribute's name ``_`` stands for ``-``, and a last one is dropped."""
    return Markup(f"<{name}{_attributes(attributes)}>{_content(children)}</{name}>")


def void(name: str, /, **attributes: str | float) -> Markup:
    """Return an element that has no end, such as ``input``."""
    return Markup(f"<{name}{_attributes(attributes)}>")


def joined(children: Iterable[str]) -> Markup:
    return Markup(_content(children))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Markup:
    """Return a table whose columns after the first `left` hold figures."""

    def line(kind: str, cells: Sequence[str]) -> Markup:
        return tag("tr", *(tag(kind, c, class_="text" if at < left else "") for at, c in enumerate(cells)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", header)), body), class_="scroll")


def _content(children: Iterable[str]) -> str:
    return "".join([child if isinstance(child, Markup) else _text(child) for child in children if child])


def _text(text: str) -> str:
    return html.escape(printable(text))


def _attributes(attributes: dict[str, str | float]) -> str:
    return "".join(map(_attribute, attributes, attributes.values()))


@functools.lru_cache(1024)  # A page of trees repeats most of its attributes.
def _attribute(key: str, value: str | float) -> str:
    written = _text(value) if isinstance(value, str) else f"{round(value, 2):g}"
    return f' {key.rstrip("_").replace("_", "-")}="{written}"'
