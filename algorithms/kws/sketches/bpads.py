"""How far it is to leave a fragment: BPADS, and the exact distance.

A fragment's sketches know only the paths inside it. Any other path passes an out-portal, so it is at
least as long as the way to the nearest one. The paper bounds that with BPADS. The exact distance takes
one Dijkstra search a fragment, and is never looser.
"""

from collections.abc import Callable

import numpy as np

import pine
from pine.kernels import heap_pop, heap_push

from .bounds import local_bounds, slack_of
from .kpads import CommonCenters, Kpads, merge
from .pads import Array, Sketches, pack, pads, unpack


def bpads(fragment: pine.Fragment, size: int) -> Kpads:
    """Return the merged sketch of the inner vertices that have an edge to an out-portal."""

    def build(fragment: pine.Fragment) -> dict[str, Array]:
        edges = fragment.reverse_edges
        outward, inward = merge(
            pads(fragment, size), np.unique(edges.neighbors[edges.offsets[fragment.inner] :])
        )
        return pack("out", outward) | pack("in", inward)

    index = fragment.index(f"kws.bpads-v1-{size}", build)
    return Kpads(unpack(CommonCenters, "out", index), unpack(Sketches, "in", index))


def portal_bounds(fragment: pine.Fragment, size: int, exact: bool) -> Callable[[Array], Array]:
    """Return a function that bounds from below the distances from inner vertices to an out-portal."""
    slack = slack_of(fragment)
    if exact:
        distances = portal_distances(fragment)
        return lambda vertices: distances[vertices] * (1 - slack)
    sketches, border, last_edge = (
        pads(fragment, size),
        bpads(fragment, size),
        fragment.min_weight * (1 - slack),
    )
    return lambda vertices: local_bounds(sketches, border, slack, vertices)[0] + last_edge


def portal_distances(fragment: pine.Fragment) -> Array:
    """Return each local vertex's distance to the nearest out-portal."""

    def build(fragment: pine.Fragment) -> dict[str, Array]:
        distances = np.full(fragment.size, np.inf)
        edges, portals = fragment.reverse_edges, fragment.out_portals
        room = len(edges.neighbors) + len(portals) + 1
        _search_back(edges, portals, distances, np.empty(room), np.empty(room, np.int32))
        return {"distances": distances}

    return fragment.index("kws.portal-distances-v1", build)["distances"]


@pine.kernel(allocates=False)
def _search_back(
    edges: pine.Edges, portals: Array, distances: Array, heap_distances: Array, heap_vertices: Array
) -> None:
    waiting = len(portals)
    for place in range(waiting):
        distances[portals[place]], heap_distances[place], heap_vertices[place] = 0.0, 0.0, portals[place]
    while waiting:
        distance, vertex = heap_distances[0], heap_vertices[0]
        waiting = heap_pop(heap_distances, heap_vertices, waiting)
        if distance == distances[vertex]:
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                neighbor, farther = edges.neighbors[edge], distance + edges.weights[edge]
                if farther < distances[neighbor]:
                    distances[neighbor] = farther
                    waiting = heap_push(heap_distances, heap_vertices, waiting, farther, neighbor)
