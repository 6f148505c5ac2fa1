"""Community detection by label propagation, as LDBC Graphalytics defines it.

Returns each vertex's label, which is a vertex id, after a fixed number of iterations. A vertex starts with
its own id. It then takes the most frequent label among its neighbors, and of several the first in id
order. In a directed graph a neighbor counts once for each direction that links it. Weights are ignored.

A superstep is one iteration, in which all vertices change at once. That makes the result the same on
every run, but two groups may swap labels for ever. A worker rests while nothing near it changes.

Raghavan, Albert and Kumara, "Near linear time algorithm to detect community structures in large-scale
networks", 2007. Iosup et al., "LDBC Graphalytics", VLDB 2016.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, prefetch, share

SCATTER = 0x9E3779B97F4A7C15 - 2**64
"""Fibonacci hashing's multiplier, as a signed number."""


class Tally(NamedTuple):
    """A hash table that counts labels, with room for twice the most neighbors that a vertex has."""

    labels: Any
    counts: Any


@pine.kernel(inline=True, allocates=False)
def add_vote(tally: Tally, slots: int, label: int) -> Any:
    """Count a label in the first `slots` places, a power of two. Return its count."""
    slot = np.int64(label) * SCATTER >> 32 & slots - 1
    while tally.counts[slot] and tally.labels[slot] != label:
        slot = slot + 1 & slots - 1
    tally.labels[slot] = label
    tally.counts[slot] += 1
    return tally.counts[slot]


@pine.kernel(allocates=False)
def vote(part: Part, directions: tuple[pine.Edges, ...], labels: Any, tallies: Any, chosen: Any) -> int:
    """Return how many vertices choose another label than they have."""
    tally, changes = Tally(tallies[part.thread, 0], tallies[part.thread, 1]), 0
    for vertex in range(part.start, part.stop):
        degree = 0
        for edges in directions:
            degree += edges.offsets[vertex + 1] - edges.offsets[vertex]
        slots, best, most = 1, labels[vertex], 0
        while slots < 2 * degree:
            slots *= 2
        for slot in range(slots):
            tally.counts[slot] = 0
        for edges in directions:
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                prefetch(labels, edges.neighbors[min(edge + 16, len(edges.neighbors) - 1)])
                label = labels[edges.neighbors[edge]]
                count = add_vote(tally, slots, label)
                if count > most or (count == most and label < best):
                    best, most = label, count
        chosen[vertex] = best
        changes += best != labels[vertex]
    return changes


class LabelPropagation(pine.Subtask, views=("direction", "relations")):
    """A community for each vertex, found by taking its neighbors' most frequent label."""

    iterations = pine.Argument(int, 10, minimum=0, help="how many times the labels are updated")
    label = pine.Variable(np.int64, "replace")
    lockstep = True

    def peval(self) -> None:
        fragment = self.fragment
        # Without the weights, whose type varies, both directions are one type to the kernel.
        both = [edges._replace(weights=np.empty(0)) for edges in (fragment.out_edges, fragment.in_edges)]
        self.directions = tuple(both[: 1 + fragment.directed])
        degrees = np.diff(sum(edges.offsets[: fragment.inner + 1] for edges in self.directions))
        # Only a thread that meets a hub touches more than the first pages of its tally.
        self.tallies = np.empty((self.threads.size, 2, 4 * degrees.max(initial=16)), np.int64)
        self.chosen = np.empty(fragment.inner, np.int64)
        self.label[:] = fragment.order
        self.pending = True

    def inceval(self, inbox: pine.Inbox) -> None:
        if self.superstep <= self.iterations:
            inner, arguments = self.fragment.inner, (self.directions, self.label, self.tallies, self.chosen)
            self.pending = share(self.threads, vote, inner, 256, *arguments) > 0
            self.label[:inner] = self.chosen

    def assemble(self) -> Any:
        return self.per_vertex(self.label, as_ids=True)
