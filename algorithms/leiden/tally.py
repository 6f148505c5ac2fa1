"""Adds up the weights of a node's edges by the label at their other end, in a hash table for each thread."""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Threads, prefetch

_FEWEST_SLOTS = 1024
"""So many fit in the nearest cache, and a short row's labels seldom collide in them."""
_GOLDEN = 0x61C88647


class Rows(NamedTuple):
    """Edges by node. A row is empty where another worker has it, and there may be gaps between rows."""

    starts: Any
    stops: Any
    neighbors: Any
    weights: Any
    """In whole units. Empty if every edge weighs 1."""


class Tally(NamedTuple):
    """A row uses as much of a table as its length calls for, so the rest is never touched."""

    keys: Any
    """A label plus one, or 0 in a free slot."""
    sums: Any
    taken: Any
    """The slots that are in use."""

    @staticmethod
    def for_threads(threads: Threads, most_labels: int) -> "Tally":
        shape = threads.size, count_slots(most_labels)
        return Tally(np.zeros(shape, np.uint32), np.zeros(shape, np.int64), np.zeros(shape, np.uint32))


@pine.kernel(inline=True, allocates=False)
def count_slots(most_labels: int) -> int:
    slots = _FEWEST_SLOTS
    while slots < 4 * most_labels:
        slots *= 2
    return slots


@pine.kernel(inline=True, allocates=False)
def of_thread(tallies: Tally, thread: int) -> Tally:
    return Tally(tallies.keys[thread], tallies.sums[thread], tallies.taken[thread])


@pine.kernel(inline=True, allocates=False)
def edges_in(rows: Rows, row: int) -> range:
    return range(np.uint64(rows.starts[row]), np.uint64(rows.stops[row]))


@pine.kernel(inline=True, allocates=False)
def weight_of(rows: Rows, edge: int) -> Any:
    return rows.weights[edge] if len(rows.weights) else 1


@pine.kernel(inline=True, allocates=False)
def add_row(tally: Tally, slots: int, count: int, rows: Rows, row: int, labels: Any) -> int:
    """Add a row to a tally that has `count` labels in its first `slots` places. Return the new count."""
    for edge in edges_in(rows, row):
        key = np.int64(labels[rows.neighbors[edge]]) + 1
        slot = np.uint32((key * _GOLDEN & 0xFFFFFFFF) * (slots >> 1) >> 31)
        while tally.keys[slot] != key:
            if tally.keys[slot]:
                slot = np.uint32(slot + 1 & slots - 1)
            else:
                tally.keys[slot], tally.taken[np.uint64(count)] = key, slot
                count += 1
                break
        tally.sums[slot] += weight_of(rows, edge)
    return count


@pine.kernel(inline=True, allocates=False)
def take(tally: Tally, place: int) -> tuple[Any, Any]:
    """Remove one of the labels, and return it with its sum. Their order differs with the partition."""
    slot = tally.taken[np.uint64(place)]
    label, weight = np.uint32(tally.keys[slot] - 1), tally.sums[slot]
    tally.keys[slot] = tally.sums[slot] = 0
    return label, weight


@pine.kernel(inline=True, allocates=False)
def fetch_ahead(rows: Rows, labels: Any, queue: Any, place: int) -> None:
    """Each of these reads needs the one before, so each starts a few rows earlier than the next."""
    last = len(queue) - 1
    prefetch(rows.starts, queue[min(place + 12, last)])
    prefetch(rows.stops, queue[min(place + 12, last)])
    first = rows.starts[queue[min(place + 6, last)]]
    prefetch(rows.neighbors, first)
    prefetch(rows.neighbors, first + 16)
    if len(rows.weights):
        prefetch(rows.weights, first)
        prefetch(rows.weights, first + 8)
        prefetch(rows.weights, first + 16)
    if len(labels) > 100_000:
        soon = queue[min(place + 2, last)]
        for edge in range(
            np.uint64(rows.starts[soon]), np.uint64(min(rows.stops[soon], rows.starts[soon] + 64))
        ):
            prefetch(labels, rows.neighbors[edge])
