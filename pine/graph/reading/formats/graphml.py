"""GraphML, as NetworkX, Gephi, igraph, yEd and Neo4j write it."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ....errors import unknown
from ...arrays.arrow import from_strings
from ..attributes.choosing import made_pieces
from ..columns import headers
from ..columns.values import BadRows, as_ids, as_relations, as_weights, attribute_text
from ..combining import combine, edge_part, reversed_edges, vertex_part
from ..settings import Settings, Wanted
from ..tables import Piece, Tables
from ..text.textfile import TextFile
from ..text.xml_parser import XmlParser

_DRAWING = ("x", "y", "z", "r", "g", "b", "size", "color")  # how Gephi drew a vertex is not its text


@dataclass
class _Key:
    name: str
    domain: str
    default: str | None = None
    is_text: bool = False


@dataclass
class _Element:
    """A node or an edge that has been opened."""

    attributes: dict[str, str]
    line: int
    data: dict[str, str] = field(default_factory=dict)


class _Reader:
    def __init__(self, file: TextFile, settings: Settings) -> None:
        self.settings = settings
        self.parser = XmlParser(file)
        self.parser.expat.StartElementHandler = self._open
        self.parser.expat.EndElementHandler = self._close
        self.parser.expat.CharacterDataHandler = self._characters
        self.keys: dict[str, _Key] = {}
        self.default_directions: list[bool] = []  # of the graphs that are open
        self.declared: bool | None = None
        self.ids: list[str] = []
        self.texts: list[str] = []
        self.edges: list[tuple[str, str, str | None, str, bool, int]] = []
        self.data: dict[str, list[dict[str, str]]] = {"node": [], "edge": []}
        self._elements: list[_Element] = []
        self._key = _Key("", "")
        self._text: list[str] = []
        self._depth = 0  # inside a <data> or <default>, whose content may be any XML
        self._names: dict[tuple[str, ...], tuple[str, str]] = {}

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        if self._depth:
            self._depth += 1
        elif tag in ("node", "edge"):
            for name in ("id",) if tag == "node" else ("source", "target"):
                if not attributes.get(name):
                    raise self.parser.error(f"the <{tag}> has no {name}")
            self._elements.append(_Element(attributes, self.parser.expat.CurrentLineNumber))
        elif tag in ("data", "default"):
            self._depth, self._text = 1, []
            if tag == "data":
                key = attributes.get("key", "")
                self._key = self.keys.get(key) or _Key(key, "")
        elif tag == "key":
            name = "label" if "graphics" in attributes.get("yfiles.type", "") else attributes.get("id", "")
            self._key = _Key(attributes.get("attr.name", name), attributes.get("for", "all"))
            self._key.is_text = attributes.get("attr.type") == "string"
            self.keys[attributes.get("id", "")] = self._key
        elif tag == "graph":
            self.default_directions.append(attributes.get("edgedefault", "").lower() != "undirected")
            self.declared = self.default_directions[0] if self.declared is None else self.declared
        elif tag == "hyperedge":
            raise self.parser.error("a <hyperedge> cannot be read: an edge has two ends")

    def _characters(self, text: str) -> None:
        if self._depth:
            self._text.append(text)

    def _close(self, tag: str) -> None:
        tag = tag.rpartition(" ")[2]
        if self._depth:
            self._depth -= 1
            if not self._depth and tag == "default":
                self._key.default = "".join(self._text).strip()
            elif not self._depth and self._elements and (text := "".join(self._text).strip()):
                self._elements[-1].data[self._key.name] = text
        elif tag == "graph":
            self.default_directions.pop()
        elif tag in ("node", "edge"):
            element = self._elements.pop()
            for key in self.keys.values():
                if key.default and key.domain in (tag, "all"):
                    element.data.setdefault(key.name, key.default)
            if self.settings.vertex_attributes if tag == "node" else self.settings.edge_attributes:
                self.data[tag].append(element.data)
            (self._add_node if tag == "node" else self._add_edge)(element)

    def _add_node(self, node: _Element) -> None:
        chosen = self.settings.vertex_columns.get("text")
        data = {name: text for name, text in node.data.items() if chosen or name not in _DRAWING}
        self.ids.append(node.attributes["id"])
        self.texts.append(attribute_text(node.attributes["id"], data, chosen))

    def _add_edge(self, edge: _Element) -> None:
        names = tuple(edge.data)
        if names not in self._names:
            self._names[names] = headers.edge_attributes(names, self.settings.columns)
        weight, relation = self._names[names]
        own = edge.attributes.get("directed", "").lower()
        directed = own in ("true", "1") if own else all(self.default_directions[-1:])
        ends = edge.attributes["source"], edge.attributes["target"]
        self.edges.append((*ends, edge.data.get(weight), edge.data.get(relation, ""), directed, edge.line))

    def pieces(self, tag: str, wanted: Wanted, owners: pa.Array | None = None) -> list[Piece]:
        keys = {key.name: key for key in self.keys.values() if key.domain in (tag, "all")}
        names = list(dict.fromkeys([*keys, *(name for data in self.data[tag] for name in data)]))

        def make(at: int) -> tuple[pa.Array, str | None]:
            key = keys.get(names[at]) or _Key(names[at], tag)
            cells = from_strings(data.get(key.name, "") for data in self.data[tag])
            return cells, None if key.is_text else self.settings.decimal or ""

        return made_pieces(wanted, names, make, owners)


def read_graphml(file: TextFile, settings: Settings) -> Tables:
    reader = _Reader(file, settings)
    reader.parser.run()
    if reader.declared is None:
        raise reader.parser.error("the file has no <graph>, so it is not GraphML")
    known = {key.name for key in reader.keys.values()}
    for name in (*settings.columns.values(), *settings.vertex_columns.get("text", ())):
        if name is not None and name not in known:
            raise unknown("attribute", name, known, str(file.path))
    sources, targets, weights, relations, directions, lines = (
        list(zip(*reader.edges, strict=True)) or [()] * 6
    )
    edges = edge_part(as_ids(from_strings(sources), "source"), as_ids(from_strings(targets), "target"))
    try:
        if any(weights):
            edges.weights = as_weights(from_strings(weight or "1" for weight in weights), settings.decimal)
    except BadRows as bad:
        raise reader.parser.error(bad.problem, lines[bad.rows[0]]) from None
    if any(relations):
        edges.relations = pa.chunked_array([as_relations(from_strings(relations))])
    ids = as_ids(from_strings(reader.ids), "id")
    parts = [edges, vertex_part(ids, from_strings(reader.texts))]
    edges.edge_attributes = reader.pieces("edge", settings.edge_attributes)
    parts[1].vertex_attributes = reader.pieces("node", settings.vertex_attributes, ids)
    directed = settings.direction(any(directions) if directions else reader.declared)
    if directed and not all(directions):
        parts.append(reversed_edges(edges, ~np.array(directions)))
    return combine(parts, directed, "GraphML")
