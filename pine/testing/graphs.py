"""A graph as plain Python data, for a sequential reference to read and a failure to show."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ..errors import InputError, unknown
from ..graph.attributes import RELATION, Attribute
from ..graph.exporting import every_row, filled
from ..graph.graph import Graph
from ..graph.loading import read_graph
from ..graph.views import DIRECTIONS

_INTEGER = re.compile(r"[-+]?[0-9]+")
_WEIGHT = "pine weight"  # Since an attribute may be named weight.

Row = tuple[str, str, float, dict[str, Any]]


class SmallGraph:
    """A graph as plain Python data. Its ``repr`` is the code that makes it. Treat it as read-only.

    Parameters
    ----------
    edges
        ``(source, target, weight)`` tuples, or ``(source, target)`` for an unweighted graph. Either may have
        a relation between its ends, and a dict of attributes last.
    vertices
        Ids, or a mapping from id to text. The ends of edges need not be among them.
    vertex_attributes
        A dict of attributes for any of the ids.

    Attributes
    ----------
    vertices : dict
        Each vertex's text by its id, in id order.
    edges : list
        ``(source, target, weight)`` tuples. Of parallel edges only the lightest is there, an undirected
        edge is there once, and in an unweighted graph each weighs 1.
    rows : list
        ``(source, target, weight, attributes)`` for every row, parallel ones too. The attributes are a dict
        of those that have a value, with the relation as ``"relation"``.
    vertex_attributes : dict
        Such a dict for each vertex, by its id.
    directed, weighted : bool

    Examples
    --------
    >>> graph = SmallGraph([("b", "a", 2), ("a", "b", 5)], directed=False)
    >>> graph.edges, graph.neighbors("b")
    ([('a', 'b', 2)], {'a': 2})
    >>> SmallGraph([("a", "bus", "b", 2, {"fare": 3})]).rows
    [('a', 'b', 2, {'relation': 'bus', 'fare': 3})]
    """

    def __init__(
        self,
        edges: Iterable[Sequence[Any]],
        vertices: Mapping[Any, str] | Iterable[Any] = (),
        *,
        directed: bool = True,
        vertex_attributes: Mapping[Any, Mapping[str, Any]] | None = None,
    ) -> None:
        rows, self.weighted = _as_rows(list(edges))
        described = {
            str(vertex): filled(dict(values)) for vertex, values in (vertex_attributes or {}).items()
        }
        given = vertices if isinstance(vertices, Mapping) else dict.fromkeys(vertices, "")
        texts = dict.fromkeys([*(end for row in rows for end in row[:2]), *described], "")
        texts |= {str(vertex): text for vertex, text in given.items()}
        is_numeric = all(map(_INTEGER.fullmatch, texts))
        ids = sorted(texts, key=lambda vertex: (int(vertex) if is_numeric else 0, vertex))
        positions = {vertex: position for position, vertex in enumerate(ids)}
        if not directed:
            rows = [(v, u, w, d) if positions[v] < positions[u] else (u, v, w, d) for u, v, w, d in rows]
        for name in reversed(_names_in(rows)):
            _sort_by_attribute(rows, name)
        rows.sort(key=lambda row: (positions[row[0]], positions[row[1]], row[2]))
        if all(row[3].keys() <= {RELATION} for row in rows):  # As in a loaded graph, rows alike count once.
            rows = [row for place, row in enumerate(rows) if not place or row != rows[place - 1]]
        self.vertices = {vertex: texts[vertex] for vertex in ids}
        self.vertex_attributes = {vertex: described.get(vertex, {}) for vertex in ids}
        self.rows = rows
        self.edges = [
            row[:3] for place, row in enumerate(rows) if not place or row[:2] != rows[place - 1][:2]
        ]
        self.directed = directed

    def __repr__(self) -> str:
        vertices = self.vertices if any(self.vertices.values()) else list(self.vertices)
        described = {vertex: values for vertex, values in self.vertex_attributes.items() if values}
        more = f", vertex_attributes={described!r}" if described else ""
        return f"SmallGraph({self._as_given(self.rows)!r}, {vertices!r}, directed={self.directed}{more})"

    def neighbors(self, vertex: str) -> dict[str, float]:
        """Return the weight of the edge to each of a vertex's out-neighbors."""
        return dict(self._neighbors[vertex])

    def view(
        self, *, direction: str = "out", relations: Iterable[str] | None = None, weight: str | None = None
    ) -> "SmallGraph":
        """Return the graph that a query with these arguments runs on. See :meth:`pine.Fragment.view`."""
        if direction not in DIRECTIONS:
            raise unknown("direction", direction, DIRECTIONS)
        wanted = {relations} if isinstance(relations, str) else set(relations or ())
        rows = [row for row in self.rows if relations is None or row[3].get(RELATION) in wanted]
        if weight is not None:
            rows = [(u, v, data[weight], data) for u, v, _, data in rows if weight in data]
        rows = [(v, u, w, data) for u, v, w, data in rows] if direction == "in" else rows
        return SmallGraph(
            rows if weight is not None else self._as_given(rows),
            self.vertices,
            directed=self.directed and direction != "both",
            vertex_attributes=self.vertex_attributes,
        )

    def load(self) -> Graph:
        """Return the graph for a :class:`~pine.Session`."""
        return self._loaded

    def to_networkx(self) -> Any:
        """Return a NetworkX graph of `edges`, with ``text``, ``weight`` and the attributes."""
        import networkx

        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        for vertex, text in self.vertices.items():
            graph.add_nodes_from([(vertex, self.vertex_attributes[vertex] | {"text": text})])
        for source, target, weight, data in self.rows:
            if not graph.has_edge(source, target):
                graph.add_edges_from([(source, target, data | {"weight": weight})])
        return graph

    @cached_property
    def _neighbors(self) -> dict[str, dict[str, float]]:
        rows: dict[str, dict[str, float]] = {vertex: {} for vertex in self.vertices}
        for source, target, weight in self.edges:
            rows[source][target] = weight
            if not self.directed:
                rows[target][source] = weight
        return rows

    @cached_property
    def _loaded(self) -> Graph:
        of_edges = _names_in(self.rows)
        of_vertices = list(dict.fromkeys(name for data in self.vertex_attributes.values() for name in data))
        return read_graph(
            [(u, v, data | {_WEIGHT: weight}) for u, v, weight, data in self.rows],
            vertices={id: (text, self.vertex_attributes[id]) for id, text in self.vertices.items()},
            directed=self.directed,
            columns={
                "weight": _WEIGHT if self.weighted else None,
                "relation": RELATION if RELATION in of_edges else None,
            },
            vertex_columns={"text": []},
            edge_attributes=[name for name in of_edges if name != RELATION],
            vertex_attributes=of_vertices,
        )

    def _as_given(self, rows: Sequence[Row]) -> list[Sequence[Any]]:
        has_data = any(row[3] for row in rows)
        return [(*row[: 2 + self.weighted], *row[3:] * has_data) for row in rows]

    def _with(
        self,
        rows: Sequence[Row],
        vertices: Mapping[str, str],
        attributes: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> "SmallGraph":
        """Return another graph of the same kind."""
        kept = {id: (self.vertex_attributes if attributes is None else attributes)[id] for id in vertices}
        return SmallGraph(self._as_given(rows), vertices, directed=self.directed, vertex_attributes=kept)


def _names_in(rows: list[Row]) -> list[str]:
    return sorted({name for row in rows for name in row[3]}, key=lambda name: (name != RELATION, name))


def _sort_by_attribute(rows: list[Row], name: str) -> None:
    """Break ties between parallel rows as a loaded graph does. A missing relation or float is last."""
    without, having = ([row for row in rows if (name in row[3]) == has] for has in (False, True))
    kinds = {type(row[3][name]) for row in having}
    having.sort(key=lambda row: str(row[3][name]) if str in kinds or list in kinds else row[3][name])
    rows[:] = having + without if name == RELATION or float in kinds else without + having


def _as_rows(edges: list[Sequence[Any]]) -> tuple[list[Row], bool]:
    """Return the rows, and whether they have weights."""
    rows: list[Row] = []
    shapes, are_triples = set(), _are_triples([edge for edge in edges if not isinstance(edge, str)])
    for edge in edges:
        cells = [] if isinstance(edge, str) else list(edge)
        data = dict(cells.pop()) if cells and isinstance(cells[-1], Mapping) else {}
        if is_related := len(cells) == 4 or (len(cells) == 3 and are_triples):
            data = {RELATION: cells.pop(1)} | data
        shapes.add((len(cells), is_related))
        if len(cells) not in (2, 3) or len(shapes) > 1 or isinstance([*cells, 1][2], str):
            raise InputError(
                "edges must all be (source, target), all (source, target, weight), or all one of those "
                f"with a relation between the ends, unlike {edge!r}"
            )
        rows.append((str(cells[0]), str(cells[1]), [*cells, 1][2], filled(data)))
    return rows, any(length == 3 for length, _ in shapes)


def _are_triples(edges: list[Sequence[Any]]) -> bool:
    """Tell (1, "knows", 2) and ("a", "knows", "b") from ("a", "b", 2), whose last is a weight."""
    kinds = {tuple(isinstance(cell, str) for cell in edge[:3]) for edge in edges}
    is_whole = all(len(edge) > 2 and isinstance(edge[2], int) for edge in edges)
    return all(kind[1:] == (True, True) for kind in kinds) or (kinds == {(False, True, False)} and is_whole)


def as_small_graph(source: Any) -> SmallGraph:
    """Convert a loaded graph, or anything that `read_graph` takes."""
    if isinstance(source, SmallGraph):
        return source
    (whole,) = (source if isinstance(source, Graph) else read_graph(source)).fragments()
    ids, every = whole.ids(list(range(whole.inner))), every_row(whole)
    arcs = [(vertex, *edge) for vertex in range(whole.inner) for edge in every.out_edges.of(vertex)]
    edges = [
        (*(ids[u], ids[v], int(w) if every.integer_weights else w)[: 2 + whole.weighted], data)
        for (u, v, w), data in zip(arcs, _by_row(every.edge_attributes, len(arcs)), strict=True)
        if whole.directed or u <= v
    ]
    texts = {id: whole._texts[vertex] if whole._texts else "" for vertex, id in enumerate(ids)}
    described = dict(zip(ids, _by_row(whole.vertex_attributes, len(ids)), strict=True))
    return SmallGraph(edges, texts, directed=whole.directed, vertex_attributes=described)


def _by_row(attributes: Mapping[str, Attribute], rows: int) -> list[dict[str, Any]]:
    columns = {name: attribute._to_arrow().to_pylist() for name, attribute in attributes.items()}
    return [{name: column[row] for name, column in columns.items()} for row in range(rows)]
