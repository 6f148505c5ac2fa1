"""From a vertex's position in id order to its local number, in a bit and a half for each of the graph's."""

import numpy as np

from ..compiled.intrinsics import count_ones
from ..compiled.kernel import kernel
from .arrays import Array


def build_positions(order: Array, count: int) -> dict[str, Array]:
    """Return a bitmap of the positions that are local, how many come before each word, and their vertices."""
    words = np.zeros((count + 63) // 64, np.int64)
    np.bitwise_or.at(words, order >> 6, np.int64(1) << (order & 63))
    ones = np.bitwise_count(words.view(np.uint64))
    before = (np.cumsum(ones, dtype=np.int64) - ones).astype(np.int32)
    return {"words": words, "before": before, "vertices": order.argsort(kind="stable").astype(np.int32)}


@kernel(allocates=False)
def locate(words: Array, before: Array, vertices: Array, positions: Array, found: Array) -> None:
    for place, position in enumerate(positions):
        found[place] = -1
        if 0 <= position < 64 * len(words):
            word, bit = np.uint64(position >> 6), np.int64(1) << (position & 63)
            if words[word] & bit:
                found[place] = vertices[np.uint64(before[word] + count_ones(words[word] & bit - 1))]
