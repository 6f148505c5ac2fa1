"""PageRank, as LDBC Graphalytics defines it, or personalized.

Returns each vertex's rank after a fixed number of iterations from equal ranks, or after the first that
changes them by less than `tolerance` in sum. The ranks sum to 1, since a vertex with no out-edge shares
its rank among all, or among the `seeds`, as a jump does. Weights are ignored.

A superstep is one iteration, in which each vertex adds an equal share of its rank to its out-neighbors.
Shares are whole multiples of 2**-62, so their sum is the same in any order and at any worker count. That
costs up to 2e-19 an edge in precision. An aggregator sums the change, so all the workers stop together.

Page, Brin, Motwani and Winograd, "The PageRank Citation Ranking", 1999. Iosup et al., "LDBC Graphalytics",
VLDB 2016.
"""

import math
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


@pine.kernel(allocates=False)
def update_ranks(received: Any, base: float, damping: float, ranks: Any) -> int:
    """Return half of how much they changed, in units. The whole may not fit in 64 bits."""
    change = 0
    for vertex in range(len(ranks)):
        rank = received[vertex] * (damping * UNIT) + base * UNIT
        change += int(abs(rank - ranks[vertex]) * (0.5 / UNIT))
        ranks[vertex] = rank
    return change


class PageRank(pine.Subtask):
    """The share of its time that a random surfer spends on each vertex."""

    damping = pine.Argument(float, 0.85, minimum=0, maximum=1, help="the chance of following an edge")
    iterations = pine.Argument(int, 10, minimum=0, help="how many times the ranks are updated")
    seeds = pine.Argument(list[pine.Vertex], None, minimum=1, help="where a jump lands, if not anywhere")
    tolerance = pine.Argument(float, None, help="in place of iterations, stop at a smaller change in sum")
    received = pine.Variable(np.int64, "sum")
    dangling = pine.Aggregator(np.int64, "sum")
    half_change = pine.Aggregator(np.int64, "sum")
    lockstep = True

    def peval(self) -> None:
        fragment, seeds = self.fragment, set(self.seeds or ())
        self.shares = np.empty(fragment.inner, np.int64)
        self.ranks = np.zeros(fragment.inner if self.tolerance else 0)
        self.own_seeds = np.array([seed for seed in map(fragment.find, seeds) if seed is not None], np.int64)
        self.seed_count = len(seeds)
        self.last = self.iterations if self.tolerance is None else self.enough_iterations()
        self.iterate(1 / UNIT / max(fragment.vertex_count, 1), self.damping)

    def enough_iterations(self) -> int:
        """The change starts below 2 and shrinks by `damping`. Any that is left after these is rounding."""
        if self.tolerance <= 0:
            raise pine.InputError(f"tolerance must be above 0, not {self.tolerance:g}")
        if self.damping == 1:
            raise pine.InputError("tolerance needs a damping below 1, or the ranks may never settle")
        return 2 + int(math.log(min(max(self.tolerance, UNIT) / 2, 1), max(self.damping, UNIT)))

    def inceval(self, inbox: pine.Inbox) -> None:
        if self.tolerance and self.superstep > 1 and 2 * UNIT * self.half_change.value < self.tolerance:
            return
        jumping = (1 - self.damping) / UNIT + self.damping * self.dangling.value
        if self.seeds:  # Damping first lets the seeds' part be added in place.
            own = self.received[: self.fragment.inner]
            np.multiply(own, self.damping, out=own, casting="unsafe")
            own[self.own_seeds] += int(jumping / self.seed_count)
            self.iterate(0.0, 1.0)
        else:
            self.iterate(jumping / max(self.fragment.vertex_count, 1), self.damping)

    def iterate(self, base: float, damping: float) -> None:
        """Each vertex's rank is now `base` and `damping` times what it received."""
        self.pending = self.superstep < self.last
        if self.tolerance:
            self.half_change.add(update_ranks(self.received, base, damping, self.ranks))
        elif not self.pending:
            self.ranks = self.received[: self.fragment.inner] * (damping * UNIT)
            self.ranks += base * UNIT
        if self.pending:
            offsets = self.fragment.out_edges.offsets
            self.dangling.add(share_out(offsets, self.received, base, damping, self.shares))
            add_along_edges(self.fragment, self.shares, self.received)

    def assemble(self) -> Any:
        return self.per_vertex(self.ranks)
