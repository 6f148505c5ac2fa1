"""A graph's bare structure, which is all that a partitioner looks at."""

import numpy as np

from . import csr
from .csr import EdgeList
from .peers import Array, Peers, route, total


def degrees_of(edges: EdgeList, count: int, peers: Peers) -> Array:
    """Return every vertex's number of edges in either direction, parallel ones included."""
    degrees = csr.count(edges.sources, count)
    degrees += csr.count(edges.targets, count)
    return total(peers, degrees)


def even_ranges(degrees: Array, parts: int) -> Array:
    """Return the bounds of ranges of vertices that each have an equal share of vertices plus edges."""
    work = np.cumsum(degrees + max(round(degrees.mean()), 1))
    cuts = np.searchsorted(work, work[-1] / parts * np.arange(1, parts), side="right")
    return np.array([0, *cuts, len(degrees)])


def owners_of_ranges(bounds: Array) -> Array:
    parts = len(bounds) - 1
    return np.repeat(np.arange(parts, dtype=np.min_scalar_type(parts - 1)), np.diff(bounds))


def skeleton_of(edges: EdgeList, bounds: Array, peers: Peers) -> tuple[Array, Array]:
    """Return offsets and neighbors for this rank's range: undirected, without loops or repeats.

    Rank ``r`` gets a row for each vertex from ``bounds[r]`` to ``bounds[r + 1]``.
    """
    holders = owners_of_ranges(bounds)
    halves = []
    for ends in ([edges.sources, edges.targets], [edges.targets, edges.sources]):
        arrived = EdgeList(*route(peers, holders, ends))
        halves.append(arrived.where(arrived.sources != arrived.targets))
    del arrived
    both = EdgeList.concatenate(halves)
    first, end = bounds[peers.rank : peers.rank + 2].tolist()
    both.sources -= first
    rows = csr.compress(both, end - first, len(holders))
    return rows.offsets, rows.neighbors
