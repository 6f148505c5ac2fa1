"""Graphs that are Python objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ..tables import Tables
from .arrays import from_strings


def _ids(values: Any) -> pa.ChunkedArray:
    values = list(map(str, values))
    column = from_strings(values)
    try:
        numbers = column.cast(pa.int64())
        if numbers.cast(pa.string()).equals(column):
            column = numbers
    except pa.ArrowInvalid:
        pass
    return pa.chunked_array([column])


def tables_from(obj: Any, keys: Mapping[str, Any]) -> Tables:
    if isinstance(obj, pa.Table):
        obj = list(zip(*(column.to_pylist() for column in obj.columns), strict=True))
    elif isinstance(obj, np.ndarray):
        obj = [(int(row[0]), int(row[1]), *row[2:]) for row in obj.tolist()]
    columns = list(zip(*obj, strict=True)) or [(), ()]
    tables = Tables(_ids(columns[0]), _ids(columns[1]), directed=keys.get("directed") is not False, description="edge list")
    if len(columns) > 2:
        try:
            tables.weights = np.array(columns[2], np.float64)
        except ValueError:
            tables.targets, tables.relations = _ids(columns[2]), pa.chunked_array([from_strings(columns[1])])
    if (vertices := keys.get("vertices")) is not None:
        tables.vertices = _ids(vertices)
        if isinstance(vertices, Mapping):
            tables.texts = pa.chunked_array([from_strings(text or "" for text in vertices.values())])
    return tables
