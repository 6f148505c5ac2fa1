"""Finds every triangle once, for an algorithm that counts them at their corners.

Vertices are ranked by degree, and each keeps only its higher neighbors, which leaves even a hub with few.
A triangle is then found by the owner of its lowest corner. That takes four supersteps: degrees, higher
neighbors, triangles and sums. The mirrors of a vertex with a lower neighbor elsewhere get a copy of its
higher ones, so the bytes grow with the number of workers.

Schank and Wagner, "Finding, Counting and Listing All Triangles in Large Graphs", WEA 2005.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Outbox, Part, atomic_add, bind, post, prefetch, reserve, share

SLOTS = 1 << 16
"""A vertex's slot in a hash table is the low 16 bits of its number."""


class Links(NamedTuple):
    """Each vertex's neighbors in either direction, less itself."""

    starts: Any
    ends: Any
    neighbors: Any
    arcs: Any  # In how many directions an edge joins the two. An undirected edge has both.


class Sides(NamedTuple):
    """For each thread, a hash table of the links of the lowest corner that it is at. They count from 1."""

    first: Any  # By slot.
    following: Any  # By link: the next in its slot.
    credit: Any  # By link: what the triangles so far add to its higher end.


@pine.kernel(allocates=False)
def merge_directions(
    part: Part, out_edges: pine.Edges, in_edges: pine.Edges, is_directed: bool, links: Links, degree: Any
) -> None:
    count = out_edges.offsets[part.start] + in_edges.offsets[part.start] * is_directed
    for vertex in range(part.start, part.stop):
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
def rank_vertices(part: Part, degree: Any, order: Any, rank: Any) -> None:
    for vertex in range(part.start, part.stop):
        rank[vertex] = degree[vertex] << 31 | order[vertex]


@pine.kernel(allocates=False)
def keep_higher(part: Part, links: Links, rank: Any, is_wanted: Any) -> None:
    """Another worker wants a vertex's links only if it has a lower neighbor."""
    starts, ends, neighbors, arcs = links
    count, last = np.uint64(starts[part.start] if part.stop else 0), len(neighbors) - 1
    for vertex in range(part.start, part.stop):
        first, starts[vertex], own_rank = starts[vertex], count, rank[vertex]
        last_lower: Any = 0
        for link in range(np.uint64(first), np.uint64(ends[vertex])):
            prefetch(rank, neighbors[np.uint64(min(int(np.int64(link)) + 32, last))])
            neighbor = np.uint32(neighbors[link])
            neighbors[count], arcs[count] = neighbor, arcs[link]
            is_higher = own_rank - rank[neighbor] >> 63 & 1  # A comparison would become a branch.
            count += np.uint64(is_higher)
            last_lower = max(last_lower, np.int64(neighbor) & is_higher - 1)
        ends[vertex], is_wanted[vertex] = count, last_lower >= len(is_wanted)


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


@pine.kernel(inline=True, allocates=False)
def fetch_links(links: Links, link: Any, last: int) -> None:
    """Start to fetch the links of the neighbors that come soon after this one."""
    later = links.neighbors[np.uint64(min(link + 24, last))]
    prefetch(links.starts, later)
    prefetch(links.ends, later)
    soon = links.starts[np.uint32(max(links.neighbors[np.uint64(min(link + 12, last))], 0))]
    prefetch(links.neighbors, soon)
    prefetch(links.neighbors, soon + 16)


@pine.kernel(allocates=False)
def count_triangles(part: Part, links: Links, by_arcs: bool, sides: Sides, sums: Any) -> None:
    """Add 1 to each corner of a triangle, or `by_arcs` those of the side that faces it."""
    starts, ends, neighbors, arcs = links
    first, following = sides.first[part.thread], sides.following[part.thread]
    credit, last = sides.credit[part.thread], len(neighbors) - 1
    for low in range(part.start, part.stop):
        before, own = np.uint64(starts[low] - 1), 0
        numbers = range(np.uint64(1), np.uint64(1 + ends[low] - starts[low]))
        for side in numbers:
            slot = np.uint16(neighbors[before + side])
            following[side], first[slot], credit[side] = first[slot], side, 0
            fetch_links(links, np.int64(before + side), last)
        for side in numbers:
            middle = np.uint32(neighbors[before + side])
            for far in range(np.uint64(starts[middle]), np.uint64(ends[middle] if len(numbers) > 1 else 0)):
                other = np.uint64(first[np.uint16(neighbors[far])])
                while other:
                    if neighbors[before + other] == neighbors[far]:
                        own += arcs[far] if by_arcs else 1
                        credit[side] += arcs[before + other] if by_arcs else 1
                        credit[other] += arcs[before + side] if by_arcs else 1
                        break
                    other = np.uint64(following[other])
        for side in numbers:
            first[np.uint16(neighbors[before + side])] = 0
            if own and credit[side]:
                atomic_add(sums, neighbors[before + side], credit[side], part)
        if own:
            atomic_add(sums, low, own, part)


class Corners(pine.Subtask, views=("direction", "relations")):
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
        edges = fragment.out_edges, fragment.in_edges, fragment.directed
        share(self.threads, merge_directions, fragment.inner, 1024, *edges, self.links, self.degree)
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        fragment, links = self.fragment, self.links
        if self.superstep == 1:
            rank, is_wanted = np.empty(fragment.size, np.int64), np.empty(fragment.inner, bool)
            share(self.threads, rank_vertices, fragment.size, 16384, self.degree, fragment.order, rank)
            share(self.threads, keep_higher, fragment.inner, 1024, links, rank, is_wanted)
            if fragment.size > fragment.inner:
                outbox = Outbox(self.higher)
                bind(post_links, links, np.flatnonzero(is_wanted), fragment.copies, fragment.order, outbox)()
                outbox.send(self.higher)
            self.pending = True
        elif self.superstep == 2:
            if len(inbox.higher):
                own_links = int(links.ends[fragment.inner - 1])
                room = own_links + len(inbox.higher) + 1
                if room > len(links.arcs):
                    links = links._replace(
                        neighbors=np.resize(links.neighbors, room), arcs=np.resize(links.arcs, room)
                    )
                add_mirrors(links, own_links, inbox.higher, fragment.locate(inbox.higher["position"]))
            share(
                self.threads,
                count_triangles,
                fragment.inner,
                256,
                links,
                self.by_arcs,
                self.sides(),
                self.sums,
            )

    def sides(self) -> Sides:
        # A vertex with d higher neighbors has a degree of at least d, and so has each of them.
        threads, most = self.threads.size, 16 + math.isqrt(2 * self.fragment.edge_count)
        return Sides(
            first=np.zeros((threads, SLOTS), np.uint32),
            following=np.empty((threads, most), np.uint32),
            credit=np.empty((threads, most), np.int64),
        )
