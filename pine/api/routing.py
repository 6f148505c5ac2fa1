"""Sorts records by the worker that they go to."""

import numpy as np

from ..compiled.kernel import kernel
from ..graph.arrays import Array
from ..graph.edges import Copies


@kernel(allocates=False)
def _group(workers: Array, records: Array, ends: Array, grouped: Array) -> bool:
    """Counting sort. Leaves in `ends` where each worker's records end; False for a worker out of range."""
    for worker in workers:
        if worker < 0 or worker >= len(ends):
            return False
        ends[worker] += 1
    start = 0
    for worker in range(len(ends)):
        start, ends[worker] = start + ends[worker], start
    for index in range(len(records)):
        grouped[ends[workers[index]]] = records[index]
        ends[workers[index]] += 1
    return True


def split_by_worker(workers: int | Array, records: Array, count: int) -> list[tuple[int, Array]]:
    """Return (worker, a copy of its records in their order) for each worker that has any."""
    if not isinstance(workers, np.ndarray):
        workers = np.full(len(records), workers, np.int32)
    if len(workers) != len(records):
        raise ValueError(f"{len(records)} messages need as many workers, not {len(workers)}")
    if not len(records):
        return []
    ends, grouped = np.zeros(count, np.int64), np.empty(len(records), records.dtype)
    if not _group(np.ascontiguousarray(workers, np.int32), np.ascontiguousarray(records), ends, grouped):
        raise IndexError(f"a message is addressed to a worker outside 0..{count - 1}")
    parts, start = [], 0
    for worker, end in enumerate(ends.tolist()):
        if end > start:
            parts.append((worker, grouped[start:end]))
        start = end
    return parts


@kernel(allocates=False)
def _spread(copies: Copies, records: Array, workers: Array, spread: Array) -> None:
    filled = 0
    for index in range(len(records)):
        vertex = records[index].vertex
        for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):
            workers[filled] = copies.workers[copy]
            spread[filled] = records[index]
            spread[filled].vertex = copies.vertices[copy]
            filled += 1


def spread_to_copies(copies: Copies, records: Array) -> tuple[Array, Array]:
    """Return (workers, records) with each record repeated for every mirror of its vertex."""
    vertices = records["vertex"]
    total = int((copies.offsets[1:][vertices] - copies.offsets[vertices]).sum())
    workers, spread = np.empty(total, np.int32), np.empty(total, records.dtype)
    if total:
        _spread(copies, records, workers, spread)
    return workers, spread
