"""Sums along all of a fragment's edges, which are laid out again in tiles that stay in the cache."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from ..compiled.threads.layout import ONE_THREAD, Part, Threads
from ..compiled.threads.sharing import share
from ..graph.arrays import Array
from ..graph.fragment import Fragment
from .layouts import narrow_edges

_TILE = 1 << 16
"""Vertices along a tile's side: a number within it fits 16 bits, and their totals fit the L2 cache."""
_FEWEST_EDGES = 50_000
"""That are worth another thread."""

_TASK = np.dtype([("block", np.int64), ("first", np.int64), ("last", np.int64), ("spare", np.int64)])
"""Some edges into one block of targets. They add to a `spare` row, or with -1 to the totals themselves."""


class _Tiles(NamedTuple):
    offsets: Array  # By block of targets, and within that by block of sources.
    pairs: Array
    weights: Array | None
    source_blocks: int


def add_along_edges(
    fragment: Fragment,
    values: Array,
    totals: Array,
    threads: Threads | None = None,
    *,
    weighted: bool = False,
) -> None:
    """Add ``values[source]`` to ``totals[target]`` for each of the fragment's out-edges.

    On a large graph this is several times faster than a loop over the rows, since it takes the edges
    in tiles that stay in the cache. The tiles are an index of four bytes an edge. Call it from Python.

    Parameters
    ----------
    values
        A number for each inner vertex.
    totals
        A number for each local vertex, such as a ``"sum"`` :class:`~pine.Variable`.
    threads
        They share the edges. The totals are the same as with one.
    weighted
        Multiply each value by its edge's weight. Integer totals get each product's whole part.
    """
    if len(values) < fragment.inner or len(totals) < fragment.size:
        raise ValueError(
            f"add_along_edges needs {fragment.inner} values and {fragment.size} totals, "
            f"not {len(values)} and {len(totals)}"
        )
    index, blocks = fragment.index("pine.tiles-v1", _build_tiles), _blocks(fragment.inner)
    if not len(index["pairs"]):
        return
    weights = fragment.index("pine.tiled-weights-v1", _build_weights)["weights"] if weighted else None
    tiles = _Tiles(index["offsets"], index["pairs"], weights, blocks)
    threads = threads if threads and len(tiles.pairs) >= 2 * _FEWEST_EDGES else ONE_THREAD
    # A sum of floats must keep its order, so only integers' blocks can be cut.
    most = max(-(-len(tiles.pairs) // threads.size), _FEWEST_EDGES) if totals.dtype.kind in "iu" else 2**62
    tasks = np.empty(_blocks(fragment.size) + threads.size, _TASK)
    count, spare_rows = _plan(tiles.offsets[::blocks].copy(), most, tasks)
    spare = np.empty((spare_rows, min(fragment.size, _TILE)), totals.dtype)
    _add_all(threads, tiles, tasks[:count], values, totals[: fragment.size], spare)


def _blocks(vertices: int) -> int:
    return -(-vertices // _TILE)


def _build_tiles(fragment: Fragment) -> dict[str, Array]:
    pairs = np.empty(len(fragment.out_edges.neighbors), np.uint32)
    # Shifted by one, each tile's cursor ends where the next tile starts, which makes the offsets.
    cursors = np.zeros(_blocks(fragment.inner) * _blocks(fragment.size) + 2, np.int64)
    _deal(*_rows(fragment), cursors[2:], pairs[:0], None)
    np.cumsum(cursors, out=cursors)
    _deal(*_rows(fragment), cursors[1:], pairs, None)
    return {"offsets": cursors[:-1], "pairs": pairs}


def _build_weights(fragment: Fragment) -> dict[str, Array]:
    weights = narrow_edges(fragment).weights
    tiled = np.empty(len(weights), weights.dtype)
    _deal(*_rows(fragment), fragment.index("pine.tiles-v1", _build_tiles)["offsets"].copy(), tiled, weights)
    return {"weights": tiled}


def _rows(fragment: Fragment) -> tuple[Array, Array, int]:
    offsets, neighbors, _ = fragment.out_edges
    return offsets[: fragment.inner + 1], neighbors, _blocks(fragment.inner)


@kernel(allocates=False)
def _deal(offsets: Array, neighbors: Array, blocks: int, cursors: Array, tiled: Array, weights: Any) -> None:
    """Put each edge's pair, or its weight, at its tile's cursor. With no room in `tiled`, only count it."""
    for source in range(len(offsets) - 1):
        for edge in range(offsets[source], offsets[source + 1]):
            tile = neighbors[edge] // _TILE * blocks + source // _TILE
            if weights is not None:
                tiled[cursors[tile]] = weights[edge]
            elif len(tiled):
                tiled[cursors[tile]] = source % _TILE * _TILE + neighbors[edge] % _TILE
            cursors[tile] += 1


@kernel(allocates=False)
def _plan(starts: Array, most: int, tasks: Array) -> tuple[int, int]:
    """Give each block of targets a task, or several if it has over `most` edges. Count tasks and spares."""
    count = spare_rows = 0
    for block in range(len(starts) - 1):
        edges = starts[block + 1] - starts[block]
        pieces = -(-edges // most)
        for piece in range(pieces):
            task = tasks[count]
            task["block"], task["spare"] = block, spare_rows if piece else -1
            task["first"] = starts[block] + edges * piece // pieces
            task["last"] = starts[block] + edges * (piece + 1) // pieces
            count, spare_rows = count + 1, spare_rows + (piece > 0)
    return count, spare_rows


@kernel(allocates=False)
def _add_all(
    threads: Threads, tiles: _Tiles, tasks: Array, values: Array, totals: Array, spare: Array
) -> None:
    share(threads, _add_tiles, len(tasks), 1, tiles, tiles.weights, tasks, values, totals, spare)
    if len(spare):
        share(threads, _add_spare_rows, spare.shape[1], 4096, tasks, spare, totals)


@kernel(allocates=False)
def _add_tiles(
    part: Part, tiles: _Tiles, weights: Any, tasks: Array, values: Array, totals: Array, spare: Array
) -> None:
    pairs = tiles.pairs
    for task in tasks[part.start : part.stop]:
        targets = totals[task["block"] * _TILE :]
        if task["spare"] >= 0:
            targets = spare[task["spare"]]
            for target in range(len(targets)):
                targets[target] = 0
        offsets = tiles.offsets[task["block"] * tiles.source_blocks :]
        for block in range(tiles.source_blocks):
            sources = values[block * _TILE :]
            for edge in range(max(offsets[block], task["first"]), min(offsets[block + 1], task["last"])):
                pair = pairs[np.uint64(edge)]
                # Sources ascend within a tile, but the processor's own prefetching stops at each page.
                prefetch(pairs, edge + 256)
                prefetch(sources, pair // _TILE + 256)
                prefetch(targets, pairs[np.uint64(min(edge + 32, len(pairs) - 1))] % _TILE)
                if weights is None:
                    targets[pair % _TILE] += sources[pair // _TILE]
                else:
                    prefetch(weights, edge + 256)
                    targets[pair % _TILE] += totals.dtype.type(
                        sources[pair // _TILE] * weights[np.uint64(edge)]
                    )


@kernel(allocates=False)
def _add_spare_rows(part: Part, tasks: Array, spare: Array, totals: Array) -> None:
    for task in tasks:
        if task["spare"] >= 0:
            targets, row = totals[task["block"] * _TILE :], spare[task["spare"]]
            for target in range(part.start, min(part.stop, len(targets))):
                targets[target] += row[target]
