"""Lines the attributes and relations up with the vertices and edges of a fragment, or of one view of it."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ..stopwatch import untimed
from .arrays import Array
from .arrays.strings import Strings
from .attributes import RELATION, Attribute, Attributes, column_name
from .facts import Facts
from .rows import RowTable
from .views import Chooser, View


class Columns:
    """`facts` and `table` are those of the fragment itself, and `arrays` those of the `view`."""

    def __init__(
        self,
        facts: Facts,
        table: RowTable,
        id_of: Callable[[int], str],
        arrays: Mapping[str, Array],
        view: View,
    ) -> None:
        self._facts, self._table, self._id_of, self._arrays, self._view = facts, table, id_of, arrays, view
        self._found_rows: dict[str, Array] = {}
        self.gathered_bytes = 0
        names = ["relation"]
        for owner, schema in (("vertex", facts.vertex_attributes), ("edge", facts.edge_attributes)):
            names += [f"{owner}_{column_name(place)}" for place in range(len(schema))]
        self.dictionaries = {
            name: Strings(arrays[f"{name}_offsets"], arrays[f"{name}_bytes"])
            for name in names
            if f"{name}_offsets" in arrays
        }
        """The texts that relations and attributes are codes of."""
        self._relations = self.dictionaries.get("relation")

    def viewed(self, view: View, arrays: Mapping[str, Array]) -> "Columns":
        return Columns(self._facts, self._table, self._id_of, arrays, view)

    def chooser(self, view: View) -> Chooser:
        return Chooser(view, self._facts, self._table, self._relations, self._id_of)

    def of_vertices(self) -> Attributes:
        schema = self._facts.vertex_attributes

        def make(place: int) -> Attribute:
            key, about = f"vertex_{column_name(place)}", schema[place]
            return Attribute(about["name"], about["kind"], self._arrays[key], self.dictionaries.get(key))

        return Attributes("vertex", [each["name"] for each in schema], make)

    def of_edges(self, way: str) -> Attributes:
        names = [each["name"] for each in self._facts.edge_attributes]
        names += [RELATION] * (self._relations is not None and RELATION not in names)
        return Attributes("edge", names, partial(self._edge_attribute, way))

    def relation_of(self, out_edge: int) -> str | None:
        assert self._relations is not None
        rows = self._rows_of("out")
        row = np.array([out_edge + rows.start]) if isinstance(rows, slice) else rows[out_edge : out_edge + 1]
        (number,) = self._table.take("relations", row).tolist()
        return self._relations[number] if number < len(self._relations) else None

    def relations_of(self, rows: Array | slice) -> Attribute:
        assert self._relations is not None
        codes = self._table.take("relations", rows).astype(np.int32)
        codes[codes == len(self._relations)] = -1
        return Attribute(RELATION, "text", codes, self._relations)

    def _rows_of(self, way: str) -> Array | slice:
        """Return the number of the row that each edge stands for."""
        if f"{way}_rows" in self._arrays:
            return self._arrays[f"{way}_rows"]
        direction = self._view.direction
        if direction != "both" and (rows := self._table.of_edges("out" if way == direction else "in")):
            return rows
        if way not in self._found_rows:
            with untimed:
                size = len(self._arrays["order"])
                self._found_rows[way] = self.chooser(self._view).edges(way, size, numbered=True)["rows"]
        return self._found_rows[way]

    def _edge_attribute(self, way: str, place: int) -> Attribute:
        schema, rows = self._facts.edge_attributes, self._rows_of(way)
        with untimed:
            if place < len(schema):
                column = self._table.take(column_name(place), rows)
                texts = self.dictionaries.get(f"edge_{column_name(place)}")
                attribute = Attribute(schema[place]["name"], schema[place]["kind"], column, texts)
            else:
                attribute = self.relations_of(rows)
        self.gathered_bytes += attribute.values.nbytes
        return attribute
