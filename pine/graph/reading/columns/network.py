"""Vertices and edges that each have named values, as in NetworkX, GraphML, GEXF, GML, Pajek and JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, unknown
from ..attributes.choosing import choose
from ..attributes.from_python import pieces_of
from ..combining import combine, edge_part, reversed_edges
from ..settings import Settings
from ..tables import Tables
from . import headers
from .python_values import as_column, described_vertices
from .values import BadRows, as_ids, as_relations, as_weights, is_number

NOT_TEXT = ("id", "pid", "start", "end", "shape", "color")


class Edge(NamedTuple):
    source: Any
    target: Any
    data: Mapping[Any, Any]
    directed: bool = True
    line: int = 0


@dataclass
class Network:
    name: str
    directed: bool = True  # where there is no edge to tell
    edges: list[Edge] = field(default_factory=list)
    vertices: list[tuple[Any, Any]] = field(default_factory=list)
    not_text: set[str] = field(default_factory=set)  # the values that give a vertex no words
    columns: dict[str, str] = field(default_factory=dict)  # the format's own names for weight and relation
    types: dict[str, dict[str, str]] = field(default_factory=lambda: {"node": {}, "edge": {}})
    """What a file declares of the values that it holds as text."""

    def by_label(self) -> "Network":
        """Make the labels the ids, as NetworkX does, unless some vertex has none of its own."""
        labels = {id: str(data.get("label", "")).strip() for id, data in self.vertices}
        if len(set(labels.values()) - {""}) == len(labels):
            self.edges = [Edge(labels[edge.source], labels[edge.target], *edge[2:]) for edge in self.edges]
            self.vertices = [(labels[id], data) for id, data in self.vertices]
        return self

    def tables(self, settings: Settings, where: object = "the graph") -> Tables:
        are_directed = np.array([edge.directed for edge in self.edges], bool)
        directed = settings.direction(bool(are_directed.any()) if self.edges else self.directed)
        not_text = self.not_text.difference(settings.vertex_columns.get("text", ()))
        try:
            parts = [self._edges(settings)]
            if self.vertices:
                parts.append(described_vertices(self.vertices, settings, not_text, self.types["node"]))
        except (InputError, UnicodeError, OverflowError) as error:
            raise InputError(f"{where}, {error}") from None
        if directed and not are_directed.all():
            parts.append(reversed_edges(parts[0], ~are_directed))
        return combine(parts, directed, parts[0].description)

    def _edges(self, settings: Settings) -> Tables:
        """An edge that lacks the weight which others have weighs 1."""
        rows, chosen = [edge.data for edge in self.edges], {**self.columns, **settings.columns}
        shapes = {keys: list(map(str, keys)) for keys in dict.fromkeys(map(tuple, rows))}
        names = list(dict.fromkeys(name for some in shapes.values() for name in some))
        roles = {keys: headers.edge_attributes(some, chosen) for keys, some in shapes.items()}
        of_weights, of_relations = ({each[role] for each in roles.values()} - {""} for role in (0, 1))
        for name in sorted((of_weights | of_relations) - {*names, *self.types["edge"]}):
            raise unknown("edge attribute", name, names)

        def column(role: int, default: Any) -> Any:
            if len(found := (of_weights, of_relations)[role]) == 1:  # Much the quicker, and usual.
                (name,) = found
                return as_column([row.get(name, default) for row in rows])
            return as_column([row.get(roles[tuple(row)][role], default) for row in rows])

        try:
            part = edge_part(
                as_ids(as_column([edge.source for edge in self.edges], ids=True), "source"),
                as_ids(as_column([edge.target for edge in self.edges], ids=True), "target"),
                as_weights(column(0, 1), settings.decimal) if of_weights else None,
                as_relations(column(1, "")) if of_relations else None,
            )
        except BadRows as bad:
            source, target, _, _, line = self.edges[bad.rows[0]]
            place = f"line {line}" if line else f"the edge from {source!r:.60} to {target!r:.60}"
            raise InputError(f"{place}: {bad.problem}") from None
        part.edge_attributes = pieces_of(rows, settings.edge_attributes, None, self.types["edge"])
        kept = {names[each.column] for each in choose(settings.edge_attributes, names)}
        unread = [name for name in names if name not in {"id", "key", *of_weights, *of_relations, *kept}]
        part.description = self.name + f", ignoring {' and '.join(map(repr, unread[:3]))}" * bool(unread)
        amounts = [name for name in unread if any(is_number(str(row.get(name))) for row in rows[:100])]
        amounts = [name for name in amounts if self.types["edge"].get(name) != "boolean"]
        amounts = [name for name in amounts if name not in ("start", "end", *headers.NOT_WEIGHTS)]
        if amounts and not of_weights and not settings.ignores_weights:
            likely = amounts[headers.find(amounts, headers.WEIGHTS, range(len(amounts))) or 0]
            part.description += f" (for weights, set `columns: {{weight: {likely!r}}}`)"
        return part
