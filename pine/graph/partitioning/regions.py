"""Cheap partitions that keep neighbors together where the graph lets them, for ``partition: auto``."""

import numpy as np

from ...compiled.kernel import kernel
from ..arrays import Array
from ..building.peers import Peers, joined
from ..building.share import Share
from .topology import degrees_of, owners_of_ranges, skeleton_of

_MOST_EDGES_GATHERED = 1 << 24
_MOST_CUT = 0.25  # As a share of what hashing cuts.
_MOST_IMBALANCE = 1.25


def find_regions(share: Share, workers: int, peers: Peers) -> tuple[Array, str] | None:
    """Return owners that cut few edges, and their method's name, or None where hashing is as good."""
    count = share.facts.vertex_count
    edges = sum(peers.all_gather(len(share.edges.sources)))
    if edges == 0:
        return None
    ranges = owners_of_ranges(np.arange(workers + 1) * count // workers)
    candidates = [(_cut(share, ranges, workers, peers), "ranges", ranges)]
    if edges <= min(_MOST_EDGES_GATHERED, 8 * count) and _has_even_degrees(share, peers):
        strips = np.empty_like(ranges)
        strips[_breadth_first_order(share, peers)] = ranges
        candidates.append((_cut(share, strips, workers, peers), "strips", strips))
    cut, name, owners = min(candidates, key=lambda candidate: candidate[0])
    return (owners, name) if cut <= _MOST_CUT * (1 - 1 / workers) else None


def _cut(share: Share, owners: Array, workers: int, peers: Peers) -> float:
    """Return the share of edges that `owners` cuts, or 1 if it gives one worker too many."""
    ends = owners[share.edges.sources], owners[share.edges.targets]
    loads = np.zeros(workers, np.int64)
    for end in ends:
        for block in np.array_split(end, len(end) // (1 << 20) + 1):
            loads += np.bincount(block, minlength=workers)
    cut = sum(peers.all_gather(int(np.count_nonzero(ends[0] != ends[1]))))
    loads = np.sum(peers.all_gather(loads), axis=0)
    return 2 * cut / int(loads.sum()) if loads.max() <= _MOST_IMBALANCE * loads.mean() else 1.0


def _has_even_degrees(share: Share, peers: Peers) -> bool:
    """Tell a road network or a mesh from a graph with hubs, where a search reaches everything at once."""
    degrees = degrees_of(share.edges, share.facts.vertex_count, peers)
    return bool(degrees.std() <= degrees.mean())


def _breadth_first_order(share: Share, peers: Peers) -> Array:
    count = share.facts.vertex_count
    offsets, neighbors = skeleton_of(share.edges, np.array([0] + [count] * peers.size), peers)
    order = np.arange(len(offsets) - 1, dtype=np.int32)
    # The second search starts where the first ended, at the rim, which makes the strips narrow.
    for _ in range(2):
        starts = order[::-1].copy()
        _search(offsets, neighbors, starts, np.zeros(len(order), np.bool_), order)
    return joined(peers, order)


@kernel(allocates=False)
def _search(offsets: Array, neighbors: Array, starts: Array, seen: Array, order: Array) -> None:
    done = found = 0
    for start in starts:
        if not seen[start]:
            seen[start] = True
            order[found] = start
            found += 1
        while done < found:
            for edge in range(offsets[order[done]], offsets[order[done] + 1]):
                if not seen[neighbors[edge]]:
                    seen[neighbors[edge]] = True
                    order[found] = neighbors[edge]
                    found += 1
            done += 1
