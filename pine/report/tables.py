"""Answers as Arrow tables, and batches of them as CSV and Parquet."""

import tempfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from ..api.results import VertexValues
from ..graph.arrays.arrow import scalar
from .entry import Answered, Entry, Writer
from .values import plain, plain_query, to_json

_ROWS_A_GROUP = 1 << 17
_MISMATCH = (pa.ArrowException, OverflowError, UnicodeError)


def answer_table(answer: Answered) -> Any:
    """Return a row for each vertex of a per-vertex result, for each item of a list, or else one row."""
    if isinstance(answer.result, VertexValues):
        return answer.result.to_table()
    result = plain(answer.result)
    items = result if isinstance(result, list) else [result]
    rows = [item if isinstance(item, dict) else {"value": item} for item in items]
    if isinstance(result, list):
        if len(names := answer._root_names) == len(rows):
            rows = [{"name": name, **row} for name, row in zip(names, rows, strict=True)]
        rows = [{"rank": rank, **row} for rank, row in enumerate(rows, 1)]
    return rows_table(rows)


def rows_table(rows: list[dict[str, Any]]) -> Any:
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: _column([row.get(name) for row in rows]) for name in names})


def _column(values: list[Any]) -> Any:
    try:
        if all(isinstance(value, dict | None) for value in values) and any(values):
            # A map, not a struct: the keys, such as a query's keywords, differ from row to row.
            items = pa.array([item for value in values if value for item in value.values()])
            pairs = [None if value is None else list(value.items()) for value in values]
            return pa.array(pairs, pa.map_(pa.string(), items.type))
        return pa.array([None if value == {} else value for value in values])
    except _MISMATCH:
        return _as_text(values)


def _as_text(values: list[Any]) -> Any:
    texts = [value if isinstance(value, str | None) else to_json(plain(value)) for value in values]
    return pa.array([text and text.encode(errors="backslashreplace") for text in texts], pa.string())


def _text_column(column: Any) -> Any:
    values = column.to_pylist()
    if pa.types.is_map(column.type):
        values = [None if pairs is None else dict(pairs) for pairs in values]
    return _as_text(values)


class _TableWriter(Writer):
    """Keeps each query's rows in a scratch file, as the columns are known only after the last."""

    def __init__(self, file: BinaryIO, title: str = "") -> None:
        super().__init__(file, title)
        self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
        self._sizes: list[int] = []
        self._arguments: dict[str, set[Any]] = {"query": {pa.int64()}}
        self._results: dict[str, set[Any]] = {}
        self._queries: list[dict[str, Any]] = []
        self._hints: list[list[str]] = []

    def add(self, entry: Entry) -> None:
        table = rows_table([{"error": entry.error}]) if entry.answer is None else answer_table(entry.answer)
        query = {
            name + "_" * (name == "query"): _column([value])
            for name, value in plain_query(entry.query).items()
        }
        self._queries.append({"query": _column([entry.number]), **query})
        self._hints.append(entry.hints)
        for name, column in query.items():
            self._arguments.setdefault(name, set()).add(column.type)
        for field in table.schema:
            self._results.setdefault(field.name, set()).add(field.type)
        start = self._scratch.tell()
        with pa.ipc.new_stream(self._scratch, table.schema) as stream:
            stream.write_table(table, _ROWS_A_GROUP)
        self._sizes.append(self._scratch.tell() - start)

    def close(self) -> None:
        self._scratch.close()

    def _schema(self) -> Any:
        if "error" in self._results:
            self._results["error"] = self._results.pop("error")
        arguments = {
            f"query_{name}" if name in self._results else name: kinds
            for name, kinds in self._arguments.items()
        }
        columns = {name: _common(kinds) for name, kinds in (arguments | self._results).items()}
        if any(self._hints):
            columns["hints" + "_" * ("hints" in columns)] = pa.list_(pa.string())
        return pa.schema(columns)

    def _groups(self, schema: Any) -> Iterator[Any]:
        """Yield the rows of all queries, in tables of a good size. An empty result keeps one row."""
        self._scratch.seek(0)
        waiting, count, has_hints = [], 0, any(self._hints)
        for query, hints, size in zip(self._queries, self._hints, self._sizes, strict=True):
            table = pa.ipc.open_stream(self._scratch.read(size)).read_all()
            rows = max(table.num_rows, 1)
            found = [query.get(name) for name in self._arguments]
            found += [table[name] if name in table.column_names else None for name in self._results]
            if has_hints:
                found.append(_column([hints or None]))
            columns = [_fitted(column, field.type, rows) for column, field in zip(found, schema, strict=True)]
            waiting.append(pa.Table.from_arrays(columns, schema=schema))
            count += rows
            if count >= _ROWS_A_GROUP or len(waiting) >= 1000:
                yield pa.concat_tables(waiting)
                waiting, count = [], 0
        if waiting:
            yield pa.concat_tables(waiting)


def _common(kinds: set[Any]) -> Any:
    try:
        schemas = [pa.schema({"column": kind}) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except _MISMATCH:
        return pa.string()


def _fitted(column: Any, kind: Any, rows: int) -> Any:
    if column is None or len(column) == 0:
        return pa.nulls(rows, kind)
    if kind == pa.string() and pa.types.is_nested(column.type):
        column = _text_column(column)
    column = column.cast(kind, safe=False)
    return column if len(column) == rows else pa.repeat(column[0], rows)


class ParquetWriter(_TableWriter):
    def finish(self) -> None:
        import pyarrow.parquet as pq

        schema = self._schema()
        with pq.ParquetWriter(self.file, schema) as parquet:
            for group in self._groups(schema):
                parquet.write_table(group)


class CsvWriter(_TableWriter):
    delimiter = ","

    def finish(self) -> None:
        fields = self._schema()
        schema = pa.schema({f.name: pa.string() if pa.types.is_nested(f.type) else f.type for f in fields})
        write_delimited(self.file, schema.empty_table(), self.delimiter)
        for group in self._groups(schema):
            write_delimited(self.file, group, self.delimiter, header=False)


class TsvWriter(CsvWriter):
    delimiter = "\t"


def write_rows(file: BinaryIO, rows: list[dict[str, Any]], ending: str) -> None:
    """Write a small table as .csv, .tsv or .parquet."""
    import pyarrow.parquet as pq

    if ending == ".parquet":
        pq.write_table(rows_table(rows), file)
    else:
        write_delimited(file, rows_table(rows), "," if ending == ".csv" else "\t")


def write_delimited(file: BinaryIO, table: Any, delimiter: str, header: bool = True) -> None:
    import pyarrow.csv

    names = _defused(_as_text(table.column_names)).to_pylist()
    table = pa.Table.from_arrays([_defused(column) for column in table.columns], names)
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=header, delimiter=delimiter))


def _defused(column: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number is none."""
    if column.type not in (pa.string(), pa.large_string()):
        return column
    column = column.cast(pa.string())
    risky = pc.match_substring_regex(column, r"^(\s*[-+=@]|[\t\r])")
    if not pc.any(risky).as_py():
        return column
    risky = pc.and_not(risky, pc.match_substring_regex(column, r"^[-+][0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$"))
    return pc.if_else(risky, pc.binary_join_element_wise(scalar("'"), column, scalar("")), column)
