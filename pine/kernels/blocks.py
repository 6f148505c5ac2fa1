"""Lets threads append to one list. Each takes a block of places at once, and `share` closes the gaps.

It knows such a list by its method `_filled_in_blocks`, which names the fields of its items, its length and
any array that runs beside the items.
"""

from typing import Any

import numpy as np

from ..compiled.kernel import kernel
from ..compiled.threads.atomics import atomic_add
from ..compiled.threads.layout import BLOCK, LINE, Part, Threads
from ..graph.arrays import Array


def new_length(threads: Threads | None, least: int) -> Array:
    """Return the array whose first element counts a list's items. It has at least `least` elements."""
    return np.zeros(least if threads is None else LINE * (1 + threads.size), np.int64)


def spare_places(threads: Threads | None) -> int:
    return 0 if threads is None else BLOCK * threads.size


@kernel(inline=True, allocates=False)
def next_place(length: Array, room: int, part: Part) -> Any:
    if not part.is_shared:
        length[0] += 1
        return length[0] - 1
    own = np.uint64(LINE * (1 + part.thread))
    if own >= len(length):
        raise TypeError("to fill a pile, an outbox or a worklist from a part, make it with self.threads")
    place = length[own]
    if place == length[own + np.uint64(1)]:
        place = atomic_add(length, 0, BLOCK, part)
        if place + BLOCK > room:
            atomic_add(length, 0, -BLOCK, part)
            raise IndexError("a pile is full: reserve room for all the parts before share")
        length[own + np.uint64(1)] = place + BLOCK
    length[own] = place + 1
    return place
