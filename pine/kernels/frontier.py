"""One level of a direction-optimising breadth-first search.

A small frontier pushes along its out-edges. When that would cost more, each vertex not yet reached looks
for a reached in-neighbor instead, and stops at the first (Beamer, Asanović and Patterson,
"Direction-Optimizing Breadth-First Search", SC 2012).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..api.declaration import local_numbers
from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from ..graph.arrays import Array, csr
from ..graph.fragment import Fragment


class _Rows(NamedTuple):
    offsets: Array
    neighbors: Array


class _Ways(NamedTuple):
    onward: _Rows  # From any local vertex, to the inner ones.
    back: _Rows
    unreached: Array  # One element, which counts inner vertices.
    added: Array  # `reached` can't say, as a variable is merged before its mirrors are added.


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
    def empty(fragment: Fragment, reached: Array) -> "Frontier":
        """Return a frontier that follows out-edges. `reached` is False for each local vertex."""
        if reached.shape != (fragment.size,) or reached.dtype != np.bool_:
            raise ValueError(f"reached needs a bool for each of {fragment.size} local vertices")
        onward = _Rows(*fragment.out_edges[:2])
        if fragment.size > fragment.inner:
            onward = _Rows(**fragment.index("pine.onward-edges-v1", _build_onward))
        back = _Rows(fragment.in_edges.offsets[: fragment.inner + 1], fragment.in_edges.neighbors)
        ways = _Ways(onward, back, np.array([fragment.inner]), np.zeros(fragment.size, np.bool_))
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
    turned = csr.transpose(csr.Rows(offsets, neighbors, np.empty(0), neighbors[:0]), fragment.size)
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
    if _pushing_costs_more(ways, level):
        count = _pull(ways.back, frontier.reached, found)
        for vertex in found[:count]:
            frontier.reached[np.uint32(vertex)] = True
    else:
        count = _push(ways.onward, level, frontier.reached, found)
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
    return bool(20 * len(level) + 4 * pushed > inner + ways.unreached[0] * (10 + 2 * probes))


@kernel(inline=True, allocates=False)
def _push(rows: _Rows, level: Array, reached: Array, found: Array) -> int:
    count, last = 0, len(level) - 1
    for place, vertex in enumerate(level):
        prefetch(rows.offsets, level[min(place + 16, last)])
        soon = rows.offsets[level[min(place + 8, last)]]
        prefetch(rows.neighbors, soon)
        prefetch(rows.neighbors, soon + 12)
        for edge in range(np.uint64(rows.offsets[vertex]), np.uint64(rows.offsets[vertex + 1])):
            # Written always and kept sometimes: a branch here would often be mispredicted.
            neighbor = found[np.uint64(count)] = np.uint32(rows.neighbors[edge])
            count += not reached[neighbor]
            reached[neighbor] = True
    return count


@kernel(inline=True, allocates=False)
def _pull(rows: _Rows, reached: Array, found: Array) -> int:
    candidates = count = 0
    for vertex in range(len(rows.offsets) - 1):
        found[np.uint64(candidates)] = vertex
        candidates += not reached[vertex]
    for place in range(candidates):
        prefetch(rows.offsets, found[min(place + 32, candidates - 1)])
        prefetch(rows.neighbors, rows.offsets[found[min(place + 16, candidates - 1)]])
        vertex = found[place]
        for edge in range(np.uint64(rows.offsets[vertex]), np.uint64(rows.offsets[vertex + 1])):
            if reached[np.uint32(rows.neighbors[edge])]:
                found[count] = vertex
                count += 1
                break
    return count
