"""A reduction by key. Each key has a home, a worker that merges its values and replies to those who asked."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..api.aggregator import REDUCERS
from ..api.declaration import identity
from ..api.phases import KeyedReduction
from ..compiled.kernel import kernel
from ..graph.arrays import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel(allocates=False)
def _number(keys: Array, slots: Array, distinct: Array, places: Array) -> int:
    """List the `distinct` keys and count them, and note each key's place among them."""
    count, mask = 0, np.uint64(len(slots) - 1)
    for index in range(len(keys)):
        key = keys[index]
        slot = np.uint64(key) & mask  # Unscrambled, small keys never collide and close ones share the cache.
        while slots[slot] and distinct[slots[slot] - 1] != key:
            slot = slot + (np.uint64(key) * _GOLDEN >> np.uint64(32) | np.uint64(1)) & mask
        if not slots[slot]:
            distinct[count] = key
            count += 1
            slots[slot] = count
        places[index] = slots[slot] - 1
    return count


def _merge_alike(keys: Array, values: Array, merge: str) -> tuple[Array, Array, Array]:
    """Return the distinct keys, their merged values, and each key's place among them."""
    slots = np.zeros(2 << len(keys).bit_length(), np.int32)
    distinct, places = np.empty_like(keys), np.empty(len(keys), np.intp)
    with np.errstate(over="ignore"):  # Uncompiled, the hash would warn.
        count = _number(keys, slots, distinct, places)
    merged = np.full((count, *values.shape[1:]), identity(merge, values.dtype), values.dtype)
    for column, own in zip(np.atleast_2d(merged.T), np.atleast_2d(values.T), strict=True):
        REDUCERS[merge].at(column, places, own)  # NumPy is quick at this in one dimension only.
    return distinct[:count], merged, places


class ByKey:
    """One worker's part in one reduction. It sends questions in one superstep, and replies in the next."""

    def __init__(self, request: KeyedReduction, worker: int, workers: int) -> None:
        self._merge, self._worker, self._workers = request.merge, worker, workers
        values = request.values
        if request.merge == "sum":
            values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
        self._keys, self._merged, self._places = _merge_alike(request.keys, values, request.merge)
        self.layout = (values.dtype.name, values.shape[1:]) if len(values) else None
        """The dtype and shape of a value. A worker without keys may not know them."""
        self.has_replied = False
        self._asked: list[Array] = []  # By home: the places of its keys.
        self._arrived: list[list[Any]] = [[] for _ in range(workers)]

    def questions(self) -> Iterator[tuple[int, Array]]:
        """Give each home its keys, and then their values."""
        scrambled = self._keys.view(np.uint64) * _GOLDEN >> np.uint64(32)
        homes = scrambled * np.uint64(self._workers) >> np.uint64(32)
        homes = homes.astype(np.min_scalar_type(self._workers))
        ends = np.bincount(homes, minlength=self._workers).cumsum()
        self._asked = np.split(homes.argsort(kind="stable"), ends[:-1])
        for home, places in enumerate(self._asked):
            if len(places):
                yield from self._send(home, self._keys.take(places))
                yield from self._send(home, self._merged.take(places, 0))

    def replies(self, layouts: Sequence[Any]) -> Iterator[tuple[int, Array]]:
        """Give each worker that asked the merged values of its keys."""
        self.has_replied = True
        given = sorted(set(layouts) - {None})
        if len(given) > 1:
            raise TypeError(f"reduce_by_key needs values of one dtype and shape on all workers, not {given}")
        row = np.dtype(given[0]) if given else self._merged.dtype
        if self.layout is None:
            self._merged = np.empty(0, row)
        askers = [worker for worker, arrived in enumerate(self._arrived) if arrived]
        if not askers:
            return
        values = [np.frombuffer(self._arrived[worker].pop(), row) for worker in askers]
        keys = [np.frombuffer(self._arrived[worker].pop(), np.int64) for worker in askers]
        _, merged, places = _merge_alike(np.concatenate(keys), np.concatenate(values), self._merge)
        ends = np.cumsum([len(own) for own in keys])
        for worker, own in zip(askers, np.split(places, ends[:-1]), strict=True):
            yield from self._send(worker, merged.take(own, 0))

    def _send(self, worker: int, array: Array) -> Iterator[tuple[int, Array]]:
        if worker == self._worker:
            self.receive(worker, array)
        else:
            yield worker, array

    def receive(self, source: int, data: Any) -> None:
        self._arrived[source].append(data)

    def outcome(self) -> Array:
        merged = self._merged
        for home, places in enumerate(self._asked):
            if len(places):
                merged[places] = np.frombuffer(self._arrived[home][0], (merged.dtype, merged.shape[1:]))
        return merged.take(self._places, 0)
