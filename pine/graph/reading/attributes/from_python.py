"""Attributes whose values are Python's or NumPy's."""

import datetime
import decimal
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrays.arrow import from_strings
from ..settings import Wanted
from ..tables import Piece
from .choosing import made_pieces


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


def pieces_of(
    rows: Sequence[Mapping[Any, Any]], wanted: Wanted, owners: pa.Array | None = None
) -> list[Piece]:
    """Return the attributes of edges, or of the vertices `owners`."""
    keys = list(dict.fromkeys(key for row in rows for key in row)) if wanted else []

    def make(at: int) -> tuple[pa.Array, None]:
        return typed_column([row.get(keys[at]) for row in rows]), None

    return made_pieces(wanted, list(map(str, keys)), make, owners)


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")
    return value.item() if isinstance(value, np.generic) else value


def _moment(value: datetime.date) -> datetime.datetime:
    return value if isinstance(value, datetime.datetime) else datetime.datetime(*value.timetuple()[:3])


def _as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_text, value))
    return "" if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)
