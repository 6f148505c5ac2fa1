"""GML, GEXF and Pajek, which NetworkX parses, and node-link JSON."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

import networkx as nx

from ....errors import InputError
from ..attributes.choosing import choose
from ..columns import headers
from ..columns.python_values import attributed_edges, described_vertices
from ..columns.values import is_number
from ..combining import combine
from ..settings import Settings
from ..tables import Tables
from ..text import nesting
from ..text.decoding import decode
from ..text.textfile import TextFile
from ..text.xml_parser import XmlParser, without_declaration
from .size_line import MAX_UNTOUCHED_VERTICES

Edge = tuple[Any, Any, dict[str, Any]]
# What NetworkX raises for a file that is not as it expects.
_MALFORMED = (nx.NetworkXException, ValueError, LookupError, TypeError, AttributeError, RuntimeError)
_NOT_TEXT = ("id", "pid", "start", "end", "shape", "color")


class _Network(NamedTuple):
    vertices: Mapping[Any, Mapping[str, Any]]
    arcs: list[Edge]
    links: list[Edge]  # which have no direction
    directed: bool


def read_network(file: TextFile, format: str, settings: Settings) -> Tables:
    name, parse = _FORMATS[format]
    try:
        network = parse(file)
    except InputError:
        raise
    except (*_MALFORMED, ElementTree.ParseError) as error:
        raise InputError(f"{file.path}: invalid {name}: {error!s:.200}") from None
    directed = settings.direction(network.directed)
    edges = (
        network.arcs + network.links + [(v, u, data) for u, v, data in network.links if directed and u != v]
    )
    chosen = settings.vertex_columns.get("text", ())
    vertices, not_text = list(network.vertices.items()), [key for key in _NOT_TEXT if key not in chosen]
    try:
        parts = [attributed_edges(edges, settings), described_vertices(vertices, settings, not_text)]
    except (InputError, UnicodeError) as error:
        raise InputError(f"{file.path}: {error}") from None
    names = list(dict.fromkeys(key for *_, data in edges for key in data if key not in ("id", "key")))
    read = {*headers.edge_attributes(names, settings.columns)}
    read |= {names[kept.column] for kept in choose(settings.edge_attributes, list(map(str, names)))}
    unread = [repr(key) for key in names if key not in read]
    return combine(parts, directed, f"{name}, ignoring {' and '.join(unread[:3])}" if unread else name)


def _text(file: TextFile, marks: re.Pattern[bytes] | None = None) -> str:
    data = file.read()
    if marks:
        (data,) = nesting.within_depth([data], marks, file.path)
    return decode(data, str(file.path))


def _of(graph: Any) -> _Network:
    edges = list(graph.edges(data=True))
    arcs, links = (edges, []) if graph.is_directed() else ([], edges)
    return _Network(dict(graph.nodes(data=True)), arcs, links, graph.is_directed())


def _by_label(network: _Network) -> _Network:
    """Make the labels the ids, as NetworkX does, unless some vertex has none of its own."""
    labels = {id: str(data.get("label", "")).strip() for id, data in network.vertices.items()}
    if len(set(labels.values()) - {""}) < len(labels):
        return network
    arcs, links = ([(labels[u], labels[v], data) for u, v, data in each] for each in network[1:3])
    vertices = {labels[id]: data for id, data in network.vertices.items()}
    return _Network(vertices, arcs, links, network.directed)


def _gml(file: TextFile) -> _Network:
    # Published files repeat edges without saying so, which NetworkX allows only in a multigraph.
    text = re.sub(r"(?m)((?:^|\s)graph\s*\[)", r"\1 multigraph 1 ", _text(file, nesting.GML), count=1)
    return _by_label(_of(nx.parse_gml(text, label=None)))


def _gexf(file: TextFile) -> _Network:
    parser = XmlParser(file)
    parser.limit_depth()
    parser.run()
    root = ElementTree.fromstring(without_declaration(file.read()))
    # NetworkX knows only some spellings of the namespace, and only one direction for a whole graph.
    for element in root.iter():
        element.tag = "{http://www.gexf.net/1.2draft}" + element.tag.rpartition("}")[2]
    default = "undirected"
    for graph in root.findall("{*}graph")[:1]:
        default = graph.get("defaultedgetype", default)
        graph.set("defaultedgetype", "directed")
    kinds = {}
    for number, edge in enumerate(root.iterfind("{*}graph/{*}edges/{*}edge")):
        edge.set("id", str(number))
        kinds[str(number)] = edge.attrib.pop("type", default)
    network = _of(nx.read_gexf(io.BytesIO(ElementTree.tostring(root))))
    arcs = [edge for edge in network.arcs if kinds[edge[2]["id"]] == "directed"]
    links = [edge for edge in network.arcs if kinds[edge[2]["id"]] != "directed"]
    for *_, data in network.arcs:
        del data["id"]
    return _Network(network.vertices, arcs, links, bool(arcs) or (default == "directed" and not links))


def _pajek(file: TextFile) -> _Network:
    """NetworkX gets one section at a time, since it takes all after the first for more of that one."""
    network = _Network({}, [], [], False)
    for line, (kind, *words), rows in _sections(file):
        kind = kind.lower()
        try:
            if kind == "*vertices" and not network.vertices:
                network = network._replace(vertices=_pajek_vertices(int(words[0]), rows))
            elif kind in ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"):
                edges = _pajek_edges(kind, rows, network.vertices)
                for *_, data in edges if len(words) > 1 and words[0].startswith(":") else ():
                    data["relation"] = words[1]
                (network.links if kind.startswith("*edges") else network.arcs).extend(edges)
            elif kind in ("*partition", "*vector", "*permutation", "*cluster"):
                break  # What a project file adds to its network.
            elif kind != "*network" or network.vertices:
                raise ValueError("only the vertices, arcs and edges of one network are read")
        except _MALFORMED as error:
            raise InputError(f"{file.path}, in the {kind} of line {line}: {error!s:.200}") from None
    return _by_label(network._replace(directed=bool(network.arcs)))


def _sections(file: TextFile) -> Iterator[tuple[int, list[str], list[str]]]:
    """Yield each section's line number, the words of its heading, and its rows."""
    before, *sections = re.split(r"(?m)^[ \t]*(?=\*)", _text(file))
    if not sections:
        raise ValueError("there is no *Vertices line")
    line = 1 + before.count("\n")
    for section in sections:
        heading, *rows = map(str.strip, section.split("\n"))
        yield line, _words(heading), [row for row in rows if row and not row.startswith("%")]
        line += section.count("\n")


def _words(row: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', row)]


def _pajek_vertices(count: int, rows: list[str]) -> dict[str, dict[str, Any]]:
    if count > MAX_UNTOUCHED_VERTICES // 10 + len(rows):
        raise ValueError(f"the limit is {MAX_UNTOUCHED_VERTICES // 10:,} vertices that have no line")
    vertices: dict[str, dict[str, Any]] = {str(number): {} for number in range(1, count + 1)}
    for number, *label in map(_words, rows):
        _check_numbers([number], vertices)
        vertices[number] = {"label": label[0]} if label else {}
    return vertices


def _pajek_edges(kind: str, rows: list[str], vertices: Mapping[str, Any]) -> list[Edge]:
    edges: list[Edge]
    if kind == "*matrix":
        cells = [row.split() for row in rows]
        if {len(cells), *map(len, cells)} != {len(vertices)}:
            raise ValueError(f"the matrix is not {len(vertices)} by {len(vertices)}")
        entries = ((u, v, float(cell)) for u, row in enumerate(cells, 1) for v, cell in enumerate(row, 1))
        return [(str(u), str(v), {"weight": weight}) for u, v, weight in entries if weight]
    if kind.endswith("list"):
        edges = list(nx.parse_adjlist(rows, create_using=nx.DiGraph).edges(data=True))
    else:
        for row, cells_of_row in zip(rows, map(str.split, rows), strict=True):
            # NetworkX would pass over these in silence.
            if len(cells_of_row) < 2 or (is_number(w := [*cells_of_row, "1"][2]) and "," in w):
                raise ValueError(f"expected `SOURCE TARGET [WEIGHT]`, not {row!r:.60}")
        found = nx.parse_pajek(["*vertices 0", "*arcs", *rows]).edges(data=True)
        edges = [
            (u, v, {"relation" if key == "l" else key: data[key] for key in data}) for u, v, data in found
        ]
    _check_numbers((end for edge in edges for end in edge[:2]), vertices)
    return edges


def _check_numbers(numbers: Iterable[str], vertices: Mapping[str, Any]) -> None:
    for number in numbers:
        if number not in vertices:
            raise ValueError(f"the vertex {number!r:.40} is not among 1 to {len(vertices)}")


def _node_link(file: TextFile) -> _Network:
    try:
        document = json.loads(_text(file, nesting.JSON))
    except json.JSONDecodeError as error:
        hint = ". JSON Lines are not read: save the edges as CSV or Parquet" * (error.msg == "Extra data")
        raise InputError(f"{file.path}, line {error.lineno}: invalid JSON: {error.msg}{hint}") from None
    parts = document if isinstance(document, dict) else {}
    nodes, links = parts.get("nodes"), parts.get("links", parts.get("edges"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(
            f"{file.path} is JSON, but not node-link JSON, which has lists `nodes` and `links` or `edges`"
        )
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ("id", "key", "name") if all(key in node for node in nodes)), None)
    ids = [_id(node[key]) for node in nodes] if key else []
    ids = ids if key == "id" or len(set(ids)) == len(nodes) else list(map(str, range(len(nodes))))
    names = ("source", "target") if not links or "from" not in links[0] else ("from", "to")
    for number, link in enumerate(links, 1):
        if not isinstance(link, dict) or any(link.get(name) is None for name in names):
            raise ValueError(f"link {number} lacks its {names[0]} or its {names[1]}")
    ends = [link.pop(name) for link in links for name in names]
    # D3's older files, and NetworkX's, give each end as a place in the list of nodes.
    are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    if are_places and (key != "id" or not set(map(str, ends)) <= set(ids)):
        ends = [ids[end] for end in ends]
    edges = [
        (_id(u), _id(v), _attributes(link)) for u, v, link in zip(ends[::2], ends[1::2], links, strict=True)
    ]
    vertices = dict(zip(ids, map(_attributes, nodes), strict=True))
    is_directed = parts.get("directed", True) not in (False, "false")
    return _Network(vertices, edges, [], True) if is_directed else _Network(vertices, [], edges, False)


def _id(value: Any) -> str:
    """Return an id as text. NetworkX writes a tuple as a list, and D3 may put the whole node in a link."""
    value = value["id"] if isinstance(value, dict) else value
    return str(tuple(value) if isinstance(value, list) else value).strip()


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    nested = item.pop("attributes", None)
    return item | nested if isinstance(nested, dict) else item


_FORMATS = {
    "gml": ("GML", _gml),
    "gexf": ("GEXF", _gexf),
    "pajek": ("Pajek", _pajek),
    "json": ("node-link JSON", _node_link),
}
