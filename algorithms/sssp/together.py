"""A batch that is large enough for all the threads. Each keeps the distances and waiting list of its own."""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, Threads, Worklist, atomic_add, edges_of, enlist, prefetch, share, take_least

from ..bins import STRETCH, Bins, owner_of, put, take


class Shards(NamedTuple):
    """A worklist for each owner, as rows."""

    vertices: Any
    lengths: Any
    batches: Any
    visits: Any  # All their batches, each vertex with its distance.
    visit_count: Any
    bins: Bins

    @staticmethod
    def empty(fragment: pine.Fragment, threads: Threads, distance: Any) -> "Shards | None":
        """Return None for one thread, which then compiles none of this."""
        if threads.size == 1:
            return None
        one = Worklist.empty(fragment.inner // threads.size + 2 * STRETCH)  # Its batch can hold a block.
        offer = np.dtype([("vertex", np.uint32), ("distance", distance)], align=True)
        return Shards(
            vertices=np.empty((threads.size, len(one.vertices)), np.int32),
            lengths=np.zeros((threads.size, 16), np.int64),
            batches=np.empty((threads.size, len(one.batch)), np.int32),
            visits=np.empty(fragment.inner, offer),
            visit_count=np.zeros(1, np.int64),
            bins=Bins.empty(fragment, threads, len(fragment.out_edges.neighbors), offer),
        )


@pine.kernel(allocates=False)
def regroup(waiting: Worklist, shards: Shards) -> bool:
    """Move all that wait to the shards if they are many, and otherwise back. Return whether they are many."""
    lengths, count = shards.lengths[:, 0], waiting.length[0]
    for length in lengths:
        count += length
    # Between the two limits they stay where they are.
    are_many = count > (2000 if count > waiting.length[0] else 4000) + 100 * len(lengths)
    if are_many:
        for vertex in waiting.vertices[: waiting.length[0]]:
            owner = owner_of(shards.bins, vertex)
            shards.vertices[owner, lengths[owner]] = vertex
            lengths[owner] += 1
        waiting.length[0] = 0
    elif count > waiting.length[0]:
        for owner in range(len(lengths)):
            for vertex in shards.vertices[owner, : lengths[owner]]:
                waiting.vertices[waiting.length[0]] = vertex
                waiting.length[0] += 1
            lengths[owner] = 0
    return bool(are_many)


@pine.kernel(allocates=False)
def visit_together(threads: Threads, edges: pine.Edges, distance: Any, listed: Any, shards: Shards) -> Any:
    """Visit the nearest of each shard, and return how many they were."""
    shards.visit_count[0] = shards.bins.blocks_taken[0] = 0
    share(threads, take_nearest, threads.size, 1, distance, listed, shards)
    share(threads, make_offers, shards.visit_count[0], 64, edges, shards.visits, shards.bins)
    share(threads, take_offers, threads.size, 1, distance, listed, shards)
    return shards.visit_count[0]


@pine.kernel(allocates=False)
def take_nearest(part: Part, distance: Any, listed: Any, shards: Shards) -> None:
    for owner in range(part.start, part.stop):
        own = Worklist(shards.vertices[owner], shards.lengths[owner], listed, shards.batches[owner])
        count = take_least(own, distance)
        visits = shards.visits[atomic_add(shards.visit_count, 0, count, part) :]
        for place, vertex in enumerate(own.batch[:count]):
            visits[place]["vertex"], visits[place]["distance"] = vertex, distance[np.uint32(vertex)]


@pine.kernel(allocates=False)
def make_offers(part: Part, edges: pine.Edges, visits: Any, bins: Bins) -> None:
    last = part.stop - 1
    for place in range(part.start, part.stop):
        prefetch(edges.offsets, visits[min(place + 24, last)]["vertex"])
        first = edges.offsets[visits[min(place + 12, last)]["vertex"]]
        for soon in (first, first + 10):
            prefetch(edges.neighbors, soon)
            prefetch(edges.weights, soon)
        here = visits[place]["distance"]
        for edge in edges_of(edges.offsets, visits[place]["vertex"], place, part):
            neighbor = edges.neighbors[edge]
            offer = bins.items[put(bins, neighbor, part)]
            offer["vertex"], offer["distance"] = neighbor, here + edges.weights[edge]


@pine.kernel(allocates=False)
def take_offers(part: Part, distance: Any, listed: Any, shards: Shards) -> None:
    bins = shards.bins
    for owner in range(part.start, part.stop):
        own = Worklist(shards.vertices[owner], shards.lengths[owner], listed, shards.batches[owner])
        for thread in range(len(bins.ends)):
            while bins.ends[thread, owner]:
                offers, closer, count = bins.items[take(bins, thread, owner)], own.batch, 0
                for place, offer in enumerate(offers):
                    prefetch(offers, place + 256)
                    prefetch(distance, offers[np.uint64(min(place + 24, len(offers) - 1))]["vertex"])
                    # Written always and kept sometimes: a branch here would often be mispredicted.
                    vertex = closer[np.uint64(count)] = offer["vertex"]
                    count += (offer["distance"] < distance[vertex]) & (vertex < len(listed))
                    distance[vertex] = min(distance[vertex], offer["distance"])
                for vertex in closer[:count]:
                    enlist(own, np.uint32(vertex))
