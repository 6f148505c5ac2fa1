"""Bounds on the distance to a keyword in the whole graph, from one fragment's sketches."""

from collections.abc import Callable

import numpy as np

import pine

from .bounds import local_bounds, slack_of
from .bpads import portal_distances
from .kpads import kpads
from .pads import Array, pads


def keyword_bounds(
    fragment: pine.Fragment, size: int, keyword: str
) -> Callable[[Array], tuple[Array, Array]]:
    """Return a function that bounds the distances from inner vertices to the nearest match of `keyword`.

    It takes an int32 array, and returns lower and upper bounds. Both hold in the whole graph, and
    either may be infinite.

    Parameters
    ----------
    size
        The paper's k for PADS, from 1 up. Larger sketches give tighter bounds.
    """
    sketches, slack = pads(fragment, size), slack_of(fragment)
    target = kpads(fragment, size, keyword)
    to_leave = portal_distances(fragment) if len(fragment.out_portals) else None

    def bounds(vertices: Array) -> tuple[Array, Array]:
        lower, upper = local_bounds(sketches, target, slack, vertices)
        if to_leave is not None:
            np.minimum(lower, to_leave[vertices] * (1 - slack), out=lower)
        return lower, upper

    return bounds
