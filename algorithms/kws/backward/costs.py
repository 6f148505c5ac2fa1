"""Matches with costs. Each starts with its cost as its label, which a path to another match may lower."""

import numpy as np

from pine.kernels import Pile, append, reserve

from ..labels import (
    MATCHES,
    REACHED,
    Array,
    Labels,
    inline_kernel,
    kernel,
    length_of,
    set_bit,
    unsigned,
    write_label,
)
from .spread import Spread

COST = np.dtype([("key", np.int64), ("cost", np.int64)], align=True)
"""The keys are a keyword and then a vertex, and ascend."""


@kernel
def seed_with_costs(
    labels: Labels, spread: Spread, known: Pile, keyword: int, vertices: Array, costs: Array
) -> None:
    """Give a keyword that was seeded with no matches these. Those that cost nothing come first in its log."""
    query, cursor, log = labels.query[0], spread.cursors[keyword], spread.log[keyword]
    reserve(known, len(vertices))
    for is_free in (True, False):
        cursor.matches = cursor.tail
        for index in range(len(vertices)):
            vertex, cost = unsigned(vertices[index]), length_of(costs, index, query.scale)
            if (cost == 0) != is_free or cost > query.tau:
                continue
            log[cursor.tail], cursor.tail, cursor.lowest = vertex, cursor.tail + 1, min(cursor.lowest, cost)
            set_bit(labels.bits[REACHED, keyword], vertex)
            if is_free:
                set_bit(labels.bits[MATCHES, keyword], vertex)
            else:
                write_label(labels, keyword, vertex, cost)
                entry = known.items[append(known)]
                entry.key, entry.cost = keyword << 32 | vertex, cost
    cursor.members = len(vertices)


@inline_kernel
def has_cost(known: Pile, keyword: int, vertex: int, cost: int) -> bool:
    """Return whether a vertex matches at just this cost, which is not 0."""
    key, low, high = keyword << 32 | vertex, 0, known.length[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if known.items[middle].key < key else (low, middle)
    return bool(low < known.length[0] and known.items[low].key == key and known.items[low].cost == cost)
