"""A whole graph as the objects of pandas, SciPy and NetworkX."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from .arrays import csr
from .arrays.own_ids import as_integers, id_index, own_ids, pandas_column
from .attributes import Attribute
from .fragment import Fragment


def every_row(whole: Fragment) -> Fragment:
    """Return the view of all rows, or just the edges where an early store has lost the others."""
    return whole.view(parallel=True) if "out_parallel_sources" in whole._arrays else whole


def edge_table(whole: Fragment) -> pa.Table:
    """Return a row for each of the input's, with its ends as positions in id order."""
    rows = every_row(whole)
    offsets, targets, weights = rows.out_edges
    sources = csr.sources_of(offsets)
    columns = {"source": sources, "target": targets} | ({"weight": weights} if whole.weighted else {})
    table = _with_attributes(
        {name: pa.array(column) for name, column in columns.items()}, rows.edge_attributes
    )
    return table if whole.directed else table.filter(pa.array(sources <= targets))


def vertex_table(whole: Fragment) -> pa.Table:
    """Return a row for each vertex, in id order."""
    columns = {"id": whole._id_array()} | ({} if whole._texts is None else {"text": whole._texts.to_arrow()})
    return _with_attributes(columns, whole.vertex_attributes)


def to_pandas(whole: Fragment, ids: Iterable[Any] | None, vertices: bool) -> Any:
    import pandas as pd

    texts = whole._id_array()
    index = id_index(as_integers(texts) if ids is None else own_ids(texts, ids))
    table = vertex_table(whole).drop_columns("id") if vertices else edge_table(whole)
    columns = dict(zip(table.column_names, map(pandas_column, table.columns), strict=True))
    if vertices:
        return pd.DataFrame(columns, index)
    return pd.DataFrame(columns | {end: index.take(columns[end]) for end in ("source", "target")})


def to_scipy(whole: Fragment) -> Any:
    from scipy.sparse import csr_array

    offsets, neighbors, weights = whole.out_edges
    offsets = offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64)  # csgraph takes only 32 bits.
    return csr_array((np.array(weights), neighbors.copy(), offsets), (whole.size, whole.size))


def to_networkx(whole: Fragment, ids: Iterable[Any] | None) -> Any:
    import networkx as nx

    texts = whole._id_array()
    keys = as_integers(texts).to_pylist() if ids is None else own_ids(texts, ids)
    kinds = [[nx.Graph, nx.DiGraph], [nx.MultiGraph, nx.MultiDiGraph]]
    graph = kinds[every_row(whole) is not whole][whole.directed]()
    graph.add_nodes_from(zip(keys, map(filled, vertex_table(whole).to_pylist()), strict=True))
    for data in graph.nodes.values():
        del data["id"]
    rows = map(filled, edge_table(whole).to_pylist())
    graph.add_edges_from((keys[row.pop("source")], keys[row.pop("target")], row) for row in rows)
    return graph


def filled(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value is not None and value != ""}


def _with_attributes(columns: dict[str, pa.Array], attributes: Mapping[str, Attribute]) -> pa.Table:
    """An attribute that has another column's name gets an underscore after it, unless the two are equal."""
    for name, attribute in attributes.items():
        values = attribute._to_arrow()
        if name in ("weight", "text") and name in columns and _are_equal(columns[name], values):
            continue
        while name in columns:
            name += "_"
        columns[name] = values
    return pa.table(columns)


def _are_equal(own: pa.Array, values: pa.Array) -> bool:
    is_comparable = pa.types.is_integer(values.type) and pa.types.is_floating(own.type)
    return bool(own.equals(values.cast(own.type, safe=False) if is_comparable else values))
