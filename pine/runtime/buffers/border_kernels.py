"""Kernels that find a variable's changed border values and merge arriving ones.

Indexes are made unsigned, which spares Numba its test for negative ones.
"""

import numpy as np

from ...compiled.intrinsics import BLOCK, differing_places, trailing_zeros
from ...compiled.kernel import kernel
from ...graph.arrays import Array

MERGES = {"min": 0, "max": 1, "sum": 2, "replace": 3}
_MIN, _MAX, _SUM = MERGES["min"], MERGES["max"], MERGES["sum"]


@kernel(allocates=False)
def copy_changes(new: Array, old: Array, places: Array) -> int:
    """Make `old` equal `new`. Put the places where it differed in `places`, ascending, and count them."""
    count, whole = 0, len(new) - len(new) % BLOCK
    for start in range(0, whole, BLOCK):
        differing = differing_places(new, old, start)
        while differing:
            place = np.uint64(start + trailing_zeros(differing))
            old[place], places[np.uint64(count)] = new[place], place
            count += 1
            differing &= differing - 1
    for last in range(whole, len(new)):
        if new[last] != old[last]:
            old[last], places[count] = new[last], last
            count += 1
    return count


@kernel(allocates=False)
def places_among(members: Array, wanted: Array, places: Array) -> int:
    """Put in `places` where each of `wanted` stands in `members`, if it does, and count them. Both ascend."""
    count = place = 0
    for vertex in wanted:
        while place + 16 < len(members) and members[np.uint64(place + 16)] <= vertex:
            place += 16
        found, near = place, members[place : place + 16]
        for step in range(len(near)):
            found += near[step] < vertex
        if found < len(members) and members[np.uint64(found)] == vertex:
            places[np.uint64(count)] = found
            count += 1
    return count


@kernel(allocates=False)
def gather(values: Array, places: Array, gathered: Array) -> None:
    """NumPy's `take` would first widen the places, which takes longer than this."""
    for index in range(len(places)):
        gathered[index] = values[np.uint32(places[index])]


@kernel(allocates=False)
def collect_marked(values: Array, shipped: Array, marked: Array, first: int, end: int, records: Array) -> int:
    """Fill `records` with the marked vertices from `first` to `end` whose values differ, once each."""
    count = 0
    for vertex in marked:
        if first <= vertex < end and values[vertex] != shipped[vertex]:
            records[count].vertex = vertex
            records[count].value = shipped[vertex] = values[vertex]
            count += 1
    return count


@kernel(allocates=False)
def merge_arrivals(values: Array, merge: int, vertices: Array, arrived: Array, changed: Array) -> int:
    """Merge values in. Put the vertices that they changed in `changed`, and count them."""
    count = 0
    for index in range(len(vertices)):
        vertex = np.uint32(vertices[index])
        old, new = values[vertex], arrived[index]
        if merge == _MIN:
            new = min(old, new)
        elif merge == _MAX:
            new = max(old, new)
        values[vertex] = old + new if merge == _SUM else new
        # Written always and kept sometimes: a branch here would be mispredicted half the time.
        changed[np.uint64(count)] = vertex
        count += values[vertex] != old
    return count


@kernel(allocates=False)
def drop_repeats(vertices: Array, listed: Array) -> int:
    """Move each vertex's first mention to the front, and count them. `listed` is all False, and stays so."""
    count = 0
    for index in range(len(vertices)):
        vertex = vertices[np.uint64(count)] = np.uint32(vertices[index])
        count += not listed[vertex]
        listed[vertex] = True
    for index in range(count):
        listed[np.uint32(vertices[index])] = False
    return count
