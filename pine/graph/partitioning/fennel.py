"""FENNEL: each vertex in turn joins the fragment that has most of its neighbors, less a price for size.

Tsourakakis, Gkantsidis, Radunovic and Vojnovic, "FENNEL: Streaming Graph Partitioning for Massive Scale
Graphs", WSDM 2014, with its exponent of 3/2. Here a fragment's size counts edges as well as vertices,
and the stream is repeated, so that early vertices can choose again when their neighbors are placed.
"""

import numpy as np

from ...compiled.kernel import kernel
from ..arrays import Array
from ..building.peers import Peers, joined
from ..building.share import Share
from .topology import even_ranges, skeleton_of

_PASSES = 4
_SLACK = 1.1  # A fragment takes no more than this many times the mean of vertices, or of edges.


def fennel(share: Share, workers: int, peers: Peers) -> Array:
    """Return each vertex's owner.

    The stream is in id order. Each rank holds a range of it and they take turns, so the result does not
    depend on the number of ranks.
    """
    count = share.facts.vertex_count
    bounds = even_ranges(share.edges, count, peers)
    offsets, neighbors = skeleton_of(share.edges, bounds, peers)
    arcs = max(sum(peers.all_gather(len(neighbors))), 1)
    owners = np.full(count, -1, np.int16 if workers < 1 << 15 else np.int32)
    mine = owners[bounds[peers.rank] : bounds[peers.rank + 1]]
    for _ in range(_PASSES):
        loads = np.zeros(2 * workers)
        for rank in range(peers.size):
            if rank == peers.rank:
                _stream(
                    offsets,
                    neighbors,
                    mine,
                    owners,
                    arcs,
                    loads[:workers],
                    loads[workers:],
                    np.zeros(workers),
                )
            sending = slice(None if rank == peers.rank else 0)
            owners[bounds[rank] : bounds[rank + 1]] = joined(peers, mine[sending])
            loads = joined(peers, loads[sending])
    return owners


@kernel(allocates=False)
def _stream(
    offsets: Array,
    neighbors: Array,
    mine: Array,
    owners: Array,
    arcs: int,
    vertex_loads: Array,
    edge_loads: Array,
    pulls: Array,
) -> None:
    """Place the vertices of `mine`, a view of `owners`. A load of 1 is a fragment's fair share."""
    workers = len(pulls)
    vertex_size = workers / len(owners)
    # The paper's alpha * gamma * size ** (gamma - 1), with sizes as shares.
    price = 1.5 * (arcs / 2) / workers
    for row in range(len(mine)):
        for edge in range(offsets[row], offsets[row + 1]):
            if owners[neighbors[edge]] >= 0:
                pulls[owners[neighbors[edge]]] += 1
        edge_size = (offsets[row + 1] - offsets[row]) * workers / arcs
        best, best_excess, best_score = 0, np.inf, 0.0
        for worker in range(workers):
            excess = max(vertex_loads[worker] + vertex_size, edge_loads[worker] + edge_size, _SLACK)
            cost = vertex_size * vertex_loads[worker] ** 0.5 + edge_size * edge_loads[worker] ** 0.5
            score = pulls[worker] - price * cost / 2
            if excess < best_excess or (excess == best_excess and score > best_score):
                best, best_excess, best_score = worker, excess, score
            pulls[worker] = 0
        mine[row] = best
        vertex_loads[best] += vertex_size
        edge_loads[best] += edge_size
