"""Strongly connected components.

Returns, for each vertex, the first id in id order of those that it reaches and is reached by.

What a hub both reaches and is reached by is a component, and in most graphs the giant one. Tarjan's search
then settles the components that have no way out of their fragment, which for one worker is all of them.
The rest take rounds of coloring. A vertex learns the least color that reaches it, and the least that it
reaches. If the two are one, it is in that color's component. If not, its component is among the vertices
with the same pair, which is its zone for the next round. Colors are scrambled positions, so that even a
long chain falls apart in a few rounds.

Slota, Rajamanickam and Madduri, "BFS and Coloring-Based Parallel Algorithms for Strongly Connected
Components and Related Problems", IPDPS 2014.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

import pine
from pine.kernels import Frontier, next_level

from .pieces import settle_pieces

BLANK = 2**31 - 1
"""No color. It is a prime, so multiplying positions modulo it gives each a color of its own."""
SCRAMBLE = 1_327_217_885
WIDE = 1024
"""A level of this many vertices is worth an exchange, which lets the other workers join in."""


@pine.kernel(allocates=False)
def search(frontier: Frontier, widest: int) -> bool:
    """Go on until a level is wide or empty, and return whether it is wide."""
    while True:
        found = next_level(frontier)
        if not 0 < found < widest:
            return found > 0


@pine.kernel(allocates=False)
def paint(offsets: Any, neighbors: Any, zone: Any, is_open: Any, color: Any, starts: Any, stack: Any) -> int:
    """Spread the colors of `starts`, least first, within zones. Stack the vertices painted and count them."""
    count = 0
    for start in starts:
        place, vertex = count, start
        while True:
            if vertex < len(is_open) and is_open[vertex]:
                for neighbor in neighbors[offsets[vertex] : offsets[vertex + 1]]:
                    if zone[neighbor] == zone[vertex] and color[vertex] < color[neighbor]:
                        color[neighbor], stack[count] = color[vertex], neighbor
                        count += 1
            if place == count:
                break
            place, vertex = place + 1, stack[place]
    return count


class Giant(pine.Subtask):
    """Searches forward and backward from a hub."""

    after = pine.Variable(bool, "max", ship="to_mirrors")
    before = pine.Variable(bool, "max", ship="to_mirrors")

    def peval(self) -> None:
        fragment = self.fragment
        turned = fragment.view(direction="in")
        self.frontiers = (
            Frontier.empty(fragment, self.after, self.threads),
            Frontier.empty(turned, self.before, self.threads),
        )
        if fragment.worker == 0 and fragment.inner:
            sample = np.arange(0, fragment.inner, 1 + fragment.inner // 1024)
            out, back = (
                e.offsets[sample + 1] - e.offsets[sample] for e in (fragment.out_edges, turned.out_edges)
            )
            self.visit([sample[(out * back).argmax()]] * 2)

    def inceval(self, inbox: pine.Inbox) -> None:
        self.visit([inbox.after, inbox.before])

    def visit(self, arrivals: list[Any]) -> None:
        for frontier, vertices in zip(self.frontiers, arrivals, strict=True):
            frontier.add(vertices)
            self.pending |= search(frontier, WIDE)


class Coloring(pine.Subtask):
    """Spreads the least color through the open vertices of each zone, along the edges and against them."""

    forward = pine.Variable(np.int32, "min", ship="both", sparse=True)
    backward = pine.Variable(np.int32, "min", ship="both", sparse=True)
    zone: Any

    def start(self, vertices: Any, colors: Any) -> None:
        self.is_open, self.stack = np.zeros(self.fragment.inner, bool), np.empty(self.fragment.size, np.int32)
        self.is_open[vertices] = True
        self.painted: list[Any] = []
        for color in (self.forward, self.backward):
            self.reset(color)
            color[vertices] = colors
            self.mark(color, vertices)
        self.spread([vertices] * 2)

    def inceval(self, inbox: pine.Inbox) -> None:
        self.spread([inbox.forward, inbox.backward])

    def spread(self, starts: list[Any]) -> None:
        ways = (self.fragment.out_edges, self.forward), (self.fragment.in_edges, self.backward)
        for ((offsets, neighbors, _), color), vertices in zip(ways, starts, strict=True):
            vertices = vertices[color[vertices].argsort()]
            count = paint(offsets, neighbors, self.zone, self.is_open, color, vertices, self.stack)
            self.painted += [vertices, self.stack[:count].copy()]
            self.mark(color, self.painted[-1])

    def split_zones(self) -> None:
        painted = np.concatenate(self.painted)
        self.zone[painted] = self.forward[painted].astype(np.int64) * BLANK + self.backward[painted]


class StrongComponents(pine.Program, views=("relations",)):
    """The strongly connected component of each vertex, named by its first vertex."""

    subtasks = {"giant": Giant, "coloring": Coloring}  # noqa: RUF012

    @pine.phases
    def settle(self) -> Generator[Any, Any, None]:
        fragment, giant, coloring = self.fragment, self.subtask(Giant), self.subtask(Coloring)
        self.in_giant = (giant.after & giant.before)[: fragment.inner]
        self.component = np.empty(fragment.inner, np.int32)
        first = fragment.order[self.in_giant.argmax()] if self.in_giant.any() else BLANK
        zone = giant.after.view(np.int8) + 2 * giant.before.view(np.int8)
        rest = np.flatnonzero(~self.in_giant).astype(np.int32)
        crossing = left = settle_pieces(fragment, rest, zone, self.component)
        self.first_of_giant, unsettled = yield pine.reduce(first, "min"), pine.reduce(len(left), "sum")
        if not unsettled:
            return
        coloring.zone = zone.astype(np.int64)
        while unsettled:
            coloring.start(left, fragment.order[left] * SCRAMBLE % BLANK)
            yield
            coloring.split_zones()
            left = left[coloring.forward[left] != coloring.backward[left]]
            unsettled = yield pine.reduce(len(left), "sum")
        # Each zone is now a component, and needs its name.
        coloring.start(crossing, fragment.order[crossing])
        yield
        self.component[crossing] = coloring.forward[crossing]

    def assemble(self) -> Any:
        first = np.int32(self.first_of_giant)
        return self.per_vertex(np.where(self.in_giant, first, self.component), as_ids=True)
