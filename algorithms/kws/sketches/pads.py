"""PADS: PageRank-based all-distances sketches.

A center is in a vertex's sketch unless `size` better-ranked vertices are at least as near. A tie counts
against the center, which keeps sketches small under unit weights. One pruned Dijkstra search from each
center, the best first, builds them all. Their distances are exact among the fragment's inner vertices.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pine
from pine.kernels import heap_pop, heap_push

from .ranks import by_pagerank

Array = NDArray[Any]


class Sketches(NamedTuple):
    """Sketches as compressed rows, each with its best center first."""

    offsets: Array
    centers: Array
    """Each center's rank. The best is 0."""
    distances: Array
    radii: Array
    """No center that ranks below this entry's, and that the row leaves out, is nearer than this."""


class Pads(NamedTuple):
    """A row for each inner vertex. In an undirected graph the two are one object."""

    outward: Sketches
    """Distances from the vertex to its centers."""
    inward: Sketches
    """Distances from its centers to the vertex."""


class _Search(NamedTuple):
    nearest: Array  # For each vertex, the `size` least distances in its sketch so far, ascending.
    to_beat: Array  # The last of those, or less where the running search has reached the vertex.
    heap_distances: Array
    heap_vertices: Array


class _Entries(NamedTuple):
    vertices: Array
    centers: Array
    distances: Array
    radii: Array


def pads(fragment: pine.Fragment, size: int) -> Pads:
    """Return the fragment's PADS, which are built on first use and kept with it."""
    arrays = fragment.index(f"kws.pads-v1-{size}", lambda fragment: _build(fragment, size))
    outward = unpack(Sketches, "out", arrays)
    return Pads(outward, unpack(Sketches, "in", arrays) if fragment.directed else outward)


def pack(prefix: str, rows: Any) -> dict[str, Array]:
    """Return a named tuple's arrays under names for an index."""
    return {f"{prefix}_{name}": array for name, array in rows._asdict().items()}


def unpack(kind: Any, prefix: str, arrays: Mapping[str, Array]) -> Any:
    """Return the named tuple that `pack` was given."""
    return kind(*[arrays[f"{prefix}_{name}"] for name in kind._fields])


def _build(fragment: pine.Fragment, size: int) -> dict[str, Array]:
    ranked = by_pagerank(fragment)
    arrays = pack("out", _sketch(fragment.in_edges, ranked, size))
    if fragment.directed:
        arrays |= pack("in", _sketch(fragment.out_edges, ranked, size))
    return arrays


def _sketch(edges: pine.Edges, ranked: Array, size: int) -> Sketches:
    """Return sketches of the distances from the centers along `edges`."""
    count, room = len(ranked), len(edges.neighbors) + 1
    nearest = np.full((count, min(size, count)), np.inf)
    search = _Search(nearest, np.full(count, np.inf), np.empty(room), np.empty(room, np.int32))
    blocks, rank = [], 0
    offsets = np.zeros(count + 1, np.int64)
    while rank < count:
        block = _Entries(*(np.empty(2 * count, kind) for kind in (np.int32, np.int32, float, float)))
        rank, filled = _search_from_centers(edges, ranked, rank, search, block)
        blocks.append(_Entries(*(column[:filled] for column in block)))
        offsets[1:] += np.bincount(blocks[-1].vertices, minlength=count)
    total = np.cumsum(offsets, out=offsets)[-1]
    sketches = Sketches(offsets, np.empty(total, np.int32), np.empty(total), np.empty(total))
    ends = offsets[:-1].copy()
    while blocks:
        _append(blocks.pop(0), ends, sketches)
    return sketches


@pine.kernel(allocates=False)
def _search_from_centers(
    edges: pine.Edges, ranked: Array, rank: int, search: _Search, found: _Entries
) -> tuple[int, int]:
    """Search from `rank` on while `found` has room. Return the next rank and the number of entries."""
    nearest, to_beat, heap_distances, heap_vertices = search
    inner, last = len(ranked), nearest.shape[1] - 1
    filled = 0
    while rank < inner and filled + inner <= len(found.vertices):
        first, waiting = filled, 0
        if to_beat[ranked[rank]] > 0:
            to_beat[ranked[rank]] = 0.0
            waiting = heap_push(heap_distances, heap_vertices, waiting, 0.0, ranked[rank])
        while waiting:
            distance, vertex = heap_distances[0], heap_vertices[0]
            waiting = heap_pop(heap_distances, heap_vertices, waiting)
            if distance > to_beat[vertex]:
                continue
            place = last
            while place > 0 and nearest[vertex, place - 1] > distance:
                nearest[vertex, place] = nearest[vertex, place - 1]
                place -= 1
            nearest[vertex, place] = distance
            found.vertices[filled], found.centers[filled] = vertex, rank
            found.distances[filled], found.radii[filled] = distance, nearest[vertex, last]
            filled += 1
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                neighbor, farther = edges.neighbors[edge], distance + edges.weights[edge]
                if neighbor < inner and farther < to_beat[neighbor]:
                    to_beat[neighbor] = farther
                    waiting = heap_push(heap_distances, heap_vertices, waiting, farther, neighbor)
        for entry in range(first, filled):
            to_beat[found.vertices[entry]] = found.radii[entry]
        rank += 1
    return rank, filled


@pine.kernel(allocates=False)
def _append(entries: _Entries, ends: Array, sketches: Sketches) -> None:
    for entry in range(len(entries.vertices)):
        place = ends[entries.vertices[entry]]
        ends[entries.vertices[entry]] += 1
        sketches.centers[place] = entries.centers[entry]
        sketches.distances[place] = entries.distances[entry]
        sketches.radii[place] = entries.radii[entry]
