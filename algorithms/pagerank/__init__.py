"""PageRank, as LDBC Graphalytics defines it, or personalized.

Returns each vertex's rank after a fixed number of iterations, or after the first that changes them by less
than `tolerance` in sum. They start where a jump lands: anywhere, or on the `seeds`. The ranks sum to 1, since
a vertex with no out-edge shares its rank as a jump does.

A superstep is one iteration, in which each vertex shares its rank among its out-edges, equally or by
weight. Shares are whole multiples of 2**-62, so their sum is the same in any order and at any worker
count. That costs up to 2e-19 an edge in precision. An aggregator sums the change, so all stop together.

Page, Brin, Motwani and Winograd, "The PageRank Citation Ranking", 1999. Iosup et al., "LDBC Graphalytics",
VLDB 2016.
"""

import math
from typing import Any

import numpy as np

import pine
from pine.kernels import Part, add_along_edges, share

from ..weights import Weighted

UNIT = 2.0**-62
GRAIN = 8192
LEAST_STRENGTH = 1e-280
"""A rank in units, divided by less, could overflow."""


@pine.kernel(allocates=False)
def share_out(
    part: Part, offsets: Any, inverses: Any, received: Any, base: float, damping: float, shares: Any
) -> int:
    """Turn what each vertex received into its share for one edge, or with `inverses` for a weight of 1.

    Return the rank that has no edge to follow.
    """
    dangling = 0
    for vertex in range(np.uint64(part.start), np.uint64(part.stop)):
        rank, received[vertex] = base + damping * received[vertex], 0
        if inverses is None:
            degree = offsets[vertex + np.uint64(1)] - offsets[vertex]
            shares[vertex] = int(rank / max(degree, 1))
            dangling += 0 if degree else int(rank)
        else:
            shares[vertex] = rank * inverses[vertex]
            dangling += 0 if inverses[vertex] else int(rank)
    return dangling


@pine.kernel(allocates=False)
def damp(part: Part, received: Any, damping: float) -> None:
    for vertex in range(np.uint64(part.start), np.uint64(part.stop)):
        received[vertex] = int(received[vertex] * damping)


@pine.kernel(allocates=False)
def update_ranks(part: Part, received: Any, base: float, damping: float, ranks: Any, compares: bool) -> int:
    """Return half of how much they changed, in units. The whole may not fit in 64 bits."""
    change = 0
    for vertex in range(np.uint64(part.start), np.uint64(part.stop)):
        rank = received[vertex] * (damping * UNIT) + base * UNIT
        if compares:
            change += int(abs(rank - ranks[vertex]) * (0.5 / UNIT))
        ranks[vertex] = rank
    return change


@pine.kernel(allocates=False)
def invert_strengths(edges: pine.Edges, inverses: Any) -> None:
    """Find 1 over each vertex's total weight, or 0. Whole units add up alike in any order of its edges."""
    for vertex in range(len(inverses)):
        weights, heaviest, units = edges.weights[edges.offsets[vertex] : edges.offsets[vertex + 1]], 0.0, 0
        for weight in weights:
            heaviest = max(heaviest, weight)
        inverses[vertex] = np.inf if 0 < heaviest < LEAST_STRENGTH else 0
        if heaviest >= LEAST_STRENGTH:
            scale = float(2**62 // len(weights))
            for weight in weights:
                units += int(weight / heaviest * scale + 0.5)
            inverses[vertex] = scale / units / heaviest


def build_inverses(fragment: pine.Fragment) -> dict[str, Any]:
    inverses = np.empty(fragment.inner)
    invert_strengths(fragment.out_edges, inverses)
    if np.isinf(inverses).any():
        (vertex,) = fragment.ids([np.isinf(inverses).argmax()])
        raise pine.InputError(
            f"the weights of the edges from {vertex!r} are below {LEAST_STRENGTH}: scale them up"
        )
    return {"inverses": inverses}


class PageRank(Weighted, views=True):
    """The share of its time that a random surfer spends on each vertex."""

    damping = pine.Argument(float, 0.85, minimum=0, maximum=1, help="the chance of following an edge")
    iterations = pine.Argument(int, 10, minimum=0, help="how many times the ranks are updated")
    seeds = pine.Argument(
        list[pine.Vertex] | dict[pine.Vertex, float],
        None,
        minimum=1,
        help="where a jump lands, with any shares",
    )
    tolerance = pine.Argument(float, None, help="in place of iterations, stop at a smaller change in sum")
    received = pine.Variable(np.int64, "sum")
    dangling = pine.Aggregator(np.int64, "sum")
    half_change = pine.Aggregator(np.int64, "sum")
    lockstep = True

    def peval(self) -> None:
        fragment, self.inverses = self.fragment, None
        if self.uses_weights(as_strengths=True):
            self.inverses = fragment.index("inverse-strengths-v1", build_inverses)["inverses"]
        if "shares" not in self.kept:
            self.kept["shares"] = np.empty(fragment.inner, np.int64)
        self.shares = self.kept["shares"] if self.inverses is None else self.kept["shares"].view(float)
        self.ranks = np.empty(fragment.inner)
        self.last = self.iterations if self.tolerance is None else self.enough_iterations()
        if self.seeds is not None:
            self.own_seeds, self.seed_shares = self.find_seeds()
        self.iterate(1 / UNIT)

    def find_seeds(self) -> tuple[Any, Any]:
        """Return this worker's seeds, and each one's share of a jump."""
        shares = self.seeds if isinstance(self.seeds, dict) else dict.fromkeys(self.seeds, 1.0)
        for seed, given in shares.items():
            if not 0 <= given < math.inf:
                raise pine.InputError(
                    f"seeds: the share of {seed!r} must be finite and not negative, not {given:g}"
                )
        largest = max(shares.values())
        if not largest:
            raise pine.InputError("seeds needs at least one vertex whose share is above 0")
        total = math.fsum(given / largest for given in shares.values())
        own = {self.fragment.find(seed): given / largest / total for seed, given in shares.items()}
        own.pop(None, None)
        return np.array(list(own), np.int64), np.array(list(own.values()))

    def enough_iterations(self) -> int:
        """The change starts below 2 and shrinks by `damping`. Any that is left after these is rounding."""
        if self.tolerance <= 0:
            raise pine.InputError(f"tolerance must be above 0, not {self.tolerance:g}")
        if self.damping == 1:
            raise pine.InputError("tolerance needs a damping below 1, or the ranks may never settle")
        return 2 + int(math.log(min(max(self.tolerance, UNIT) / 2, 1), max(self.damping, UNIT)))

    def inceval(self, inbox: pine.Inbox) -> None:
        if not (self.tolerance and self.superstep > 1 and 2 * UNIT * self.half_change.value < self.tolerance):
            self.iterate((1 - self.damping) / UNIT + self.damping * self.dangling.value)

    def iterate(self, jumping: float) -> None:
        """Each vertex's rank is now its part of what jumps, and `damping` times what it received."""
        fragment, threads, received = self.fragment, self.threads, self.received
        base, damping = jumping / max(fragment.vertex_count, 1), self.damping
        if self.seeds is not None:  # Damping first lets the seeds' part be added in place.
            share(threads, damp, fragment.inner, GRAIN, received, damping)
            received[self.own_seeds] += (jumping * self.seed_shares).astype(np.int64)
            base, damping = 0.0, 1.0
        self.pending = self.superstep < self.last
        if self.tolerance or not self.pending:
            compares = bool(self.tolerance and self.superstep)
            change = share(
                threads, update_ranks, fragment.inner, GRAIN, received, base, damping, self.ranks, compares
            )
            self.half_change.add(change)
        if self.pending:
            rows = fragment.out_edges.offsets, self.inverses
            self.dangling.add(
                share(threads, share_out, fragment.inner, GRAIN, *rows, received, base, damping, self.shares)
            )
            add_along_edges(fragment, self.shares, received, threads, weighted=self.inverses is not None)

    def assemble(self) -> Any:
        return self.per_vertex(self.ranks)
