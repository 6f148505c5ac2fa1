"""Reads a database's rows, a batch at a time, into the tables that every reader gives."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from ...errors import InputError, PineWarning
from ...stopwatch import no_collection
from ..arrays.arrow import from_numpy
from ..reading.combining import combine, counted, edge_part, vertex_part
from ..reading.settings import ALL, Wanted, settings_from
from ..reading.tables import Piece, Tables
from ..words.tokens import with_parts
from .address import Database, Server
from .choices import choices_from
from .naming import is_secret, is_year
from .schema import Table, how_to_declare, is_binary, is_text, read_schema
from .snapshot import snapshot
from .statements import count_dangling, find_bad_key, select_rows
from .values import as_text, row_ids, row_texts

_ROWS_A_BATCH = 20_000
_PRODUCTS = {"sqlite": "SQLite", "postgresql": "PostgreSQL", "mysql": "MySQL", "mariadb": "MariaDB"}
_MOST_LISTED = 5


def read_database(database: Database, keys: Mapping[str, Any]) -> Tables:
    settings, began = settings_from(keys), datetime.now(UTC)
    with snapshot(database) as connection:
        tables = read_schema(connection, choices_from(keys))
        if not tables:
            raise InputError(f"{database} has no tables to read. A view is read only if `tables` names it")
        reader = _Reader(connection, settings.vertex_attributes)
        with no_collection():
            parts = [part for table in tables for part in reader.read(table)]
        product = _PRODUCTS.get(connection.dialect.name, connection.dialect.name)
    references = sum(len(table.references) for table in tables)
    if not references:
        _warn(
            f"{database}: no foreign key joins the tables that are read, so the graph has no edges. "
            f"Declare them under `graph`, as in `{how_to_declare(tables)}`"
        )
    if dangling := +reader.dangling:
        listed = ", ".join(f"{count:,} in {where}" for where, count in dangling.most_common(_MOST_LISTED))
        _warn(
            f"{database}: left out {counted(dangling.total(), 'dangling reference')}, to rows that are not "
            f"there: {listed}{', ...' * (len(dangling) > _MOST_LISTED)}"
        )
    if reader.garbled:
        _warn(
            f"{database}: some text in {', '.join(reader.garbled)} is not valid Unicode, and shows as \ufffd"
        )
    moment = f" as of {began:%Y-%m-%d %H:%M:%S} UTC" * isinstance(database, Server)
    description = f"{product}{moment}, {counted(len(tables), 'table')}, {counted(references, 'foreign key')}"
    return combine(parts, settings.direction(), description)


def _warn(message: str) -> None:
    warnings.warn(f"{message}.", PineWarning, stacklevel=2)


class _Reader:
    """Reads tables, and notes what the user should be told of them."""

    def __init__(self, connection: sa.Connection, attributes: Wanted) -> None:
        self._connection, self._dialect, self._attributes = connection, connection.dialect.name, attributes
        self.dangling: Counter[str] = Counter()
        self.garbled: list[str] = []

    def read(self, table: Table) -> list[Tables]:
        self._check_chosen_key(table)
        try:
            return list(self._batches(table))
        except sa.exc.OperationalError as error:
            if self._dialect != "sqlite" or "Could not decode" not in str(error.orig):
                raise
        # SQLite keeps any bytes as text. To forgive that in every table would double the time.
        self.garbled.append(table.label)
        driver: Any = self._connection.connection.driver_connection
        driver.text_factory = lambda data: data.decode(errors="replace")
        parts = list(self._batches(table))
        driver.text_factory = str
        return parts

    def _batches(self, table: Table) -> Iterator[Tables]:
        attributes = [column for column in table.types if self._is_attribute(table, column)]
        columns = [] if table.is_link else list(dict.fromkeys([*table.name, *table.text, *attributes]))
        keyed = [*([] if table.is_link else [table]), *(reference.target for reference in table.references)]
        has_gaps = [False] * len(table.references)
        statement = select_rows(table, columns, self._dialect).execution_options(yield_per=_ROWS_A_BATCH)
        for batch in self._connection.execute(statement).partitions():
            values = zip(*batch, strict=True)
            ids = [row_ids(each.label, list(islice(values, len(each.key) or 1))) for each in keyed]
            targets = ids if table.is_link else ids[1:]
            has_gaps = [had or bool(some.null_count) for had, some in zip(has_gaps, targets, strict=True)]
            if table.is_link:
                yield _edges(targets[0], targets[1], table.label)
                continue
            yield self._vertices(table, ids[0], dict(zip(columns, values, strict=True)), attributes)
            for reference, some in zip(table.references, targets, strict=True):
                yield _edges(ids[0], some, reference.relation)
        for reference, has_gap in zip(table.references, has_gaps, strict=True):
            if has_gap:
                count = self._connection.execute(count_dangling(table, reference, self._dialect)).scalar_one()
                self.dangling[f"{table.label}.{reference.relation}"] += count

    def _vertices(
        self, table: Table, ids: pa.Array, values: dict[str, Sequence[Any]], attributes: list[str]
    ) -> Tables:
        name = [as_text(values[column]) for column in table.name]
        others = [
            as_text(values[column], numbers=table.chosen.text is not None or is_year(column))
            for column in table.text
        ]
        others += [] if name else [ids]  # Such a row is shown by its id, so that must find it.
        texts = row_texts(name, others, with_parts(table.listed.name), len(ids))
        part = vertex_part(ids, texts)
        part.vertex_attributes = [
            Piece(column, as_text(values[column]), None if is_text(table.types[column]) else ".", ids)
            for column in attributes
        ]
        return part

    def _is_attribute(self, table: Table, column: str) -> bool:
        if self._attributes == ALL:
            return not is_binary(table.types[column]) and not is_secret(column)
        return column in self._attributes

    def _check_chosen_key(self, table: Table) -> None:
        if table.chosen.key and (bad := self._connection.execute(find_bad_key(table, self._dialect)).first()):
            problem = "a row has none" if None in bad else f"several rows have {', '.join(map(str, bad)):.80}"
            raise InputError(
                f"graph.table_columns.{table.label}.key: {', '.join(table.key)} is no key, since {problem}"
            )


def _edges(sources: pa.Array, targets: pa.Array, relation: str) -> Tables:
    if sources.null_count or targets.null_count:
        whole = pc.and_(sources.is_valid(), targets.is_valid())
        sources, targets = sources.filter(whole), targets.filter(whole)
    codes = from_numpy(np.zeros(len(sources), np.int32))
    return edge_part(sources, targets, relations=pa.DictionaryArray.from_arrays(codes, [relation]))
