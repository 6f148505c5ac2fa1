"""Betweenness centrality, exact or sampled.

Returns, for each vertex, the sum over pairs of other vertices of the share of their shortest paths that
pass through it, as NetworkX gives it with ``normalized=False``. Paths are measured in hops. With `sources`
only the paths from those count, and with `samples` the sum is estimated from that many random sources.

A breadth-first search counts the shortest paths from a source, and a pass back over its levels shares them
out. Up to 32 sources go at once, as a vector at each vertex, so they share their reading of the edges and
their supersteps: one for each level and direction. A vertex's owner adds up its neighbors in id order,
which makes the floats the same at every worker count.

Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25, 2001.
Then et al., "The More the Merrier: Efficient Multi-Source Graph Traversal", VLDB 2014.
"""

import random
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

import pine
from pine.kernels import Outbox, bind

from .levels import (
    Batch,
    Level,
    Rows,
    add_dependencies,
    count_paths,
    in_id_order,
    post_values,
    take_values,
)

MOST_LANES = 32
ONE_PATH = 2.0**-960
"""Only ratios of path counts matter. Starting low leaves room for the counts of a large grid."""


class Betweenness(pine.Subtask):
    """How many of the shortest paths between other vertices pass through each."""

    sources = pine.Argument(list[pine.Vertex], None, minimum=1, help="count only the paths from these")
    samples = pine.Argument(int, None, minimum=1, help="estimate from this many random sources")
    seed = pine.Argument(int, 0, help="the same seed draws the same samples")
    values = pine.Messages(lane=np.int8, value=float)
    reached = pine.Aggregator(np.int64, "sum")
    lockstep = True

    def setup(self) -> None:
        fragment, self.starts = self.fragment, self.choose_sources()
        # Past a million vertices fewer lanes keep the rows within 256 MB, down to a cache line each.
        self.width = min(len(self.starts), MOST_LANES, max(8, 2**25 // max(fragment.vertex_count, 1))) or 1
        self.batch, self.centrality = Batch.empty(fragment, self.width), np.zeros(fragment.inner)
        turned, self.outbox = fragment.view(direction="in"), Outbox(self.values)
        self.count_paths = bind(count_paths, self.batch, Rows(*turned.reverse_edges[:2]), in_id_order(turned))
        self.add_dependencies = bind(add_dependencies, self.batch, in_id_order(fragment), self.centrality)
        self.steps, self.pending = self.each_step(), True

    def choose_sources(self) -> Any:
        """Return each source's inner vertex, or -1 where another worker owns it."""
        fragment, count = self.fragment, self.fragment.vertex_count
        if self.sources and self.samples:
            raise pine.InputError("give sources or samples, not both")
        if self.sources:
            return np.array([-1 if v is None else v for v in map(fragment.find, sorted(set(self.sources)))])
        is_sampled = self.samples and self.samples < count
        drawn = (
            random.Random(self.seed).sample(range(count), self.samples) if is_sampled else np.arange(count)
        )
        vertices = fragment.locate(drawn)
        return np.where(vertices < fragment.inner, vertices, -1)

    def inceval(self, inbox: pine.Inbox) -> None:
        self.arrived = inbox.values
        self.pending = next(self.steps, False)

    def each_step(self) -> Iterator[bool]:
        for first in range(0, len(self.starts), self.width):
            levels = yield from self.search(self.starts[first : first + self.width])
            for depth in range(len(levels) - 2, 0, -1):
                self.add_dependencies(*levels[depth], *levels[depth + 1])
                if self.fragment.workers > 1:
                    yield from self.exchange(levels[depth], 0)
            yield True

    def search(self, starts: Any) -> Generator[bool, None, list[Level]]:
        """Return the levels of the searches from a batch of sources. The last is empty."""
        batch, found, lanes = self.batch, self.batch.found, np.flatnonzero(starts >= 0)
        count, levels = len(lanes), []
        found.vertices[:count], found.lanes[:count] = starts[lanes], 1 << lanes
        batch.unseen[:], batch.values[starts[lanes], lanes] = 2 ** len(starts) - 1, ONE_PATH
        batch.unseen[starts[lanes]] ^= found.lanes[:count]
        while True:
            reached = count
            if self.fragment.workers > 1:
                self.reached.add(count)
                count = yield from self.exchange(Level(found.vertices[:count], found.lanes[:count]), count)
                reached = self.reached.value
            levels.append(Level(found.vertices[:count].copy(), found.lanes[:count].copy()))
            if not reached:
                return levels
            count = self.count_paths(*levels[-1])

    def exchange(self, level: Level, count: int) -> Generator[bool, None, int]:
        """Send a level's values to its mirrors, end the superstep, and take in the other workers'."""
        bind(post_values, self.batch, self.fragment.copies, self.outbox)(*level)
        self.outbox.send(self.values)
        yield True
        return take_values(self.batch, count, self.arrived)

    def assemble(self) -> Any:
        if not np.isfinite(self.centrality).all():
            raise pine.InputError(
                "two vertices have more than 1e597 shortest paths, which is too many to count"
            )
        scale = np.full(self.fragment.inner, 1.0 if self.fragment.directed else 0.5)
        if self.samples:  # A vertex lies on no path from itself, so a sampled one had one source fewer.
            sources = np.full(self.fragment.inner, len(self.starts))
            sources[self.starts[self.starts >= 0]] -= 1
            scale *= (self.fragment.vertex_count - 1) / np.maximum(sources, 1)
        return self.per_vertex(self.centrality * scale)
