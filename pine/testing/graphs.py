"""A graph as plain Python data, for a sequential reference to read and a failure to show."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..graph.graph import Graph
from ..graph.loading import read_graph

_INTEGER = re.compile(r"[-+]?[0-9]+")


class SmallGraph:
    """A graph as plain Python data. Its ``repr`` is the code that makes it. Treat it as read-only.

    Parameters
    ----------
    edges
        ``(source, target, weight)`` tuples, or ``(source, target)`` for an unweighted graph.
    vertices
        Ids, or a mapping from id to text. The ends of edges need not be among them.

    Attributes
    ----------
    vertices : dict
        Each vertex's text by its id, in id order.
    edges : list
        ``(source, target, weight)`` tuples. Of parallel edges only the lightest is there, an undirected
        edge is there once, and in an unweighted graph each weighs 1.
    directed, weighted : bool

    Examples
    --------
    >>> graph = SmallGraph([("b", "a", 2), ("a", "b", 5)], directed=False)
    >>> graph.edges, graph.neighbors("b")
    ([('a', 'b', 2)], {'a': 2})
    """

    def __init__(
        self,
        edges: Iterable[Sequence[Any]],
        vertices: Mapping[Any, str] | Iterable[Any] = (),
        *,
        directed: bool = True,
    ) -> None:
        rows = list(edges)
        for row in rows:
            if isinstance(row, str) or len(row) not in (2, 3) or len(row) != len(rows[0]):
                raise InputError(
                    f"edges must all be (source, target), or all (source, target, weight), unlike {row!r}"
                )
        given = vertices if isinstance(vertices, Mapping) else dict.fromkeys(vertices, "")
        texts = {str(end): "" for row in rows for end in row[:2]}
        texts |= {str(vertex): text for vertex, text in given.items()}
        is_numeric = all(map(_INTEGER.fullmatch, texts))
        ids = sorted(texts, key=lambda vertex: (int(vertex) if is_numeric else 0, vertex))
        positions = {vertex: position for position, vertex in enumerate(ids)}
        lightest: dict[tuple[int, ...], float] = {}
        for source, target, weight, *_ in ((*row, 1) for row in rows):
            ends = (positions[str(source)], positions[str(target)])
            pair = ends if directed else tuple(sorted(ends))
            lightest[pair] = min(lightest.get(pair, weight), weight)
        self.vertices = {vertex: texts[vertex] for vertex in ids}
        self.edges = [(ids[ends[0]], ids[ends[1]], weight) for ends, weight in sorted(lightest.items())]
        self.directed = directed
        self.weighted = bool(rows) and len(rows[0]) == 3

    def __repr__(self) -> str:
        vertices = self.vertices if any(self.vertices.values()) else list(self.vertices)
        return f"SmallGraph({self._rows(self.edges)!r}, {vertices!r}, directed={self.directed})"

    def neighbors(self, vertex: str) -> dict[str, float]:
        """Return the weight of the edge to each of a vertex's out-neighbors."""
        return dict(self._neighbors[vertex])

    def load(self) -> Graph:
        """Return the graph for a :class:`~pine.Session`."""
        return self._loaded

    def to_networkx(self) -> Any:
        """Return a NetworkX graph, whose vertices have ``text`` and whose edges have ``weight``."""
        import networkx

        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.add_nodes_from((vertex, {"text": text}) for vertex, text in self.vertices.items())
        graph.add_weighted_edges_from(self.edges)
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
        return read_graph(self._rows(self.edges), vertices=self.vertices, directed=self.directed)

    def _rows(self, edges: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
        return [edge[: 2 + self.weighted] for edge in edges]

    def _with(self, edges: Iterable[Sequence[Any]], vertices: Mapping[str, str]) -> "SmallGraph":
        """Return another graph of the same kind."""
        return SmallGraph(self._rows(edges), vertices, directed=self.directed)


def as_small_graph(source: Any) -> SmallGraph:
    """Convert a loaded graph, or anything that `read_graph` takes."""
    if isinstance(source, SmallGraph):
        return source
    (whole,) = (source if isinstance(source, Graph) else read_graph(source)).fragments()
    ids = whole.ids(list(range(whole.inner)))
    edges = [
        (ids[vertex], ids[neighbor], int(weight) if whole.integer_weights else weight)[: 2 + whole.weighted]
        for vertex in range(whole.inner)
        for neighbor, weight in whole.out_edges.of(vertex)
    ]
    texts = {id: whole._texts[vertex] if whole._texts else "" for vertex, id in enumerate(ids)}
    return SmallGraph(edges, texts, directed=whole.directed)
