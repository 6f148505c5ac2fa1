"""From the columns of some rows, read from any source, to a part of the tables."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays.arrow import from_numpy, scalar
from ..attributes.choosing import Kept
from ..combining import combine, edge_part, reversed_edges, vertex_part
from ..tables import Piece, Tables
from .evidence import Sample
from .headers import DIRECTED, UNDIRECTED
from .roles import EdgeRoles, VertexRoles
from .values import (
    as_ids,
    as_relations,
    as_strings,
    as_texts,
    as_weights,
    in_rows,
    matches,
    prefixed,
    refuse,
    shown,
)

Columns = Callable[[int], pa.Array]
VertexRows = Callable[[Columns], tuple[NDArray[np.bool_], Tables]]
"""Tells which rows of an edge table describe a vertex instead, and returns those vertices."""


def of_rows(
    chosen: NDArray[np.bool_], column: Columns, wanted: Iterable[int], convert: Callable[[Columns], Tables]
) -> Tables:
    """Convert the `wanted` columns of only some rows."""
    some = {index: column(index).filter(from_numpy(chosen)) for index in wanted}
    with in_rows(np.flatnonzero(chosen)):
        return convert(some.__getitem__)


@dataclass
class Conversion:
    """How a table's columns become edges or vertices."""

    roles: EdgeRoles | VertexRoles
    directed: bool = True
    direction_is_set: bool = False
    decimal: str | None = None
    advice: str = ""  # for a weight that is no number
    prefixes: Mapping[int, str] = field(default_factory=dict)
    vertex_rows: VertexRows | None = None
    attributes: Sequence[Kept] = ()

    def columns(self) -> list[int]:
        """Return the columns that `convert` reads."""
        roles = self.roles
        used = [roles.id, *(roles.texts or ())] if isinstance(roles, VertexRoles) else roles.columns()
        return sorted({*used, *(kept.column for kept in self.attributes)})

    def convert(self, column: Columns) -> Tables:
        """Return the part for these columns, or raise BadRows."""
        roles = self.roles
        if isinstance(roles, VertexRoles):
            texts = as_texts([column(index) for index in roles.texts]) if roles.texts else None
            return self.vertices(roles, column, texts)
        if self.vertex_rows is None:
            return self._edges(roles, column)
        is_vertex, vertices = self.vertex_rows(column)
        edges = of_rows(~is_vertex, column, self.columns(), partial(self._edges, roles))
        return combine([edges, vertices])

    def vertices(self, roles: VertexRoles, column: Columns, texts: pa.Array | None) -> Tables:
        ids = self.ids(column, roles.id, "id")
        part = vertex_part(ids, texts)
        part.vertex_attributes = self._pieces(column, ids)
        return part

    def _pieces(self, column: Columns, owners: pa.Array | None = None) -> list[Piece]:
        return [Piece(name, column(index), decimal, owners) for name, index, decimal in self.attributes]

    def _edges(self, roles: EdgeRoles, column: Columns) -> Tables:
        part = edge_part(
            self.ids(column, roles.source, "source"),
            self.ids(column, roles.target, "target"),
            None if roles.weight is None else as_weights(column(roles.weight), self.decimal, self.advice),
            None if roles.relation is None else as_relations(column(roles.relation)),
        )
        part.edge_attributes = self._pieces(column)
        return part if roles.direction is None else self._with_directions(part, column(roles.direction))

    def ids(self, column: Columns, index: int, role: str) -> pa.Array:
        return prefixed(self.prefixes.get(index, ""), as_ids(column(index), role))

    def _with_directions(self, part: Tables, kinds: pa.Array) -> Tables:
        kinds = pc.fill_null(as_strings(kinds), scalar(""))
        undirected, directed = matches(kinds, UNDIRECTED), matches(kinds, DIRECTED)
        refuse(
            ~(undirected | directed | matches(kinds, "")),
            lambda row: f"the type {shown(kinds, row)} is neither Directed nor Undirected",
        )
        if self.directed:
            return combine([part, reversed_edges(part, undirected)])
        if not self.direction_is_set:
            mend = "Set `directed: true` to keep each edge's own direction, or `directed: false` to drop it"
            refuse(directed, lambda _: f"a directed edge follows many undirected ones. {mend}")
        return part


def declared_direction(sample: Sample, roles: EdgeRoles) -> bool | None:
    """Return the direction that Gephi's Type column gives the first rows."""
    if roles.direction is None:
        return None
    return any(re.fullmatch(DIRECTED, cell.lower()) for cell in sample.cells(roles.direction))
