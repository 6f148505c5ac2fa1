"""Betweenness centrality, exact or sampled.

Returns, for each vertex, the sum over pairs of other vertices of the share of their shortest paths that
pass through it, as NetworkX gives it with ``normalized=False``. With `sources` only the paths from those
count, and with `samples` the sum is estimated from that many random sources. Paths are measured in hops, or
with `weighted` by weight, for which see `by_weight`.

A breadth-first search counts the shortest paths from a source, and a pass back over its levels shares them
out. Up to 32 sources go at once, as a vector at each vertex, so they share their reading of the edges and
their supersteps: one for each level and direction. A vertex's owner adds up its neighbors in id order,
which makes the floats the same at every worker count.

Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25, 2001.
Then et al., "The More the Merrier: Efficient Multi-Source Graph Traversal", VLDB 2014.
"""

import random
from collections.abc import Generator
from typing import Any

import numpy as np

import pine
from pine.kernels import Outbox, bind

from ..weights import Weighted
from .levels import (
    ONE_PATH,
    Batch,
    Neighbors,
    add_levels,
    credit_levels,
    in_id_order,
    post_values,
    take_values,
)

MOST_LANES = 32


class Betweenness(Weighted, views=True):
    """How many of the shortest paths between other vertices pass through each."""

    sources = pine.Argument(list[pine.Vertex], None, minimum=1, help="count only the paths from these")
    samples = pine.Argument(int, None, minimum=1, help="estimate from this many random sources")
    seed = pine.Argument(int, 0, help="the same seed draws the same samples")
    values = pine.Messages(lane=np.int16, value=float)
    distances = pine.Messages(lane=np.int16, value=(np.int64, 2))

    def setup(self) -> None:
        self.starts = self.choose_sources()

    @pine.phases
    def credit(self) -> Generator[Any, Any, None]:
        turned = fragment = self.fragment
        if fragment.directed:
            turned = fragment.view(direction="out" if getattr(self, "direction", None) == "in" else "in")
        if self.uses_weights(as_strengths=False):
            from .by_weight import credit_by_weight  # It loads kws, which counting hops need not wait for.

            self.centrality = yield from credit_by_weight(
                self, turned, self.starts, self.distances, self.values
            )
        else:
            self.prepare_levels(turned)
            yield from self.count_from_each_batch()

    def prepare_levels(self, turned: pine.Fragment) -> None:
        fragment = self.fragment
        # Past a million vertices fewer lanes keep the rows within 256 MB, down to a cache line each.
        self.width = min(len(self.starts), MOST_LANES, max(8, 2**25 // max(fragment.vertex_count, 1))) or 1
        threads, self.centrality = self.threads, np.zeros(fragment.inner)
        self.batch = batch = Batch.empty(fragment, self.width, threads)
        self.outbox = Outbox(self.values)
        onward, back = Neighbors(*turned.reverse_edges[:2]), in_id_order(turned)
        self.add_levels = bind(add_levels, threads, batch, onward, back, fragment.workers > 1)
        self.credit_levels = bind(credit_levels, threads, batch, in_id_order(fragment), self.centrality)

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

    def count_from_each_batch(self) -> Generator[Any, Any, None]:
        for first in range(0, len(self.starts), self.width):
            self.begin(self.starts[first : first + self.width])
            if self.fragment.workers == 1:
                self.add_levels()
                self.credit_levels(len(self.batch.starts) - 2, 1)
                yield
                continue
            while (yield from self.exchange(len(self.batch.starts) - 1, is_new=True)):
                self.add_levels()
            for depth in range(len(self.batch.starts) - 2, 0, -1):
                self.credit_levels(depth, depth)
                yield from self.exchange(depth, is_new=False)

    def begin(self, starts: Any) -> None:
        """Make a batch's sources its only level."""
        batch, lanes = self.batch, np.flatnonzero(starts >= 0)
        batch.starts.items[0], batch.starts.length[0], batch.members.length[0] = 0, 1, len(lanes)
        sources = batch.members.filled
        sources["vertex"], sources["lanes"] = starts[lanes], 1 << lanes
        batch.unseen[:], batch.values[starts[lanes], lanes] = 2 ** len(starts) - 1, ONE_PATH
        batch.unseen[starts[lanes]] ^= sources["lanes"]

    def exchange(self, depth: int, is_new: bool) -> Generator[Any, Any, bool]:
        """Swap a level's values with the other workers. Return whether any has a vertex on the last level."""
        batch = self.batch
        bind(post_values, batch, self.fragment.copies, self.outbox)(depth)
        self.outbox.send(self.values)
        arrived, reached = yield (
            self.values,
            pine.reduce(len(batch.members) - int(batch.starts.filled[-1]), "sum"),
        )
        bind(take_values, batch)(arrived, is_new)
        return bool(reached)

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
