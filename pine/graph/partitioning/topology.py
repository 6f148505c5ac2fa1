"""A graph's bare structure, which is all that a partitioner looks at."""

import numpy as np

from ..arrays import Array, csr
from ..arrays.csr import EdgeList
from ..building.peers import Peers, route, total

_MOST_RUNS = 1 << 16


def degrees_of(edges: EdgeList, count: int, peers: Peers, shift: int = 0) -> Array:
    """Return the number of edges, in either direction, at each run of ``2 ** shift`` vertices."""
    degrees = np.zeros(((count - 1) >> shift) + 1, np.int64)
    for ends in (edges.sources, edges.targets):
        for block in csr.blocks(len(ends)):
            np.add.at(degrees, ends[block] >> shift, 1)
    return total(peers, degrees)


def even_ranges(edges: EdgeList, count: int, peers: Peers) -> Array:
    """Return the bounds of a range of vertices for each rank, with equal shares of vertices plus edges."""
    if peers.size == 1:
        return np.array([0, count])
    shift = (count // _MOST_RUNS).bit_length()
    degrees = degrees_of(edges, count, peers, shift)
    work = np.cumsum(degrees + max(round(degrees.mean()), 1))
    cuts = np.searchsorted(work, work[-1] / peers.size * np.arange(1, peers.size), side="right")
    return np.array([0, *cuts << shift, count])


def owners_of_ranges(bounds: Array) -> Array:
    parts = len(bounds) - 1
    return np.repeat(np.arange(parts, dtype=np.min_scalar_type(parts - 1)), np.diff(bounds))


def skeleton_of(edges: EdgeList, bounds: Array, peers: Peers) -> tuple[Array, Array]:
    """Return offsets and neighbors for this rank's range: undirected, without loops or repeats.

    Rank ``r`` gets a row for each vertex from ``bounds[r]`` to ``bounds[r + 1]``.
    """
    holders = owners_of_ranges(bounds)
    are_links = edges.sources != edges.targets
    halves = []
    for ends in ([edges.sources, edges.targets], [edges.targets, edges.sources]):
        sources, targets = route(peers, holders, [end[are_links] for end in ends])
        halves.append(EdgeList(sources, targets))
        del sources, targets
    both = EdgeList.concatenate(halves)
    first, end = bounds[peers.rank : peers.rank + 2].tolist()
    both.sources -= first
    rows = csr.compress(both, end - first)
    return rows.offsets, rows.neighbors
