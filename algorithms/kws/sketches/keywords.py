"""Bounds on the distance to a keyword in the whole graph, from one fragment's sketches."""

from collections.abc import Callable

import numpy as np

import pine

from .bounds import local_bounds, slack_of
from .bpads import portal_bounds
from .kpads import kpads, merge
from .pads import Array, pads


def keyword_bounds(
    fragment: pine.Fragment, size: int, keyword: str | Array, exact_portals: bool = False
) -> Callable[[Array], tuple[Array, Array]]:
    """Return a function that bounds the distances from inner vertices to the nearest match of `keyword`.

    It takes an int32 array, and returns lower and upper bounds. Both hold in the whole graph, and
    either may be infinite.

    Parameters
    ----------
    keyword
        Its text, or the inner vertices that match it.
    size
        The paper's k for PADS, from 1 up. Larger sketches give tighter bounds.
    exact_portals
        Bound the paths that leave the fragment by the exact distance to an out-portal, not by BPADS.
    """
    sketches, slack = pads(fragment, size), slack_of(fragment)
    target = kpads(fragment, size, keyword) if isinstance(keyword, str) else merge(sketches, keyword)
    to_leave = portal_bounds(fragment, size, exact_portals) if len(fragment.out_portals) else None

    def bounds(vertices: Array) -> tuple[Array, Array]:
        lower, upper = local_bounds(sketches, target, slack, vertices)
        # Leaving takes an edge, so only a bound beyond that can be too high.
        if to_leave and len(far := np.flatnonzero(lower > fragment.min_weight * (1 - slack))):
            lower[far] = np.minimum(lower[far], to_leave(vertices[far]))
        return lower, upper

    return bounds
