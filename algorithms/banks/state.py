"""What BANKS-II knows of the vertices that it has met.

A vertex gets the next free *slot* when it is first met, so a query touches only the start of each array.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pine

Array = NDArray[Any]

INCOMING, OUTGOING = range(2)
"""The two iterators: backward from the keywords, and forward from possible roots."""
UNQUEUED, EXPANDED = -1, -2
NONE = -1
SLOTS, QUEUED, TOP_GRADE, LINKS, EDGES_READ, EXPANSIONS = range(6)
"""Places in `State.counts`."""
GRADES = 1024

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
# A vertex's grade in one iterator's queue, or UNQUEUED or EXPANDED, and its neighbors in that grade.
_ENTRY = np.dtype([("grade", "i4"), ("next", "i4"), ("previous", "i4")], align=True)


class State(NamedTuple):
    counts: Array
    slots: Array  # By vertex.
    visits: Array  # By slot.
    labels: Array  # By slot and keyword.
    links: Array  # The edges that forward search has explored, in a list for each target.
    backlog: Array  # Slots that have a change to pass on to their ancestors.
    entries: Array  # At 2 * slot + iterator.
    firsts: Array  # By grade, the ends of its list of entries.
    lasts: Array


def new_state(vertices: int, edges: int, keywords: int) -> State:
    """Return a blank state. Only `slots` takes memory before it is used."""
    return State(
        counts=np.zeros(6, np.int64),
        slots=np.full(vertices, NONE, np.int32),
        visits=np.empty(vertices, _VISIT),
        labels=np.empty((vertices, keywords), _LABEL),
        links=np.empty(edges, _LINK),
        backlog=np.empty(vertices, np.int32),
        entries=np.empty(2 * vertices, _ENTRY),
        firsts=np.full(GRADES, NONE, np.int32),
        lasts=np.full(GRADES, NONE, np.int32),
    )


def narrowed(state: State, keywords: int) -> State:
    """Return a blank state's arrays, laid out for a query of fewer keywords."""
    vertices = len(state.slots)
    return state._replace(labels=state.labels.reshape(-1)[: vertices * keywords].reshape(vertices, keywords))


def clear(state: State) -> None:
    state.slots[state.visits["vertex"][: state.counts[SLOTS]]] = NONE
    state.counts[:] = 0
    state.firsts[:] = state.lasts[:] = NONE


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
        state.entries[2 * slot + INCOMING].grade = state.entries[2 * slot + OUTGOING].grade = UNQUEUED
    return slot
