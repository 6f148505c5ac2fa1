"""Graphs that are Python objects. No library is imported here unless the object is one of its own."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError, unknown
from ..arrays.arrow import from_numpy, from_strings
from .columns import headers
from .columns.suspect_ids import doubt_overlap
from .columns.typed_table import BATCH_ROWS, SAMPLE_ROWS, TypedTable
from .columns.values import BadRows, as_ids, as_relations, as_weights, attribute_text, is_number
from .combining import combine, edge_part, reversed_edges, vertex_part
from .paths import expand, names_files
from .settings import Settings, settings_from
from .tables import Tables


def tables_from(obj: Any, keys: Mapping[str, Any]) -> Tables:
    """Read edges from a NetworkX graph, a SciPy matrix, a table, a NumPy array, a mapping or tuples."""
    settings = settings_from(keys)
    edges = _edges(obj, settings)
    return edges if keys.get("vertices") is None else with_vertices(edges, keys["vertices"], settings)


def with_vertices(edges: Tables, obj: Any, settings: Settings) -> Tables:
    """Add the vertices that `obj` holds. Their texts come first, so that they give the names."""
    vertices = vertices_from(obj, settings)
    doubt_overlap(edges, vertices, "vertices")
    return combine([vertices, edges], edges.directed, edges.description)


def vertices_from(obj: Any, settings: Settings) -> Tables:
    """Read vertices from files, a table, a mapping of ids to texts, or a sequence of ids or of tuples."""
    if names_files(obj):
        from .files import GraphFiles

        return GraphFiles([], expand(obj, "vertices"), settings).read()
    if _comes_from(obj, "pandas") and obj.ndim == 1:
        obj = obj.to_dict() if hasattr(obj, "to_dict") else list(obj)
    if _is_table(obj):
        if _comes_from(obj, "pandas") and obj.index.name is None and obj.index.dtype.kind != "i":
            obj = obj.rename_axis("" if any(map(headers.is_id_name, map(str, obj.columns))) else "id")
        return _read_table(*_as_table(obj), "the vertex table", settings, vertices=True)
    if isinstance(obj, Mapping):
        rows = list(obj.items())
    elif isinstance(obj, Iterable):
        rows = [(row[0], row[1:]) if isinstance(row, tuple | list) else (row, None) for row in obj]
    else:
        raise InputError(f"vertices must be a file, a table or a mapping of ids to texts, not {obj!r:.60}")
    texts = from_strings(_text(key, text, settings) for key, text in rows)
    try:
        return vertex_part(as_ids(_column([key for key, _ in rows], ids=True), "id"), texts)
    except BadRows as bad:
        raise InputError(f"vertices, item {bad.rows[0]}: {bad.problem}") from None


def _text(key: Any, value: Any, settings: Settings) -> str:
    if isinstance(value, Mapping):
        chosen = settings.vertex_columns.get("text")
        texts = {str(name): text for name, text in value.items() if chosen or isinstance(text, str)}
        labels = {name: value[name] for name in headers.LABELS if isinstance(value.get(name), int)}
        return attribute_text(key, texts | labels, chosen)
    if isinstance(value, tuple | list):
        return "\t".join(_text(key, part, settings) for part in value)
    return "" if _is_missing(value) else str(value)


def _comes_from(obj: Any, library: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(obj).__mro__)


def _is_table(obj: Any) -> bool:
    if isinstance(obj, np.ndarray):
        return obj.dtype.names is not None
    return hasattr(obj, "__arrow_c_stream__") or _comes_from(obj, "pandas")


def _edges(obj: Any, settings: Settings) -> Tables:
    if _comes_from(obj, "networkx") and hasattr(obj, "is_directed"):
        return _from_networkx(obj, settings)
    if _comes_from(obj, "scipy") and hasattr(obj, "tocsr"):
        return _from_sparse(obj, settings)
    if _is_table(obj) or (isinstance(obj, Mapping) and _names_columns(obj)):
        return _read_table(*_as_table(obj), "the table", settings)
    if isinstance(obj, np.ndarray):
        return _from_array(np.asarray(obj), settings)
    if isinstance(obj, Mapping):
        return _from_neighbours(obj, settings)
    if (
        isinstance(obj, Iterable)
        and not isinstance(obj, str | bytes | os.PathLike)
        and not hasattr(obj, "read")
    ):
        return _from_rows(list(obj), settings)
    raise InputError(
        f"cannot read a graph from {type(obj).__name__}. Give a path, a NetworkX graph, a SciPy sparse "
        "matrix, a pandas or Arrow table, a NumPy array or a list of tuples"
    )


def _names_columns(obj: Mapping[Any, Any]) -> bool:
    if len(obj) > 64 or not headers.edge_ends(list(map(str, obj))):
        return False
    return len({len(values) if hasattr(values, "__len__") else None for values in obj.values()}) == 1


def _is_missing(value: Any) -> bool:
    return (
        value is None or (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType"
    )


def _column(values: Sequence[Any] | np.ndarray[Any, Any], ids: bool = False) -> pa.Array:
    """Return Python or NumPy values as one Arrow array: of numbers if they all are, else of strings."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iufb":
            return from_numpy(values.astype(values.dtype.newbyteorder("="), copy=False))
        values = values.astype(str).tolist() if values.dtype.kind == "S" else values.tolist()
    kinds = set(map(type, values))
    if all(issubclass(kind, int | float | np.integer | np.floating) and kind is not bool for kind in kinds):
        whole = all(issubclass(kind, int | np.integer) for kind in kinds)
        if whole and all(-(2**63) <= extreme(values, default=0) < 2**63 for extreme in (min, max)):
            return from_numpy(np.array(values, np.int64))
        if not whole and not ids:
            return from_numpy(np.array(values, np.float64))
    return from_strings(values if kinds == {str} else ("" if _is_missing(v) else str(v) for v in values))


def _as_table(obj: Any) -> tuple[pa.Table, bool]:
    """Return an Arrow table, and whether its columns have names of their own."""
    if _comes_from(obj, "pandas"):
        if obj.ndim != 2:
            raise InputError("a pandas Series has one column, but an edge needs two")
        obj = obj.reset_index() if any(name is not None for name in obj.index.names) else obj
        columns = [_from_series(obj.iloc[:, place]) for place in range(obj.shape[1])]
        return pa.Table.from_arrays(columns, list(map(str, obj.columns))), obj.columns.dtype.kind != "i"
    if isinstance(obj, np.ndarray | Mapping):
        names = list(obj.dtype.names or () if isinstance(obj, np.ndarray) else obj)
        columns = [
            _column(obj[name] if isinstance(obj[name], np.ndarray) else list(obj[name])) for name in names
        ]
        return pa.Table.from_arrays(columns, list(map(str, names))), True
    try:
        return obj if isinstance(obj, pa.Table) else pa.RecordBatchReader.from_stream(obj).read_all(), True
    except pa.ArrowInvalid as error:
        raise InputError(f"cannot read a table from {type(obj).__name__} ({error})") from None


def _from_series(series: Any) -> pa.Array:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # objects of several types
        return _column(series.tolist())


def _read_table(
    table: pa.Table, named: bool, where: str, settings: Settings, vertices: bool = False
) -> Tables:
    columns = [
        pa.concat_arrays(c.slice(0, SAMPLE_ROWS).chunks or [pa.nulls(0, c.type)]) for c in table.columns
    ]
    typed = TypedTable(
        pa.RecordBatch.from_arrays(columns, table.column_names), where, settings, vertices, named
    )
    return typed.read(
        table.select(typed.columns).to_batches(BATCH_ROWS), where.removeprefix("the "), first_row=0
    )


def _from_array(array: np.ndarray[Any, Any], settings: Settings) -> Tables:
    if settings.format == "adjacency" and array.ndim == 2 and array.dtype.kind in "iufb":
        rows, columns = np.nonzero(array)
        return _from_matrix(array.shape, rows, columns, array[rows, columns], settings, "NumPy matrix")
    if array.size == 0:
        return _from_rows([], settings)
    widest = 3 if array.dtype.kind in "iufb" else 4
    if array.ndim != 2 or array.shape[1] < 2 or (array.shape[1] > widest and not settings.columns):
        raise InputError(
            f"an array of edges has one row for each, of two or three columns, not the shape {array.shape}. "
            "Transpose a 2 by n array, and pass format='adjacency' for a matrix"
        )
    return _read_columns([_column(column) for column in array.T], "the array", settings)


def _read_columns(columns: list[pa.Array], where: str, settings: Settings) -> Tables:
    table = pa.Table.from_arrays(columns, list(map(str, range(len(columns)))))
    return _read_table(table, False, where, settings)


def _from_rows(rows: list[Any], settings: Settings) -> Tables:
    """Read (u, v), (u, v, weight), (u, relation, v), (u, relation, v, weight) or (u, v, attributes)."""
    if not rows:
        return combine([], settings.direction(), "list")
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(chain.from_iterable(rows))
        return _read_table(
            *_as_table({name: [row.get(name) for row in rows] for name in names}), "the list", settings
        )
    width = len(rows[0]) if isinstance(rows[0], tuple | list | np.ndarray) else 0
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != width or width < 2:
            expected = (
                f"{width} values like the first" if number else "(source, target) or (source, target, weight)"
            )
            raise InputError(f"the list, row {number}: expected {expected}, not {row!r:.60}")
    if width > 2 and isinstance(rows[0][-1], Mapping):
        return combine([_with_attributes(rows, settings)], settings.direction(), "list")
    columns = list(zip(*rows, strict=True))
    is_text = width > 2 and all(isinstance(cell, str) for cell in columns[1] + columns[2])
    if settings.format == "auto" and is_text and not all(map(is_number, columns[2])):
        settings = replace(settings, format="triples")
    return _read_columns([_column(values) for values in columns], "the list", settings)


def _with_attributes(edges: Sequence[Sequence[Any]], settings: Settings) -> Tables:
    """Read (u, v, ..., attributes) rows. An edge without the weight attribute weighs 1."""
    names = list(dict.fromkeys(name for edge in edges for name in edge[-1] if isinstance(name, str)))
    weight, relation = headers.edge_attributes(names, settings.columns)
    for name in (weight, relation):
        if name and edges and name not in names:
            raise unknown("edge attribute", name, names)
    try:
        return edge_part(
            as_ids(_column([edge[0] for edge in edges], ids=True), "source"),
            as_ids(_column([edge[1] for edge in edges], ids=True), "target"),
            as_weights(_column([edge[-1].get(weight, 1) for edge in edges])) if weight else None,
            as_relations(_column([edge[-1].get(relation) for edge in edges])) if relation else None,
        )
    except BadRows as bad:
        source, target, *_ = edges[bad.rows[0]]
        raise InputError(f"the edge from {source!r:.60} to {target!r:.60}: {bad.problem}") from None


def _from_networkx(graph: Any, settings: Settings) -> Tables:
    seen: dict[str, Any] = {}
    for node in graph:
        if (other := seen.setdefault(str(node), node)) is not node:
            raise InputError(f"the nodes {other!r} and {node!r} would both have the id {str(node)!r}")
    edges = _with_attributes(list(graph.edges(data=True)), settings)
    parts = [edges, vertices_from(dict(graph.nodes(data=True)), settings)]
    if settings.directed and not graph.is_directed():
        parts.append(reversed_edges(edges, np.ones(len(edges.sources), bool)))
    return combine(parts, settings.direction(graph.is_directed()), "NetworkX graph")


def _from_neighbours(lists: Mapping[Any, Any], settings: Settings) -> Tables:
    """Read {u: [v, ...]}, {u: {v: weight}} or {u: {v: attributes}}."""
    edges: list[tuple[Any, Any, Any]] = []
    for source, targets in lists.items():
        if isinstance(targets, Mapping):
            edges += [(source, v, a if isinstance(a, Mapping) else {"weight": a}) for v, a in targets.items()]
        elif isinstance(targets, Iterable) and not isinstance(targets, str):
            edges += [(source, target, {}) for target in targets]
        else:
            raise InputError(
                f"the neighbours of {source!r:.60} must be a list or a mapping, not {targets!r:.60}"
            )
    parts = [_with_attributes(edges, settings), vertices_from(dict.fromkeys(lists), settings)]
    return combine(parts, settings.direction(), "adjacency lists")


def _from_sparse(matrix: Any, settings: Settings) -> Tables:
    entries = matrix.tocsr().tocoo()  # by way of CSR, entries that repeat add up as SciPy means them to
    return _from_matrix(matrix.shape, entries.row, entries.col, entries.data, settings, "SciPy matrix")


def _from_matrix(shape: Any, rows: Any, columns: Any, values: Any, settings: Settings, kind: str) -> Tables:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {shape}")
    if values.dtype.kind == "b":
        rows, columns = rows[values], columns[values]
    edges = edge_part(from_numpy(rows.astype(np.int64)), from_numpy(columns.astype(np.int64)))
    try:
        if values.dtype.kind != "b" and not settings.ignores_weights:
            edges.weights = as_weights(_column(values))
    except BadRows as bad:
        raise InputError(
            f"the matrix at [{rows[bad.rows[0]]}, {columns[bad.rows[0]]}]: {bad.problem}"
        ) from None
    return combine([edges, vertex_part(from_numpy(np.arange(shape[0])))], settings.direction(), kind)
