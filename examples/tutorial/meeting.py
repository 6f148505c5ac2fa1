import heapq
import math

import pine

SLICE = 64


class Walk(pine.Subtask):
    """Dijkstra's algorithm from one traveller's home, a slice at a time."""

    distance = pine.Variable(float, "min")

    def peval(self):
        self.heap = []
        if (home := self.fragment.find(self.home)) is not None:
            self.distance[home] = 0
            self.walk([home])

    def inceval(self, inbox):
        self.walk(inbox.distance)

    def staleness(self, inbox):
        nearest = self.heap[0][0] if self.heap else math.inf
        return inbox.distance["value"].min(initial=nearest)

    def walk(self, closer):
        for vertex in closer:
            heapq.heappush(self.heap, (self.distance[vertex], vertex))
        for _ in range(SLICE):
            if not self.heap or self.heap[0][0] > self.program.bound():
                self.heap.clear()
                break
            here, vertex = heapq.heappop(self.heap)
            if here == self.distance[vertex]:
                self.visit(vertex, here)
        self.pending = bool(self.heap)

    def visit(self, vertex, here):
        self.count("visited")
        self.program.consider(vertex)
        for neighbor, weight in self.fragment.out_edges.of(vertex):
            if here + weight < self.distance[neighbor]:
                self.distance[neighbor] = here + weight
                if neighbor < self.fragment.inner:
                    heapq.heappush(self.heap, (here + weight, neighbor))


class First(Walk):
    def setup(self):
        self.home = self.program.first


class Second(Walk):
    def setup(self):
        self.home = self.program.second


class Meeting(pine.Program):
    """The k places where two travellers can meet soonest."""

    first = pine.Argument(pine.Vertex, help="where one traveller starts")
    second = pine.Argument(pine.Vertex, help="where the other starts")
    k = pine.Argument(int, 1, minimum=1, help="how many places to return")
    subtasks = {"first": First, "second": Second}

    def setup(self):
        self.best = pine.Channel("top", k=self.k)

    def consider(self, vertex):
        time = max(self.subtask(walk).distance[vertex] for walk in (First, Second))
        if time < math.inf:
            self.best.notify([(float(time), self.fragment.ids([vertex])[0])])

    def bound(self):
        best = self.best.poll()
        return best[-1][0] if len(best) == self.k else math.inf

    def assemble(self):
        return [{"place": place, "time": time} for time, place in self.best.value]
