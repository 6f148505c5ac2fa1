"""Breadth-first search.

Returns the number of edges on a shortest path from the source to each vertex, or None where there is no
path. Weights are ignored.

A superstep is one level. Each worker finds its own vertices of the next level, and tells their mirrors
with one byte each. It pushes from a small frontier and pulls towards a large one, which skips most edges
of a small-world graph. The price is a superstep for every level, however good the partition.

Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search", SC 2012.
"""

from typing import Any

import numpy as np

import pine
from pine.kernels import Frontier, next_level

UNREACHED = -1


@pine.kernel(allocates=False)
def search(frontier: Frontier, depth: Any, first: int, last: int) -> bool:
    """Find the levels from `first` to `last`. Return False if one was empty."""
    for level in range(first, last + 1):
        if not next_level(frontier):
            return False
        for vertex in frontier.vertices[frontier.span[0] : frontier.span[1]]:
            depth[vertex] = level
    return True


class BreadthFirstSearch(pine.Subtask, views=("direction", "relations")):
    """The fewest edges on a path from a source to each vertex."""

    source = pine.Argument(pine.Vertex, help="the vertex that the search starts from")
    reached = pine.Variable(bool, "max", ship="to_mirrors")
    lockstep = True

    def peval(self) -> None:
        self.depth = np.full(self.fragment.inner, UNREACHED, np.int32)
        self.frontier = Frontier.empty(self.fragment, self.reached)
        if (source := self.fragment.find(self.source)) is not None:
            self.depth[source] = 0
            self.frontier.add(source)
            self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        self.frontier.add(inbox.reached)
        # A fragment with no border has no one to wait for.
        last = self.superstep if self.fragment.size > self.fragment.inner else self.fragment.inner
        self.pending = search(self.frontier, self.depth, self.superstep, last)

    def assemble(self) -> Any:
        return self.per_vertex(self.depth, missing=UNREACHED)
