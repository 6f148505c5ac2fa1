"""A fragment's edges and mirrors, in the shapes that kernels take."""

from collections.abc import Iterator
from typing import NamedTuple

from .arrays import Array


class Edges(NamedTuple):
    """A fragment's edges in one direction, as compressed sparse rows. A kernel can take it whole.

    Attributes
    ----------
    offsets : int64 array
        The edges of local vertex ``v`` are those from ``offsets[v]`` to ``offsets[v + 1]``.
    neighbors : int32 array
        Each edge's other end, as a local number. A row is ascending, and has repeats only in a view with
        ``parallel=True``.
    weights : float64 array
        Each edge's weight. In an unweighted graph, ones that take no memory.
    """

    offsets: Array
    neighbors: Array
    weights: Array

    def of(self, vertex: int) -> Iterator[tuple[int, float]]:
        """Return a vertex's ``(neighbor, weight)`` pairs, for use in plain Python."""
        row = slice(self.offsets[vertex], self.offsets[vertex + 1])
        return zip(self.neighbors[row].tolist(), self.weights[row].tolist(), strict=True)


class Copies(NamedTuple):
    """Where the inner vertices have mirrors.

    Attributes
    ----------
    offsets : int64 array
        The mirrors of inner vertex ``v`` are those from ``offsets[v]`` to ``offsets[v + 1]``.
    workers, vertices : int32 array
        The worker that holds each mirror, and the mirror's local number there.
    """

    offsets: Array
    workers: Array
    vertices: Array
