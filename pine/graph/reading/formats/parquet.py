"""Parquet files of edges or of vertices."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from ....errors import InputError
from ..columns.typed_table import BATCH_ROWS, SAMPLE_ROWS, TypedTable
from ..settings import Settings
from ..tables import Tables
from ..text.compression import opened
from ..text.textfile import Span, TextFile


def read_parquet(file: TextFile, settings: Settings, span: Span, vertices: bool = False) -> Tables:
    """Read the same fraction of the file's rows as `span` is of its bytes."""
    source: str | pa.BufferReader = str(file.path)
    if file.compressed:
        with opened(file.path) as (content, _):
            source = pa.BufferReader(content.read())
    try:
        with pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False) as parquet:
            schema = parquet.schema_arrow
            none = pa.RecordBatch.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema.names)
            first = next(parquet.iter_batches(SAMPLE_ROWS, use_threads=False), none)
            table = TypedTable(first, str(file.path), settings, vertices)
            start, stop = (parquet.metadata.num_rows * bound // file.size for bound in span)
            names = [schema.names[column] for column in table.columns]
            return table.read(_batches(parquet, names, start, stop), "Parquet", start + 1)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{file.path} is not a Parquet file, or is damaged or cut short ({error})") from None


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
