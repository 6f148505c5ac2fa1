"""Bounds on the distance from a vertex u to the nearest of a set Q, along paths inside one fragment.

Each is the triangle inequality at a center w:

- d(u, Q) ≤ d(u, w) + d(w, Q)
- d(u, Q) ≥ d(u, w) − the greatest d(q, w) over Q
- d(u, Q) ≥ d(w, Q) − d(w, u)

The merged sketch may overstate d(w, Q), since the nearest member may have left w out. But a sketch
leaves out only what is beyond its radius, so the lesser of the two is safe in a lower bound.
"""

import numpy as np

import pine
from pine.kernels import prefetch

from .kpads import Kpads
from .pads import Array, Pads, Sketches

_ROUNDING = 1e-9


def slack_of(fragment: pine.Fragment) -> float:
    """Return the fraction by which to widen bounds, so that they hold however a path is summed."""
    exact = fragment.integer_weights and 2 * fragment.max_weight * fragment.vertex_count < 2**53
    return 0.0 if exact else _ROUNDING


def local_bounds(sketches: Pads, target: Kpads, slack: float, vertices: Array) -> tuple[Array, Array]:
    """Return lower and upper bounds for inner `vertices`."""
    lower, upper = np.empty(len(vertices)), np.empty(len(vertices))
    _bound(sketches.outward, sketches.inward, *target.outward, target.inward, slack, vertices, lower, upper)
    return lower, upper


@pine.kernel(allocates=False)
def _bound(
    outward: Sketches,
    inward: Sketches,
    common_offsets: Array,
    common_centers: Array,
    farthest: Array,
    target: Sketches,
    slack: float,
    vertices: Array,
    lower: Array,
    upper: Array,
) -> None:
    start, end = target.offsets[0], target.offsets[1]
    for place in range(len(vertices)):
        _fetch_ahead(outward, vertices, place)
        _fetch_ahead(inward, vertices, place)
        vertex = vertices[place]
        first, stop = outward.offsets[vertex], outward.offsets[vertex + 1]
        least, most = 0.0, np.inf
        for entry in range(first, stop):
            if outward.distances[entry] < most:
                _, onward = _look_up(target, start, end, outward.centers[entry])
                most = min(most, outward.distances[entry] + onward)
        for entry in range(common_offsets[0], common_offsets[1]):
            radius, distance = _look_up(outward, first, stop, common_centers[entry])
            least = max(least, min(radius, distance) * (1 - slack) - farthest[entry] * (1 + slack))
        radius = np.inf  # It only falls along a row, so most centers need no look-up.
        for entry in range(inward.offsets[vertex], inward.offsets[vertex + 1]):
            if radius - inward.distances[entry] > least:
                radius, distance = _look_up(target, start, end, inward.centers[entry])
                least = max(
                    least, min(radius, distance) * (1 - slack) - inward.distances[entry] * (1 + slack)
                )
        lower[place], upper[place] = least, most * (1 + slack)


@pine.kernel(allocates=False, inline=True)
def _fetch_ahead(sketches: Sketches, vertices: Array, place: int) -> None:
    last = len(vertices) - 1
    prefetch(sketches.offsets, vertices[min(place + 8, last)])
    entry = sketches.offsets[vertices[min(place + 4, last)]]
    prefetch(sketches.centers, entry)
    prefetch(sketches.distances, entry)


@pine.kernel(allocates=False, inline=True)
def _look_up(sketches: Sketches, start: int, end: int, center: int) -> tuple[float, float]:
    """Return a row's radius at `center`, and its distance there, which is infinite if it is left out."""
    low, high = start, min(end, start + center)  # No more centers than that rank above it.
    while low < high:
        middle = (low + high) >> 1
        if sketches.centers[middle] < center:
            low = middle + 1
        else:
            high = middle
    radius = sketches.radii[low - 1] if low > start else np.inf
    return radius, sketches.distances[low] if low < end and sketches.centers[low] == center else np.inf
