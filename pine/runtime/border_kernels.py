"""Kernels that find a variable's changed border values and merge arriving ones."""

from typing import Any

from numpy.typing import NDArray

from ..compiled.kernel import kernel

Array = NDArray[Any]

MERGES = {"min": 0, "max": 1, "sum": 2, "replace": 3}
_MIN, _MAX, _SUM = MERGES["min"], MERGES["max"], MERGES["sum"]


@kernel(allocates=False)
def count_changes(values: Array, shipped: Array) -> int:
    count = 0
    for index in range(len(values)):
        count += values[index] != shipped[index]
    return count


@kernel(allocates=False)
def collect_changes(values: Array, shipped: Array, numbers: Array, records: Array) -> None:
    """Fill `records`, which has one spare, with the values that differ, under their `numbers`."""
    count = 0
    for index in range(len(values)):
        # Written always and kept sometimes: a branch here would be mispredicted half the time.
        records[count].vertex = numbers[index]
        records[count].value = values[index]
        count += values[index] != shipped[index]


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
def merge_arrivals(
    values: Array, merge: int, vertices: Array, arrived: Array, listed: Array, changed: Array, count: int
) -> int:
    """Merge values in, and append to `changed`, which has one spare, each vertex that is not yet listed."""
    for index in range(len(vertices)):
        vertex, old, new = vertices[index], values[vertices[index]], arrived[index]
        if merge == _MIN:
            new = min(old, new)
        elif merge == _MAX:
            new = max(old, new)
        values[vertex] = old + new if merge == _SUM else new
        fresh = (values[vertex] != old) & (not listed[vertex])
        listed[vertex] |= fresh
        changed[count] = vertex
        count += fresh
    return count
