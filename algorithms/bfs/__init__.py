"""Breadth-first search.

Returns the number of edges on a shortest path from the source to each vertex, or None where there is no
path. Weights are ignored.

A superstep is one level. Each worker finds its own vertices of the next level, and tells their mirrors
with one byte each. It pushes from a small frontier and pulls towards a large one, which skips most edges
of a small-world graph. A graph of many levels, such as a road map, would take too many supersteps so. After
a few dozen the workers go on as `sssp` does, each at its own pace, and correct each other at the borders.

Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search", SC 2012.
"""

from typing import Any

import numpy as np

import pine
from pine.kernels import Frontier, Part, Threads, next_level, share

from ..sssp import Relaxation

UNREACHED = -1
"""Unsigned, it is the greatest depth."""
LEVELS_IN_STEP = 32


@pine.kernel(allocates=False)
def note_depth(part: Part, vertices: Any, depth: Any, level: int) -> None:
    for vertex in vertices[part.start : part.stop]:
        depth[np.uint32(vertex)] = level


@pine.kernel(allocates=False)
def search(threads: Threads, frontier: Frontier, depth: Any, first: int, last: int) -> bool:
    """Find the levels from `first` to `last`. Return False if one was empty."""
    for level in range(first, last + 1):
        count = next_level(frontier)
        if not count:
            return False
        share(threads, note_depth, count, 8192, frontier.vertices[frontier.span[0] :], depth, level)
    return True


class BreadthFirstSearch(pine.Subtask, views=("direction", "relations")):
    """The fewest edges on a path from a source to each vertex."""

    source = pine.Argument(pine.Vertex, help="the vertex that the search starts from")
    reached = pine.Variable(bool, "max", ship="to_mirrors")
    depth = pine.Variable(np.uint32, "min")
    lockstep = True
    relaxation: Relaxation | None = None

    def peval(self) -> None:
        self.frontier = Frontier.empty(self.fragment, self.reached, self.threads)
        if (source := self.fragment.find(self.source)) is not None:
            self.depth[source] = 0
            self.frontier.add(source)
            self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        fragment = self.fragment
        if self.superstep <= LEVELS_IN_STEP:
            self.frontier.add(inbox.reached)
            # A fragment with no border has no one to wait for.
            last = self.superstep if fragment.size > fragment.inner else max(fragment.inner, self.superstep)
            self.pending = search(self.threads, self.frontier, self.depth, self.superstep, last)
            return
        closer = inbox.depth
        if self.relaxation is None:
            hops = np.broadcast_to(np.uint8(1), len(fragment.out_edges.neighbors))
            self.relaxation = Relaxation(self, fragment.out_edges._replace(weights=hops), np.uint32)
            closer = np.concatenate([closer, self.frontier.vertices[slice(*self.frontier.span)]])
        self.relaxation.visit(self, self.depth, closer)

    def assemble(self) -> Any:
        return self.per_vertex(self.depth.view(np.int32), missing=UNREACHED)
