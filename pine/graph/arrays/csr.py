"""Turns lists of edges into compressed sparse rows.

A large list is first dealt into bins of neighboring rows, and each bin is then sorted within the
processor's cache. That is several times quicker than sending each edge straight to its row.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import Array

_EDGES_SORTED_AT_ONCE = 1 << 19
"""Up to here a list needs no bins, and so no kernel to be compiled."""
_EDGES_A_BIN = 1 << 14
_MOST_BINS = 1 << 10
_EDGES_A_BLOCK = 1 << 16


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
    """An empty `weights` or `relations` means that the edges have none."""

    offsets: Array
    neighbors: Array
    weights: Array
    relations: Array


def compress(edges: EdgeList, rows: int) -> Rows:
    """Return ascending rows without repeats. This empties `edges`.

    Of parallel edges the lightest is kept, and of those the least relation, whatever their order.
    """
    return _sorted_rows(edges, rows, is_transposing=False)


def transpose(rows: Rows, columns: int) -> Rows:
    """Turn round every edge of rows that have no repeats. The new rows are ascending."""
    weights, relations = (column if len(column) else None for column in rows[2:])
    return _sorted_rows(EdgeList(rows.neighbors, sources_of(rows.offsets), weights, relations), columns, True)


def sources_of(offsets: Array) -> Array:
    """Return the row of each entry."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def renumber(vertices: Array, numbers: Array) -> None:
    """Replace each vertex by its number, in place."""
    for block in blocks(len(vertices)):
        vertices[block] = numbers.take(vertices[block], mode="wrap")  # The quickest mode; nothing wraps.


def blocks(length: int) -> list[slice]:
    """Cut a range into pieces whose temporary arrays stay in the processor's cache."""
    return [slice(start, start + _EDGES_A_BLOCK) for start in range(0, length, _EDGES_A_BLOCK)]


def _sorted_rows(edges: EdgeList, rows: int, is_transposing: bool) -> Rows:
    columns = edges.release().columns()
    width, bounds = _deal_into_bins(columns, rows)
    sources = columns.pop("sources")
    offsets = np.zeros(rows + 1, np.int64)
    kept = 0
    for number, (start, end) in enumerate(pairwise(bounds)):
        if start == end:
            continue
        some = EdgeList(sources[start:end], **{name: column[start:end] for name, column in columns.items()})
        if is_transposing:  # The targets already ascend, and the sort is stable.
            order = _sort(some.sources.astype(np.int64))[1]
            ordered = {name: column[start:end].take(order) for name, column in columns.items()}
        else:
            some = _without_parallel(some)
            ordered = some.columns()
        degrees = np.bincount(some.sources)
        offsets[1 + number * width :][: len(degrees)] = degrees
        for name, column in columns.items():
            column[kept : kept + len(some.sources)] = ordered[name]
        kept += len(some.sources)
    np.cumsum(offsets, out=offsets)
    for column in columns.values():
        column.resize(kept, refcheck=False)  # Frees the end without a copy. No view of it is used again.
    weights, relations = columns.get("weights", np.empty(0)), columns.get("relations", np.empty(0, np.int32))
    return Rows(offsets, columns["targets"], weights, relations)


def _deal_into_bins(columns: dict[str, Array], rows: int) -> tuple[int, list[int]]:
    """Replace each column by a copy in bin order. Return the rows in a bin, and the bins' bounds.

    The new sources count from their bin's first row.
    """
    sources = columns["sources"]
    if len(sources) <= _EDGES_SORTED_AT_ONCE:
        columns |= {name: column.copy() for name, column in columns.items()}
        return rows, [0, len(sources)]
    from .binning import deal

    last = int(sources.max())
    shift = min((last // min(len(sources) // _EDGES_A_BIN + 1, _MOST_BINS)).bit_length(), 16)
    bounds = np.zeros((last >> shift) + 2, np.int64)
    for block in blocks(len(sources)):
        bounds[1:] += np.bincount(sources[block] >> shift, minlength=len(bounds) - 1)
    np.cumsum(bounds, out=bounds)
    # One column at a time, so that only one is held twice.
    for name in [name for name in columns if name != "sources"]:
        columns[name] = deal(columns[name], sources, shift, bounds, columns[name].dtype)
    columns["sources"] = deal(sources, sources, shift, bounds, np.uint16)
    columns["sources"] &= (1 << shift) - 1
    return 1 << shift, bounds.tolist()


def _sort(keys: Array) -> tuple[Array, Array]:
    """Return the keys sorted, and the stable order that sorts them. This may overwrite `keys`."""
    place_bits = len(keys).bit_length()
    bits = int(keys.max()).bit_length() + place_bits
    if bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    # NumPy sorts plain integers with vector instructions, so each key carries its place.
    keys = keys.astype(np.uint32 if bits <= 32 else np.int64, copy=False)
    keys <<= place_bits
    keys |= np.arange(len(keys), dtype=keys.dtype)
    keys.sort()
    return keys >> place_bits, (keys & (1 << place_bits) - 1).astype(np.int64, copy=False)


def _without_parallel(edges: EdgeList) -> EdgeList:
    """Return the edges sorted by their ends, with the best of each set of parallel ones."""
    target_bits = int(edges.targets.max()).bit_length()
    pairs = edges.sources.astype(np.int64)
    pairs <<= target_bits
    pairs |= edges.targets
    if edges.weights is None and edges.relations is None:
        pairs.sort()
        pairs = pairs[np.append(True, pairs[1:] != pairs[:-1])]
        return EdgeList(pairs >> target_bits, pairs & (1 << target_bits) - 1)

    pairs, order = _sort(pairs)
    is_first = np.append(True, pairs[1:] != pairs[:-1])
    repeats = np.flatnonzero(~is_first)
    pairs, firsts, others = pairs[is_first].astype(np.int64, copy=False), order[is_first], order[repeats]
    rivals = repeats - np.arange(1, len(repeats) + 1)  # Which of `firsts` each of `others` is parallel to.
    best = EdgeList(pairs >> target_bits, pairs & (1 << target_bits) - 1)
    if edges.weights is not None:
        best.weights = edges.weights.take(firsts)
        np.minimum.at(best.weights, rivals, edges.weights[others])
        best.weights += 0.0  # Turns -0.0 into 0.0, so that it does not matter which came first.
    if edges.relations is not None:
        best.relations = edges.relations.take(firsts)
        if edges.weights is not None and best.weights is not None:
            best.relations[edges.weights[firsts] > best.weights] = np.iinfo(np.int32).max
            are_lightest = edges.weights[others] == best.weights[rivals]
            rivals, others = rivals[are_lightest], others[are_lightest]
        np.minimum.at(best.relations, rivals, edges.relations[others])
    return best
