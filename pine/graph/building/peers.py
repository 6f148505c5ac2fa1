"""The processes that load a graph together, and the exchanges that they make."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from ...errors import Damaged, InputError
from ..arrays import Array

T = TypeVar("T")

ROWS_A_ROUND = 1 << 18
"""Rows are routed this many at a time, so that the buffers stay small beside the graph."""


class Peers(Protocol):
    """A group of processes. Every one of them makes the same calls in the same order."""

    @property
    def rank(self) -> int: ...

    @property
    def size(self) -> int: ...

    def all_gather(self, value: Any) -> list[Any]:
        """Return every rank's value, which msgpack can carry and which may hold NumPy arrays."""

    def all_to_all(self, arrays: Sequence[Array]) -> list[Array]:
        """Send each rank one flat array, all of one dtype, and return the one from each rank."""


class Alone:
    """A group of one."""

    rank = 0
    size = 1

    def all_gather(self, value: Any) -> list[Any]:
        return [value]

    def all_to_all(self, arrays: Sequence[Array]) -> list[Array]:
        return list(arrays)


def on_each(peers: Peers, step: Callable[[], T]) -> T:
    """Run a step that does not communicate. If it refuses its input on any rank, all raise that."""
    if peers.size == 1:
        return step()
    results, refusal = [], None
    try:
        results.append(step())
    except InputError as error:
        refusal = [isinstance(error, Damaged), str(error)]
    for damaged, message in filter(None, peers.all_gather(refusal)):
        raise Damaged(message) if damaged else InputError(message)
    return results.pop()


def on_first(peers: Peers, step: Callable[[], Any]) -> Any:
    """Run a step on rank 0 alone, and give every rank its result or its `InputError`."""
    return peers.all_gather(on_each(peers, lambda: step() if peers.rank == 0 else None))[0]


def total(peers: Peers, counts: Array) -> Array:
    """Add up an array over the ranks, holding no more than a few copies of it at a time."""
    if peers.size == 1:
        return counts
    mine = np.sum(peers.all_to_all(np.array_split(counts, peers.size)), axis=0, dtype=counts.dtype)
    return joined(peers, mine)


def route(peers: Peers, owners: Array, columns: Sequence[Array]) -> list[Array]:
    """Send each row to the owner of the vertex in its first column, and return the rows that arrive."""
    if peers.size == 1:
        return list(columns)
    vertices = columns[0]
    counts = np.zeros(peers.size, np.int64)
    for start in range(0, len(vertices), ROWS_A_ROUND):
        counts += np.bincount(owners[vertices[start : start + ROWS_A_ROUND]], minlength=peers.size)
    everyones = np.array(peers.all_gather(counts))
    arrived = [np.empty(everyones[:, peers.rank].sum(), column.dtype) for column in columns]
    filled = 0
    for start in range(0, int(everyones.sum(axis=1).max()), ROWS_A_ROUND):
        block = slice(start, start + ROWS_A_ROUND)
        destinations = owners[vertices[block]]
        order = np.argsort(destinations, kind="stable")
        cuts = np.cumsum(np.bincount(destinations, minlength=peers.size))[:-1]
        for column, result in zip(columns, arrived, strict=True):
            parts = peers.all_to_all(np.split(column[block].take(order), cuts))
            end = filled + sum(map(len, parts))
            np.concatenate(parts, out=result[filled:end])
        filled = end
    return arrived


def joined(peers: Peers, part: Array) -> Array:
    """Return every rank's array, end to end."""
    return np.concatenate(peers.all_to_all([part] * peers.size))
