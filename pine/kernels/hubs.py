"""Splits a long row of edges among the threads."""

import numpy as np

from ..compiled.kernel import kernel
from ..compiled.threads.atomics import atomic_add
from ..compiled.threads.layout import HUB_COUNT, HUBS, LONGEST_ROW, MOST_HUBS, PIECES, Part
from ..graph.arrays import Array


@kernel(inline=True, allocates=False)
def edges_of(offsets: Array, vertex: int, place: int, part: Part) -> range:
    """Return the edges of a vertex that this part is to read. `place` is the vertex's in the shared range.

    That is the whole row, unless the vertex is a hub. Then it is empty, and when the range is done the kernel
    is called for that one place again, once for each piece of the row. So call this once for a place, and do
    nothing outside the loop over its edges that can't be repeated.
    """
    first, last, team = offsets[vertex], offsets[vertex + 1], part.team
    if last - first > team[LONGEST_ROW]:
        if team[PIECES]:
            length = last - first
            last = first + length * (part.piece + 1) // team[PIECES]
            first += length * part.piece // team[PIECES]
        else:
            hub = atomic_add(team, HUB_COUNT, 1, part)
            if hub < MOST_HUBS:  # With more than that, whole rows spread well enough.
                team[HUBS + hub], last = place, first
    return range(np.uint64(first), np.uint64(last))  # Unsigned, they spare Numba its test for negative ones.
