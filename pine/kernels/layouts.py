"""A fragment's edges laid out again for speed, and kept as its indexes."""

import numpy as np

from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from ..graph.arrays import Array
from ..graph.edges import Edges
from ..graph.fragment import Fragment

_TILE = 1 << 16
"""Vertices along a tile's side: a number within it fits 16 bits, and their totals fit the L2 cache."""


def narrow_edges(fragment: Fragment) -> Edges:
    """Return ``fragment.out_edges`` with weights in a narrow type, which is quicker to read.

    Whole weights become uint8 or uint32 where all the graph's fit. Others stay float64.
    """
    edges = fragment.out_edges
    if not fragment.integer_weights or fragment.max_weight >= 2**32:
        return edges
    dtype = np.uint8 if fragment.max_weight < 2**8 else np.uint32
    index = fragment.index("pine.narrow-weights-v1", lambda _: {"weights": edges.weights.astype(dtype)})
    return edges._replace(weights=index["weights"])


def add_along_edges(fragment: Fragment, values: Array, totals: Array) -> None:
    """Add ``values[source]`` to ``totals[target]`` for each of the fragment's out-edges.

    On a large graph this is several times faster than a loop over the rows, since it takes the edges
    in tiles that stay in the cache. The tiles are an index of four bytes an edge. Call it from Python.

    Parameters
    ----------
    values
        A number for each inner vertex.
    totals
        A number for each local vertex, such as a ``"sum"`` :class:`~pine.Variable`.
    """
    if len(values) < fragment.inner or len(totals) < fragment.size:
        raise ValueError(
            f"add_along_edges needs {fragment.inner} values and {fragment.size} totals, "
            f"not {len(values)} and {len(totals)}"
        )
    tiles = fragment.index("pine.tiles-v1", _build_tiles)
    _add_tiles(tiles["offsets"], tiles["pairs"], _blocks(fragment.inner), values, totals)


def _blocks(vertices: int) -> int:
    return -(-vertices // _TILE)


def _build_tiles(fragment: Fragment) -> dict[str, Array]:
    offsets, neighbors, _ = fragment.out_edges
    offsets, blocks = offsets[: fragment.inner + 1], _blocks(fragment.inner)
    # Shifted by one, each tile's cursor ends where the next tile starts, which makes the offsets.
    cursors = np.zeros(blocks * _blocks(fragment.size) + 2, np.int64)
    pairs = np.empty(len(neighbors), np.uint32)
    _deal(offsets, neighbors, blocks, cursors[2:], pairs[:0])
    np.cumsum(cursors, out=cursors)
    _deal(offsets, neighbors, blocks, cursors[1:], pairs)
    return {"offsets": cursors[:-1], "pairs": pairs}


@kernel(allocates=False)
def _deal(offsets: Array, neighbors: Array, blocks: int, cursors: Array, pairs: Array) -> None:
    """Put each edge at its tile's cursor, or with no `pairs` only count it."""
    for source in range(len(offsets) - 1):
        for target in neighbors[offsets[source] : offsets[source + 1]]:
            tile = target // _TILE * blocks + source // _TILE
            if len(pairs):
                pairs[cursors[tile]] = source % _TILE * _TILE + target % _TILE
            cursors[tile] += 1


@kernel(allocates=False)
def _add_tiles(offsets: Array, pairs: Array, blocks: int, values: Array, totals: Array) -> None:
    for tile in range(len(offsets) - 1):
        sources, targets = values[tile % blocks * _TILE :], totals[tile // blocks * _TILE :]
        for edge in range(offsets[tile], offsets[tile + 1]):
            pair = pairs[np.uint64(edge)]
            # Sources ascend within a tile, but the processor's own prefetching stops at each page.
            prefetch(pairs, edge + 256)
            prefetch(sources, pair // _TILE + 256)
            prefetch(targets, pairs[np.uint64(min(edge + 32, len(pairs) - 1))] % _TILE)
            targets[pair % _TILE] += sources[pair // _TILE]
