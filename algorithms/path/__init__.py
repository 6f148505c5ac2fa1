"""The shortest path between two vertices.

Returns ``{"distance": ..., "path": [source, ..., target]}``, with both None where there is no path. The
distance is that of `sssp` to the last bit. Of equally short paths it is always the same one: going back
from the target, it takes the predecessor that is first in id order (over zero weights, of those that
cross the fewest).

Two subtasks search from the two ends, and the one with fewer vertices waiting runs first. The shortest
path seen so far is the bound, which travels on Notify/Push. When the two radii add up to more, the
forward search goes on alone along the shortest paths, and its parents are followed back. That last pass
is the price of one answer at every worker count. A query costs what it touches, not the graph's size.

Pohl, "Bi-directional Search", Machine Intelligence 6, 1971.
"""

import enum
from typing import Any

import numpy as np

import pine
from pine.kernels import Worklist

from .labels import LARGEST, NO_PARENT, OVERFLOWED, Labels, Limits, drain, expand, follow_parents, take_offers

SLICE = 4096
"""Edges between two polls of the bound."""

Phase = enum.Enum("Phase", "MEET FINISH TRACE")


class Search(pine.Subtask):
    """Dijkstra's algorithm from one end, a slice at a time."""

    program: "ShortestPath"
    side: int
    offers = pine.Messages(distance=float, flat=np.int64, parent=np.int64)

    def peval(self) -> None:
        program, fragment = self.program, self.fragment
        self.edges = (fragment.out_edges, fragment.in_edges)[self.side]
        self.labels, self.opposite = program.labels[self.side], program.labels[1 - self.side].distance
        end = fragment.find((program.source, program.target)[self.side])
        self.search(np.array([] if end is None else [(end, 0.0, 0, NO_PARENT)], self.offers.dtype))

    def inceval(self, inbox: pine.Inbox) -> None:
        self.program.sent_less_read[self.side] -= len(inbox.offers)
        self.search(inbox.offers)

    def staleness(self, inbox: pine.Inbox) -> float:
        return int(self.labels.waiting.length[0]) + len(inbox)

    def search(self, offers: Any) -> None:
        program, labels = self.program, self.labels
        if len(offers):
            program.bound.notify(take_offers(labels, self.opposite, offers))
        # The search about doubles in a superstep, so neither end can outgrow the other by much.
        budget = 128 + int(labels.touched.length[0])
        for left in range(budget, 0, -SLICE):
            limits = program.limits(self.side, program.bound.poll())
            shortest, visited, self.pending = expand(
                self.edges, self.fragment.order, labels, self.opposite, limits, min(left, SLICE)
            )
            program.bound.notify(shortest)
            self.count("visited", visited)
            if not self.pending:
                break
        if labels.outgoing.length[0]:
            mirrors = drain(labels.outgoing)
            fields = {name: getattr(labels, name)[mirrors] for name in ("distance", "flat", "parent")}
            self.offers.to_owners(mirrors, **fields)
            program.sent_less_read[self.side] += len(mirrors)
        program.report(self.side, labels.waiting)


class Forward(Search):
    """The search from the source, whose parents are the path."""

    side = 0


class Backward(Search):
    """The search from the target, along in-edges."""

    side = 1


class Parents(pine.Tracer):
    """Follows the forward search's parents back from the target."""

    def stretch(self, vertex: int, label: int) -> Any:
        labels = self.program.labels[0]
        count, self.mirror = follow_parents(self.fragment.in_edges, self.fragment.order, labels, vertex)
        return labels.waiting.batch[:count]

    def ways(self, vertex: int, label: int) -> list[int]:
        return [] if self.mirror == NO_PARENT else [self.mirror]


class ShortestPath(pine.Program, views=True):
    """A shortest path between two vertices, found by searching from both."""

    source = pine.Argument(pine.Vertex, help="where the path starts")
    target = pine.Argument(pine.Vertex, help="where the path ends")
    subtasks = {"forward": Forward, "backward": Backward, "tracing": Parents}  # noqa: RUF012
    bound = pine.Channel("min")
    # Phases must change on all workers at once, so they go by these: the two radii and the bound,
    least = pine.Aggregator(float, "min", size=3)
    # and for each direction the offers not yet read.
    unread = pine.Aggregator(np.int64, "sum", size=2)

    def setup(self) -> None:
        if not self.kept:
            self.kept["labels"] = Labels.empty(self.fragment), Labels.empty(self.fragment)
        self.labels: tuple[Labels, Labels] = self.kept["labels"]
        self.phase = Phase.MEET
        self.radii, self.own_radii, self.sent_less_read = [0.0, 0.0], [np.inf, np.inf], [0, 0]
        self.distance: float | None = None

    def limits(self, side: int, bound: float) -> Limits:
        # Sums from the two ends round differently, so a path a shade over the bound may yet be the shortest.
        longest = bound * (1 + self.fragment.vertex_count * 2.0**-50)
        radius = self.radii[1 - side]
        left = min(radius + self.fragment.min_weight, max(radius, LARGEST))
        return Limits(bound, longest, left, self.phase is Phase.FINISH)

    def report(self, side: int, waiting: Worklist) -> None:
        """Give the aggregators this worker's radius: the least distance of a vertex that waits."""
        distances = self.labels[side].distance[waiting.vertices[: waiting.length[0]]]
        self.own_radii[side] = float(distances.min(initial=np.inf))
        self.least.hold([*self.own_radii, self.bound.value])
        self.unread.hold(self.sent_less_read)

    def after_superstep(self) -> None:
        *radii, bound = self.least.value.tolist()
        unread, forward = self.unread.value.tolist(), self.subtask(Forward)
        if self.phase is Phase.MEET:
            for side, radius in enumerate(radii):
                if radius < np.inf or not unread[side]:  # A search with offers on their way is not over.
                    self.radii[side] = radius
            limits = [self.limits(side, bound) for side in (0, 1)]
            for search in (forward, self.subtask(Backward)):
                search.pending = limits[search.side].allow(self.own_radii[search.side])
            if bound < np.inf and not any(unread) and not any(map(Limits.allow, limits, radii)):
                self.phase, forward.pending = Phase.FINISH, True
        elif self.phase is Phase.FINISH and radii[0] == np.inf and not unread[0]:
            self.phase = Phase.TRACE
            if (target := self.fragment.find(self.target)) is not None:
                if forward.labels.flat[target] >= OVERFLOWED:
                    raise pine.InputError(
                        "the distance overflows: it is above 1.8e308. Scale the weights down"
                    )
                self.distance = float(forward.labels.distance[target])
                self.subtask(Parents).start(target)

    def assemble(self) -> Any:
        for labels in self.labels:
            labels.clear()
        return self.distance, self.subtask(Parents).share()

    def combine(self, shares: list[Any]) -> Any:
        distance = next((distance for distance, _ in shares if distance is not None), None)
        if distance is None:
            return {"distance": None, "path": None}
        (path,) = Parents.paths([share for _, share in shares]).values()
        is_whole = self.fragment.integer_weights and distance < 2**53
        return {"distance": int(distance) if is_whole else distance, "path": path[::-1]}

    def trees(self, result: Any) -> list[pine.Tree] | None:
        if result["path"] is None:
            return None
        return [pine.Tree(f"distance {result['distance']}", {"target": result["path"]})]
