"""Single-source shortest distances."""

from typing import Any

import numpy as np

import pine
from pine.kernels import Worklist, enlist, take_least


@pine.kernel(allocates=False)
def relax(edges: pine.Edges, inner: int, distance: Any, waiting: Worklist, changed: Any) -> None:
    for vertex in changed:
        enlist(waiting, vertex)
    work = 0
    while waiting.length[0] and work < 20000:
        for vertex in waiting.batch[: take_least(waiting, distance)]:
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                work += 1
                neighbor = edges.neighbors[edge]
                if distance[vertex] + edges.weights[edge] < distance[neighbor]:
                    distance[neighbor] = distance[vertex] + edges.weights[edge]
                    if neighbor < inner:
                        enlist(waiting, neighbor)


class ShortestDistances(pine.Subtask):
    """The distance from a source to every vertex."""

    source = pine.Argument(pine.Vertex, help="the vertex that the distances are from")
    distance = pine.Variable(float, "min")

    def peval(self) -> None:
        self.waiting = Worklist.empty(self.fragment.inner)
        if (source := self.fragment.find(self.source)) is not None:
            self.distance[source] = 0
            self.relax(np.array([source], np.int32))

    def inceval(self, inbox: pine.Inbox) -> None:
        self.relax(inbox.distance)

    def relax(self, changed: Any) -> None:
        relax(self.fragment.out_edges, self.fragment.inner, self.distance, self.waiting, changed)
        self.pending = bool(self.waiting.length[0])

    def assemble(self) -> Any:
        return self.per_vertex(self.distance)
