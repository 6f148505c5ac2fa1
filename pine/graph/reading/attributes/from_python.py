"""Attributes whose values are Python's or NumPy's."""

import contextlib
import datetime
import decimal
import numbers
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrays.arrow import from_strings
from ..settings import Wanted
from ..tables import Piece
from .choosing import made_pieces

Rows = Sequence[Mapping[Any, Any]]
Types = Mapping[str, str] | None
_DECLARED = {
    "boolean": pa.bool_(),
    **dict.fromkeys(("byte", "short", "int", "integer", "long"), pa.int64()),
    **dict.fromkeys(("float", "double", "bigdecimal"), pa.float64()),
}


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def typed_column(values: Sequence[Any] | np.ndarray[Any, Any]) -> pa.Array:
    """Return values as the one kind that they all are, and else as text."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iufbM":
        plain = "M8[us]" if values.dtype.kind == "M" else values.dtype.newbyteorder("=")
        return pa.array(values.astype(plain, copy=False))
    values = [None if is_missing(value) else _plain(value) for value in values]
    kinds = set(map(type, values)) - {type(None)}

    def all_are(*classes: type) -> bool:
        return all(issubclass(kind, classes) for kind in kinds)

    if any(issubclass(kind, list | tuple | np.ndarray) for kind in kinds) and any(map(_are_numbers, values)):
        return pa.nulls(len(values), pa.list_(pa.float64()))  # No attribute, so only its type matters.
    if kinds <= {bool} or all_are(datetime.time) or all_are(datetime.timedelta):
        return pa.array(values)
    if all_are(datetime.date):
        return pa.array([value and _moment(value) for value in values], pa.timestamp("us"))
    if bool not in kinds and all_are(numbers.Real, decimal.Decimal):
        if not all_are(int):
            return pa.array([None if value is None else float(value) for value in values], pa.float64())
        if all(abs(value or 0) < 2**63 for value in values):
            return pa.array(values, pa.int64())
    return from_strings(map(_as_text, values))


def pieces_of(rows: Rows, wanted: Wanted, owners: pa.Array | None = None, types: Types = None) -> list[Piece]:
    """Return the attributes of edges, or of the vertices `owners`. Those with declared `types` are text."""
    keys = list(dict.fromkeys(chain(types or (), *rows))) if wanted else []

    def make(at: int) -> tuple[pa.Array, str | None]:
        values, kind = [row.get(keys[at]) for row in rows], (types or {}).get(keys[at])
        if kind in _DECLARED:
            with contextlib.suppress(pa.ArrowException):  # Else it is judged as in delimited text.
                return pa.array(values, pa.string()).cast(_DECLARED[kind]), None
        return typed_column(values), None if kind in (None, "string") else ""

    return made_pieces(wanted, list(map(str, keys)), make, owners)


def _are_numbers(value: Any) -> bool:
    is_row = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    return is_row and len(value) > 0 and all(isinstance(v, numbers.Number) or _are_numbers(v) for v in value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")
    return value.item() if isinstance(value, np.generic) else value


def _moment(value: datetime.date) -> datetime.datetime:
    return value if isinstance(value, datetime.datetime) else datetime.datetime(*value.timetuple()[:3])


def _as_text(value: Any) -> str:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return ", ".join(map(_as_text, value))
    return "" if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)
