"""Graphs that are Python objects. No library is imported here unless the object is one of its own."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError
from .columns import headers
from .columns.network import Edge, Network
from .columns.python_values import as_column, described_vertices, from_matrix
from .columns.suspect_ids import doubt_overlap, warn
from .columns.typed_table import BATCH_ROWS, SAMPLE_ROWS, TypedTable
from .columns.values import as_ids, is_number
from .combining import combine
from .formats.matrix import is_matrix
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
        from .files import read_files

        return read_files([], expand(obj, "vertices"), settings)
    if _comes_from(obj, "pandas") and obj.ndim == 1:
        obj = obj.to_dict() if hasattr(obj, "to_dict") else list(obj)
    if _is_table(obj):
        if _comes_from(obj, "pandas") and obj.index.name is None and obj.index.dtype.kind != "i":
            obj = obj.rename_axis("" if any(map(headers.is_id_name, map(str, obj.columns))) else "id")
        return _read_table(_as_table(obj), "the vertex table", settings, vertices=True)
    if isinstance(obj, Mapping):
        rows = list(obj.items())
    elif isinstance(obj, Iterable):
        rows = [(row[0], row[1:]) if isinstance(row, tuple | list) else (row, None) for row in obj]
    else:
        raise InputError(f"vertices must be a file, a table or a mapping of ids to texts, not {obj!r:.60}")
    return described_vertices(rows, settings)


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
    if _comes_from(obj, "pandas") and _is_matrix_frame(obj):
        return _from_matrix_frame(obj, settings)
    if _is_table(obj) or (isinstance(obj, Mapping) and _names_columns(obj)):
        return _read_table(_as_table(obj), "the table", settings)
    if isinstance(obj, np.ndarray):
        return _from_array(np.asarray(obj), settings)
    if isinstance(obj, Mapping):
        return _from_neighbours(obj, settings)
    if isinstance(obj, Iterable) and not (isinstance(obj, str | bytes | os.PathLike) or hasattr(obj, "read")):
        return _from_rows(list(obj), settings)
    raise InputError(
        f"cannot read a graph from {type(obj).__name__}. Give a path, a NetworkX graph, a SciPy sparse "
        "matrix, a pandas or Arrow table, a NumPy array or a list of tuples"
    )


def _from_networkx(graph: Any, settings: Settings) -> Tables:
    seen: dict[str, Any] = {}
    for node in graph:
        if (other := seen.setdefault(str(node), node)) is not node:
            raise InputError(f"the nodes {other!r} and {node!r} would both have the id {str(node)!r}")
    directed = graph.is_directed()
    edges = [Edge(u, v, data, directed) for u, v, data in graph.edges(data=True)]
    return Network("NetworkX graph", directed, edges, list(graph.nodes(data=True))).tables(settings)


def _is_matrix_frame(frame: Any) -> bool:
    """Return whether a data frame's rows and columns are the same vertices."""
    if frame.ndim != 2 or not frame.index.equals(frame.columns) or not len(frame):
        return False
    if any(kind.kind not in "iufb" for kind in frame.dtypes):
        return False
    return frame.index.dtype.kind != "i" or len(frame) > 4 or is_matrix(frame.astype(str).to_numpy().tolist())


def _from_matrix_frame(frame: Any, settings: Settings) -> Tables:
    matrix = frame.fillna(0).to_numpy(float)
    rows, columns = np.nonzero(matrix)
    ids = as_ids(as_column(list(frame.index), ids=True), "id")
    return from_matrix(matrix.shape, rows, columns, matrix[rows, columns], settings, "pandas matrix", ids)


def _names_columns(obj: Mapping[Any, Any]) -> bool:
    if len(obj) > 64 or not headers.edge_ends(list(map(str, obj))):
        return False
    return len({len(values) if hasattr(values, "__len__") else None for values in obj.values()}) == 1


class _Table(NamedTuple):
    table: pa.Table
    named: bool = True  # Whether its columns have names of their own.
    originals: list[Any] | None = None  # The columns of Python values that it was made of.


def _of_values(columns: list[Any], names: Iterable[Any], named: bool = True) -> _Table:
    return _Table(pa.Table.from_arrays(list(map(as_column, columns)), list(map(str, names))), named, columns)


def _as_table(obj: Any) -> _Table:
    if _comes_from(obj, "pandas"):
        if obj.ndim != 2:
            raise InputError("a pandas Series has one column, but an edge needs two")
        obj = obj.reset_index() if any(name is not None for name in obj.index.names) else obj
        columns = [_from_series(obj.iloc[:, place]) for place in range(obj.shape[1])]
        return _Table(pa.table(columns, list(map(str, obj.columns))), obj.columns.dtype.kind != "i")
    if isinstance(obj, np.ndarray | Mapping):
        names = list(obj.dtype.names or () if isinstance(obj, np.ndarray) else obj)
        columns = [obj[name] if isinstance(obj[name], np.ndarray) else list(obj[name]) for name in names]
        return _of_values(columns, names)
    try:
        return _Table(obj if isinstance(obj, pa.Table) else pa.RecordBatchReader.from_stream(obj).read_all())
    except pa.ArrowInvalid as error:
        raise InputError(f"cannot read a table from {type(obj).__name__} ({error})") from None


def _from_series(series: Any) -> pa.Array:
    if str(getattr(series.dtype, "categories", series).dtype).startswith(("interval", "period")):
        series = series.map(str, na_action="ignore")  # Arrow would hold their bounds or their numbers.
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # objects of several types
        return as_column(series.tolist())


def _read_table(
    given: _Table, where: str, settings: Settings, vertices: bool = False, conventional: bool = False
) -> Tables:
    table, named, originals = given
    columns = [
        pa.concat_arrays(c.slice(0, SAMPLE_ROWS).chunks or [pa.nulls(0, c.type)]) for c in table.columns
    ]
    first = pa.RecordBatch.from_arrays(columns, table.column_names)
    typed = TypedTable(first, where, settings, vertices, named, conventional)
    if originals:
        table = typed.retype(table, originals)
    batches = table.select(typed.columns).to_batches(BATCH_ROWS)
    return typed.read(batches, where.removeprefix("the "), first_row=0)


def _from_array(array: np.ndarray[Any, Any], settings: Settings) -> Tables:
    if settings.format in ("adjacency", "matrix") and array.ndim == 2 and array.dtype.kind in "iufb":
        rows, columns = np.nonzero(array)
        return from_matrix(array.shape, rows, columns, array[rows, columns], settings, "NumPy matrix")
    if array.size == 0:
        return _from_rows([], settings)
    widest = 3 if array.dtype.kind in "iufb" else 4
    is_chosen = settings.columns or settings.edge_attributes
    if array.ndim != 2 or array.shape[1] < 2 or (array.shape[1] > widest and not is_chosen):
        raise InputError(
            f"an array of edges has one row for each, of two or three columns, not the shape {array.shape}. "
            "Transpose a 2 by n array, and pass format='adjacency' for a matrix"
        )
    if array.shape == (3, 3) and settings.format == "auto" and is_matrix(array.astype(str).tolist()):
        warn("the array was read as three edges. Pass format='adjacency' for a matrix, or format='edgelist'")
    return _read_columns(list(array.T), "the array", settings)


def _read_columns(columns: list[Any], where: str, settings: Settings) -> Tables:
    table = _of_values(columns, range(len(columns)), named=False)
    return _read_table(table, where, settings, conventional=len(columns) <= 4)


def _from_rows(rows: list[Any], settings: Settings) -> Tables:
    """Read (u, v), (u, v, weight), (u, relation, v), (u, relation, v, weight) or (u, v, attributes)."""
    if not rows:
        return combine([], settings.direction(), "list")
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(chain.from_iterable(rows))
        return _read_table(
            _as_table({name: [row.get(name) for row in rows] for name in names}), "the list", settings
        )
    width = len(rows[0]) if isinstance(rows[0], tuple | list | np.ndarray) else 0
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != width or width < 2:
            expected = (
                f"{width} values like the first" if number else "(source, target) or (source, target, weight)"
            )
            raise InputError(f"the list, row {number}: expected {expected}, not {row!r:.60}")
    if width > 2 and isinstance(rows[0][-1], Mapping):
        return Network("list", edges=[Edge(row[0], row[1], row[-1]) for row in rows]).tables(settings)
    columns = list(zip(*rows, strict=True))
    is_text = width > 2 and all(isinstance(cell, str) for cell in columns[1] + columns[2])
    if settings.format == "auto" and is_text and not all(map(is_number, columns[2])):
        settings = replace(settings, format="triples")
    return _read_columns(columns, "the list", settings)


def _from_neighbours(lists: Mapping[Any, Any], settings: Settings) -> Tables:
    """Read {u: [v, ...]}, {u: {v: weight}} or {u: {v: attributes}}."""
    edges: list[Edge] = []
    for source, targets in lists.items():
        if isinstance(targets, Mapping):
            for target, data in targets.items():
                edges.append(Edge(source, target, data if isinstance(data, Mapping) else {"weight": data}))
        elif isinstance(targets, Iterable) and not isinstance(targets, str):
            edges += [Edge(source, target, {}) for target in targets]
        else:
            raise InputError(
                f"the neighbours of {source!r:.60} must be a list or a dict, not {targets!r:.60}"
            )
    return Network("adjacency lists", True, edges, [(id, None) for id in lists]).tables(settings)


def _from_sparse(matrix: Any, settings: Settings) -> Tables:
    rows = matrix.tocsr()
    if not rows.has_canonical_format:  # Entries that repeat add up, as SciPy means them to.
        (rows := rows.copy()).sum_duplicates()
    entries = rows.tocoo()
    return from_matrix(matrix.shape, entries.row, entries.col, entries.data, settings, "SciPy matrix")
