"""Each vertex's distance to each keyword, and the lower bounds that follow from those."""

import math
from typing import Any

import numpy as np

import pine
from pine.kernels import Worklist, trailing_zeros

from ..sssp import relax
from ..sssp.together import Shards

FAR = 2**57
"""The length of no path. It is past that of any tree, and one for each keyword can be added up."""


def first_exponent(fragment: pine.Fragment) -> int:
    """Return the power of 2 that makes lengths of the weights, such that no tree is as long as FAR."""
    room = math.log2(FAR / 2 / max(fragment.vertex_count, 1)) - math.log2(fragment.max_weight or 1)
    return 0 if fragment.integer_weights and fragment.min_weight > 0 and room > 0 else math.floor(room)


def whole_lengths(fragment: pine.Fragment, exponent: int) -> Any:
    """Return the out-edges' weights as positive whole lengths, whose sums are exact in any order.

    A weight of 0 becomes 1, on a scale so fine that it only makes a tree of fewer edges win a tie.
    """
    with np.errstate(over="ignore"):
        return np.rint(np.ldexp(fragment.out_edges.weights, exponent)).clip(1, FAR).astype(np.int64)


class Distances(pine.Subtask):
    """One search from all the matches of each keyword."""

    distance: Any

    def setup(self) -> None:
        # With one column, a column would be contiguous, and `relax` would be compiled again for that.
        columns = max(len(self.program.matches), 2)
        self.distance = pine.Variable(np.int64, "min", start=FAR, shape=columns, ship="both")
        self.waiting = Worklist.empty(self.fragment.inner, self.threads)
        self.shards = Shards.empty(self.fragment, self.threads, np.int64)

    def peval(self) -> None:
        for keyword, matches in enumerate(self.program.matches):
            self.distance[matches, keyword] = 0
            self.spread(keyword, matches)

    def inceval(self, inbox: pine.Inbox) -> None:
        own = inbox.distance[inbox.distance < self.fragment.inner]
        for keyword in range(len(self.program.matches)):
            self.spread(keyword, own[self.distance[own, keyword] < FAR])

    def spread(self, keyword: int, closer: Any) -> None:
        column, closer = self.distance[:, keyword], closer.astype(np.int32)
        relax(self.threads, self.program.edges, column, self.waiting, self.shards, closer, np.inf)


@pine.kernel(allocates=False)
def survey(distance: Any, inner: int, gaps: Any) -> tuple[int, int]:
    """Lower `gaps` to the distances between keywords. Return the least sum of a vertex's, and the vertex."""
    least, center = FAR * len(gaps), -1
    for vertex in range(inner):
        total = farthest = 0
        for keyword in range(len(gaps)):
            total, farthest = total + distance[vertex, keyword], max(farthest, distance[vertex, keyword])
            if distance[vertex, keyword] == 0:
                for other in range(len(gaps)):
                    gaps[keyword, other] = min(gaps[keyword, other], distance[vertex, other])
        if total < least and farthest < FAR:
            least, center = total, vertex
    return least, center


@pine.kernel(allocates=False)
def fill_tours(gaps: Any, tours: Any) -> None:
    """For each set of keywords and each of them, find the least sum of gaps from that through them all."""
    for keywords in range(1, len(tours)):
        for first in range(len(gaps)):
            if keywords >> first & 1:
                others = left = keywords ^ 1 << first
                least = 2 * FAR if others else 0
                while left:
                    second = trailing_zeros(left)
                    least = min(least, gaps[first, second] + tours[others, second])
                    left &= left - 1
                tours[keywords, first] = least


@pine.kernel(inline=True, allocates=False)
def estimate(distance: Any, tours: Any, vertex: int, missing: int) -> tuple[int, int]:
    """Return the least and the most that it takes to join a vertex to the `missing` keywords.

    A tree reaches its farthest keyword. And the walk around it, which is twice as long, can go to any
    keyword first, passes them all, and comes back from one.
    """
    nearest, farthest, tour, total, left = FAR if missing else 0, 0, 0, 0, missing
    while left:
        keyword = np.uint64(trailing_zeros(left))
        own = distance[np.uint32(vertex), keyword]
        nearest, farthest, total = min(nearest, own), max(farthest, own), total + own
        tour = max(tour, own + tours[np.uint64(missing), keyword])
        left &= left - 1
    return max(farthest, (tour + nearest + 1) >> 1), total
