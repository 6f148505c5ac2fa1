"""PageRank, as LDBC Graphalytics defines it.

Returns each vertex's rank after a fixed number of iterations from equal ranks. The ranks sum to 1, since
a vertex with no out-edge shares its rank among all. Weights are ignored.

A superstep is one iteration, in which each vertex adds an equal share of its rank to its out-neighbors.
Shares are whole multiples of 2**-62, so their sum is the same in any order and at any worker count. That
costs up to 2e-19 an edge in precision.

Page, Brin, Motwani and Winograd, "The PageRank Citation Ranking", 1999. Iosup et al., "LDBC Graphalytics",
VLDB 2016.
"""

from typing import Any

import numpy as np

import pine
from pine.kernels import add_along_edges

UNIT = 2.0**-62


@pine.kernel(allocates=False)
def share_out(offsets: Any, received: Any, base: float, damping: float, shares: Any) -> int:
    """Turn what each vertex received into its share for one edge. Return the rank that has no edge."""
    dangling = 0
    for vertex in range(len(shares)):
        degree = offsets[vertex + 1] - offsets[vertex]
        shares[vertex] = share = int((base + damping * received[vertex]) / max(degree, 1))
        dangling += 0 if degree else share
        received[vertex] = 0
    return dangling


class PageRank(pine.Subtask):
    """The share of its time that a random surfer spends on each vertex."""

    damping = pine.Argument(float, 0.85, minimum=0, maximum=1, help="the chance of following an edge")
    iterations = pine.Argument(int, 10, minimum=0, help="how many times the ranks are updated")
    received = pine.Variable(np.int64, "sum")
    dangling = pine.Aggregator(np.int64, "sum")
    lockstep = True

    def peval(self) -> None:
        self.shares = np.empty(self.fragment.inner, np.int64)
        self.iterate(1 / UNIT)

    def inceval(self, inbox: pine.Inbox) -> None:
        self.iterate((1 - self.damping) / UNIT + self.damping * self.dangling.value)

    def iterate(self, for_all: float) -> None:
        self.base = for_all / max(self.fragment.vertex_count, 1)
        if self.superstep < self.iterations:
            offsets = self.fragment.out_edges.offsets
            self.dangling.add(share_out(offsets, self.received, self.base, self.damping, self.shares))
            add_along_edges(self.fragment, self.shares, self.received)
            self.pending = True

    def assemble(self) -> Any:
        ranks = self.received[: self.fragment.inner] * (self.damping * UNIT)
        ranks += self.base * UNIT
        return self.per_vertex(ranks)
