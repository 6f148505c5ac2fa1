"""Weakly connected components.

Returns, for each vertex, the first id in id order of its component. Edges count in both directions.

Most graphs have one giant component, and a short breadth-first search from a hub covers nearly all of it
while reading few edges. Union-find then joins the rest within each fragment, and IncEval passes the least
label of each such piece across the border. A graph with no giant, or a long thin one, gains nothing from
the search and loses a few empty supersteps.

Slota, Rajamanickam and Madduri, "BFS and Coloring-Based Parallel Algorithms for Strongly Connected
Components and Related Problems", IPDPS 2014.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Frontier, Part, Worklist, enlist, find_root, next_level, share, unite

LEVELS = 16
"""How deep the search for the giant goes."""
GIANT = -1
"""The giant's label until its first vertex is known. It is below every other, so it spreads."""
END = -1


class Pieces(NamedTuple):
    """The components, within one fragment, of the vertices that the search left."""

    parents: Any
    labels: Any  # At a root: the least position in id order that is known to be in its component.
    chain: Any  # From a root, through each of its mirrors, to END.
    lowered: Worklist  # Roots whose mirrors have yet to be told their label.


@pine.kernel(allocates=False)
def join(part: Part, parents: Any, edges: pine.Edges, reached: Any, rest: Any, touches_giant: Any) -> None:
    for place in range(part.start, part.stop):
        vertex = rest[place]
        for neighbor in edges.neighbors[edges.offsets[vertex] : edges.offsets[vertex + 1]]:
            if reached[neighbor]:
                touches_giant[place] = True
            elif neighbor > vertex:  # The lower end of an edge joins it, and a mirror is never that.
                unite(parents, vertex, neighbor, part)


@pine.kernel(allocates=False)
def label_pieces(pieces: Pieces, rest: Any, order: Any, inner: int) -> None:
    """Leave each vertex pointing at its root. `rest` ascends, so a root comes before its members."""
    for vertex in rest:
        root = pieces.parents[vertex] = find_root(pieces.parents, vertex)
        pieces.labels[vertex], pieces.chain[vertex] = order[vertex], END
        pieces.labels[root] = min(pieces.labels[root], order[vertex])
        if root < inner <= vertex:
            pieces.chain[vertex], pieces.chain[root] = pieces.chain[root], vertex
            enlist(pieces.lowered, root)


@pine.kernel(allocates=False)
def lower(pieces: Pieces, vertices: Any, labels: Any, first_of_giant: int) -> tuple[int, int]:
    """Offer labels. Return the giant's first vertex so far, and how many mirrors to tell, in the batch."""
    lowered, mirrors = pieces.lowered, 0
    for place in range(len(vertices)):
        root = pieces.parents[vertices[place]]
        if labels[place] < pieces.labels[root]:
            if labels[place] == GIANT:
                first_of_giant = min(first_of_giant, pieces.labels[root])
            pieces.labels[root] = labels[place]
            enlist(lowered, root)
    for root in lowered.vertices[: lowered.length[0]]:
        lowered.listed[root], mirror = False, pieces.chain[root]
        while mirror != END:
            lowered.batch[mirrors], mirror = mirror, pieces.chain[mirror]
            mirrors += 1
    lowered.length[0] = 0
    return first_of_giant, mirrors


class ConnectedComponents(pine.Subtask, views=("relations",)):
    """The weakly connected component of each vertex, named by its first vertex."""

    reached = pine.Variable(bool, "max", ship="to_mirrors")
    offers = pine.Messages(label=np.int64)
    first_of_giant = pine.Aggregator(np.int64, "min")
    lockstep = True

    def peval(self) -> None:
        fragment = self.fragment
        self.frontier = Frontier.empty(fragment, self.reached, self.threads)
        if fragment.worker == 0 and fragment.inner:
            sample = np.arange(0, fragment.inner, 1 + fragment.inner // 1024)
            degrees = fragment.out_edges.offsets[sample + 1] - fragment.out_edges.offsets[sample]
            self.frontier.add(sample[degrees.argmax()])
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        if self.superstep <= LEVELS:
            self.frontier.add(inbox.reached)
            next_level(self.frontier)
            self.pending = True
        elif self.superstep == LEVELS + 1:
            self.join_the_rest()
        else:
            self.offer(inbox.offers["vertex"].copy(), inbox.offers["label"].copy())

    def join_the_rest(self) -> None:
        fragment, size = self.fragment, self.fragment.size
        rest = np.flatnonzero(~self.reached).astype(np.int32)
        self.own_rest = rest[: rest.searchsorted(np.int32(fragment.inner))]
        self.pieces = Pieces(
            np.empty(size, np.int32), np.empty(size, np.int64), np.empty(size, np.int32), Worklist.empty(size)
        )
        self.pieces.parents[rest] = rest
        touches_giant = np.zeros(len(self.own_rest), np.bool_)
        for edges in (fragment.out_edges, fragment.in_edges)[: 1 + fragment.directed]:
            arguments = self.pieces.parents, edges, self.reached, self.own_rest, touches_giant
            share(self.threads, join, len(self.own_rest), 1024, *arguments)
        label_pieces(self.pieces, rest, fragment.order, fragment.inner)
        own = self.reached[: fragment.inner]
        self.first = int(fragment.order[own.argmax()]) if own.any() else fragment.vertex_count
        self.offer(self.own_rest[touches_giant], np.full(touches_giant.sum(), GIANT))

    def offer(self, vertices: Any, labels: Any) -> None:
        pieces = self.pieces
        self.first, count = lower(pieces, vertices, labels, self.first)
        self.first_of_giant.hold(self.first)
        mirrors = pieces.lowered.batch[:count]
        self.offers.to_owners(mirrors, label=pieces.labels[pieces.parents[mirrors]])

    def assemble(self) -> Any:
        first, fits = self.first_of_giant.value, self.fragment.vertex_count < 2**31
        components = np.full(self.fragment.inner, first, np.int32 if fits else np.int64)
        labels = self.pieces.labels[self.pieces.parents[self.own_rest]]
        components[self.own_rest] = np.where(labels == GIANT, first, labels)
        return self.per_vertex(components, as_ids=True)
