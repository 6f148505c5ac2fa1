"""Lines a per-vertex argument up with the graph that it is used on."""

from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..api.results import VertexValues
from ..api.shares import VertexShare, named_rows
from ..errors import InputError
from ..graph.arrays.arrow import from_strings


def in_id_order(name: str, given: VertexValues | dict[str, Any], ids: Any) -> VertexShare:
    """Return a value for each of `ids`. A result may come from another graph, such as a subgraph."""
    if isinstance(given, VertexValues):
        share, own_ids = given._share, given.ids.cast(ids.type)
        if own_ids.equals(ids):
            return share
    else:
        share = VertexShare(np.array(list(given.values())), None, False)
        own_ids = from_strings(given).cast(ids.type)
        if share.values.dtype.kind not in "biuf":
            raise InputError(f"{name}: a number is too large")
    positions = pc.index_in(own_ids, ids).fill_null(-1).to_numpy().astype(np.int64)
    if (positions < 0).any() and (isinstance(given, dict) or (positions < 0).all()):
        raise InputError(f"{name}: the graph has no vertex {own_ids[int(positions.argmin())].as_py()!r}")
    columns = {key: _placed(column, positions, len(ids)) for key, column in share.columns().items()}
    if share.values.dtype.names:
        return share._replace(values=named_rows(columns, len(ids)))
    values = np.column_stack(list(columns.values())) if share.values.ndim > 1 else columns["value"]
    return share._replace(values=values)


def _placed(column: VertexShare, positions: NDArray[Any], count: int) -> NDArray[Any]:
    values, is_found = column.values, positions >= 0
    if column.as_ids:
        present = column.present()
        values = np.where(present, positions[np.where(present, values, 0)], -1)
    if np.count_nonzero(is_found) == count:
        placed = np.empty(count, values.dtype)
    else:
        placed = np.full(count, -1 if column.as_ids else np.nan)
    placed[positions[is_found]] = values[is_found]
    return placed
