import numpy as np

import pine
from pine.kernels import Worklist, atomic_min, enlist, share, take_least


@pine.kernel(allocates=False)
def visit_batch(part, edges, inner, distance, waiting):
    for vertex in waiting.batch[part.start : part.stop]:
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            neighbor = edges.neighbors[edge]
            there = distance[vertex] + edges.weights[edge]
            if there < distance[neighbor]:
                atomic_min(distance, neighbor, there, part)
                if neighbor < inner:
                    enlist(waiting, neighbor, part)


@pine.kernel(allocates=False)
def relax(threads, edges, inner, distance, waiting, closer):
    for vertex in closer:
        enlist(waiting, vertex)
    while waiting.length[0]:
        share(threads, visit_batch, take_least(waiting, distance), 256, edges, inner, distance, waiting)


class ParallelDistances(pine.Subtask):
    source = pine.Argument(pine.Vertex)
    distance = pine.Variable(float, "min")

    def peval(self):
        self.waiting = Worklist.empty(self.fragment.inner, self.threads)
        if (source := self.fragment.find(self.source)) is not None:
            self.distance[source] = 0
            self.visit(np.array([source], np.int32))

    def inceval(self, inbox):
        self.visit(inbox.distance)

    def visit(self, closer):
        edges, inner = self.fragment.out_edges, self.fragment.inner
        relax(self.threads, edges, inner, self.distance, self.waiting, closer)

    def assemble(self):
        return self.per_vertex(self.distance)
