"""Turns a batch of a database's values into Arrow columns of ids and text."""

from collections.abc import Sequence
from contextlib import suppress
from types import NoneType
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_BYTES = (bytes, bytearray, memoryview)


def as_text(values: Sequence[Any], numbers: bool = True, blobs: bool = False) -> pa.Array:
    """Return values as strings. Numbers and blobs are null unless they are wanted: SQLite mixes all three."""
    kinds = set(map(type, values)) - {NoneType}
    if kinds <= {str}:
        return pa.array(values, pa.string())
    if not numbers and str not in kinds:
        return pa.nulls(len(values), pa.string())
    if kinds == {int}:
        with suppress(OverflowError):
            return pa.array(values, pa.int64()).cast(pa.string())

    def spell(value: Any) -> str | None:
        if isinstance(value, _BYTES):
            return value.hex() if blobs else None
        return str(value) if isinstance(value, str) or (numbers and value is not None) else None

    return pa.array(list(map(spell, values)), pa.string())


def row_ids(table: str, key: Sequence[Sequence[Any]]) -> pa.Array:
    """Return ``table/key/...`` for each row, or null. Slashes that could make two ids alike are escaped."""
    parts = [as_text(values, blobs=True) for values in key]
    if len(parts) > 1:
        parts = [pc.replace_substring(pc.replace_substring(part, "%", "%25"), "/", "%2F") for part in parts]
    return pc.binary_join_element_wise(table.replace("/", "%2F"), *parts, "/")


def row_texts(name: list[pa.Array], others: list[pa.Array], table: str, count: int) -> pa.Array:
    """Return each row's fields, joined by tabs: its name, its other text, and its table."""
    fields = [pa.repeat("", count), *map(_one_line, others)]
    if name:
        fields[0] = _one_line(pc.binary_join_element_wise(*name, " ", null_handling="replace"))
    return pc.binary_join_element_wise(*fields, table, "\t", null_handling="replace")


def _one_line(texts: pa.Array) -> pa.Array:
    return pc.ascii_trim_whitespace(pc.replace_substring_regex(texts, r"\s\s+|[\t\r\n\f]", " "))
