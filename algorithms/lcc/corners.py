"""Finds every triangle once, for an algorithm that counts them at their corners.

Vertices are ranked by degree, and each keeps only its higher neighbors, which leaves even a hub with few.
A triangle is then found by the owner of its lowest corner. That takes four supersteps: degrees, higher
neighbors, triangles and sums. The mirrors of a vertex with a lower neighbor elsewhere get a copy of its
higher ones, so the bytes grow with the number of workers.

Schank and Wagner, "Finding, Counting and Listing All Triangles in Large Graphs", WEA 2005.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, bind, post, prefetch, reserve


class Links(NamedTuple):
    """Each vertex's neighbors in either direction, less itself."""

    starts: Any
    ends: Any
    neighbors: Any
    arcs: Any  # In how many directions an edge joins the two. An undirected edge has both.


@pine.kernel(allocates=False)
def merge_directions(out_edges: pine.Edges, in_edges: pine.Edges, links: Links, degree: Any) -> None:
    count = 0
    for vertex in range(len(degree)):
        left, left_end = out_edges.offsets[vertex], out_edges.offsets[vertex + 1]
        right, right_end = in_edges.offsets[vertex], in_edges.offsets[vertex + 1]
        links.starts[vertex] = count
        while left < left_end or right < right_end:
            target = out_edges.neighbors[left] if left < left_end else 2**31
            source = in_edges.neighbors[right] if right < right_end else 2**31
            left, right = left + (target <= source), right + (source <= target)
            links.neighbors[count], links.arcs[count] = min(source, target), 1 + (source == target)
            count += min(source, target) != vertex
        links.ends[vertex], degree[vertex] = count, count - links.starts[vertex]


@pine.kernel(allocates=False)
def keep_higher(links: Links, inner: int, rank: Any, is_wanted: Any) -> int:
    """Return how many links are left. Another worker wants a vertex's only if it has a lower neighbor."""
    count = 0
    for vertex in range(inner):
        first, links.starts[vertex], lower_mirrors = links.starts[vertex], count, 0
        for link in range(np.uint64(first), np.uint64(links.ends[vertex])):
            prefetch(rank, links.neighbors[min(link + np.uint64(16), np.uint64(len(links.neighbors) - 1))])
            neighbor = np.uint32(links.neighbors[link])
            links.neighbors[np.uint64(count)], links.arcs[np.uint64(count)] = neighbor, links.arcs[link]
            is_higher = int(rank[neighbor] > rank[vertex])
            count += is_higher
            lower_mirrors += int(neighbor >= inner) * (1 - is_higher)
        links.ends[vertex], is_wanted[vertex] = count, lower_mirrors > 0
    return count


@pine.kernel(allocates=False)
def post_links(links: Links, wanted: Any, copies: Any, order: Any, outbox: Outbox) -> None:
    total = 0
    for vertex in wanted:
        mirrors = copies.offsets[vertex + 1] - copies.offsets[vertex]
        total += (links.ends[vertex] - links.starts[vertex]) * mirrors
    reserve(outbox, total)
    for vertex in wanted:
        for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):
            for link in range(np.uint64(links.starts[vertex]), np.uint64(links.ends[vertex])):
                message = post(outbox, copies.workers[copy])
                message["vertex"], message["arcs"] = copies.vertices[copy], links.arcs[link]
                message["position"] = order[np.uint32(links.neighbors[link])]


@pine.kernel(allocates=False)
def add_mirrors(links: Links, count: int, messages: Any, neighbors: Any) -> None:
    """A mirror's messages come together. A neighbor that is not local is in no triangle here."""
    for place in range(len(messages)):
        mirror = np.uint32(messages[place]["vertex"])
        if not place or messages[place - 1]["vertex"] != mirror:
            links.starts[mirror] = count
        links.neighbors[count], links.arcs[count] = neighbors[place], messages[place]["arcs"]
        count += neighbors[place] >= 0
        links.ends[mirror] = count


@pine.kernel(allocates=False)
def count_triangles(links: Links, inner: int, by_arcs: bool, arcs_to: Any, sums: Any) -> None:
    """Add 1 to each corner of a triangle, or `by_arcs` those of the side that faces it. `arcs_to` is 0."""
    starts, ends, neighbors, arcs = links
    last = len(neighbors) - 1
    for low in range(inner):
        sides = range(np.uint64(starts[low]), np.uint64(ends[low]))
        for side in sides:
            arcs_to[np.uint32(neighbors[side])] = arcs[side]
            prefetch(starts, neighbors[min(np.int64(side) + 24, last)])
            prefetch(ends, neighbors[min(np.int64(side) + 24, last)])
            prefetch(neighbors, starts[max(neighbors[min(np.int64(side) + 12, last)], 0)])
        for side in sides:
            middle = np.uint32(neighbors[side])
            for far in range(np.uint64(starts[middle]), np.uint64(ends[middle] if len(sides) > 1 else 0)):
                high = np.uint32(neighbors[far])
                if arcs_to[high]:
                    sums[low] += arcs[far] if by_arcs else 1
                    sums[middle] += arcs_to[high] if by_arcs else 1
                    sums[high] += arcs[side] if by_arcs else 1
        for side in sides:
            arcs_to[np.uint32(neighbors[side])] = 0


class Corners(pine.Subtask):
    """Leaves each vertex's distinct neighbors in `degree`, and what its triangles add up to in `sums`."""

    degree = pine.Variable(np.int64, "replace")
    higher = pine.Messages(position=np.int32, arcs=np.int8)
    sums = pine.Variable(np.int64, "sum")
    lockstep = True
    by_arcs = False

    def peval(self) -> None:
        fragment = self.fragment
        room = len(fragment.out_edges.neighbors) + len(fragment.in_edges.neighbors) * fragment.directed + 1
        starts, ends = np.zeros((2, fragment.size), np.int64)
        self.links = Links(starts, ends, np.zeros(room, np.int32), np.empty(room, np.int8))
        merge_directions(fragment.out_edges, fragment.in_edges, self.links, self.degree[: fragment.inner])
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        fragment, links = self.fragment, self.links
        if self.superstep == 1:
            rank = self.degree * fragment.vertex_count + fragment.order
            is_wanted = np.empty(fragment.inner, bool)
            self.own_links = keep_higher(links, fragment.inner, rank, is_wanted)
            if fragment.size > fragment.inner:
                outbox = Outbox(self.higher)
                bind(post_links, links, np.flatnonzero(is_wanted), fragment.copies, fragment.order, outbox)()
                outbox.send(self.higher)
            self.pending = True
        elif self.superstep == 2:
            if len(inbox.higher):
                room = self.own_links + len(inbox.higher) + 1
                if room > len(links.arcs):
                    links = links._replace(
                        neighbors=np.resize(links.neighbors, room), arcs=np.resize(links.arcs, room)
                    )
                add_mirrors(links, self.own_links, inbox.higher, fragment.locate(inbox.higher["position"]))
            count_triangles(links, fragment.inner, self.by_arcs, np.zeros(fragment.size, np.int8), self.sums)
