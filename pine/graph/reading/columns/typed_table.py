"""Tables whose columns have types: Parquet files, and Arrow, pandas and NumPy data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ....errors import InputError
from ..attributes.choosing import Kept, choose, offered
from ..attributes.from_python import typed_column
from ..attributes.kinds import is_attribute
from ..combining import combine
from ..settings import Settings, Wanted
from ..tables import Piece, Tables
from .choosing import edge_roles, vertex_roles
from .conversion import Conversion, declared_direction
from .evidence import Sample
from .roles import EdgeRoles
from .suspect_ids import doubt_ends
from .values import BadRows, as_plain, as_strings, decimal_mark

BATCH_ROWS = 1 << 17
SAMPLE_ROWS = 1000


class TypedTable:
    """Works out a table's layout from its first rows, then converts batches of it."""

    def __init__(
        self,
        first: pa.RecordBatch,
        where: str,
        settings: Settings,
        vertices: bool,
        named: bool = True,
        conventional: bool = False,
    ):
        self._where = where
        self._empty = first.slice(0, 0)
        cells = [cells_of(column.slice(0, SAMPLE_ROWS)) for column in first.columns]
        names = first.schema.names if named else None
        sample = Sample(where, names, [list(row) for row in zip(*cells, strict=True)], first.num_columns)
        sample.conventional = conventional
        self.remarks: list[str] = []
        wanted = settings.vertex_attributes if vertices else settings.edge_attributes
        self._offered = offered(wanted, sample.attribute_names())
        if vertices:
            key = vertex_roles(sample, settings.vertex_columns)
            texts = range(key.id + 1, sample.width) if key.texts is None else key.texts
            readable = tuple(column for column in texts if is_attribute(first.column(column).type))
            self.conversion = Conversion(replace(key, texts=readable))
            self.conversion.attributes = self._attributes(wanted, sample, [key.id])
            return
        roles = edge_roles(sample, settings, _may_be_triples(first.schema.types))
        directed = settings.direction(declared_direction(sample, roles))
        decimal = settings.decimal
        if decimal is None and roles.weight is not None:
            decimal = decimal_mark(sample.cells(roles.weight))
        self.conversion = Conversion(roles, directed, settings.directed is not None, decimal)
        if not conventional and not pa.types.is_floating(first.schema.types[roles.target]):
            doubt_ends(sample, roles.source, roles.target, "target" in settings.columns)
        self.conversion.attributes = self._attributes(wanted, sample, [roles.source, roles.target])
        self.remarks = [roles.kind(), *roles.remarks(sample), *filter(None, [roles.first_remark(sample)])]

    @property
    def columns(self) -> list[int]:
        return self.conversion.columns()

    def retype(self, table: pa.Table, originals: Sequence[Any]) -> pa.Table:
        """Take the attributes from the Python values that `table` was made of, for their types."""
        attributes = []
        for kept in self.conversion.attributes:
            attributes.append(kept._replace(column=table.num_columns))
            table = table.append_column(kept.name, typed_column(originals[kept.column]))
        self.conversion.attributes = attributes
        self._empty = pa.record_batch([pa.nulls(0, t) for t in table.schema.types], table.column_names)
        return table

    def _attributes(self, wanted: Wanted, sample: Sample, ids: list[int]) -> list[Kept]:
        """Return those to read. Any other is offered without its rows, to be refused or passed over."""
        chosen, empty = choose(wanted, sample.attribute_names(), ids), self._empty.columns
        unfit = [kept for kept in chosen if not is_attribute(empty[kept.column].type)]
        self._offered += [Piece(kept.name, empty[kept.column]) for kept in unfit]
        return [kept for kept in chosen if kept not in unfit]

    def read(self, batches: Iterable[pa.RecordBatch], kind: str, first_row: int = 1) -> Tables:
        """Convert batches that hold just `columns`. Messages count their rows from `first_row`."""
        parts = [self._convert(self._empty.select(self.columns), first_row)]
        for batch in batches:
            parts.append(self._convert(batch, first_row))
            first_row += len(batch)
        is_edges = isinstance(self.conversion.roles, EdgeRoles)
        (parts[0].edge_attributes if is_edges else parts[0].vertex_attributes).extend(self._offered)
        return combine(parts, self.conversion.directed, ", ".join([kind, *self.remarks]) if is_edges else "")

    def _convert(self, batch: pa.RecordBatch, first_row: int) -> Tables:
        try:
            return self.conversion.convert(lambda column: as_plain(batch.column(self.columns.index(column))))
        except BadRows as bad:
            raise InputError(f"{self._where}, row {first_row + bad.rows[0]}: {bad.problem}") from None
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(f"{self._where}: a column holds neither text nor numbers ({error})") from None


def cells_of(column: pa.Array) -> list[str]:
    try:
        return [cell or "" for cell in as_strings(column).to_pylist()]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return ["..."] * len(column)


def _may_be_triples(types: list[pa.DataType]) -> bool:
    """Return whether the types allow that the third column holds ids."""
    if len(types) < 3:
        return False
    first, second, third = map(pa.types.is_integer, types[:3])
    return not (pa.types.is_floating(types[2]) or (third and (second or not first)))
