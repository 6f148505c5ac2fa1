"""Tables whose columns have types: Parquet files, and Arrow, pandas and NumPy data."""

from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa

from ....errors import InputError
from ..combining import combine
from ..settings import Settings
from ..tables import Tables
from .choosing import edge_roles, vertex_roles
from .conversion import Conversion, declared_direction
from .evidence import Sample
from .roles import EdgeRoles
from .suspect_ids import doubt_ids, doubt_targets
from .values import BadRows, as_strings, decimal_mark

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
        if vertices:
            key = vertex_roles(sample, settings.vertex_columns)
            texts = range(key.id + 1, sample.width) if key.texts is None else key.texts
            readable = tuple(column for column in texts if _is_text(first.column(column)))
            self.conversion = Conversion(replace(key, texts=readable))
            self.columns = sorted({key.id, *readable})
            return
        roles = edge_roles(sample, settings, _may_be_triples(first.schema.types))
        directed = settings.direction(declared_direction(sample, roles))
        decimal = settings.decimal
        if decimal is None and roles.weight is not None:
            decimal = decimal_mark(sample.cells(roles.weight))
        self.conversion = Conversion(roles, directed, settings.directed is not None, decimal)
        if not conventional and not pa.types.is_floating(first.schema.types[roles.target]):
            doubt_ids(sample, [roles.source, roles.target])
            if "target" not in settings.columns:
                doubt_targets(sample, roles.source, roles.target)
        self.columns = sorted(roles.columns())
        self.remarks = [roles.kind(), *roles.remarks(sample)]

    def read(self, batches: Iterable[pa.RecordBatch], kind: str, first_row: int = 1) -> Tables:
        """Convert batches that hold just `columns`. Messages count their rows from `first_row`."""
        parts = [self._convert(self._empty.select(self.columns), first_row)]
        for batch in batches:
            parts.append(self._convert(batch, first_row))
            first_row += len(batch)
        is_edges = isinstance(self.conversion.roles, EdgeRoles)
        return combine(parts, self.conversion.directed, ", ".join([kind, *self.remarks]) if is_edges else "")

    def _convert(self, batch: pa.RecordBatch, first_row: int) -> Tables:
        try:
            return self.conversion.convert(lambda column: _decoded(batch.column(self.columns.index(column))))
        except BadRows as bad:
            raise InputError(f"{self._where}, row {first_row + bad.rows[0]}: {bad.problem}") from None
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(f"{self._where}: a column holds neither text nor numbers ({error})") from None


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _is_text(column: pa.Array) -> bool:
    """Return whether a column is worth reading as text. An embedding or an image is not."""
    kind = column.type
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return bool(pa.types.is_string(kind.value_type) or pa.types.is_large_string(kind.value_type))
    return not (pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind))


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
