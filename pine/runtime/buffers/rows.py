"""A variable of several numbers a vertex, or with a merge that the border kernels lack."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...compiled.kernel import kernel
from ...graph.arrays import Array
from .variables import VariableBuffer

_ELEMENTWISE: dict[Any, np.ufunc] = {
    "min": np.fmin,
    "max": np.fmax,
    "sum": np.add,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
}


class RowBuffer(VariableBuffer):
    def _collect(self, marked: Array | None, first: int, end: int) -> Array:
        if marked is None:
            vertices = np.arange(first, end, dtype=np.int32)
        else:
            vertices = marked[(marked >= first) & (marked < end)]
        vertices = vertices[: _copy_changed(_words(self.values), _words(self._shipped), vertices)]
        return self._records(vertices, self.values.take(vertices, 0))

    def _merge(self, vertices: Array | slice | None, arrived: Array, changed: Array) -> int:
        vertices = arrived["vertex"]
        old = self.values.take(vertices, 0)
        new = merged(self.variable._merge, old, np.ascontiguousarray(arrived["value"]))
        self.values[vertices] = new
        found = vertices[differing_rows(old, new)]
        changed[: len(found)] = found
        return len(found)


def merged(merge: Any, old: Array, new: Array) -> Array:
    """Return each row of `old` merged with the same row of `new`."""
    if callable(merge):
        rows = old.copy()
        (_compiled_loop if hasattr(merge, "py_func") else _loop)(merge)(rows, new)
        return rows
    if merge == "replace":
        return new
    if not old.dtype.names:
        return _ELEMENTWISE[merge](old, new)  # type: ignore[no-any-return]
    if merge in ("min", "max"):
        is_better = np.zeros(len(old), np.bool_)
        for name in reversed(old.dtype.names):
            beats = new[name] < old[name] if merge == "min" else new[name] > old[name]
            is_better = beats | (is_better & (new[name] == old[name]))
        return np.where(is_better, new, old)
    rows = np.empty_like(old)
    for name in old.dtype.names:
        rows[name] = _ELEMENTWISE[merge](old[name], new[name])
    return rows


def differing_rows(left: Array, right: Array) -> Array:
    """Compare bit by bit, so that NaN equals itself."""
    places = np.arange(len(left), dtype=np.int32)
    return places[: _copy_changed(_words(left), _words(right).copy(), places)]


def _loop(merge: Callable[[Any, Any], Any]) -> Callable[[Array, Array], None]:
    def merge_rows(rows: Array, arrived: Array) -> None:
        for index in range(len(rows)):
            rows[index] = merge(rows[index], arrived[index])

    return merge_rows


@functools.lru_cache(64)
def _compiled_loop(merge: Callable[[Any, Any], Any]) -> Callable[[Array, Array], None]:
    return kernel(_loop(merge))


def _words(rows: Array) -> Array:
    """View each row as the widest unsigned integers that fill it."""
    size = rows.itemsize * int(np.prod(rows.shape[1:]))
    word = min(size & -size, 8)
    return rows.reshape(-1).view(f"u{word}").reshape(len(rows), size // word)


@kernel(allocates=False)
def _copy_changed(new: Array, old: Array, vertices: Array) -> int:
    """Make `old` equal `new` at `vertices`. Move those that differed to the front, and count them."""
    count = 0
    for index in range(len(vertices)):
        vertex, differs = np.uint32(vertices[index]), False
        for word in range(new.shape[1]):
            if new[vertex, word] != old[vertex, word]:
                old[vertex, word], differs = new[vertex, word], True
        vertices[count] = vertex
        count += differs
    return count
