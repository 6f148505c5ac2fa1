"""Weights as whole numbers of the units that `kws` would use, so that 0.1 + 0.2 ties with 0.3.

Where weights span too many digits for one number, `kws` has finer units for what is near. Here the light
edges still decide among the paths that cross a huge one, so a length has two digits: a high one in the
coarsest units, and a low one in the finest.
"""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

import pine

from ..kws.lengths import Units, Weights, choose_units

_LARGEST_BASE = 2**61
_FEWEST_UNITS = 1e6


class Rows(NamedTuple):
    offsets: Any
    neighbors: Any
    low: Any
    high: Any
    """Empty where the low digit is enough."""


class Way(NamedTuple):
    """The edges as a pass away from the source, or one back to it, reads them."""

    onward: Rows
    """From each local vertex to inner ones."""
    behind: Rows
    """To each inner vertex, in id order."""
    base: int
    is_outward: bool


class Lengths(NamedTuple):
    outward: Way
    homeward: Way
    are_rough: bool
    """Whether some weight is too heavy for the low digit and too light for the high one."""


@pine.kernel(inline=True, allocates=False)
def extend(distance: tuple[Any, Any], rows: Rows, edge: int, base: int) -> tuple[Any, Any]:
    high, low = distance[0], distance[1] + rows.low[edge]
    if len(rows.high):
        carry = int(low >= base)
        high, low = high + rows.high[edge] + carry, low - carry * base
    return high, low


def agree_on_units(fragment: pine.Fragment) -> Generator[Any, Any, list[Units]]:
    """Return the units for the edges of all the workers, or refuse a weight of 0."""
    offsets, neighbors, weights = fragment.out_edges
    zeros = np.flatnonzero(weights == 0)
    tails = offsets.searchsorted(zeros, "right") - 1
    tails = tails[tails != neighbors[zeros]]  # No shortest path has a loop.
    first = (int(fragment.order[tails[0]]), fragment.ids(tails[:1])[0]) if len(tails) else None
    first, ranges = yield pine.reduce(first, "min"), pine.reduce(tuple(Weights.of_edges(weights)), "stack")
    if first:
        raise pine.InputError(
            f"weighted betweenness needs weights above 0, and an edge of {first[1]!r} weighs 0. "
            "Give such edges a small weight, or leave out `weighted` and `weight` to count hops"
        )
    return choose_units(Weights.merged(ranges), fragment.vertex_count, math.inf, keywords=1)


def measure(fragment: pine.Fragment, turned: pine.Fragment, units: list[Units]) -> Lengths:
    """Return a fragment's edges in these units. `turned` is its view with every edge turned round."""
    fine, coarse = units[0], units[-1]
    base = round(min(fine.scale / coarse.scale, _LARGEST_BASE))
    heaviest_fine = fine.tau / fine.scale

    def whole(weights: Any, scale: float) -> Any:
        return np.maximum(weights * scale + 0.5, 1).astype(np.int64)

    def in_units(edges: pine.Edges) -> Rows:
        offsets, neighbors, weights = edges
        if len(units) == 1:
            return Rows(offsets, neighbors.view(np.uint32), whole(weights, fine.scale), np.empty(0, np.int64))
        is_heavy = weights > heaviest_fine
        high, low = np.divmod(whole(np.where(is_heavy, 0, weights), fine.scale), base)
        high[is_heavy], low[is_heavy] = whole(weights[is_heavy], coarse.scale), 0
        return Rows(offsets, neighbors.view(np.uint32), low, high)

    def both_ways(view: pine.Fragment) -> tuple[Rows, Rows]:
        """Return a view's out-edges in id order, and the same edges by the vertex that they lead to."""
        offsets, neighbors, weights = view.out_edges
        keys = np.repeat(np.arange(view.size) << 31, np.diff(offsets)) | view.order[neighbors]
        places = keys.argsort(kind="stable")
        return in_units(pine.Edges(offsets, neighbors[places], weights[places])), in_units(view.reverse_edges)

    if fragment.size == fragment.inner:
        out = from_tails = in_units(fragment.out_edges)
        into = from_heads = in_units(fragment.in_edges) if fragment.directed else out
    else:
        out, from_heads = both_ways(fragment)
        into, from_tails = both_ways(turned) if fragment.directed else (out, from_heads)
    weights = fragment.out_edges.weights
    are_rough = (
        len(units) > 1 and ((weights > heaviest_fine) & (weights * coarse.scale < _FEWEST_UNITS)).any()
    )
    return Lengths(Way(from_tails, into, base, True), Way(from_heads, out, base, False), bool(are_rough))
