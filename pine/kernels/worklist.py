"""A set of vertices that wait to be visited, which gives them up in batches, least keys first.

A batch is a fixed share of those that wait, found by sampling their keys: rho-stepping (Dong, Gu, Sun
and Zhang, "Efficient Stepping Algorithms and Implementations for Parallel Shortest Paths", SPAA 2021).
Unlike a bucket queue it has no width to fit to the weights, and unlike a heap it never outgrows its arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from ..compiled.threads.atomics import atomic_or
from ..compiled.threads.layout import Part, Threads
from ..graph.arrays import Array
from .blocks import new_length, next_place, spare_places

_SHARE = 8
_SAMPLES = 128


class Worklist(NamedTuple):
    """Distinct vertices that wait to be visited. Make one with :meth:`empty`.

    Attributes
    ----------
    vertices : int32 array
        Those that wait come first, in no order.
    length : int64 array
        Its first element counts them.
    listed : bool array
        Whether each vertex waits.
    batch : int32 array
        Where :func:`take_least` puts the vertices that it takes.
    """

    vertices: Array
    length: Array
    listed: Array
    batch: Array

    @staticmethod
    def _filled_in_blocks() -> tuple[str | None, ...]:
        return ("vertices", "length", None)

    @staticmethod
    def empty(size: int, threads: Threads | None = None) -> "Worklist":
        """Return an empty worklist for the vertices below `size`, which the `threads` can fill together."""
        return Worklist(
            np.empty(size + 1 + spare_places(threads), np.int32),
            new_length(threads, 1),
            np.zeros(size, np.bool_),
            np.empty(size + _SAMPLES, np.int32),
        )


@kernel(inline=True, allocates=False)
def enlist(worklist: Worklist, vertex: int | np.integer[Any], part: Part | None = None) -> None:
    """Add a vertex to a worklist, unless it is there. A shared kernel passes its `part`."""
    if part is not None:  # noqa: SIM102 - Numba drops the branch only where it stands alone.
        if part.is_shared:
            if not worklist.listed[vertex] and not atomic_or(worklist.listed, vertex, True, part):
                worklist.vertices[next_place(worklist.length, len(worklist.vertices), part)] = vertex
            return
    worklist.vertices[worklist.length[0]] = vertex
    worklist.length[0] += not worklist.listed[vertex]
    worklist.listed[vertex] = True


@kernel(allocates=False)
def _sampled_limit(worklist: Worklist, keys: Array) -> Any:
    """Return a key that about one in `_SHARE` of the waiting vertices do not pass."""
    length, least = worklist.length[0], worklist.batch
    samples = min(length, _SAMPLES, 8 + length // 16)
    last = samples // _SHARE
    for sample in range(samples):  # An insertion sort that keeps only its first places.
        vertex = worklist.vertices[sample * length // samples]
        place = min(sample, last + 1)
        while place and keys[least[place - 1]] > keys[vertex]:
            least[place] = least[place - 1]
            place -= 1
        least[place] = vertex
    return keys[least[last]]


@kernel(allocates=False)
def take_least(worklist: Worklist, keys: Array) -> int:
    """Move the vertices with the least `keys` to ``worklist.batch``, and return their number.

    It takes about an eighth, and at least one if any wait. Those that stay all have greater keys.
    """
    vertices, batch, length = worklist.vertices, worklist.batch, worklist.length[0]
    taken = 0
    if length:
        limit = _sampled_limit(worklist, keys)
        for place in range(length):
            prefetch(keys, vertices[min(place + 32, length - 1)])
            # Written to both and counted in one: a branch here would often be mispredicted.
            vertex = batch[taken] = vertices[place - taken] = vertices[place]
            taken += not keys[np.uint32(vertex)] > limit
        for place in range(taken):
            worklist.listed[batch[place]] = False
        worklist.length[0] -= taken
    return taken
