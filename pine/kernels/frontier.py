"""One level of a direction-optimising breadth-first search.

A small frontier pushes along its out-edges. When that would cost more, each vertex not yet reached looks
for a reached in-neighbor instead, and stops at the first (Beamer, Asanović and Patterson,
"Direction-Optimizing Breadth-First Search", SC 2012).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..api.declaration import local_numbers
from ..compiled.intrinsics import prefetch, prefetch_to_write
from ..compiled.kernel import kernel
from ..compiled.threads.atomics import atomic_add, atomic_or
from ..compiled.threads.layout import ONE_THREAD, Part, Threads
from ..compiled.threads.sharing import share
from ..graph.arrays import Array, csr
from ..graph.fragment import Fragment
from .hubs import edges_of

_STRETCH = 4096
"""A thread gathers up to this many vertices before it adds them to the level."""


class _Neighbors(NamedTuple):
    offsets: Array
    neighbors: Array


class _Ways(NamedTuple):
    onward: _Neighbors  # From any local vertex, to the inner ones.
    back: _Neighbors
    unreached: Array  # One element, which counts inner vertices.
    added: Array  # `reached` can't say, as a variable is merged before its mirrors are added.
    bits: Array  # `reached` as it was before the level that is being pulled.
    threads: Threads
    gathered: Array  # A stretch for each thread.
    length: Array  # One element: the length of the level that is being found.


class _Finds(NamedTuple):
    vertices: Array
    length: Array
    gathered: Array


class Frontier(NamedTuple):
    """The vertices that a search has reached, in the order that it reached them. Make one with :meth:`empty`.

    Each worker finds only its inner vertices. So keep `reached` in a bool :class:`~pine.Variable` that
    ships ``"to_mirrors"``, and :meth:`add` the mirrors that arrive.

    Attributes
    ----------
    vertices : int32 array
        The vertices so far.
    span : int64 array
        Its two elements are where the latest level starts and ends in `vertices`.
    reached : bool array
        Whether each local vertex has been reached.
    """

    vertices: Array
    span: Array
    reached: Array
    ways: Any

    @staticmethod
    def empty(fragment: Fragment, reached: Array, threads: Threads | None = None) -> "Frontier":
        """Return a frontier that follows out-edges. `reached` is False for each local vertex.

        With `threads`, they share each large level, whose vertices then come in any order.
        """
        if reached.shape != (fragment.size,) or reached.dtype != np.bool_:
            raise ValueError(f"reached needs a bool for each of {fragment.size} local vertices")
        onward = _Neighbors(*fragment.out_edges[:2])
        if fragment.size > fragment.inner:
            onward = _Neighbors(**fragment.index("pine.onward-edges-v1", _build_onward))
        back = _Neighbors(fragment.in_edges.offsets[: fragment.inner + 1], fragment.in_edges.neighbors)
        threads = threads or ONE_THREAD
        ways = _Ways(
            onward=onward,
            back=back,
            unreached=np.array([fragment.inner]),
            added=np.zeros(fragment.size, np.bool_),
            bits=np.empty(-(-fragment.size // 64), np.int64),
            threads=threads,
            gathered=np.empty((threads.size, min(fragment.size + 1, _STRETCH)), np.int32),
            length=np.zeros(1, np.int64),
        )
        room = fragment.size + fragment.inner + 1  # An inner vertex may be found, and then added.
        return Frontier(np.empty(room, np.int32), np.zeros(2, np.int64), reached, ways)

    def add(self, vertices: "ArrayLike") -> None:
        """Add local vertices to the latest level: a source, or mirrors. A repeat is ignored."""
        more = local_numbers(vertices)
        if len(more):
            _append(
                self.vertices, self.span, self.reached, self.ways.added, np.ascontiguousarray(more, np.int32)
            )


def _build_onward(fragment: Fragment) -> dict[str, Array]:
    offsets, neighbors, _ = fragment.in_edges
    turned = csr.transpose(csr.Adjacency(offsets, neighbors, np.empty(0), neighbors[:0]), fragment.size)
    return {"offsets": turned.offsets, "neighbors": turned.neighbors}


@kernel(allocates=False)
def _append(vertices: Array, span: Array, reached: Array, added: Array, more: Array) -> None:
    end = span[1]
    for vertex in more:
        if not 0 <= vertex < len(reached):
            raise IndexError("a vertex added to a frontier is not in this fragment")
        vertices[np.uint64(end)] = vertex
        end += not added[vertex]
        reached[vertex] = added[vertex] = True
    span[1] = end


@kernel(allocates=False)
def next_level(frontier: Frontier) -> int:
    """Find the inner vertices one edge past the latest level, make them the latest, and count them."""
    start, end = frontier.span[0], frontier.span[1]
    level, found, ways = frontier.vertices[start:end], frontier.vertices[end:], frontier.ways
    finds, reached = _Finds(found, ways.length, ways.gathered), frontier.reached
    ways.length[0] = 0
    if _pushing_costs_more(ways, level):
        share(ways.threads, _pack, len(ways.bits), 1024, reached, ways.bits)
        share(ways.threads, _pull, len(ways.back.offsets) - 1, _STRETCH, ways.back, ways.bits, reached, finds)
    else:
        share(ways.threads, _push, len(level), 256, ways.onward, level, reached, finds)
    count: int = ways.length[0]
    ways.unreached[0] -= count
    frontier.span[0], frontier.span[1] = end, end + count
    return count


@kernel(inline=True, allocates=False)
def _pushing_costs_more(ways: _Ways, level: Array) -> bool:
    """Compare the two in rough nanoseconds, from a sample of the level's degrees."""
    inner, edges, stride = len(ways.back.offsets) - 1, len(ways.back.neighbors), 1 + len(level) // 1024
    pushed = 0
    for vertex in level[::stride]:
        pushed += stride * (ways.onward.offsets[vertex + 1] - ways.onward.offsets[vertex])
    probes = edges / max(inner, pushed, 1)  # What a vertex tries before it finds a reached neighbor.
    crowding = min(ways.threads.size, 2)  # Threads that push write to the same cache lines.
    return bool(crowding * (20 * len(level) + 4 * pushed) > inner + ways.unreached[0] * (10 + 2 * probes))


@kernel(allocates=False)
def _push(part: Part, rows: _Neighbors, level: Array, reached: Array, finds: _Finds) -> None:
    found = finds.gathered[part.thread] if part.is_shared else finds.vertices
    count, last = 0, part.stop - 1
    for place in range(part.start, part.stop):
        prefetch(rows.offsets, level[min(place + 16, last)])
        soon = rows.offsets[level[min(place + 8, last)]]
        prefetch(rows.neighbors, soon)
        prefetch(rows.neighbors, soon + 12)
        for edge in edges_of(rows.offsets, level[place], place, part):
            # Written always and kept sometimes: a branch here would often be mispredicted.
            neighbor = found[np.uint64(count)] = np.uint32(rows.neighbors[edge])
            count += not reached[neighbor]
            if not part.is_shared:
                reached[neighbor] = True
            elif count == len(found):
                _claim(part, found, reached, finds)
                count = 0
    if part.is_shared:
        _claim(part, found[:count], reached, finds)
    else:
        finds.length[0] = count


@kernel(allocates=False)
def _claim(part: Part, vertices: Array, reached: Array, finds: _Finds) -> None:
    """Add those to the level that no other thread has reached since."""
    count = 0
    for place, vertex in enumerate(vertices):
        prefetch_to_write(reached, vertices[min(place + 16, len(vertices) - 1)])
        vertices[np.uint64(count)] = vertex
        count += not atomic_or(reached, vertex, True, part)
    _add(part, vertices[:count], finds)


@kernel(allocates=False)
def _add(part: Part, vertices: Array, finds: _Finds) -> None:
    level = finds.vertices[atomic_add(finds.length, 0, len(vertices), part) :]
    for place in range(len(vertices)):
        level[place] = vertices[place]


@kernel(allocates=False)
def _pack(part: Part, reached: Array, bits: Array) -> None:
    for word in range(part.start, part.stop):
        flags, packed = reached[64 * word : 64 * word + 64], 0
        for place in range(len(flags)):
            packed |= int(flags[place]) << place
        bits[word] = packed


@kernel(allocates=False)
def _pull(part: Part, rows: _Neighbors, bits: Array, reached: Array, finds: _Finds) -> None:
    found = finds.gathered[part.thread]
    for first in range(part.start, part.stop, len(found)):
        candidates = count = 0
        for vertex in range(np.uint64(first), np.uint64(min(first + len(found), part.stop))):
            found[np.uint64(candidates)] = vertex
            candidates += not reached[vertex]
        for place in range(candidates):
            prefetch(rows.offsets, found[min(place + 32, candidates - 1)])
            prefetch(rows.neighbors, rows.offsets[found[min(place + 16, candidates - 1)]])
            candidate = np.uint32(found[place])
            for edge in range(np.uint64(rows.offsets[candidate]), np.uint64(rows.offsets[candidate + 1])):
                neighbor = np.int64(np.uint32(rows.neighbors[edge]))
                if bits[neighbor >> 6] >> (neighbor & 63) & 1:
                    found[np.uint64(count)], reached[candidate] = candidate, True
                    count += 1
                    break
        _add(part, found[:count], finds)
