"""A batch of searches by weight. Each has a row of every array, its lane, which one thread works on.

A kernel takes up the vertices in a lane's queue, and leaves there all those that it has dealt with.
"""

from typing import Any, NamedTuple

import numpy as np

import pine
from pine.kernels import Part, prefetch

from .lengths import Rows, Way, extend
from .levels import ONE_PATH

FAR = 2**62


class Lanes(NamedTuple):
    distance: Any  # A high and a low digit.
    values: Any  # On the way out, the shortest paths to a vertex. On the way back, what one path carries.
    credit: Any  # By inner vertex.
    awaited: Any  # By inner vertex: how many of the values that it adds up are still to come.
    heap: Any  # Rows of a distance's two digits and its vertex.
    places: Any  # Where each vertex is in the heap, from 1, or else 0.
    queue: Any
    queued: Any  # The length of each queue.

    @staticmethod
    def empty(fragment: pine.Fragment, width: int) -> "Lanes":
        local, inner = (width, fragment.size), (width, fragment.inner)
        return Lanes(
            distance=np.empty((*local, 2), np.int64),
            values=np.empty(local),
            credit=np.empty(inner),
            awaited=np.empty(inner, np.int32),
            heap=np.empty((width, fragment.size + 2, 3), np.int64),
            places=np.zeros(local, np.uint32),
            queue=np.empty(local, np.uint32),
            queued=np.zeros(width, np.int64),
        )


@pine.kernel(allocates=False)
def enqueue(lanes: Lanes, numbers: Any, vertices: Any) -> None:
    for place, lane in enumerate(numbers):
        lanes.queue[lane, lanes.queued[lane]] = vertices[place]
        lanes.queued[lane] += 1


@pine.kernel(inline=True, allocates=False)
def _pair(rows: Any, row: int) -> tuple[Any, Any]:
    return rows[np.uint64(row), 0], rows[np.uint64(row), 1]


@pine.kernel(inline=True, allocates=False)
def _is_less(one: tuple[Any, Any], other: tuple[Any, Any]) -> Any:
    return (one[0] < other[0]) | ((one[0] == other[0]) & (one[1] < other[1]))


@pine.kernel(inline=True, allocates=False)
def _edges(rows: Rows, vertex: int) -> range:
    return range(np.uint64(rows.offsets[vertex]), np.uint64(rows.offsets[vertex + 1]))


@pine.kernel(inline=True, allocates=False)
def _put(heap: Any, places: Any, place: int, key: tuple[Any, Any], vertex: int) -> None:
    row = heap[np.uint64(place)]
    row[0], row[1], row[2], places[np.uint64(vertex)] = key[0], key[1], vertex, place


@pine.kernel(inline=True, allocates=False)
def _rise(heap: Any, places: Any, place: int, key: tuple[Any, Any], vertex: int) -> None:
    while place > 1 and _is_less(key, _pair(heap, place >> 1)):
        _put(heap, places, place, _pair(heap, place >> 1), heap[place >> 1, 2])
        place >>= 1
    _put(heap, places, place, key, vertex)


@pine.kernel(inline=True, allocates=False)
def _pop(heap: Any, places: Any, size: int) -> Any:
    """Take the nearest vertex. Its gap sinks to the bottom, and the last one rises from there."""
    nearest, gap = heap[1, 2], 1
    while 2 * gap < size:
        child = 2 * gap + int(_is_less(_pair(heap, 2 * gap + 1), _pair(heap, 2 * gap)))
        _put(heap, places, gap, _pair(heap, child), heap[child, 2])
        gap = child
    if gap < size:
        _rise(heap, places, gap, _pair(heap, size), heap[size, 2])
    places[nearest] = 0
    return nearest


@pine.kernel(allocates=False)
def clear(part: Part, lanes: Lanes) -> None:
    for lane in range(part.start, part.stop):
        for vertex in range(lanes.distance.shape[1]):
            lanes.distance[lane, vertex, 0], lanes.distance[lane, vertex, 1] = FAR, 0
        for vertex in range(lanes.credit.shape[1]):
            lanes.credit[lane, vertex] = 0


@pine.kernel(allocates=False)
def find_distances(part: Part, lanes: Lanes, way: Way) -> None:
    """Carry on Dijkstra's algorithm from the vertices that have come closer."""
    rows = way.onward
    for lane in range(part.start, part.stop):
        distance, heap, places, queue = (
            lanes.distance[lane],
            lanes.heap[lane],
            lanes.places[lane],
            lanes.queue[lane],
        )
        size, visited = lanes.queued[lane], 0
        for place in range(size):
            _rise(heap, places, place + 1, _pair(distance, queue[place]), queue[place])
        while size:
            here = _pair(heap, 1)
            queue[visited] = vertex = _pop(heap, places, size)
            size, visited = size - 1, visited + 1
            prefetch(rows.neighbors, rows.offsets[heap[1, 2]])
            prefetch(rows.low, rows.offsets[heap[1, 2]])
            for edge in _edges(rows, vertex):
                neighbor, there = rows.neighbors[edge], extend(here, rows, edge, way.base)
                if _is_less(there, _pair(distance, neighbor)):
                    distance[neighbor, 0], distance[neighbor, 1] = there
                    size += int(places[neighbor] == 0)
                    _rise(heap, places, places[neighbor] or size, there, neighbor)
        lanes.queued[lane] = visited


@pine.kernel(inline=True, allocates=False)
def _leads(way: Way, distance: Any, earlier: int, later: int, rows: Rows, edge: int) -> Any:
    """Return whether an edge is on a shortest path, and this way passes its ends in this order."""
    near, far = (earlier, later) if way.is_outward else (later, earlier)
    there, known = extend(_pair(distance, near), rows, edge, way.base), _pair(distance, far)
    return (there[0] == known[0]) & (there[1] == known[1])


@pine.kernel(allocates=False)
def count_awaited(part: Part, lanes: Lanes, way: Way) -> None:
    """Start a pass along the shortest paths, at the vertices that await nothing."""
    rows = way.behind
    for lane in range(part.start, part.stop):
        distance, queued = lanes.distance[lane], 0
        for vertex in range(lanes.awaited.shape[1]):
            if distance[vertex, 0] != FAR:
                count = 0
                for edge in _edges(rows, vertex):
                    count += int(_leads(way, distance, rows.neighbors[edge], vertex, rows, edge))
                lanes.awaited[lane, vertex] = count
                if not count:
                    lanes.queue[lane, queued] = vertex
                    queued += 1
        lanes.queued[lane] = queued


@pine.kernel(allocates=False)
def pass_values(part: Part, lanes: Lanes, way: Way) -> None:
    """Give each vertex its value once those behind it have theirs. A mirror comes with its own."""
    onward, behind = way.onward, way.behind
    for lane in range(part.start, part.stop):
        distance, values, queue = lanes.distance[lane], lanes.values[lane], lanes.queue[lane]
        awaited, place, queued = lanes.awaited[lane], 0, lanes.queued[lane]
        while place < queued:
            for rows in (onward, behind):
                prefetch(rows.offsets, queue[min(place + 8, queued - 1)])
                first = rows.offsets[queue[min(place + 4, queued - 1)]]
                prefetch(rows.neighbors, first)
                prefetch(rows.low, first)
            vertex, place = queue[place], place + 1
            if vertex < len(awaited):
                total = 0.0
                for edge in _edges(behind, vertex):
                    if _leads(way, distance, behind.neighbors[edge], vertex, behind, edge):
                        total += values[behind.neighbors[edge]]
                if way.is_outward:
                    values[vertex] = total or ONE_PATH
                else:
                    lanes.credit[lane, vertex] = values[vertex] * total
                    values[vertex] = 1 / values[vertex] + total
            for edge in _edges(onward, vertex):
                neighbor = onward.neighbors[edge]
                if _leads(way, distance, vertex, neighbor, onward, edge):
                    awaited[neighbor] -= 1
                    if not awaited[neighbor]:
                        queue[queued] = neighbor
                        queued += 1
        lanes.queued[lane] = queued
