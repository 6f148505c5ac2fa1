"""What a match and an edge cost. All costs are whole numbers of units, so that sums are exact."""

from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pine

Array = NDArray[Any]

UNITS_A_HOP = 64
NAME_AFTER_THE = 4 * UNITS_A_HOP
"""For "beatles", where the name is The Beatles."""

# In hops. A part costs more, up to _REST, as more of its field is other words.
_NAME, _VALUE, _PART_OF_NAME, _PART_OF_VALUE = 0, 4, 8, 16
_REST = 8
_DISORDER = 1
_OBSCURITY = 4
"""What a vertex without edges pays besides. With this, a name still never costs more than a value."""
_OUTSHONE = 2
"""The most that a vertex pays for having the name of a better linked one."""


def field_costs(fields: Any) -> Array:
    """Return the cost of each of `Fragment.matching_fields`."""
    whole = np.where(fields.is_name, _NAME * UNITS_A_HOP, _VALUE * UNITS_A_HOP)
    part = np.where(fields.is_name, _PART_OF_NAME * UNITS_A_HOP, _PART_OF_VALUE * UNITS_A_HOP)
    part += _REST * UNITS_A_HOP * fields.others.astype(np.int32) // np.maximum(fields.lengths, 1)
    costs: Array = np.where(fields.others == 0, whole, part)
    costs[fields.between != 0] += _DISORDER * UNITS_A_HOP
    return costs


def namesake_costs(degrees: Array, greatest: int) -> Array:
    """Return a hop for each halving of the `greatest` degree among the vertices that have one name."""
    halvings = np.minimum(np.log2((1 + greatest) / (1 + degrees)), _OUTSHONE)
    costs: Array = np.rint(halvings * UNITS_A_HOP).astype(np.int64)
    return costs


def build_vertices(fragment: pine.Fragment) -> dict[str, Array]:
    """Return each inner vertex's degree, and what a match there pays for having so few edges."""
    degrees = np.diff(fragment.out_edges.offsets[: fragment.inner + 1])
    obscurity = np.rint(_OBSCURITY * UNITS_A_HOP / np.sqrt(1 + degrees))
    return {"degrees": degrees.astype(np.int32), "obscurity": obscurity.astype(np.int16)}


def edge_lengths(program: pine.Program) -> Generator[Any, Any, tuple[Array, Array]]:
    """Return the lengths along `out_edges` and `reverse_edges`. Each is half the toll of both its ends."""
    fragment = program.fragment
    degrees = np.diff(fragment.out_edges.offsets)
    if fragment.workers > 1:  # Only its owner knows a mirror's.
        degrees = yield pine.reduce_by_key(fragment.order, degrees, "sum")
    with program.untimed("Measuring edges"):
        tolls = 1 + np.maximum(np.log2(1 + degrees) - 3, 0) ** 2 / 8
        halves = np.rint(tolls * UNITS_A_HOP / 2)

        def along(edges: pine.Edges) -> Array:
            lengths: Array = np.repeat(halves, np.diff(edges.offsets))
            lengths += halves[edges.neighbors]
            return lengths

        out = along(fragment.out_edges)
        return out, out if fragment.reverse_edges is fragment.out_edges else along(fragment.reverse_edges)
