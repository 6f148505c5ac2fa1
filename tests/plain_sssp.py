import heapq

import pine


class PlainSSSP(pine.Subtask):
    source = pine.Argument(pine.Vertex)
    distance = pine.Variable(float, "min")

    def peval(self):
        if (source := self.fragment.find(self.source)) is not None:
            self.distance[source] = 0
            self.dijkstra([source])

    def inceval(self, inbox):
        self.dijkstra(inbox.distance)

    def dijkstra(self, closer):
        heap = sorted((self.distance[vertex], vertex) for vertex in closer)
        while heap:
            here, vertex = heapq.heappop(heap)
            for neighbor, weight in self.fragment.out_edges.of(vertex):
                if here + weight < self.distance[neighbor]:
                    self.distance[neighbor] = here + weight
                    heapq.heappush(heap, (here + weight, neighbor))

    def assemble(self):
        return self.per_vertex(self.distance)
