"""All the rows of the input that a fragment holds, parallel ones included.

In each direction, a column has first the row that counts for each edge, and then the other rows. Rows are
numbered through the out-edges' column and on through the in-edges'.
"""

from collections.abc import Callable, Mapping

import numpy as np

from .arrays import Array, csr
from .words.lookup import entries_of


def row_column(arrays: Mapping[str, Array], way: str, name: str) -> str:
    """Return which array has the rows' own values. Where repeats are added, the weights are the edges'."""
    own = f"{way}_{csr.OWN_WEIGHTS}"
    return own if name == "weights" and own in arrays else f"{way}_{name}"


class RowTable:
    """`lacking` gives a column of the in-edges that an early store does not have."""

    def __init__(self, arrays: Mapping[str, Array], directed: bool, lacking: Callable[[], Array]) -> None:
        self._arrays, self._lacking = arrays, lacking
        self._out_rows = len(arrays["out_neighbors"])
        # One worker has every row as an out-edge, so its in-edges need no columns of their own.
        self._has_own_in_rows = directed and len(arrays["mirror_offsets"]) > 2
        self._directed = directed

    def listed(self, way: str, vertices: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the vertex, neighbor and number of the rows that lead "out" or "in", or only of `vertices`.

        Among parallel rows the order is always the same, and the one that counts is first.
        """
        if way == "in" and self._directed and not self._has_own_in_rows:
            sources, targets, numbers = self.listed("out")
            return targets, sources, numbers + self._out_rows
        way = way if self._directed else "out"
        offsets, neighbors = self._arrays[f"{way}_offsets"], self._arrays[f"{way}_neighbors"]
        others = self._arrays.get(f"{way}_parallel_sources", neighbors[:0])
        first = self._out_rows * (way == "in")
        if vertices is None:
            dtype = np.int32 if 2 * max(len(neighbors), self._out_rows) < 2**31 else np.int64
            numbers = np.arange(first, first + len(neighbors), dtype=dtype)
            return np.concatenate([csr.sources_of(offsets), others]), neighbors, numbers
        starts, ends = (others.searchsorted(vertices.astype(np.int32), side) for side in ("left", "right"))
        bounds = np.column_stack([starts, ends]).ravel()
        extra = entries_of(bounds, 2 * np.arange(len(vertices)))
        places = np.concatenate([entries_of(offsets, vertices), offsets[-1] + extra])
        sources = np.concatenate(
            [np.repeat(vertices, offsets[vertices + 1] - offsets[vertices]), others[extra]]
        )
        return sources, neighbors[places], places + first

    def of_edges(self, way: str) -> slice | None:
        """Return the rows that count for the edges, or None where those are not side by side."""
        if way == "out" or not self._directed:
            return slice(0, int(self._arrays["out_offsets"][-1]))
        first = self._out_rows
        return slice(first, first + int(self._arrays["in_offsets"][-1])) if self._has_own_in_rows else None

    def take(self, name: str, rows: Array | slice) -> Array:
        """Return a column's values at these rows."""
        outgoing, first = self._arrays[row_column(self._arrays, "out", name)], self._out_rows
        if isinstance(rows, slice):
            if rows.stop <= first:
                return outgoing[rows]
            return self._incoming(name)[rows.start - first : rows.stop - first]
        are_incoming = rows >= first
        if not are_incoming.any():
            return outgoing.take(rows)
        values = np.empty(len(rows), outgoing.dtype)
        values[~are_incoming] = outgoing.take(rows[~are_incoming])
        values[are_incoming] = self._incoming(name).take(rows[are_incoming] - first)
        return values

    def _incoming(self, name: str) -> Array:
        column = row_column(self._arrays, "in" if self._has_own_in_rows else "out", name)
        return self._arrays[column] if column in self._arrays else self._lacking()
