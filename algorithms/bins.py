"""Hands changes to the thread that owns their vertex, for an algorithm that makes one for most edges.

An atomic moves its cache line from core to core. Where that would happen at every edge, it is cheaper to
share twice: first any thread puts the changes in bins, and then each owner takes out its own, and makes them
as if it were alone. A bin is a chain of blocks, and there is one from each thread to each owner.

Beamer, Asanović and Patterson, "Reducing PageRank Communication via Propagation Blocking", IPDPS 2017.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, Threads, atomic_add, prefetch

STRETCH = 1024
"""Owners take turns by this many vertices."""


class Bins(NamedTuple):
    items: Any
    block: int  # Its length, a power of two.
    ends: Any  # By thread and owner: where the items end in the bin's last block, or 0.
    earlier_ends: Any  # By block: the same for the block before it.
    blocks_taken: Any
    owners: Any  # By stretch.

    @staticmethod
    def empty(fragment: pine.Fragment, threads: Threads, most: int, dtype: Any) -> "Bins":
        """Return bins for up to `most` items at once. Only the pages that get used take memory."""
        block = max(4 * STRETCH >> threads.size.bit_length(), 64)
        blocks = most // block + threads.size**2 + 2
        return Bins(
            items=np.empty(blocks * block, dtype),
            block=block,
            ends=np.zeros((threads.size, threads.size + 16), np.int64),  # Rows share no cache line.
            earlier_ends=np.empty(blocks, np.int64),
            blocks_taken=np.zeros(1, np.int64),
            owners=(np.arange(fragment.size // STRETCH + 1) % threads.size).astype(np.uint16),
        )


@pine.kernel(inline=True, allocates=False)
def owner_of(bins: Bins, vertex: int) -> Any:
    return bins.owners[np.uint32(vertex) // np.uint32(STRETCH)]


@pine.kernel(inline=True, allocates=False)
def put(bins: Bins, vertex: int, part: Part) -> Any:
    """Return the place in `items` for a change to a vertex."""
    ends, owner = bins.ends[np.uint64(part.thread)], owner_of(bins, vertex)
    place = ends[owner]
    if not place & bins.block - 1:
        block = 1 + atomic_add(bins.blocks_taken, 0, 1, part)
        bins.earlier_ends[block], place = place, block * bins.block
    ends[owner] = place + 1
    prefetch(bins.items, place + 48)
    return np.uint64(place)


@pine.kernel(inline=True, allocates=False)
def take(bins: Bins, thread: int, owner: int) -> slice:
    """Take a block out of a bin that is not empty, and return where it is in `items`."""
    end = bins.ends[thread, owner]
    start = end - 1 & -bins.block
    bins.ends[thread, owner] = bins.earlier_ends[start // bins.block]
    return slice(start, end)
