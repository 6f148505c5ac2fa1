"""From Python's and NumPy's values to tables: for graph objects, and the formats that a library parses."""

from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from ....errors import InputError
from ...arrays.arrow import from_numpy, from_strings
from ..attributes.choosing import as_pieces
from ..attributes.from_python import Types, is_missing, pieces_of
from ..combining import combine, edge_part, vertex_part
from ..settings import Settings
from ..tables import Tables
from . import headers
from .values import BadRows, as_ids, as_weights, attribute_text

_DURATION = timedelta | np.timedelta64


def as_column(values: Sequence[Any] | np.ndarray[Any, Any], ids: bool = False) -> pa.Array:
    """Return Python or NumPy values as one Arrow array: of numbers if they all are, else of strings."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iufb":
            return from_numpy(values.astype(values.dtype.newbyteorder("="), copy=False))
        values = values.astype(str) if values.dtype.kind == "S" else values
        values = list(values) if values.dtype.kind == "m" else values.tolist()
    kinds = set(map(type, values))
    if not ids and any(issubclass(kind, _DURATION) for kind in kinds):
        second = np.timedelta64(1, "s")
        return as_column([np.timedelta64(v) / second if isinstance(v, _DURATION) else v for v in values])
    if all(issubclass(kind, int | float | np.integer | np.floating) and kind is not bool for kind in kinds):
        whole = all(issubclass(kind, int | np.integer) for kind in kinds)
        if whole and all(-(2**63) <= extreme(values, default=0) < 2**63 for extreme in (min, max)):
            return from_numpy(np.array(values, np.int64))
        if not whole and not ids:
            return from_numpy(np.array(values, np.float64))
    return from_strings(values if kinds == {str} else ("" if is_missing(v) else str(v) for v in values))


def _text(key: Any, value: Any, settings: Settings) -> str:
    if isinstance(value, Mapping):
        chosen = settings.vertex_columns.get("text")
        texts = {str(name): text for name, text in value.items() if chosen or isinstance(text, str)}
        labels = {name: value[name] for name in headers.LABELS if isinstance(value.get(name), int)}
        return attribute_text(key, texts | labels, chosen)
    if isinstance(value, tuple | list):
        return "\t".join(_text(key, part, settings) for part in value)
    return "" if is_missing(value) else str(value)


def described_vertices(
    rows: Sequence[Any], settings: Settings, not_text: Collection[str] = (), types: Types = None
) -> Tables:
    """Read pairs of an id and its text, texts or attributes."""
    texts = from_strings(_text(key, _without(text, not_text), settings) for key, text in rows)
    try:
        ids = as_ids(as_column([key for key, _ in rows], ids=True), "id")
    except BadRows as bad:
        raise InputError(f"vertices, item {bad.rows[0]}: {bad.problem}") from None
    part = vertex_part(ids, texts)
    if wanted := settings.vertex_attributes:
        part.vertex_attributes = pieces_of([_named(data) for _, data in rows], wanted, ids, types)
    return part


def _without(data: Any, names: Collection[str]) -> Any:
    return {name: value for name, value in data.items() if name not in names} if names else data


def _named(data: Any) -> Mapping[Any, Any]:
    """Return what follows a vertex's id by name, or else by position as in a file without a header."""
    cells = data if isinstance(data, tuple | list) else [] if data is None else [data]
    if cells and isinstance(cells[-1], Mapping):
        return cells[-1]
    return dict(enumerate(cells, 2))


def from_matrix(
    shape: Any, rows: Any, columns: Any, values: Any, settings: Settings, kind: str, ids: Any = None
) -> Tables:
    """Read the entries of a square matrix, whose vertices are `ids` or else numbered from 0."""
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {shape}")
    if values.dtype.kind == "b":
        rows, columns = rows[values], columns[values]
    ends = [from_numpy(end.astype(np.int64, copy=False)) for end in (rows, columns)]
    edges = edge_part(*(end if ids is None else ids.take(end) for end in ends))
    try:
        if values.dtype.kind != "b" and not settings.ignores_weights:
            edges.weights = as_weights(as_column(values))
    except BadRows as bad:
        place = f"[{rows[bad.rows[0]]}, {columns[bad.rows[0]]}]"
        raise InputError(f"the matrix at {place}: {bad.problem}") from None
    if settings.edge_attributes and values.dtype.kind in "iuf":
        edges.edge_attributes = as_pieces(settings.edge_attributes, {"value": as_column(values)})
    vertices = vertex_part(from_numpy(np.arange(shape[0])) if ids is None else ids)
    return combine([edges, vertices], settings.direction(), kind)
