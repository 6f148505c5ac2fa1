"""Pajek's networks, and the first network of a project file."""

import html
import re
from typing import Any

from ....errors import InputError
from ..columns.network import Edge, Network
from ..columns.suspect_ids import warn
from ..columns.values import is_number
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from .size_line import MAX_UNTOUCHED_VERTICES

_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_WORD = re.compile(r'"([^"]*)"|\[[-\d*,\s]*\]|(\S+)')  # The middle one drops a temporal network's times.


class _Reader:
    def __init__(self, lines: int) -> None:
        self.network = Network("Pajek", directed=False)
        self.section, self.heading = "", 0
        self.cells = self.size = 0  # of a matrix: those read, and all
        self._most = MAX_UNTOUCHED_VERTICES // 10 + lines
        self._count = self._first_mode = 0  # of the vertices: all, and those on the first of two sides
        self._relation = ""
        self._relation_names: dict[str, str] = {}

    def open(self, kind: str, words: list[str], line: int) -> None:
        if kind == "*vertices" and self.section in _OTHER_OBJECTS:
            return
        self.section, self.heading = kind, line
        if kind == "*vertices" and not self._count:
            self._count, self._first_mode, *_ = *map(int, filter(str.isdecimal, words)), 0, 0
            if self._count > self._most:
                raise ValueError(f"the limit is {MAX_UNTOUCHED_VERTICES // 10:,} vertices that have no line")
            self.network.vertices = [(str(number), {}) for number in range(1, self._count + 1)]
        elif kind in _LINKS:
            mark = re.match(r":\s*(\d+) ?(.*)", " ".join(words))
            self._relation = mark[1] if mark else ""
            self._relation_names |= {mark[1]: mark[2]} if mark and mark[2] else {}
            size = (self._first_mode or self._count) * (self._count - self._first_mode)
            self.cells, self.size = 0, size if kind == "*matrix" else 0
        elif kind not in ("*network", *_OTHER_OBJECTS):
            raise ValueError("only the vertices, arcs and edges of one network are read")

    def read(self, words: list[str], line: int) -> None:
        if self.section == "*vertices":
            _, data = self.network.vertices[int(self._vertex(words[0])) - 1]
            data.update(zip(["label"], words[1:], strict=False))
        elif self.section in _LINKS:
            relation = words.pop(0)[:-1] if words[0].endswith(":") and words[1:] else self._relation
            named = {"relation": self._relation_names.get(relation, relation)} if relation else {}
            directed = "arcs" in self.section or (self.section == "*matrix" and not self._first_mode)
            for u, v, data in self._links(words):
                self.network.edges += [Edge(self._vertex(u), self._vertex(v), data | named, directed, line)]

    def _links(self, words: list[str]) -> list[tuple[Any, Any, dict[str, Any]]]:
        if self.section == "*matrix":
            width = max(self._count - self._first_mode, 1)
            entries = [(*divmod(at, width), float(cell)) for at, cell in enumerate(words, self.cells)]
            self.cells += len(words)
            return [(u + 1, self._first_mode + v + 1, {"weight": cell}) for u, v, cell in entries if cell]
        if self.section.endswith("list"):
            return [(words[0], target, {}) for target in words[1:]]
        has_weight = len(words) > 2 and is_number(words[2])
        if len(words) < 2 or (has_weight and "," in words[2]):
            raise ValueError(f"expected `SOURCE TARGET [WEIGHT]`, not {' '.join(words)!r:.60}")
        data: dict[str, Any] = {"weight": float(words.pop(2))} if has_weight else {}
        names = ["relation" if name == "l" else name for name in words[2::2]]
        return [(words[0], words[1], data | dict(zip(names, words[3::2], strict=False)))]

    def _vertex(self, number: object) -> str:
        if not (text := str(number)).isdecimal() or not 0 < int(text) <= self._count:
            raise ValueError(f"the vertex {text!r:.40} is not among 1 to {self._count}")
        return str(int(text))


def read_pajek(file: TextFile, settings: Settings) -> Tables:
    reader = _Reader(len(lines := file.text().split("\n")))
    for line, row in enumerate(map(str.strip, [*lines, "*vector"]), 1):  # The last ends any matrix.
        if row.startswith("%") or not (words := [w[w.lastindex] for w in _WORD.finditer(row) if w.lastindex]):
            continue
        try:
            if not row.startswith("*"):
                reader.read([html.unescape(word) if "&#" in word else word for word in words], line)
            elif reader.cells != reader.size:
                raise ValueError(f"the matrix has {reader.cells:,} entries, not {reader.size:,}")
            elif words[0].lower() == "*network" and reader.network.vertices:
                warn(f"{file.path}, line {line}: only the first network is read. Save any other by itself")
                break
            else:
                reader.open(words[0].lower(), words[1:], line)
        except ValueError as error:
            place = f"line {min(line, len(lines))}, in the {reader.section} of line {reader.heading}"
            raise InputError(f"{file.path}, {place}: {error!s:.200}") from None
    if not reader.network.vertices and "*vertices 0" not in file.start.lower():
        raise InputError(f"{file.path}: invalid Pajek: there is no network with a *Vertices line")
    return reader.network.by_label().tables(settings, file.path)
