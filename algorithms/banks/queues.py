"""The queues of the two iterators, the most active vertex first.

They share one structure, since the search always takes the more active of their heads. Activation is
only a guide, so it is graded in quarters of a doubling, and each grade is a first-in, first-out list.
That takes constant time where a heap would take most of the search's.
"""

from typing import Any

import numpy as np

import pine

from .state import EXPANDED, NONE, QUEUED, TOP_GRADE, UNQUEUED, State

_DROPPED_BITS = 21
"""What is left of a float32 is its exponent and two bits more."""


@pine.kernel(allocates=False, inline=True)
def enqueue(state: State, slot: int, iterator: int) -> None:
    """Queue a vertex by its total activation, or move it up, unless that iterator has expanded it."""
    number = 2 * slot + iterator
    entry = state.entries[number]
    if entry.grade == EXPANDED:
        return
    activation = np.float32(0)
    for keyword in range(state.labels.shape[1]):
        activation += state.labels[slot, keyword].activation
    grade = int(np.float32(activation).view(np.int32)) >> _DROPPED_BITS
    if grade <= entry.grade:
        return
    if entry.grade != UNQUEUED:
        _unlink(state, entry)
    entry.grade, entry.next, entry.previous = grade, NONE, state.lasts[grade]
    if entry.previous == NONE:
        state.firsts[grade] = number
    else:
        state.entries[entry.previous].next = number
    state.lasts[grade] = number
    state.counts[QUEUED] += 1
    state.counts[TOP_GRADE] = max(state.counts[TOP_GRADE], grade)


@pine.kernel(allocates=False, inline=True)
def dequeue(state: State) -> tuple[int, int]:
    """Remove the most active entry, and return its slot and its iterator."""
    grade = state.counts[TOP_GRADE]
    while state.firsts[grade] == NONE:
        grade -= 1
    state.counts[TOP_GRADE], number = grade, state.firsts[grade]
    _unlink(state, state.entries[number])
    state.entries[number].grade = EXPANDED
    return number >> 1, number & 1


@pine.kernel(allocates=False, inline=True)
def _unlink(state: State, entry: Any) -> None:
    if entry.previous == NONE:
        state.firsts[entry.grade] = entry.next
    else:
        state.entries[entry.previous].next = entry.next
    if entry.next == NONE:
        state.lasts[entry.grade] = entry.previous
    else:
        state.entries[entry.next].previous = entry.previous
    state.counts[QUEUED] -= 1
