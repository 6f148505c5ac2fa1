"""Kernels that find a variable's changed border values and merge arriving ones.

Indexes are made unsigned, which spares Numba its test for negative ones.
"""

from typing import Any

import numpy as np

from ...compiled.intrinsics import BLOCK, differing_places, prefetch, trailing_zeros
from ...compiled.kernel import kernel
from ...graph.arrays import Array

MERGES = {"min": 0, "max": 1, "sum": 2, "replace": 3}
_MIN, _MAX, _SUM = MERGES["min"], MERGES["max"], MERGES["sum"]


@kernel(allocates=False)
def copy_changes(new: Array, old: Array, first: int, places: Array) -> int:
    """Make `old` equal `new`. Put `first` plus each place that differed in `places`, and count them."""
    count, whole = 0, len(new) - len(new) % BLOCK
    for start in range(0, whole, BLOCK):
        differing = differing_places(new, old, start)
        while differing:
            place = np.uint64(start + trailing_zeros(differing))
            old[place], places[np.uint64(count)] = new[place], first + np.int64(place)
            count += 1
            differing &= differing - 1
    for last in range(whole, len(new)):
        if new[last] != old[last]:
            old[last], places[count] = new[last], first + last
            count += 1
    return count


@kernel(allocates=False)
def record_changes(new: Array, old: Array, remote: Array, restarts: bool, records: Array) -> int:
    """Fill `records` with the values that differ, for the vertices in `remote`, and count them.

    Then `old` equals `new`, or if a sum `restarts`, `new` equals `old`.
    """
    count = 0
    for start in range(0, len(new), BLOCK):
        is_whole = start + BLOCK <= len(new)
        differing = differing_places(new, old, start) if is_whole else (1 << len(new) - start) - 1
        while differing:
            place, record = np.uint64(start + trailing_zeros(differing)), records[np.uint64(count)]
            record.vertex, record.value = remote[place], new[place]
            count += new[place] != old[place]
            new[place] = old[place] = old[place] if restarts else new[place]
            differing &= differing - 1
    return count


@kernel(allocates=False)
def record_shared(values: Array, shared: Array, changed: Array, first: int, records: Array) -> int:
    """Fill `records` with those of `changed` in `shared`, whose mirrors start at `first`. Both ascend."""
    count = place = 0
    for vertex in changed:
        while place + 16 < len(shared) and shared[np.uint64(place + 16)] <= vertex:
            place += 16
        found, near = place, shared[place : place + 16]
        for step in range(len(near)):
            found += near[step] < vertex
        if found < len(shared) and shared[np.uint64(found)] == vertex:
            record = records[np.uint64(count)]
            record.vertex, record.value = first + found, values[np.uint32(vertex)]
            count += 1
    return count


@kernel(allocates=False)
def gather_bits(values: Array, places: Array, packed: Array) -> None:
    """Pack the bools at `places`, eight to a byte with the first lowest."""
    for byte in range(len(places) >> 3):
        bits = np.int64(0)
        for bit in range(8):
            bits |= np.int64(values[np.uint32(places[np.uint64(8 * byte + bit)])]) << bit
        packed[byte] = bits
    for place in range(len(places) & -8, len(places)):
        earlier = packed[place >> 3] if place & 7 else 0
        packed[place >> 3] = earlier | np.int64(values[places[place]]) << (place & 7)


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


@kernel(inline=True, allocates=False)
def _merge(values: Array, merge: int, vertex: Any, new: Any, changed: Array, count: int) -> int:
    old = values[vertex]
    if merge == _MIN:
        new = min(old, new)
    elif merge == _MAX:
        new = max(old, new)
    values[vertex] = old + new if merge == _SUM else new
    # Written always and kept sometimes: a branch here would be mispredicted half the time.
    changed[np.uint64(count)] = vertex
    return count + (values[vertex] != old)  # type: ignore[no-any-return]


@kernel(allocates=False)
def merge_arrivals(values: Array, merge: int, vertices: Array, arrived: Array, changed: Array) -> int:
    """Merge values in. Put the vertices that they changed in `changed`, and count them."""
    count = 0
    for index in range(len(vertices)):
        count = _merge(values, merge, np.uint32(vertices[index]), arrived[index], changed, count)
    return count


@kernel(allocates=False)
def merge_records(values: Array, merge: int, records: Array, changed: Array) -> int:
    count = 0
    for index in range(len(records)):
        prefetch(values, records[np.uint64(min(index + 16, len(records) - 1))].vertex)
        count = _merge(values, merge, np.uint32(records[index].vertex), records[index].value, changed, count)
    return count


@kernel(allocates=False)
def scatter(values: Array, places: Array, scattered: Array) -> None:
    for index in range(len(places)):
        scattered[np.uint32(places[index])] = values[index]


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
