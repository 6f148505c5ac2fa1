"""The graph that some of a graph's vertices induce."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ..arrays import Array, csr
from ..arrays.arrow import scalar, to_numpy
from ..arrays.id_order import all_integers, numeric_keys
from ..arrays.strings import Strings
from ..fragment import Fragment
from .fragments import assemble_all, share_of


def induced(fragments: list[Fragment], chosen: Array) -> Fragment:
    """Return the vertices that `chosen` marks in id order, and all the rows between them."""
    share = share_of([(fragment, 0, 1) for fragment in fragments])
    facts, edges, kept = share.facts, share.edges, np.flatnonzero(chosen)
    lost_repeats = facts.ignores_repeats and (facts.lost_repeats or facts.edges_read > len(edges.sources))
    vertices = share.vertices.take(kept)
    is_numeric = facts.numeric_ids or all_integers(vertices.ids.to_arrow())
    if is_numeric and not facts.numeric_ids and len(kept):  # The ids that are left have another order.
        order = to_numpy(pc.sort_indices(numeric_keys(vertices.ids.to_arrow()))).astype(np.int64)
        kept, vertices = kept[order], vertices.take(order)
    vertices.positions = np.arange(len(kept))
    numbers = np.empty(len(chosen), np.int32)
    numbers[kept] = vertices.positions
    share.vertices, share.edges = vertices, edges.where(chosen[edges.sources] & chosen[edges.targets])
    del edges
    for ends in (share.edges.sources, share.edges.targets):
        csr.renumber(ends, numbers)
    lost = 0 if facts.keeps_parallel else facts.edges_read - facts.edge_count
    share.facts = replace(
        facts,
        vertex_count=len(kept),
        numeric_ids=is_numeric,
        edges_read=len(share.edges.sources) + lost,
        lost_repeats=lost_repeats,
        description="subgraph",
        fingerprint=secrets.token_hex(16),
    )
    return assemble_all(share, np.zeros(len(kept), np.uint8), "whole", 1)[0]


def mask_of(vertices: Any, ids: pa.Array) -> Array:
    """Return which of a graph's `ids` are chosen by a per-vertex result, a mask or some ids."""
    if hasattr(vertices, "to_table"):
        return _marked(ids, _with_values(vertices.to_table()))
    if getattr(vertices, "ndim", 0) == 1 and hasattr(vertices, "items") and _is_boolean(vertices):
        vertices = vertices.index[vertices.to_numpy(bool, na_value=False)]  # A pandas Series goes by id.
    elif isinstance(vertices, Mapping):
        vertices = [id for id, value in vertices.items() if value is not None and not _is_false(value)]
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        raise InputError(
            f"a subgraph takes a per-vertex result, a mask or a list of ids, not {vertices!r:.60}"
        )
    if isinstance(vertices, pa.Array | pa.ChunkedArray):
        return _by_column(vertices, ids)
    values = np.asarray(vertices) if hasattr(vertices, "ndim") else list(vertices)
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise InputError(f"a subgraph takes one value for each vertex, not the shape {values.shape}")
        if values.dtype.kind in "biu":
            return _by_column(pa.array(values), ids)
    if len(values) and all(isinstance(value, bool | np.bool_) for value in values):
        return _by_column(pa.array(values), ids)
    return _marked(ids, Strings.from_list(map(str, values)).to_arrow())


def _is_boolean(series: Any) -> bool:
    return bool(series.dtype.kind == "b")


def _is_false(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) and not value


def _with_values(table: pa.Table) -> pa.ChunkedArray:
    """Return the ids whose value is true or, where the values are not booleans, that have one."""
    if table.num_columns != 2:
        raise InputError("the result has several values for each vertex. Give a mask made from one of them")
    values = table.column(1)
    return table.column(0).filter(values if pa.types.is_boolean(values.type) else values.is_valid())


def _by_column(column: pa.Array | pa.ChunkedArray, ids: pa.Array) -> Array:
    if not pa.types.is_boolean(column.type):
        return _marked(ids, column)
    if len(column) != len(ids):
        raise InputError(f"a mask needs a value for each of the {len(ids):,} vertices, not {len(column):,}")
    return to_numpy(column.fill_null(False))


def _marked(ids: pa.Array, wanted: pa.Array | pa.ChunkedArray) -> Array:
    places = pc.index_in(wanted.cast(ids.type), value_set=ids).cast(pa.int64()).fill_null(scalar(-1))
    found = to_numpy(places)
    if (found < 0).any():
        raise InputError(f"the graph has no vertex {str(wanted[int(found.argmin())])!r:.60}")
    chosen = np.zeros(len(ids), bool)
    chosen[found] = True
    return chosen
