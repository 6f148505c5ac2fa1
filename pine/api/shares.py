"""Values for vertices before their ids are attached: a number, a row or named columns for each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class VertexShare(NamedTuple):
    """Values in id order. With named columns, `missing` and `as_ids` are dicts by name."""

    values: NDArray[Any]
    missing: Any
    as_ids: Any

    def columns(self) -> dict[str, "VertexShare"]:
        """Return the columns of the result's table, each with one number a vertex."""
        values = self.values
        if names := values.dtype.names:
            return {name: VertexShare(values[name], self.missing[name], self.as_ids[name]) for name in names}
        if values.ndim == 1:
            return {"value": self}
        return {f"value_{place}": self._replace(values=column) for place, column in enumerate(values.T)}

    def present(self) -> NDArray[np.bool_]:
        present: NDArray[np.bool_] = np.isfinite(self.values)
        if self.missing is not None:
            present &= self.values != self.missing
        return present


def checked_share(values: Any, missing: Any, as_ids: Any, inner: int, size: int) -> VertexShare:
    """Return the inner vertices' part of what an algorithm gave to `per_vertex`."""
    if names := getattr(getattr(values, "dtype", None), "names", None):
        values = {name: values[name] for name in names}
    if not isinstance(values, Mapping):
        return VertexShare(_checked(values, bool(as_ids), inner, size, (1, 2)), missing, bool(as_ids))
    if not values or "id" in values or not all(isinstance(name, str) and name for name in values):
        raise ValueError(f"per_vertex needs columns with names other than 'id', not {list(values)}")
    if isinstance(as_ids, bool):
        as_ids = list(values) * as_ids
    as_ids = [as_ids] if isinstance(as_ids, str) else as_ids
    missing = missing if isinstance(missing, Mapping) else dict.fromkeys(values, missing)
    if strangers := {*as_ids, *missing} - values.keys():
        raise ValueError(f"per_vertex has no column {min(strangers)!r}: it has {list(values)}")
    columns = {name: _checked(column, name in as_ids, inner, size, (1,)) for name, column in values.items()}
    missing = {name: missing.get(name) for name in columns}
    return VertexShare(named_rows(columns, inner), missing, {name: name in as_ids for name in columns})


def named_rows(columns: Mapping[str, NDArray[Any]], count: int) -> NDArray[Any]:
    rows = np.empty(count, [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        rows[name] = column
    return rows


def _checked(given: Any, as_ids: bool, inner: int, size: int, dimensions: tuple[int, ...]) -> NDArray[Any]:
    values = np.asarray(given)
    is_shaped = values.ndim in dimensions and len(values) in (inner, size) and all(values.shape[1:])
    if not is_shaped or values.dtype.kind not in "biuf":
        raise ValueError(
            f"per_vertex needs a number for each of {inner} vertices, not {values.dtype}{values.shape}"
        )
    if as_ids and values.dtype.kind not in "iu":
        raise ValueError(f"as_ids needs positions in id order, which are integers, not {values.dtype}")
    return values[:inner]


def common_row(samples: list[tuple[NDArray[Any], int]]) -> np.dtype[Any]:
    """Return the type of one vertex's value, from a sample of each worker's and its number of vertices."""
    # The values of a fragment with no vertex may be of any type.
    arrays = [array for array, length in samples if length] or [samples[0][0]]
    if len({(array.shape[1:], array.dtype.names) for array in arrays}) > 1:
        raise TypeError("per_vertex must get the same shape or columns on every worker")
    return np.dtype((np.result_type(*arrays), arrays[0].shape[1:]))


def arrow_values(share: VertexShare) -> Any:
    """Return one column as an Arrow array with nulls. `pyarrow.array` would import pandas."""
    import pyarrow as pa

    values = np.ascontiguousarray(share.values)
    data = np.packbits(values, bitorder="little") if values.dtype.kind == "b" else values
    buffers = [pa.py_buffer(np.packbits(share.present(), bitorder="little")), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
