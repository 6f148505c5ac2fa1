"""Turns lists of edges into compressed sparse rows, by counting sorts.

In the kernels an empty `weights` or `relations` means that the edges have none.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from .peers import Array

_AHEAD = 16


@dataclass
class EdgeList:
    """Edges in any order, perhaps repeated. Its arrays are its own, so that they can be freed early."""

    sources: Array
    targets: Array
    weights: Array | None = None
    relations: Array | None = None

    def columns(self) -> dict[str, Array]:
        return {name: column for name, column in vars(self).items() if column is not None}

    def flipped(self) -> "EdgeList":
        return EdgeList(self.targets, self.sources, self.weights, self.relations)

    def where(self, chosen: Array) -> "EdgeList":
        return EdgeList(**{name: column[chosen] for name, column in self.columns().items()})

    def release(self) -> "EdgeList":
        """Move the arrays to a new list, so that whoever holds this one no longer keeps them alive."""
        moved = EdgeList(**self.columns())
        vars(self).update({name: np.empty(0, column.dtype) for name, column in self.columns().items()})
        return moved

    @staticmethod
    def concatenate(lists: list["EdgeList"]) -> "EdgeList":
        """Join lists, and empty them."""
        if len(lists) == 1:
            return lists[0].release()
        parts = [edges.release().columns() for edges in lists]
        return EdgeList(
            **{name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
        )


class Rows(NamedTuple):
    offsets: Array
    neighbors: Array
    weights: Array
    relations: Array


def group(edges: EdgeList, rows: int) -> Rows:
    """Group edges by source, in the order that they came. This empties `edges`."""
    edges = edges.release()
    weights = np.empty(0) if edges.weights is None else edges.weights
    relations = np.empty(0, np.int32) if edges.relations is None else edges.relations
    return _regroup(edges.sources, Rows(np.empty(0, np.int64), edges.targets, weights, relations), rows)


def transpose(rows: Rows, columns: int) -> Rows:
    """Turn every edge round. The new rows are ascending."""
    return _regroup(rows.neighbors, rows._replace(neighbors=sources_of(rows.offsets)), columns)


def compress(edges: EdgeList, rows: int, columns: int) -> Rows:
    """Return ascending rows that keep the lightest of parallel edges. This empties `edges`."""
    edges = edges.release()
    edges.sources, edges.targets = edges.targets, edges.sources
    return drop_parallel(transpose(group(edges, columns), rows))


def drop_parallel(rows: Rows) -> Rows:
    """Of equal neighbors in ascending rows, keep the lightest, and of those the least relation."""
    kept = _drop_parallel(*rows)
    if kept < 0.9 * len(rows.neighbors):
        return Rows(rows.offsets, *(column[:kept].copy() for column in rows[1:]))
    return Rows(rows.offsets, *(column[:kept] for column in rows[1:]))


def sources_of(offsets: Array) -> Array:
    """Return the row of each entry."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def count(keys: Array, size: int) -> Array:
    """Like ``np.bincount``, without its 64-bit copy of the keys."""
    counts = np.zeros(size, np.int64)
    _count(keys, counts)
    return counts


def renumber(vertices: Array, numbers: Array) -> None:
    """Replace each vertex by its number, in place."""
    for start in range(0, len(vertices), 1 << 15):
        block = vertices[start : start + (1 << 15)]
        block[:] = numbers.take(block, mode="wrap")  # The quickest mode; nothing wraps.


def _regroup(keys: Array, entries: Rows, rows: int) -> Rows:
    # Shifted by one, each row's cursor ends where the next row starts, which makes the offsets.
    offsets = np.zeros(rows + 2, np.int64)
    _count(keys, offsets[2:])
    np.cumsum(offsets, out=offsets)
    grouped = [np.empty_like(column) for column in entries[1:]]
    _scatter(keys, offsets[1:], *entries[1:], *grouped)
    return Rows(offsets[:-1], *grouped)


@kernel(allocates=False)
def _count(keys: Array, counts: Array) -> None:
    for edge in range(len(keys)):
        if edge + 2 * _AHEAD < len(keys):
            prefetch(counts, keys[edge + 2 * _AHEAD])
        counts[keys[edge]] += 1


@kernel(allocates=False)
def _scatter(
    keys: Array,
    cursors: Array,
    neighbors: Array,
    weights: Array,
    relations: Array,
    new_neighbors: Array,
    new_weights: Array,
    new_relations: Array,
) -> None:
    for edge in range(len(keys)):
        if edge + 2 * _AHEAD < len(keys):
            prefetch(cursors, keys[edge + 2 * _AHEAD])
            soon = cursors[keys[edge + _AHEAD]]
            prefetch(new_neighbors, soon)
            if len(weights):
                prefetch(new_weights, soon)
        place = cursors[keys[edge]]
        cursors[keys[edge]] = place + 1
        new_neighbors[place] = neighbors[edge]
        if len(weights):
            new_weights[place] = weights[edge]
        if len(relations):
            new_relations[place] = relations[edge]


@kernel(allocates=False)
def _drop_parallel(offsets: Array, neighbors: Array, weights: Array, relations: Array) -> int:
    kept = 0
    start = 0
    for row in range(len(offsets) - 1):
        previous = -1
        for edge in range(start, offsets[row + 1]):
            if neighbors[edge] != previous:
                previous = neighbors[edge]
                neighbors[kept] = previous
                kept += 1
            elif len(weights) and weights[edge] != weights[kept - 1]:
                if weights[edge] > weights[kept - 1]:
                    continue
            elif len(relations) and relations[edge] >= relations[kept - 1]:
                continue
            if len(weights):
                weights[kept - 1] = weights[edge]
            if len(relations):
                relations[kept - 1] = relations[edge]
        start = offsets[row + 1]
        offsets[row + 1] = kept
    return kept
