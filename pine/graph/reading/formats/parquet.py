"""Parquet files of edges or of vertices."""

from collections.abc import Iterator
from json import JSONDecodeError
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ....errors import InputError
from ..columns import headers
from ..columns.evidence import Contents
from ..columns.typed_table import BATCH_ROWS, SAMPLE_ROWS, TypedTable, cells_of
from ..settings import Settings
from ..tables import Tables
from ..text.compression import opened
from ..text.textfile import Span, TextFile

# Spark's INT96 timestamps reach years that nanoseconds can't.
_OPTIONS = {"buffer_size": 1 << 20, "pre_buffer": False, "coerce_int96_timestamp_unit": "us"}


def read_parquet(file: TextFile, settings: Settings, span: Span, vertices: bool = False) -> Tables:
    """Read the same fraction of the file's rows as `span` is of its bytes."""
    source: str | pa.BufferReader = str(file.stored)
    if file.compressed:
        with opened(file.stored, file.path) as (content, _):
            source = pa.BufferReader(content.read())
    try:
        with pq.ParquetFile(source, **_OPTIONS) as parquet:
            schema = parquet.schema_arrow
            none = pa.RecordBatch.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema.names)
            first = next(parquet.iter_batches(SAMPLE_ROWS, use_threads=False), none)
            first = first if vertices else first.select(_index_first(first, schema.pandas_metadata or {}))
            # Two unnamed levels of an index are ends, not row numbers.
            levels = {"__index_level_0__": "level 0", "__index_level_1__": "level 1"}
            shown = first.schema.names
            if set(levels) <= set(shown) and not headers.edge_ends(shown):
                shown = [levels.get(name, name) for name in shown]
            table = TypedTable(first.rename_columns(shown), str(file.path), settings, vertices)
            start, stop = (parquet.metadata.num_rows * bound // file.size for bound in span)
            names = [first.schema.names[column] for column in table.columns]
            return table.read(_batches(parquet, names, start, stop), "Parquet", start + 1)
    except (pa.ArrowException, OSError, UnicodeDecodeError, JSONDecodeError) as error:
        raise InputError(f"{file.path} is not a Parquet file, or is damaged or cut short ({error})") from None


def _index_first(first: pa.RecordBatch, pandas: dict[str, Any]) -> list[int]:
    """Return the columns in the data frame's order. pandas stores its index last."""
    names = first.schema.names
    index = [names.index(name) for name in pandas.get("index_columns", []) if name in names]
    others = [column for column in range(len(names)) if column not in index]
    if len(index) == 1 and len(others) > 1:
        # An index that is the edges' own key, beside two columns of the same ids, is no end.
        key, *ends = (Contents(cells_of(first.column(column))) for column in (*index, *others[:2]))
        if headers.is_index(names[index[0]]) or (
            key.is_unique and ends[0].kinship(ends[1]) > key.kinship(ends[0])
        ):
            return others + index
    return index + others


def _batches(parquet: pq.ParquetFile, names: list[str], start: int, stop: int) -> Iterator[pa.RecordBatch]:
    end = 0
    for group in range(parquet.num_row_groups):
        row, end = end, end + parquet.metadata.row_group(group).num_rows
        if max(row, start) >= min(end, stop):
            continue
        for batch in parquet.iter_batches(BATCH_ROWS, [group], names, use_threads=False):
            if row + len(batch) > start:
                yield batch.select(names).slice(max(start - row, 0), stop - max(start, row))
            row += len(batch)
            if row >= stop:
                return
