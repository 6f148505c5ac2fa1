"""The local clustering coefficient, as LDBC Graphalytics defines it.

Returns, for each vertex, the share of the ordered pairs of its neighbors that an edge links, or 0 where it
has fewer than two. Its neighbors are those in either direction. Loops and weights are ignored.

Vertices are ranked by degree, and each keeps only its higher neighbors, which leaves even a hub with few.
A triangle is then found once, by the owner of its lowest corner. That takes four supersteps: degrees,
higher neighbors, triangles and sums. Each mirror gets a copy of its vertex's higher neighbors, so the
bytes grow with the number of workers.

Schank and Wagner, "Finding, Counting and Listing All Triangles in Large Graphs", WEA 2005. Iosup et al.,
"LDBC Graphalytics", VLDB 2016.
"""

from typing import Any

import numpy as np

import pine

LINK = np.dtype([("vertex", np.int32), ("neighbor", np.int32), ("arcs", np.int8)])
"""Two adjacent vertices, and in how many directions. An undirected edge has both."""


@pine.kernel(allocates=False)
def merge_directions(out_edges: pine.Edges, in_edges: pine.Edges, degree: Any, links: Any) -> int:
    """Fill `links` and `degree` with each inner vertex's distinct neighbors. Return the number of links."""
    count = 0
    for vertex in range(len(degree)):
        left, left_end = out_edges.offsets[vertex], out_edges.offsets[vertex + 1]
        right, right_end = in_edges.offsets[vertex], in_edges.offsets[vertex + 1]
        while left < left_end or right < right_end:
            target = out_edges.neighbors[left] if left < left_end else 2**31
            source = in_edges.neighbors[right] if right < right_end else 2**31
            left, right = left + (target <= source), right + (source <= target)
            if min(source, target) != vertex:
                link = links[count]
                link.vertex, link.neighbor, link.arcs = vertex, min(source, target), 1 + (source == target)
                degree[vertex] += 1
                count += 1
    return count


@pine.kernel(allocates=False)
def count_triangles(offsets: Any, links: Any, inner: int, arcs_to: Any, linked: Any) -> None:
    """Add to each corner of a triangle the arcs of the side that faces it. `arcs_to` is all 0."""
    for low in range(inner):
        sides = links[offsets[low] : offsets[low + 1]]
        for side in sides:
            arcs_to[side.neighbor] = side.arcs
        for side in sides:
            for far in links[offsets[side.neighbor] : offsets[side.neighbor + 1]]:
                if arcs_to[far.neighbor]:
                    linked[low] += far.arcs
                    linked[side.neighbor] += arcs_to[far.neighbor]
                    linked[far.neighbor] += side.arcs
        for side in sides:
            arcs_to[side.neighbor] = 0


class LocalClustering(pine.Subtask):
    """How nearly each vertex's neighbors are all linked to each other."""

    degree = pine.Variable(np.int64, "replace")
    higher = pine.Messages(position=np.int64, arcs=np.int8)
    linked = pine.Variable(np.int64, "sum")
    lockstep = True

    def peval(self) -> None:
        out_edges, in_edges = self.fragment.out_edges, self.fragment.in_edges
        links = np.empty(len(out_edges.neighbors) + len(in_edges.neighbors), LINK)
        self.links = links[: merge_directions(out_edges, in_edges, self.degree[: self.fragment.inner], links)]
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        if self.superstep == 1:
            self.keep_higher_neighbors()
            self.pending = True
        elif self.superstep == 2:
            links = np.concatenate([self.links, self.links_of_mirrors(inbox.higher)])
            size = self.fragment.size
            offsets = np.cumsum(np.bincount(links["vertex"] + 1, minlength=size + 1))
            count_triangles(offsets, links, self.fragment.inner, np.zeros(size, np.int8), self.linked)

    def keep_higher_neighbors(self) -> None:
        order = self.fragment.order
        rank = self.degree * self.fragment.vertex_count + order
        self.links = links = self.links.compress(rank[self.links["neighbor"]] > rank[self.links["vertex"]])
        if self.fragment.size > self.fragment.inner:
            self.higher.to_mirrors(links["vertex"], position=order[links["neighbor"]], arcs=links["arcs"])

    def links_of_mirrors(self, messages: Any) -> Any:
        """Return the messages as links, by vertex. A neighbor that is not local is in no triangle here."""
        links = np.empty(len(messages), LINK)
        links["vertex"], links["arcs"] = messages["vertex"], messages["arcs"]
        links["neighbor"] = self.local_numbers(messages["position"])
        links = links.compress(links["neighbor"] >= 0)
        return links.take(links["vertex"].argsort(kind="stable"))

    def local_numbers(self, positions: Any) -> Any:
        """Return the local vertex at each position in id order, or -1."""
        order = self.fragment.order
        by_position = order.argsort(kind="stable")
        found = by_position.take(order[by_position].searchsorted(positions), mode="clip")
        return np.where(order[found] == positions, found, -1)

    def assemble(self) -> Any:
        degree = self.degree[: self.fragment.inner]
        return self.per_vertex(self.linked[: len(degree)] / np.maximum(degree * (degree - 1), 1))
