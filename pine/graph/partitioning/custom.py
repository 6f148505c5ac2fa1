"""A user's own partition: a mapping, a file of ids and workers, or an array in id order."""

import os
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...errors import InputError
from .. import reading
from ..arrays import Array
from ..arrays.arrow import to_numpy
from ..arrays.strings import Strings


def owners_from(assignment: Any, ids: Strings, workers: int) -> Array:
    """Return the owner of each of `ids`. An assignment may name vertices that the graph lacks."""
    where = "partition"
    if isinstance(assignment, str | os.PathLike):
        where = os.fspath(assignment)
        owners = _look_up(ids, *_read(where), where)
    elif isinstance(assignment, Mapping):
        owners = _look_up(ids, Strings.from_list(map(str, assignment)), _array(assignment.values()), where)
    else:
        owners = _array(assignment)
    if owners.shape != (len(ids),):
        raise InputError(
            f"{where}: expected a worker for each of {len(ids):,} vertices, "
            f"not an array of shape {owners.shape}."
        )
    if len(owners) and owners.dtype.kind not in "iub":
        raise InputError(f"{where}: workers must be whole numbers from 0 to {workers - 1}.")
    for vertex in np.flatnonzero((owners < 0) | (owners >= workers))[:1]:
        raise InputError(
            f"{where}: vertex {ids[vertex]!r} is given to worker {owners[vertex]}, "
            f"but the workers are 0 to {workers - 1}."
        )
    return owners.astype(np.int32)


def _array(workers: Any) -> Array:
    try:
        return np.asarray(list(workers) if isinstance(workers, ValuesView | Iterator) else workers)
    except ValueError:
        raise InputError("partition: expected one whole number for each vertex.") from None


def _read(path: str) -> tuple[Strings, Array]:
    tables = reading.read_tables({"edges": path, "format": "edgelist"})
    named, given = tables.sources, Strings.from_arrow(tables.targets).to_arrow()
    is_number = to_numpy(pc.match_substring_regex(given, r"\A-?[0-9]{1,18}\z"))
    first = int(len(given) > 0 and not is_number[0])  # A header.
    for row in np.flatnonzero(~is_number[first:])[:1] + first:
        raise InputError(
            f"{path}: the worker of vertex '{named[row]}' is '{given[row]}', not a whole number."
        )
    return Strings.from_arrow(named[first:]), to_numpy(given[first:].cast("int64"))


def _look_up(ids: Strings, named: Strings, given: Array, where: str) -> Array:
    if given.ndim > 1:
        raise InputError(f"{where}: expected one whole number for each vertex.")
    names = named.to_arrow()
    for row in np.flatnonzero(given[to_numpy(pc.index_in(names, value_set=names))] != given)[:1]:
        raise InputError(f"{where}: vertex {named[row]!r} is given to two workers.")
    rows = pc.index_in(ids.to_arrow(), value_set=names)
    if rows.null_count:
        first = ids[int(np.argmax(to_numpy(rows.is_null())))]
        others = f" or to {rows.null_count - 1:,} more" if rows.null_count > 1 else ""
        raise InputError(f"{where}: no worker is given to vertex {first!r}{others}.")
    return given.take(to_numpy(rows))
