"""Keeps a vertex variable's array, ships its changed border values and merges those that arrive."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..api.declaration import record_type
from ..api.routing import split_by_worker, spread_to_copies
from ..api.variable import Variable
from ..graph.fragment import Fragment
from .border_kernels import MERGES, collect_changes, collect_marked, count_changes, merge_arrivals
from .streams import RECORDS, SLICE_TO_MIRRORS, SLICE_TO_OWNER, Array, Outgoing, joined

_NO_VERTICES = np.empty(0, np.int32)


class MonotonicityError(ValueError):
    """A variable moved against its merge order, which breaks the paper's monotonic condition."""

    def __init__(self, movement: str, fragment: Fragment, vertex: int) -> None:
        self.movement, self.worker = movement, fragment.worker
        self.position, self.is_mirror = int(fragment.order[vertex]), vertex >= fragment.inner
        place = f"the mirror {vertex}" if self.is_mirror else f"vertex {fragment.ids([vertex])[0]!r}"
        super().__init__(f"{movement} at {place}")


class VariableStream:
    def __init__(self, name: str, variable: Variable, fragment: Fragment, spare: dict[Any, Any]) -> None:
        """`spare` holds arrays from this algorithm's last query, all back at their start."""
        self.name = name
        self.waiting: list[tuple[Array, Array]] = []
        self._variable, self._fragment, self._spare = variable, fragment, spare
        self._record = record_type(("value", variable._dtype))
        self._to_owner = variable._ship != "to_mirrors"
        self._to_mirrors = variable._ship != "to_owner"
        self._is_sum = variable._merge == "sum"
        self.is_reused = variable._sparse
        self._marked: list[Array] = []
        self._written: list[Array] = []
        self._before: Array | None = None
        self._key = (name, variable._dtype, variable._merge, variable._start)
        arrays: tuple[Array, Array, Array] = spare.pop(self._key, None) or self._allocate()
        self.values, self._shipped, self._listed = arrays

    def _allocate(self) -> tuple[Array, Array, Array]:
        variable, fragment = self._variable, self._fragment
        values = np.empty(fragment.size, variable._dtype)
        # What the other side is known to hold. Pages that are never written cost nothing.
        shipped = np.zeros(fragment.size if fragment.workers > 1 else 0, variable._dtype)
        values.fill(variable._start)
        if self._is_sum:
            values[fragment.inner :] = 0
        else:
            shipped[0 if self._to_mirrors else fragment.inner :] = variable._start
        return values, shipped, np.zeros(len(shipped), np.bool_)

    def mark(self, vertices: ArrayLike) -> None:
        if self._variable._sparse:
            marked = np.array(vertices, np.int32, ndmin=1)
            if len(marked) and marked.view(np.uint32).max() >= self._fragment.size:
                raise IndexError(f"a vertex marked in {self.name!r} is not in this fragment")
            self._marked.append(marked)

    def flush(self) -> Outgoing:
        marked, self._marked = self._marked, []
        self._written += marked
        if self._fragment.workers == 1:
            return
        if not self._variable._sparse:
            yield from self._scan_border()
        elif marked:
            yield from self._ship_marked(joined(marked, _NO_VERTICES.dtype))

    def _scan_border(self) -> Outgoing:
        fragment, values, shipped = self._fragment, self.values, self._shipped
        inner, offsets = fragment.inner, fragment.mirror_offsets.tolist()
        others = [worker for worker in range(fragment.workers) if offsets[worker] < offsets[worker + 1]]
        if self._to_owner:
            for worker in others:
                first, end = offsets[worker], offsets[worker + 1]
                numbers = fragment.remote[first - inner : end - inner]
                for form, array in self._changes(
                    values[first:end], shipped[first:end], numbers, SLICE_TO_OWNER
                ):
                    if self._is_sum:
                        values[first:end] = 0
                    else:
                        shipped[first:end] = values[first:end]
                    yield worker, form, array
        if self._to_mirrors and count_changes(values[:inner], shipped[:inner]):
            for worker in others:
                shared, first = fragment._shared(worker)
                numbers = np.arange(first, first + len(shared), dtype=np.int32)
                for form, array in self._changes(
                    values.take(shared), shipped.take(shared), numbers, SLICE_TO_MIRRORS
                ):
                    yield worker, form, array
            shipped[:inner] = values[:inner]

    def _changes(self, values: Array, shipped: Array, numbers: Array, form: int) -> list[tuple[int, Array]]:
        """Return the changed values as records, or the whole slice where that is smaller."""
        count = count_changes(values, shipped)
        if not count:
            return []
        if count * self._record.itemsize >= values.nbytes:
            return [(form, values.copy())]
        records = np.empty(count + 1, self._record)
        collect_changes(values, shipped, numbers, records)
        return [(RECORDS, records[:count])]

    def _ship_marked(self, marked: Array) -> Outgoing:
        fragment, scratch = self._fragment, np.empty(len(marked), self._record)
        if self._to_owner:
            records = scratch[
                : collect_marked(self.values, self._shipped, marked, fragment.inner, fragment.size, scratch)
            ]
            vertices = records["vertex"]
            if self._is_sum:
                self.values[vertices] = self._shipped[vertices] = 0
            mirrors = vertices - fragment.inner
            vertices[:] = fragment.remote.take(mirrors)
            for worker, part in split_by_worker(fragment.owners.take(mirrors), records, fragment.workers):
                yield worker, RECORDS, part
        if self._to_mirrors:
            records = scratch[
                : collect_marked(self.values, self._shipped, marked, 0, fragment.inner, scratch)
            ]
            for worker, part in split_by_worker(
                *spread_to_copies(fragment.copies, records), fragment.workers
            ):
                yield worker, RECORDS, part

    def receive(self, source: int, form: int, data: Any) -> None:
        if form == RECORDS:
            records = np.frombuffer(data, self._record)
            self.waiting.append((records["vertex"].copy(), records["value"].copy()))
            return
        if form == SLICE_TO_OWNER:
            vertices = self._fragment._shared(source)[0]
        else:
            vertices = np.arange(*self._fragment.mirror_offsets[source : source + 2], dtype=np.int32)
        self.waiting.append((vertices, np.frombuffer(data, self.values.dtype)))

    def peek(self) -> Array:
        records = np.empty(sum(len(vertices) for vertices, _ in self.waiting), self._record)
        if self.waiting:
            records["vertex"], records["value"] = map(np.concatenate, zip(*self.waiting, strict=True))
        return records

    def take(self) -> Array:
        """Merge the arrivals in, and return the vertices that they changed."""
        if not self.waiting:
            return _NO_VERTICES
        changed, count = np.empty(1 + sum(len(vertices) for vertices, _ in self.waiting), np.int32), 0
        merge = MERGES[self._variable._merge]
        for vertices, arrived in self.waiting:
            count = merge_arrivals(self.values, merge, vertices, arrived, self._listed, changed, count)
        self.waiting, changed = [], changed[:count]
        if count * 16 > len(self._listed):
            self._listed.fill(False)
        else:
            self._listed.put(changed, False)
        if self._to_mirrors:  # What came from the owner need not go back to it.
            mirrors = changed[changed >= self._fragment.inner]
            self._shipped.put(mirrors, self.values.take(mirrors))
        if self._variable._sparse:
            (self._marked if self._to_mirrors else self._written).append(changed.copy())
        return changed

    def watch(self) -> None:
        """Check, for a test, that no value has moved against the merge order since the last call."""
        before, self._before = self._before, self.values.copy()
        merge = self._variable._merge
        if before is None or merge not in ("min", "max"):
            return
        for vertex in np.flatnonzero(self.values > before if merge == "min" else self.values < before)[:1]:
            movement = (
                f"the variable {self.name!r} moved against its merge order {merge!r}, "
                f"from {before[vertex]} to {self.values[vertex]},"
            )
            raise MonotonicityError(movement, self._fragment, int(vertex))

    def release(self, strict: bool) -> None:
        """Put a sparse variable back to its start, for the next query."""
        if not self._variable._sparse:
            return
        written = joined(self._written + self._marked, _NO_VERTICES.dtype)
        start = self._variable._start
        if self._is_sum:
            start = np.where(written < self._fragment.inner, start, 0)
        self.values.put(written, start)
        if len(self._shipped) and not self._is_sum:
            self._shipped.put(written, start)
        if strict and not np.array_equal(self.values, self._allocate()[0]):
            raise ValueError(
                f"the sparse variable {self.name!r} was written at a vertex that was never marked"
            )
        self._spare[self._key] = (self.values, self._shipped, self._listed)
