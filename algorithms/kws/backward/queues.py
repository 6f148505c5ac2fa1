"""A radix heap of vertices for each keyword, whose keys are their labels.

An entry is in the bucket of the highest byte in which its key differs from the queue's base. So the lowest
256 buckets each hold one key, and a higher one is sorted out only when it comes first. That is exact for
any weights, and takes about constant time (Ahuja, Mehlhorn, Orlin and Tarjan, JACM 1990).
"""

from typing import NamedTuple

import numpy as np

from pine.kernels import Pile, append, trailing_zeros

from ..labels import FAR, NONE, Array, has_bit, inline_kernel, kernel, set_bit, unsigned

ENTRY = np.dtype([("key", np.int64), ("vertex", np.int32), ("next", np.int32)], align=True)
_BUCKETS = 8 * 256


class Queue(NamedTuple):
    entries: Pile  # All the keywords' queues share these.
    row: Array  # The first entry of each bucket, and then these three:


_OCCUPIED = _BUCKETS  # A bitmap of the buckets that have any entry.
_BASE = _OCCUPIED + _BUCKETS // 64
_FREE = _BASE + 1  # The first entry that can be used again.
ROW_LENGTH = _FREE + 1


class Queues(NamedTuple):
    entries: Pile
    rows: Array  # By keyword.

    @staticmethod
    def empty(keywords: int) -> "Queues":
        return Queues(Pile(ENTRY), np.zeros((keywords, ROW_LENGTH), np.int64))

    def clear(self) -> None:
        self.entries.length[0], self.rows[:, _OCCUPIED:], self.rows[:, _FREE] = 0, 0, NONE


@inline_kernel
def empty_row(row: Array) -> None:
    for place in range(_OCCUPIED, len(row)):
        row[place] = NONE if place == _FREE else 0


@inline_kernel
def _bucket(key: int, base: int) -> int:
    shift = 0
    while (key ^ base) >> shift > 255:
        shift += 8
    return unsigned(shift << 5 | key >> shift & 255)  # type: ignore[no-any-return]


@inline_kernel
def _insert(queue: Queue, index: int) -> None:
    entry, occupied = queue.entries.items[index], queue.row[_OCCUPIED:]
    bucket = _bucket(entry.key, queue.row[_BASE])
    entry.next = queue.row[bucket] if has_bit(occupied, bucket) else NONE
    queue.row[bucket] = index
    set_bit(occupied, bucket)


@inline_kernel
def _first_bucket(queue: Queue) -> int:
    for word in range(_BUCKETS // 64):
        bits = queue.row[_OCCUPIED + word]
        if bits:
            return word << 6 | trailing_zeros(bits)
    return _BUCKETS


@inline_kernel
def _sort_out(queue: Queue, bucket: int) -> None:
    """Put a bucket's entries where they belong under a new base."""
    index = np.int64(queue.row[bucket])
    queue.row[_OCCUPIED + (bucket >> 6)] &= ~(np.int64(1) << (bucket & 63))
    while index != NONE:
        following = np.int64(queue.entries.items[index].next)
        _insert(queue, unsigned(index))
        index = following


@inline_kernel
def push(queue: Queue, key: int, vertex: int) -> None:
    """Add an entry, for which room was reserved. Its key is not below the last that was taken."""
    if queue.row[_FREE] == NONE:
        index = unsigned(append(queue.entries))
    else:
        index = unsigned(queue.row[_FREE])
        queue.row[_FREE] = queue.entries.items[index].next
    queue.entries.items[index].key, queue.entries.items[index].vertex = key, vertex
    _insert(queue, index)


@kernel
def go_back(queue: Queue, key: int) -> None:
    """Get ready for a key that may be below those taken, as one from another fragment can be."""
    if key < queue.row[_BASE]:
        lowest_kept = _bucket(key, queue.row[_BASE]) & -256
        queue.row[_BASE] = key
        while _first_bucket(queue) < lowest_kept:
            _sort_out(queue, _first_bucket(queue))


@inline_kernel
def least_key(queue: Queue) -> int:
    """Return the least key, or FAR. Its entries are then those from `row[key & 255]`."""
    bucket = _first_bucket(queue)
    if bucket < 256:
        return queue.row[_BASE] & -256 | bucket  # type: ignore[no-any-return]
    least, index = FAR, queue.row[bucket] if bucket < _BUCKETS else NONE
    while index != NONE:
        least, index = min(least, queue.entries.items[index].key), queue.entries.items[index].next
    if least != FAR:
        queue.row[_BASE] = least
        _sort_out(queue, bucket)
    return least


@inline_kernel
def least_sorted_key(queue: Queue) -> int:
    """Return the least key if that takes no sorting out, which would bar lesser keys, or else FAR."""
    bucket = _first_bucket(queue)
    return queue.row[_BASE] & -256 | bucket if bucket < 256 else FAR


@inline_kernel
def take_any(queue: Queue) -> tuple[int, int]:
    """Remove an entry, and return its key and its vertex. The key is FAR if there is none."""
    bucket = _first_bucket(queue)
    if bucket == _BUCKETS:
        return FAR, 0
    entry = queue.entries.items[queue.row[bucket]]
    drop(queue, bucket, queue.row[bucket])
    return entry.key, unsigned(entry.vertex)


@inline_kernel
def drop(queue: Queue, bucket: int, last: int) -> None:
    """Remove a bucket's entries, from the first to the one at `last`."""
    entry = queue.entries.items[last]
    first, queue.row[bucket] = queue.row[bucket], entry.next
    if entry.next == NONE:
        queue.row[_OCCUPIED + (bucket >> 6)] &= ~(np.int64(1) << (bucket & 63))
    entry.next, queue.row[_FREE] = queue.row[_FREE], first
