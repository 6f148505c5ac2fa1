"""Turns lists of edges into compressed sparse rows.

A large list is first dealt into bins of neighboring rows, and each bin is then sorted within the
processor's cache. That is several times quicker than sending each edge straight to its row.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import Array

_EDGES_SORTED_AT_ONCE = 1 << 19
"""Up to here a list needs no bins, and so no kernel to be compiled."""
_EDGES_A_BIN = 1 << 14
_MOST_BINS = 1 << 10
_EDGES_A_BLOCK = 1 << 16

OWN_WEIGHTS = "own_weights"

_Columns = dict[str, Array]


@dataclass
class EdgeList:
    """Edges in any order, perhaps repeated. Its arrays are its own, so that they can be freed early."""

    sources: Array
    targets: Array
    weights: Array | None = None
    relations: Array | None = None
    attributes: dict[str, Array] = field(default_factory=dict)

    @staticmethod
    def of(columns: dict[str, Array]) -> "EdgeList":
        attributes = dict(columns)
        ends = attributes.pop("sources"), attributes.pop("targets")
        return EdgeList(*ends, attributes.pop("weights", None), attributes.pop("relations", None), attributes)

    def columns(self) -> dict[str, Array]:
        own = {name: column for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return own | self.attributes

    def flipped(self) -> "EdgeList":
        return EdgeList(self.targets, self.sources, self.weights, self.relations, dict(self.attributes))

    def where(self, chosen: Array) -> "EdgeList":
        return EdgeList.of({name: column[chosen] for name, column in self.columns().items()})

    def release(self) -> "EdgeList":
        """Move the arrays to a new list, so that whoever holds this one no longer keeps them alive."""
        columns = self.columns()
        vars(self).update(
            vars(EdgeList.of({name: np.empty(0, each.dtype) for name, each in columns.items()}))
        )
        return EdgeList.of(columns)

    @staticmethod
    def concatenate(lists: list["EdgeList"]) -> "EdgeList":
        """Join lists, and empty them."""
        if len(lists) == 1:
            return lists[0].release()
        parts = [edges.release().columns() for edges in lists]
        return EdgeList.of(
            {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
        )


class Adjacency(NamedTuple):
    """An empty `weights` or `relations` means that the edges have none."""

    offsets: Array
    neighbors: Array
    weights: Array
    relations: Array


def compress(edges: EdgeList, rows: int) -> Adjacency:
    """Return ascending rows without repeats. This empties `edges`.

    Of parallel edges the lightest is kept, and of those the least relation, whatever their order.
    """
    return _as_rows(_sorted_rows(edges, rows, lambda some: (_by_ends(some)[0], None)))


def compress_keeping_parallel(edges: EdgeList, rows: int) -> dict[str, Array]:
    """Return the arrays of `compress` and the attributes, each followed by the edges that it leaves out.

    The rows of those are in ``parallel_sources``. Without attributes, edges that are alike count once.
    """
    return _sorted_rows(edges, rows, _by_ends)


def compress_adding(edges: EdgeList, rows: int) -> Adjacency:
    """As `compress`, but an edge weighs the sum of the parallel ones."""

    def arrange(some: _Columns) -> tuple[_Columns, None]:
        return _by_ends(some)[0] | {"weights": _sums(some)[1]}, None

    return _as_rows(_sorted_rows(edges, rows, arrange))


def compress_adding_parallel(edges: EdgeList, rows: int) -> dict[str, Array]:
    """As `compress_keeping_parallel`, but an edge weighs the sum of the parallel ones.

    Without attributes, those that have one relation become one. Any that stay apart have `OWN_WEIGHTS`.
    """
    assert edges.weights is not None
    has_attributes = bool(edges.attributes)

    def add_all(some: _Columns) -> tuple[_Columns, None]:
        places, sums = _sums(some)
        return _taken(some, places) | {"weights": sums}, None

    def keep_apart(some: _Columns) -> tuple[_Columns, _Columns | None]:
        del some[OWN_WEIGHTS]
        if not has_attributes:
            places, sums = _sums(some, by_relation=True)
            some = _taken(some, places) | {"weights": sums}
        best, others = _by_ends(some)
        best |= {OWN_WEIGHTS: best["weights"], "weights": _sums(some)[1]}
        return best, others and others | {OWN_WEIGHTS: others["weights"]}

    if not has_attributes and edges.relations is None:
        return _sorted_rows(edges, rows, add_all)
    edges.attributes[OWN_WEIGHTS] = edges.weights
    return _sorted_rows(edges, rows, keep_apart)


def in_rows(edges: EdgeList, rows: int) -> Adjacency:
    """Return ascending rows of all the edges, with parallel ones in the order given. This empties `edges`."""

    def arrange(some: _Columns) -> tuple[_Columns, None]:
        return _taken(some, _sort(_pairs(some)[0])[1]), None

    return _as_rows(_sorted_rows(edges, rows, arrange))


def transpose(rows: Adjacency, columns: int) -> Adjacency:
    """Turn round every edge. The new rows are ascending, since the old ones are taken in order."""

    def arrange(some: _Columns) -> tuple[_Columns, None]:
        sources, order = _sort(some.pop("sources").astype(np.int64))
        return _taken(some, order) | {"sources": sources}, None

    weights, relations = (column if len(column) else None for column in rows[2:])
    edges = EdgeList(rows.neighbors, sources_of(rows.offsets), weights, relations)
    return _as_rows(_sorted_rows(edges, columns, arrange))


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


def _as_rows(arrays: _Columns) -> Adjacency:
    return Adjacency(*(arrays[name] for name in Adjacency._fields))


def _sorted_rows(
    edges: EdgeList, rows: int, arrange: Callable[[_Columns], tuple[_Columns, _Columns | None]]
) -> _Columns:
    """`arrange` takes a bin, and returns its edges in order and any that go after all the rows."""
    columns = edges.release().columns()
    width, bounds = _deal_into_bins(columns, rows)
    sources = columns.pop("sources")
    offsets = np.zeros(rows + 1, np.int64)
    kept, tails = 0, []
    for number, (start, end) in enumerate(pairwise(bounds)):
        if start == end:
            continue
        some = {name: column[start:end] for name, column in columns.items()}
        ordered, others = arrange({"sources": sources[start:end]} | some)
        degrees = np.bincount(ordered["sources"])
        offsets[1 + number * width :][: len(degrees)] = degrees
        for name, column in columns.items():
            column[kept : kept + len(ordered["sources"])] = ordered[name]
        kept += len(ordered["sources"])
        if others and len(others["sources"]):
            tails.append(others | {"sources": others["sources"].astype(np.int32) + number * width})
    np.cumsum(offsets, out=offsets)
    end = kept + sum(len(tail["sources"]) for tail in tails)
    for name, column in columns.items():
        if tails:
            np.concatenate([tail.pop(name) for tail in tails], out=column[kept:end])
        column.resize(end, refcheck=False)  # Frees the end without a copy. No view of it is used again.
    if tails:
        columns["parallel_sources"] = np.concatenate([tail["sources"] for tail in tails])
    lacking: _Columns = {"weights": np.empty(0), "relations": np.empty(0, np.int32)}
    return {"offsets": offsets, "neighbors": columns.pop("targets")} | lacking | columns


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
    order = (keys & (1 << place_bits) - 1).astype(np.int64, copy=False)
    return (keys >> place_bits).astype(np.int64, copy=False), order


def _taken(columns: _Columns, rows: Array) -> _Columns:
    return {name: column.take(rows) for name, column in columns.items()}


def _pairs(edges: _Columns) -> tuple[Array, int]:
    """Return each edge's two ends as one number, and how many of its bits the target has."""
    target_bits = int(edges["targets"].max()).bit_length()
    pairs = edges["sources"].astype(np.int64)
    pairs <<= target_bits
    pairs |= edges["targets"]
    return pairs, target_bits


def _sums(edges: _Columns, by_relation: bool = False) -> tuple[Array, Array]:
    """Return one of each set of parallel edges, sorted by their ends, and the sum of the set's weights.

    The weights are put in order first, so a sum does not depend on how the edges arrived.
    """
    order = np.argsort(edges["weights"])
    if by_relation:
        order = order[_sort(edges["relations"][order].astype(np.int64))[1]]
    pairs, by_pair = _sort(_pairs(edges)[0][order])
    order = order[by_pair]
    is_first = np.append(True, pairs[1:] != pairs[:-1])
    if by_relation:
        is_first[1:] |= np.diff(edges["relations"][order]) != 0
    with np.errstate(over="ignore"):  # Whoever asked refuses an infinite sum.
        return order[is_first], np.add.reduceat(edges["weights"][order], np.flatnonzero(is_first))


def _by_ends(edges: _Columns) -> tuple[_Columns, _Columns | None]:
    """Return the best of each set of parallel edges, sorted by their ends, and the others."""
    pairs, target_bits = _pairs(edges)
    values = {name: column for name, column in edges.items() if name not in ("sources", "targets")}

    def ends(pairs: Array) -> _Columns:
        return {"sources": pairs >> target_bits, "targets": pairs & (1 << target_bits) - 1}

    if not values:
        pairs.sort()
        return ends(pairs[np.append(True, pairs[1:] != pairs[:-1])]), None
    pairs, order = _sort(pairs)
    is_first = np.append(True, pairs[1:] != pairs[:-1])
    repeats = np.flatnonzero(~is_first)
    if not len(repeats):
        return ends(pairs) | _taken(values, order), None

    def differ(places: Array) -> Array:
        """Return the places whose edge is unlike the one before it. With attributes every row counts."""
        if values.keys() - {"weights", "relations"}:
            return places
        here, before = order[places], order[places - 1]
        return places[np.logical_or.reduce([column[here] != column[before] for column in values.values()])]

    # Edges that are listed from both ends repeat exactly, and need no sorting.
    if len(differ(repeats)):
        places = np.flatnonzero(~(is_first & np.append(is_first[1:], True)))
        rivals = order[places]
        keys = [column[rivals] for column in reversed(values.values())]
        order[places] = rivals[np.lexsort([*keys, pairs[places]])]
    repeats = differ(repeats)
    best = ends(pairs[is_first]) | _taken(values, order[is_first])
    return best, ends(pairs[repeats]) | _taken(values, order[repeats])
