"""What BANKS-II knows of the vertices that it has met, and its queues.

A vertex gets the next free *slot* when it is first met, so a query touches only the start of each array.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pine

Array = NDArray[Any]

# NumPy integers, because Numba compiles a callee once more for each Python constant that it is given.
INCOMING, OUTGOING = np.int64(0), np.int64(1)
"""The two iterators: backward from the keywords, and forward from possible roots."""
UNQUEUED, EXPANDED = -1, -2
NONE = -1
SLOTS, QUEUED, LINKS, EDGES_READ, EXPANSIONS = range(5)
"""Places in `State.counts`."""

_VISIT = np.dtype(
    [
        ("depth", "f8"),  # The distance from the possible root whose forward search met the vertex.
        ("first_link", "i8"),
        ("vertex", "i4"),
        ("in_backlog", "?"),
    ],
    align=True,
)
# The best path so far to a keyword, the slot of its second vertex, and the most activation received.
_LABEL = np.dtype([("distance", "f8"), ("successor", "i4"), ("activation", "f4")], align=True)
_LINK = np.dtype([("weight", "f8"), ("next", "i8"), ("parent", "i4")], align=True)


class State(NamedTuple):
    counts: Array
    slots: Array  # By vertex.
    visits: Array  # By slot.
    labels: Array  # By slot and keyword.
    links: Array  # The edges that forward search has explored, in a list for each target.
    backlog: Array  # Slots that have a change to pass on to their ancestors.
    places: Array  # At 2 * slot + iterator: the place in the heap, UNQUEUED or EXPANDED.
    heap_items: Array
    heap_priorities: Array


def new_state(vertices: int, edges: int, keywords: int) -> State:
    """Return a blank state. Only `slots` takes memory before it is used."""
    return State(
        counts=np.zeros(5, np.int64),
        slots=np.full(vertices, NONE, np.int32),
        visits=np.empty(vertices, _VISIT),
        labels=np.empty((vertices, keywords), _LABEL),
        links=np.empty(edges, _LINK),
        backlog=np.empty(vertices, np.int32),
        places=np.empty(2 * vertices, np.int32),
        heap_items=np.empty(2 * vertices, np.int32),
        heap_priorities=np.empty(2 * vertices, np.float32),
    )


def clear(state: State) -> None:
    state.slots[state.visits["vertex"][: state.counts[SLOTS]]] = NONE
    state.counts[:] = 0


@pine.kernel(allocates=False, inline=True)
def slot_of(state: State, vertex: int) -> int:
    slot: int = state.slots[vertex]
    if slot == NONE:
        slot = state.slots[vertex] = state.counts[SLOTS]
        state.counts[SLOTS] += 1
        visit = state.visits[slot]
        visit.vertex, visit.depth, visit.first_link, visit.in_backlog = vertex, np.inf, NONE, False
        for keyword in range(state.labels.shape[1]):
            label = state.labels[slot, keyword]
            label.distance, label.successor, label.activation = np.inf, NONE, 0
        state.places[2 * slot + INCOMING] = state.places[2 * slot + OUTGOING] = UNQUEUED
    return slot


@pine.kernel(allocates=False, inline=True)
def enqueue(state: State, slot: int, iterator: Any) -> None:
    """Queue a vertex by its total activation, or move it up, unless that iterator has expanded it.

    Both iterators share one heap, since the search always takes the more active of their heads.
    """
    item = 2 * slot + iterator
    hole = state.places[item]
    if hole == EXPANDED:
        return
    if hole == UNQUEUED:
        hole = state.counts[QUEUED]
        state.counts[QUEUED] += 1
    priority = np.float32(0)
    for keyword in range(state.labels.shape[1]):
        priority += state.labels[slot, keyword].activation
    items, priorities = state.heap_items, state.heap_priorities
    while hole > 0 and priorities[(hole - 1) >> 1] < priority:
        parent = (hole - 1) >> 1
        items[hole], priorities[hole], state.places[items[parent]] = items[parent], priorities[parent], hole
        hole = parent
    items[hole], priorities[hole], state.places[item] = item, priority, hole


@pine.kernel(allocates=False, inline=True)
def dequeue(state: State) -> tuple[int, int]:
    """Remove the most active entry, and return its slot and its iterator."""
    items, priorities = state.heap_items, state.heap_priorities
    state.counts[QUEUED] -= 1
    best, size = items[0], state.counts[QUEUED]
    item, priority = items[size], priorities[size]
    hole, child = 0, 1
    while child < size:
        child += child + 1 < size and priorities[child + 1] > priorities[child]
        if priorities[child] <= priority:
            break
        items[hole], priorities[hole], state.places[items[child]] = items[child], priorities[child], hole
        hole, child = child, 2 * child + 1
    items[hole], priorities[hole], state.places[item] = item, priority, hole
    state.places[best] = EXPANDED
    return best >> 1, best & 1
